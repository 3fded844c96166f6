"""solve: compile the model, run a method, write the design back, verify it and report."""

import math
import sys
import time
from collections.abc import Callable, Mapping
from concurrent.futures import Future, wait
from pathlib import Path
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.common.gc_manager import PauseGC
from pyomo.core.base.block import BlockData as Block

from gscn_pyomo.compiler.compiled import Compiled, compile_model
from gscn_pyomo.errors import InputError, did_you_mean, printable, some_of
from gscn_pyomo.model.design_tables import read_design
from gscn_pyomo.model.saved_design import check_solution, design_values, read_solution
from gscn_pyomo.model.verification import verify
from gscn_pyomo.solvers.background import in_background
from gscn_pyomo.solvers.board import Board, within_gap
from gscn_pyomo.solvers.infeasibility import pollution_rows, why_infeasible
from gscn_pyomo.solvers.methods import METHODS
from gscn_pyomo.solvers.options import Options
from gscn_pyomo.solvers.other_solver import check_available
from gscn_pyomo.solvers.progress import Progress, ProgressLog
from gscn_pyomo.solvers.result import Result

Start = Result | Mapping[str, Any] | str | Path
GRACE = 0.4  # seconds that a method gets to wind down
DIAGNOSIS_SECONDS = 30


def solve(
    model: Block,
    method: str = "hybrid",
    *,
    start: Start | None = None,
    warmstart: bool = False,
    tee: bool = False,
    **options: Any,
) -> Result:
    """Solve the model and leave the verified design in its variables. Ctrl-C returns the best so far.

    `options` are those of docs/api.md: time_limit, gap, iterations, seed, threads and so on.
    `start` is an earlier Result or a solution.json; `warmstart` starts from the model's own values.
    """
    progress = ProgressLog([sys.stdout]) if tee else Progress()
    return run(model, method, Options.named(options), progress, start, warmstart)


def run(
    model: Block, method: str, options: Options, progress: Progress, start: Start | None = None, warmstart: bool = False
) -> Result:
    if method not in METHODS:
        raise InputError(
            f'no method is called "{method}".' + did_you_mean(method, METHODS, f"Use {', '.join(METHODS)}.")
        )
    if options.solver:
        if method not in ("exact", "hybrid"):
            raise InputError(f"the solver option is for exact and hybrid, not for {method}.")
        check_available(options.solver)
    with PauseGC():  # each collection would walk the whole model
        board = Board(options.time_limit, progress.note)
        compiled = compile_model(model)
        compiling = board.elapsed()
        board.reserve = min(1.7 * compiling + 0.01, 0.5 * max(board.seconds_left(), 0))
        first = _starting_values(compiled, board, start, warmstart)
        board.infeasible = bool((compiled.layout.program.lower > compiled.layout.program.upper).any())
        if not board.infeasible and board.seconds_left() > 0:
            running = in_background(METHODS[method], compiled, options, board, first)
            _supervise(running, board, lambda: progress.update(board, compiled.extracted.sign))
        board.statistics["out_of_time"] = board.seconds_left() <= 0.05 * board.time_limit < math.inf
        result = conclude(compiled, board, method, options.proof_gap)
    result.seconds["compile"] = compiling
    progress.finish(result)
    return result


def _starting_values(compiled: Compiled, board: Board, start: Start | None, warmstart: bool) -> np.ndarray | None:
    if start is not None:
        if isinstance(start, str | Path):
            solution = read_solution(Path(start))
        else:
            solution = start.to_dict() if isinstance(start, Result) else dict(start)
            check_solution(solution, "the start")
        saved, strangers = design_values(compiled.model, solution)
        values = np.zeros(len(compiled.extracted.variables))
        values[compiled.extracted.columns(variable for variable, _ in saved)] = [value for _, value in saved]
        if strangers:
            board.note(f"The start names what this model does not have, which was left out: {some_of(strangers, 4)}.")
    elif not warmstart or np.isnan((values := compiled.read_values())[compiled.layout.site_columns]).all():
        return None
    values = compiled.layout.program.snapped(np.nan_to_num(values))
    if board.offer(compiled.layout, values) is None:
        board.note("The start is not feasible in this model, so only its sites are used.")
    return values


def _supervise(running: Future[None], board: Board, tick: Callable[[], None]) -> None:
    """Wait for the method, but not for long past the deadline or Ctrl-C."""
    give_up = math.inf
    while not running.done() and time.perf_counter() < give_up:
        try:
            wait([running], 0.05)
            tick()
        except KeyboardInterrupt:
            board.interrupted = True
        if board.seconds_left() <= 0:
            give_up = min(give_up, time.perf_counter() + GRACE)
    if running.done():
        running.result()


def conclude(compiled: Compiled, board: Board, method: str, gap: float) -> Result:
    best, bound, sign = board.best, board.bound, compiled.extracted.sign
    fields: dict[str, Any] = {"status": "no_solution"}
    if best is not None:
        before = compiled.read_values()
        compiled.write_values(best.values)
        if verification := verify(compiled.model):
            cost, bound = pyo.value(compiled.extracted.objective), min(bound, best.cost)
            fields = read_design(compiled.model, compiled.blocks, cost) | {"cost": float(cost), "verified": True}
            fields["status"] = "optimal" if within_gap(best.cost, bound, gap) else "feasible"
            fields["gap"] = (best.cost - bound) / max(abs(best.cost), 1e-9) if math.isfinite(bound) else None
            if best.cost - bound <= 2e-7:
                fields["gap"] = 0.0
            fields["trace"] = [(seconds, sign * cost) for seconds, cost in board.trace if cost >= best.cost]
            fields["pollution_price"] = _pollution_price(compiled, best.duals)
        else:
            compiled.write_values(before)
            board.note(f"The best design failed verification and was dropped: {printable(verification.violations[0])}.")
    elif board.infeasible:
        until = board.elapsed() + min(DIAGNOSIS_SECONDS, max(board.seconds_left(), 0) + 0.5)
        fields, bound = (
            {"status": "infeasible", "reasons": why_infeasible(compiled, lambda: until - board.elapsed())},
            math.inf,
        )
    return Result(
        **fields,
        method=method,
        sense="minimize" if sign > 0 else "maximize",
        lower_bound=float(sign * bound) if math.isfinite(bound) else None,
        bound_trace=[
            (seconds, sign * min(value, bound)) for seconds, value in board.bound_trace if math.isfinite(bound)
        ],
        interrupted=board.interrupted,
        notes=list(board.notes),
        statistics=dict(board.statistics),
        seconds={"solve": board.elapsed()},
    )


def _pollution_price(compiled: Compiled, duals: np.ndarray | None) -> float | None:
    """What one unit less in total would cost with these sites: the dual of the limit."""
    rows = list(pollution_rows(compiled).values())
    return float(np.abs(duals[rows]).sum()) if rows and duals is not None else None
