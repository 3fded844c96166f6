"""gscn diff, front, sweep and compare."""

import sys
from argparse import Namespace
from typing import Any

from gscn_pyomo.cli.inputs import check_output, model_of, network_of, options_of, refuse_to_replace
from gscn_pyomo.errors import printable
from gscn_pyomo.report.solution_json import as_text
from gscn_pyomo.reproduction import comparison
from gscn_pyomo.study import diffs, fronts, sweeps
from gscn_pyomo.study.outputs import StudyOutput


def _shared(arguments: Namespace, kind: type[StudyOutput]) -> dict[str, Any]:
    options = options_of(arguments)
    check_output(arguments, kind.file_names())
    return options | {name: getattr(arguments, name) for name in ("out", "workers", "scheduler")}


def _show(output: StudyOutput, arguments: Namespace, warnings: list[str]) -> None:
    for warning in warnings:
        print(f"warning: {printable(warning)}", file=sys.stderr)
    print(as_text(output.to_dict()).rstrip() if arguments.json else output)


def diff(arguments: Namespace) -> int:
    compared = diffs.diff(arguments.old, arguments.new)
    if arguments.out:
        refuse_to_replace([arguments.old, arguments.new], arguments.out, compared.file_names())
        compared.save(arguments.out)
    _show(compared, arguments, [])
    return 0


def front(arguments: Namespace) -> int:
    shared = _shared(arguments, fronts.Front)
    traced = fronts.front(model_of(arguments), arguments.against, arguments.points, arguments.method, **shared)
    _show(traced, arguments, traced.failures)
    return 0 if traced.points else 3 if traced.infeasible else 4


def sweep(arguments: Namespace) -> int:
    """Every case is solved and shown; the status is 2 if any of them could not be."""
    shared = _shared(arguments, sweeps.Sweep) | {"formulation": arguments.formulation}
    swept = sweeps.sweep(network_of(arguments), arguments.what_ifs, arguments.method, **shared)
    errors = [f'case "{name}" failed: {case["error"]}' for name, case in swept.cases.items() if "error" in case]
    _show(swept, arguments, errors)
    return 2 if errors else _status(list(swept.cases.values()))


def compare(arguments: Namespace) -> int:
    shared = _shared(arguments, comparison.Comparison) | {"fronts": arguments.fronts}
    compared = comparison.compare(model_of(arguments), arguments.runs, arguments.algorithms, **shared)
    _show(compared, arguments, [])
    return _status(compared.runs)


def _status(outcomes: list[dict[str, Any]]) -> int:
    if any(outcome.get("verified") for outcome in outcomes):
        return 0
    return 3 if any(outcome.get("status") == "infeasible" for outcome in outcomes) else 4
