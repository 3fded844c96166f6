"""gscn solve, check and verify."""

import contextlib
import sys
from argparse import Namespace
from pathlib import Path

import pandas as pd
import pyomo.environ as pyo
from pyomo.core.base.block import BlockData as Block

from gscn_pyomo.cli.inputs import check_output, load_model, options_of
from gscn_pyomo.cli.inputs import network_of as read_input
from gscn_pyomo.errors import InputError, printable
from gscn_pyomo.model.components import named_views, network_of
from gscn_pyomo.model.library import Formulation
from gscn_pyomo.model.saved_design import design_values, is_number, read_solution, wrong_loads
from gscn_pyomo.model.verification import verify as verify_model
from gscn_pyomo.report.saving import FAILURE, FILE_NAMES, check_result_folder, save_result
from gscn_pyomo.report.solution_json import as_text
from gscn_pyomo.runtime.options import Options
from gscn_pyomo.runtime.state import SolveState
from gscn_pyomo.solvers.baselines import CURRENT, HISTORY, baseline, check_baseline, usual_baseline
from gscn_pyomo.solvers.cross_check import cross_check
from gscn_pyomo.solvers.progress import SignsOfLife, progress_line
from gscn_pyomo.solvers.result import Result
from gscn_pyomo.solvers.rule_prices import price_rules
from gscn_pyomo.solvers.solving import run

EXIT_STATUS = {"optimal": 0, "feasible": 0, "infeasible": 3, "no_solution": 4}
MOST_FAULTS_SHOWN = 50
NO_BASELINE = "none"


class LiveLine(SignsOfLife):
    """On a terminal, one line that is redrawn; elsewhere, only the notes and signs of life."""

    def __init__(self) -> None:
        super().__init__()
        self._live, self._shown = sys.stderr.isatty(), ""

    def _draw(self, line: str) -> None:
        if self._live and line != self._shown:
            with contextlib.suppress(OSError):  # a terminal that is gone must not end the solve
                print(f"\r{line:<{len(self._shown)}}\r", end="", file=sys.stderr, flush=True)
            self._shown = line

    def update(self, state: SolveState, unit: float) -> None:
        super().update(state, unit)
        self._draw(progress_line(state, unit))

    def _write(self, text: str) -> None:
        self._draw("")
        super()._write(text)

    def _give_sign(self, line: str) -> None:
        if not self._live:
            self._write(line)

    def note(self, text: str) -> None:
        self._write(text)

    def finish(self, result: Result) -> None:
        self._draw("")


def solve(arguments: Namespace) -> int:
    options = Options(**options_of(arguments))
    start = read_solution(arguments.start) if arguments.start else None
    is_named = arguments.baseline in (None, CURRENT, HISTORY, NO_BASELINE)
    saved = arguments.baseline if is_named else read_solution(Path(arguments.baseline))
    if not arguments.why and (arguments.workers is not None or arguments.scheduler):
        raise InputError("--workers and --scheduler are for the solves of --why.")
    if arguments.path.exists():  # or reading it says so first
        check_output(arguments, FILE_NAMES)
    if arguments.out:
        check_result_folder(arguments.out)
    if arguments.merge:
        model, result = _solved_by_merging(arguments, options)
        saved = saved or _usual_baseline(arguments, model)
    else:
        model, warnings = load_model(arguments)
        saved = saved or _usual_baseline(arguments, model)
        if saved != NO_BASELINE:
            check_baseline(model, saved)
        if arguments.why:
            named_views(model, "--why")
        result = run(model, arguments.method, options, LiveLine(), start).result
        result.warnings += warnings
    try:
        if saved != NO_BASELINE and result.verified:
            result.baseline = baseline(model, saved)
        if (arguments.out or arguments.why) and result.verified and not result.interrupted and not arguments.merge:
            price_rules(model, result, **options_of(arguments))
        if arguments.why and result.verified and not result.interrupted:
            result.why = _why(arguments, model, result)
    except (KeyboardInterrupt, InputError) as error:  # the design must not be lost with it
        result.warnings.append(f"The comparisons were left unfinished: {str(error) or 'stopped by Ctrl-C.'}")
        print(f"warning: {printable(result.warnings[-1])}", file=sys.stderr)
    try:
        _show(result, arguments.json)
    finally:  # the terminal may be gone, as after SIGHUP
        kept = arguments.out and save_result(result, arguments.out) == FAILURE
    if arguments.out:
        message = f"The earlier design was kept; this run is in {FAILURE}" if kept else "Open report.html"
        print(printable(f"{message} in {arguments.out}"), file=sys.stderr)
    seeks_proof = arguments.method in ("hybrid", "exact") and not arguments.merge
    if result.status == "feasible" and options.time_limit is None and seeks_proof:
        resumed = f", and --start {arguments.out / 'solution.json'} to begin from this design" if arguments.out else ""
        print(
            printable(f"To go on to a proof, give --time-limit SECONDS or --time-limit inf{resumed}."), file=sys.stderr
        )
    return EXIT_STATUS[result.status]


