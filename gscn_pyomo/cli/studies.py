"""gscn diff, front, sweep, locate, app and compare."""

import importlib.util
import sys
from argparse import Namespace
from typing import Any

from gscn_pyomo.cli.inputs import check_output, model_of, network_of, options_of, refuse_to_replace
from gscn_pyomo.errors import InputError, printable
from gscn_pyomo.model.library import Formulation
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
    shared = _shared(arguments, sweeps.Sweep) | {"formulation": arguments.formulation, "regret": arguments.regret}
    swept = sweeps.sweep(network_of(arguments), arguments.what_ifs, arguments.method, **shared)
    errors = [f'case "{name}" failed: {case["error"]}' for name, case in swept.cases.items() if "error" in case]
    _show(swept, arguments, errors)
    return 2 if errors else _status(list(swept.cases.values()))


def app(arguments: Namespace) -> int:
    if not all(map(importlib.util.find_spec, ("starlette", "uvicorn"))):
        raise InputError('the workshop needs its server. Install the extra: pip install ".[app]"')
    from gscn_pyomo.app.kept import KeptCases
    from gscn_pyomo.app.server import serve
    from gscn_pyomo.app.workshop import Workshop

    options, network = options_of(arguments), network_of(arguments)
    kept = KeptCases.beside(arguments.path, arguments.what_ifs)
    workshop = Workshop(network, Formulation.find(arguments.formulation), arguments.method, options, kept)
    serve(workshop, arguments.port, opens_browser=not arguments.no_browser)
    return 0


def locate(arguments: Namespace) -> int:
    from gscn_pyomo.study.locating import locations  # it loads Numba

    check_output(arguments, locations.Locations.file_names())
    network, within = network_of(arguments), arguments.within
    located = locations.locate(network, arguments.sites, within=within, seed=arguments.seed or 0, out=arguments.out)
    _show(located, arguments, [])
    if arguments.out:
        print(printable(f"Open locate.html in {arguments.out}"), file=sys.stderr)
    if arguments.out and network._has_lanes and len(located.candidates):
        folder = located.save_network(arguments.out)
        costs = "They have the median costs of today's warehouses, if any; mend those in its sites.csv"
        print(printable(f"{folder} has the tables with these candidates, for gscn solve. {costs}."), file=sys.stderr)
    return 0


def compare(arguments: Namespace) -> int:
    shared = _shared(arguments, comparison.Comparison) | {"fronts": arguments.fronts}
    compared = comparison.compare(model_of(arguments), arguments.runs, arguments.algorithms, **shared)
    _show(compared, arguments, [])
    return _status(compared.runs)


def _status(outcomes: list[dict[str, Any]]) -> int:
    if any(outcome.get("verified") for outcome in outcomes):
        return 0
    return 3 if any(outcome.get("status") == "infeasible" for outcome in outcomes) else 4
