"""Puts a saved design back into a model, to verify it or to start from it."""

import json
import math
from collections import defaultdict
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pyomo.core.base.block import BlockData as Block

from gscn_pyomo.errors import InputError
from gscn_pyomo.model.components import FLOWS, SITES, FlowBlock, flow_blocks
from gscn_pyomo.model.design_tables import FLOW_TABLES, SITE_LISTS, own_variables
from gscn_pyomo.network.reading.decoding import read_bytes

FORMAT = 1


def is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool) and abs(value) < math.inf


def read_solution(path: Path) -> dict[str, Any]:
    try:
        solution = json.loads(read_bytes(path))
    except json.JSONDecodeError as error:
        raise InputError(f"{path.name}, row {error.lineno}: this is not valid JSON ({error.msg}).") from None
    except (ValueError, RecursionError):
        raise InputError(f"{path.name}: this is not a solution file in JSON.") from None
    check_solution(solution, path.name)
    return solution


def check_solution(solution: Any, source: str) -> None:
    if not isinstance(solution, dict) or "format" not in solution:
        raise InputError(f'{source}: it has no "format" entry, so it is not a saved solution.')
    if solution["format"] != FORMAT:
        raise InputError(f"{source}: it has format {solution['format']}, and this release reads {FORMAT}. Upgrade.")
    if solution.get("status") in ("infeasible", "no_solution"):
        raise InputError(f"{source}: it holds no design; its status is {solution['status']}.")
    problems = []
    keys = {name: (*FLOWS[flow], "quantity") for name, flow in FLOW_TABLES.items()} | {
        "suppliers": SITES["select_supplier"]
    }
    for name in (*SITE_LISTS, *FLOW_TABLES):
        rows = solution.get(name, [] if name in ("production", "supply", "suppliers") else None)
        if not isinstance(rows, list):
            problems.append(f'{source}: "{name}" is missing, or is not a list.')
            continue
        for number, row in enumerate(rows, 1):
            if not (_has_fields(row, keys[name]) if name in keys else isinstance(row, str | int)):
                problems.append(f'{source}, "{name}", row {number}: expected {", ".join(keys.get(name, ["a name"]))}.')
    own = solution.get("variables", {})
    if not isinstance(own, dict) or not all(map(is_number, own.values())):
        problems.append(f'{source}: "variables" must map names to numbers.')
    if problems:
        raise InputError(problems[:25])


def _has_fields(row: Any, keys: tuple[str, ...]) -> bool:
    def fits(key: str) -> bool:
        return is_number(row.get(key)) if key == "quantity" else isinstance(row.get(key), str | int)

    return isinstance(row, dict) and all(map(fits, keys)) and isinstance(row.get("case", ""), str)


def _index(row: Any, keys: tuple[str, ...]) -> Any:
    if not isinstance(row, dict):
        return row
    return tuple(row[key] for key in keys) if len(keys) > 1 else row[keys[0]]


def _saved_values(solution: Mapping[str, Any], block: FlowBlock) -> dict[str, dict[Any, float]]:
    saved: dict[str, dict[Any, float]] = {name: defaultdict(float) for name in SITES | FLOWS}
    for name, variable in SITE_LISTS.items():
        saved[variable].update({_index(row, SITES[variable]): 1 for row in solution.get(name, [])})
    for name, variable in FLOW_TABLES.items():
        for row in solution.get(name, solution["transport"] if name == "production" else []):
            if row.get("case", "") == block.case:
                saved[variable][_index(row, FLOWS[variable])] += row["quantity"]
    return saved


def design_values(model: Block, solution: Mapping[str, Any]) -> tuple[list[tuple[Any, float]], list[str]]:
    """The saved value of every variable, and the saved names that the model does not have."""
    blocks, values, strangers = flow_blocks(model), [], []
    for block in blocks:
        for name, saved in _saved_values(solution, block).items():
            variables = block.variables(name)
            values += [(variable, saved.get(index, 0)) for index, variable in variables.items()]
            if name != "make" or len(variables):
                strangers += [
                    f"{name}[{index!r}]".replace("[(", "[").replace(")]", "]")
                    for index in saved
                    if index not in variables
                ]
    cases = {row.get("case", "") for name in FLOW_TABLES for row in solution.get(name, [])}
    strangers += [f'the flows of case "{case}"' for case in sorted(cases - {block.case for block in blocks})]
    own = dict(solution.get("variables", {}))
    values += [(each, own.pop(each.getname(True, relative_to=model), 0)) for each in own_variables(model, blocks)]
    return values, list(dict.fromkeys([*strangers, *own]))