def _solved_by_merging(arguments: Namespace, options: Options) -> tuple[Block, Result]:
    from gscn_pyomo.study.merging import solved_by_merging

    if arguments.why or arguments.start or arguments.baseline not in (None, CURRENT, HISTORY, NO_BASELINE):
        raise InputError("--merge changes the customers, so it cannot go with --why or with a saved design.")
    network, formulation = read_input(arguments), Formulation.find(arguments.formulation)
    with contextlib.redirect_stdout(sys.stderr):  # a formulation may print
        return solved_by_merging(network, arguments.merge, formulation, arguments.method, options, LiveLine())


def _show(result: Result, as_json: bool) -> None:
    if not result.verified:
        print(result, file=sys.stderr)
    if as_json:
        print(as_text(result.to_dict()), end="", flush=True)
    elif result.verified:
        print(result, flush=True)


def _usual_baseline(arguments: Namespace, model: Block) -> str:
    usual = usual_baseline(network_of(model))
    return usual if usual and (arguments.out or usual == HISTORY) else NO_BASELINE


def _why(arguments: Namespace, model: Block, result: Result) -> pd.DataFrame:
    from gscn_pyomo.study.reasons import why

    method = "prmpa" if arguments.method == "prmpa-classic" else arguments.method
    places = {name: getattr(arguments, name) for name in ("out", "workers", "scheduler")}
    return why(model, result, method, **places, **options_of(arguments))


def check(arguments: Namespace) -> int:
    options = options_of(arguments)
    checked = cross_check(load_model(arguments).model, arguments.method, **options)
    both = {"heuristic": checked.heuristic.to_dict(), "exact": checked.exact.to_dict()}
    print(as_text({"deviation": checked.deviation, "faults": checked.faults, **both}) if arguments.json else checked)
    for reason in checked.exact.reasons:
        print(printable(reason), file=sys.stderr)
    if checked.faults:
        return 1
    return 3 if checked.exact.status == "infeasible" else 0 if checked.deviation is not None else 4


def verify(arguments: Namespace) -> int:
    solution, model = read_solution(arguments.solution), load_model(arguments).model
    values, strangers = design_values(model, solution)
    faults = [f"{name} is in the solution, but not in this model" for name in strangers]
    for variable, value in values:
        if variable.fixed and abs(variable.value - value) > 1e-6:
            faults.append(f"{variable.name} is fixed at {variable.value:g}, but the solution has {value:g}")
        variable.set_value(value, skip_validation=True)
    faults += [*map(str, verify_model(model).violations), *wrong_loads(model, solution)]
    cost, claimed = (pyo.value(next(model.component_data_objects(pyo.Objective, active=True))), solution.get("cost"))
    if claimed is not None and (not is_number(claimed) or abs(claimed - cost) > 1e-7 * abs(cost) + 1e-6):
        faults.append(f"the solution claims a cost of {claimed}, but its design costs {cost:,.6f}")
    if not faults:
        print(f"Verified: every constraint holds, and the design costs {cost:,.2f}.")
        return 0
    print(f"Not verified: {len(faults):,} fault(s). If the solve used --set or --formulation, give the same here.")
    for fault in faults[:MOST_FAULTS_SHOWN]:
        print(f"  {printable(fault)}")
    return 1
