"""Puts a saved design back into a model, to verify it or to start from it."""

import json
import math
from collections import defaultdict
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from pyomo.core.base.block import BlockData as Block

from gscn_pyomo.errors import InputError
from gscn_pyomo.model.activity import Loads
from gscn_pyomo.model.article.shape import FLOW_LISTS, FLOWS, SITE_LISTS, SITES, ArticleShape
from gscn_pyomo.model.components import views_of, with_distinct_sites
from gscn_pyomo.model.derived import derived_variables, settle
from gscn_pyomo.model.design import blocks_of, own_variables
from gscn_pyomo.model.general.shape import LISTS, LOADS, MAY_BE_UNNAMED, PLAIN, VARIABLES, WITH_ECONOMICS
from gscn_pyomo.model.view import View
from gscn_pyomo.network.reading.decoding import read_bytes

STAGE_FORMAT, GENERAL_FORMATS = ArticleShape.FORMAT, (PLAIN, WITH_ECONOMICS)


def is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool) and abs(value) < math.inf


def read_solution(path: Path) -> dict[str, Any]:
    """Errors name the whole path, as most such files are called solution.json."""
    try:
        solution = json.loads(read_bytes(path))
    except json.JSONDecodeError as error:
        raise InputError(f"{path}, row {error.lineno}: this is not valid JSON ({error.msg}).") from None
    except (ValueError, RecursionError):
        raise InputError(f"{path}: this is not a solution file in JSON.") from None
    check_solution(solution, str(path))
    return solution


def check_solution(solution: Any, source: str) -> None:
    if not isinstance(solution, dict) or "format" not in solution:
        raise InputError(f'{source}: it has no "format" entry, so it is not a saved solution.')
    if solution["format"] not in (STAGE_FORMAT, *GENERAL_FORMATS):
        raise InputError(f"{source}: it has format {solution['format']}, and this release reads 1 to 3. Upgrade.")
    if solution.get("status") in ("infeasible", "no_solution"):
        raise InputError(f"{source}: it holds no design; its status is {solution['status']}.")
    problems = []
    for name, (keys, is_optional) in _lists(solution["format"]).items():
        rows = solution.get(name, [] if is_optional else None)
        if not isinstance(rows, list):
            problems.append(f'{source}: "{name}" is missing, or is not a list.')
            continue
        for number, row in enumerate(rows, 1):
            if not (_has_fields(row, keys) if keys else isinstance(row, str | int)):
                problems.append(f'{source}, "{name}", row {number}: expected {", ".join(keys) or "a name"}.')
    own = solution.get("variables", {})
    if not isinstance(own, dict) or not all(map(is_number, own.values())):
        problems.append(f'{source}: "variables" must map names to numbers.')
    if problems:
        raise InputError(problems[:25])


def check_totals(solution: Mapping[str, Any], source: str) -> None:
    """The entries that only a comparison reads."""

    def is_amount(value: Any) -> bool:
        return value is None or is_number(value)

    def maps_to(entry: Any, fits: Callable[[Any], bool]) -> bool:
        return entry is None or (isinstance(entry, dict) and all(map(fits, entry.values())))

    is_sound = {
        **{name: is_amount(solution.get(name)) for name in ("cost", "service", "lower_bound", "gap")},
        **{name: maps_to(solution.get(name), is_amount) for name in ("costs", "pollution")},
        "weights": maps_to(solution.get("weights"), is_number),
        "units": maps_to(solution.get("units"), lambda unit: isinstance(unit, str)),
        "costs_by_period": isinstance(paid := solution.get("costs_by_period", []), list)
        and all(_has_fields(row, ("period", "kind", "paid")) and "period" in row for row in paid),
        "sites": isinstance(solution.get("sites", []), list),
        "places": "places" not in solution or _are_places(solution["places"]),
    }
    if faulty := [name for name, fits in is_sound.items() if not fits]:
        raise InputError([f'{source}: "{name}" is not as a solve writes it.' for name in faulty])


def _are_places(places: Any) -> bool:
    columns = [
        places.get(name) if isinstance(places, dict) else None for name in ("name", "kind", "latitude", "longitude")
    ]
    if not all(isinstance(each, list) for each in columns) or len({len(each or ()) for each in columns}) > 1:
        return False
    return all(is_number(cell) and abs(cell) <= 180 for each in columns[2:] for cell in each or ())


def _lists(format: int) -> dict[str, tuple[tuple[str, ...], bool]]:
    """Each list's fields, which are none for bare names, and whether it may be left out."""
    if format in GENERAL_FORMATS:
        return {"loads": (LOADS, True)} | {
            name: ((*VARIABLES[variable], *(["quantity"] if name != "open" else [])), name in ("stock", "unmet"))
            for name, variable in LISTS.items()
        }
    sites = {"suppliers": (SITES["select_supplier"], True), "manufacturers": ((), False), "warehouses": ((), False)}
    flows = {name: ((*FLOWS[flow], "quantity"), name in ("production", "supply")) for name, flow in FLOW_LISTS.items()}
    return sites | flows


def _has_fields(row: Any, keys: tuple[str, ...]) -> bool:
    def fits(key: str) -> bool:
        if key in MAY_BE_UNNAMED and row.get(key) is None:
            return True
        return (
            is_number(row.get(key))
            if key in ("quantity", "shipments", "loads", "paid")
            else isinstance(row.get(key), str | int)
        )

    return isinstance(row, dict) and all(map(fits, keys)) and isinstance(row.get("case", ""), str)


def _index(row: Any, keys: tuple[str, ...]) -> Any:
    if not isinstance(row, dict):
        return row
    return tuple(row[key] for key in keys) if len(keys) > 1 else row[keys[0]]


def _general_values(solution: Mapping[str, Any], view: View) -> dict[str, dict[Any, float]]:
    """A name that the network has no place for stays in the index, so that the row is reported."""
    saved: dict[str, dict[Any, float]] = {name: defaultdict(float) for name in VARIABLES}
    for name, variable in LISTS.items():
        in_index = view.variable_names[variable]
        for row in solution.get(name, []):
            keys = [key for key in VARIABLES[variable] if key in in_index or row.get(key) is not None]
            names = tuple("" if row.get(key) is None else str(row[key]) for key in keys)
            index = names if len(names) > 1 else names[0]
            if name == "open":
                saved[variable][index] = 1
            elif row.get("case", "") == view.case:
                saved[variable][index] += row["quantity"]
    return saved


def _stage_values(solution: Mapping[str, Any], view: View) -> dict[str, dict[Any, float]]:
    saved: dict[str, dict[Any, float]] = {name: defaultdict(float) for name in SITES | FLOWS}
    for name, variable in SITE_LISTS.items():
        saved[variable].update({_index(row, SITES[variable]): 1 for row in solution.get(name, [])})
    for name, variable in FLOW_LISTS.items():
        for row in solution.get(name, solution["transport"] if name == "production" else []):
            if row.get("case", "") == view.case:
                saved[variable][_index(row, FLOWS[variable])] += row["quantity"]
    return saved


def design_values(model: Block, solution: Mapping[str, Any]) -> tuple[list[tuple[Any, float]], list[str]]:
    """The saved value of every variable, and the saved names that the model does not have."""
    views, values, strangers = views_of(model), [], []
    is_general = solution["format"] in GENERAL_FORMATS
    if any(is_general != (view.shape.FORMAT in GENERAL_FORMATS) for view in views):
        saved_for, built_from = ("general", "the article's") if is_general else ("the article's", "general")
        raise InputError(f"the solution is for {saved_for} tables, and this network has {built_from} ones.")
    for view in views:
        for name, saved in (_general_values if is_general else _stage_values)(solution, view).items():
            variables = view.variables(name)
            values += [(variable, saved.get(index, 0)) for index, variable in variables.items()]
            if name != "make" or len(variables):
                strangers += [
                    f"{name}[{index!r}]".replace("[(", "[").replace(")]", "]")
                    for index in saved
                    if index not in variables
                ]
    flow_lists = list(LISTS)[1:] if is_general else list(FLOW_LISTS)
    cases = {row.get("case", "") for name in flow_lists for row in solution.get(name, [])}
    strangers += [f'the flows of case "{case}"' for case in sorted(cases - {view.case for view in views})]
    own = dict(solution.get("variables", {}))
    options, derived = _options(solution, views, strangers), set(map(id, derived_variables(blocks_of(views))))
    others = [each for each in own_variables(model, views) if id(each) not in options]
    are_listed = bool(own) and any(
        each.getname(True, relative_to=model) in own for each in others if id(each) in derived
    )
    following = [] if are_listed else [each for each in others if id(each) in derived]
    others = others if are_listed else [each for each in others if id(each) not in derived]
    values += [*options.values(), *((each, own.pop(each.getname(True, relative_to=model), 0)) for each in others)]
    return values + _following(following, values, views), list(dict.fromkeys([*strangers, *own]))


def _options(solution: Mapping[str, Any], views: list[View], strangers: list[str]) -> dict[int, tuple[Any, float]]:
    """By the variable's id. A row that names no option holds the site's first."""
    saved = {(str(row["site"]), str(row.get("period") or "")): row.get("option") for row in solution.get("open", ())}
    values, taken = {}, set()
    for option in (option for view in with_distinct_sites(views) for option in view.options):
        place = option.site, option.period
        holds = place in saved and place not in taken and saved[place] in (None, option.option)
        values[id(option.holds)] = option.holds, float(holds)
        taken |= {place} if holds else set()
    strangers += [f'the option "{name}" of {place[0]}' for place, name in saved.items() if name and place not in taken]
    return values


def _following(variables: list[Any], design: list[tuple[Any, float]], views: list[View]) -> list[tuple[Any, float]]:
    """Their values in that design. The model is left as it is."""
    before = [(each, each.value) for each in (*variables, *(each for each, _ in design))] if variables else []
    try:
        for variable, value in design if variables else ():
            variable.set_value(value, skip_validation=True)
        settle(blocks_of(views) if variables else ())
        return [(each, each.value) for each in variables]
    finally:
        for variable, value in before:
            variable.set_value(value, skip_validation=True)


def wrong_loads(model: Block, solution: Mapping[str, Any]) -> list[str]:
    """The saved loads that do not fit the flows which the model holds."""
    due: dict[tuple[str, ...], list[tuple[float, float]]] = defaultdict(list)
    for view in views_of(model):
        for row in map(Loads.as_row, view.loads()):
            due[view.case, row["site"], row["to"], row["mode"], row["period"]].append((row["shipments"], row["loads"]))
    faults = []
    for row in solution.get("loads", ()):
        lane = tuple(str(row.get(key) or "") for key in ("case", *LOADS[:4]))
        if not any(all(map(math.isclose, each, (row["shipments"], row["loads"]))) for each in due[lane]):
            needed = " or ".join(f"{shipments:g} of {loads:g}" for shipments, loads in due[lane]) or "none"
            name = " / ".join(filter(None, lane))
            faults.append(
                f"{name} has {row['shipments']:g} shipments of {row['loads']:g} loads, but its flows take {needed}"
            )
    return faults
