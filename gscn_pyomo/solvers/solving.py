"""solve: compile the model, run a method, write the design back, verify it and report."""

import contextlib
import math
import sys
import time
from collections.abc import Callable, Mapping
from concurrent.futures import wait
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from pyomo.common.gc_manager import PauseGC
from pyomo.core.base.block import BlockData as Block

from gscn_pyomo.compiler.compiled import Compiled, compile_model
from gscn_pyomo.compiler.objective import FORBIDDING
from gscn_pyomo.compiler.presolve import Treatment
from gscn_pyomo.errors import InputError, ModelError, did_you_mean, some_of
from gscn_pyomo.milp.highs import checked_options
from gscn_pyomo.milp.other_solver import check_available
from gscn_pyomo.model.saved_design import check_solution, design_values, read_solution
from gscn_pyomo.runtime.background import CalledOff, in_background
from gscn_pyomo.runtime.options import Options
from gscn_pyomo.runtime.state import SolveState
from gscn_pyomo.runtime.stopping import Stall, why_it_stopped
from gscn_pyomo.solvers.conclusion import conclude
from gscn_pyomo.solvers.doubts import (
    AS_WRITTEN,
    LENIENT,
    UNTOUCHED,
    better_treatment,
    confirm_infeasible,
    needs_true_costs,
)
from gscn_pyomo.solvers.memory import Memory
from gscn_pyomo.solvers.methods import METHODS, Method, classic, exact_as_written, plain_milp, without_search
from gscn_pyomo.solvers.progress import Callback, Progress, ProgressLog, SignsOfLife
from gscn_pyomo.solvers.result import Result

Start = Result | Mapping[str, Any] | str | Path
GRACE = 0.4  # seconds that a method gets to wind down
POLL_SECONDS = 0.05
MOST_RESCALINGS = 4
RESERVE = 1.3  # times what reading and compiling took
MOST_RESERVED = 0.6  # of the time that is left then,
OVERTIME, OVERTIME_SHARE = 0.25, 0.025  # unless the solve would end later than these seconds and share of its limit


def solve(
    model: Block,
    method: str = "hybrid",
    *,
    start: Start | None = None,
    warmstart: bool = False,
    tee: bool = False,
    callback: Callback | None = None,
    **options: Any,
) -> Result:
    """Solve the model and leave the verified design in its variables. Ctrl-C returns the best so far.

    `options` are those of docs/api.md: time_limit, gap, iterations, seed, threads and so on.
    `start` is an earlier Result or a solution.json; `warmstart` starts from the model's own values.
    `callback` gets each better design's cost and each better bound, and stops the solve by returning True.
    """
    progress = ProgressLog([sys.stdout], callback) if tee else SignsOfLife(callback=callback)
    return run(model, method, Options.named(options), progress, start, warmstart).result


class Finished(NamedTuple):
    result: Result
    compiled: Compiled


def run(
    model: Block,
    method: str,
    options: Options,
    progress: Progress,
    start: Start | None = None,
    warmstart: bool = False,
    as_written: bool = False,
    memory: Memory | None = None,
) -> Finished:
    """`as_written` gives the model to the MILP solver with none of our presolve, recognition or added rows."""
    _check_method(method, options)
    with PauseGC():  # each collection would walk the whole model
        state = SolveState(options.time_limit, progress.note)
        chosen = plain_milp if as_written else METHODS[method]
        compiled, treatment = _compile_for(chosen, model, memory)
        compiling = state.elapsed()
        state.reserve = seconds_to_reserve(compiling - compiled.presolved.rewriting_seconds, state.time_limit)
        attempt = _Attempt(compiled, treatment, state, options, progress)
        values = _starting_values(compiled, state, start, warmstart)
        is_remembered = memory is not None and options.iterations is None  # a seed alone decides a repeatable solve
        if memory and is_remembered:
            state.prices = memory.prices_for(compiled)
        attempt.run(
            chosen,
            memory.design_for(compiled) if memory and is_remembered and values is None else values,
            values is None,
        )
        attempt.insist()
        attempt.doubt_infeasibility()
        attempt.doubt_cost_unit()
        state = attempt.state
        searching = state.elapsed() - compiling
        state.statistics["out_of_time"] = (
            not state.has_stalled and state.seconds_left() <= 0.05 * state.time_limit < math.inf
        )
        result = conclude(attempt.compiled, state, method, options.proof_gap)
        if memory:
            memory.keep(attempt.compiled, state)
    result.interrupted &= not state.stopped_by_callback
    if result.status in ("feasible", "no_solution"):
        result.stopped = why_it_stopped(state, method, options)
    result.seconds |= {"compile": compiling, "search": searching}
    progress.finish(result)
    return Finished(result, attempt.compiled)


def seconds_to_reserve(compiling: float, time_limit: float) -> float:
    """For writing back and verifying, which take about as long as reading and compiling did."""
    ample = RESERVE * compiling + 0.01
    affordable = MOST_RESERVED * max(time_limit - compiling, 0)
    least = compiling - OVERTIME - OVERTIME_SHARE * time_limit
    return min(ample, max(affordable, least))


def _compile_for(method: Method, model: Block, memory: Memory | None) -> tuple[Compiled, Treatment]:
    """The published algorithm needs each site on a stage, which one whose lanes are merged or fixed is not."""
    treatment = UNTOUCHED if method is plain_milp else Treatment()
    compiled = compile_model(model, treatment, memory.extracted if memory else None, will_reread=bool(memory))
    if method is classic and compiled.layout.has_network and not compiled.layout.has_stages:
        treatment = Treatment(keep_lanes=True)
        compiled = compiled.treated(treatment)
    return compiled, treatment


def _check_method(method: str, options: Options) -> None:
    if method not in METHODS:
        hint = did_you_mean(method, METHODS, f"Use {', '.join(METHODS)}.")
        raise InputError(f'no method is called "{method}".{hint}')
    if options.prover != "auto" and method != "hybrid" and (method, options.prover) != ("exact", "highs"):
        raise InputError(f"the prover option is for hybrid, not for {method}.")
    if options.highs:
        checked_options(options.highs)
    if options.solver:
        if method not in ("exact", "hybrid"):
            raise InputError(f"the solver option is for exact and hybrid, not for {method}.")
        check_available(options.solver)


def saved_solution(design: Start, role: str) -> dict[str, Any]:
    """The checked content of solution.json. `role` names one that is in no file."""
    if isinstance(design, str | Path):
        return read_solution(Path(design))
    solution = design.to_dict() if isinstance(design, Result) else dict(design)
    check_solution(solution, role)
    return solution


def _starting_values(compiled: Compiled, state: SolveState, start: Start | None, warmstart: bool) -> np.ndarray | None:
    """By the user's column."""
    if start is None:
        values = compiled.extracted.read_values() if warmstart else None
        decisions = compiled.presolved.columns[
            compiled.layout.site_columns if len(compiled.layout.site_columns) else ...
        ]
        return None if values is None or np.isnan(values[decisions]).all() else np.nan_to_num(values)
    saved, strangers = design_values(compiled.model, saved_solution(start, "the start"))
    values = np.zeros(len(compiled.extracted.variables))
    values[compiled.extracted.columns(variable for variable, _ in saved)] = [value for _, value in saved]
    if strangers:
        state.note(f"The start names what this model does not have, which was left out: {some_of(strangers, 4)}.")
    return values


def apart_from_the_start(notes: list[str]) -> list[str]:
    """Where the start was only a neighbour's design, what does not fit in it is no news."""
    return [note for note in notes if not note.startswith("The start ")]


class _Attempt:
    """A method's run under one presolve. Where its findings are in doubt, it is repeated under another."""

    def __init__(
        self, compiled: Compiled, treatment: Treatment, state: SolveState, options: Options, progress: Progress
    ) -> None:
        self.compiled, self.state = compiled, state
        self._options, self._progress, self._treatment = options, progress, treatment

    def run(self, method: Method, user_values: np.ndarray | None, is_a_hint: bool = False) -> None:
        self._method = method
        compiled, state, start = self.compiled, self.state, None
        program = compiled.layout.program
        state.abs_gap = (self._options.abs_gap or 0.0) / abs(compiled.cost_unit)
        if program.has_crossed_bounds or (self._treatment.reduce and program.has_row_out_of_reach()):
            state.infeasible = True
            return
        if user_values is not None:
            start = program.snapped(compiled.presolved.reduced(user_values))
            with state.found_by("the start"):
                if state.offer(compiled.layout, start) is None and not is_a_hint:
                    state.note("The start is not feasible in this model, so only its sites are used.")
        if state.seconds_left() <= 0:
            return
        has_search = compiled.layout.has_network or (compiled.steps and method is not classic)
        if not has_search and method not in (exact_as_written, plain_milp):
            method = without_search
        try:
            self._supervise(partial(method, compiled, self._options, state, start))
        except ModelError:
            if not len(tamed := compiled.presolved.objective.tamed):
                raise
            # Lowering a cost can make the objective unbounded.
            dearest = np.abs(compiled.extracted.program.cost[compiled.presolved.columns[tamed]]).max()
            dearest = max(dearest, FORBIDDING * compiled.presolved.objective.expected * abs(compiled.cost_unit))
            self._repeat(replace(self._treatment, turnover=dearest), self._method, user_values)

    def _repeat(self, treatment: Treatment, method: Method, user_values: np.ndarray | None) -> None:
        self.compiled, self.state = self.compiled.treated(treatment), self.state.afresh()
        self._treatment = treatment
        self.run(method, user_values)

    def insist(self) -> None:
        """No method gives up while there is time left and no design."""

        def is_empty_handed() -> bool:
            return self.state.incumbent is None and not self.state.infeasible and self.state.seconds_left() > 0

        while self._method is classic and self._options.time_limit is not None and is_empty_handed():
            self._options = replace(self._options, seed=self._options.seed + 1)
            self.run(classic, None)
        if self._method not in (classic, plain_milp) and is_empty_handed():
            self._repeat(AS_WRITTEN, exact_as_written, None)

    def doubt_infeasibility(self) -> None:
        if not self.state.infeasible:
            return
        self.state.infeasible = False
        self._supervise(partial(confirm_infeasible, self.compiled, self.state))
        if self.state.infeasible or self.state.seconds_left() <= 0:
            return
        self._repeat(AS_WRITTEN, exact_as_written, None)
        if self.state.incumbent is not None:
            self.state.note("Our reformulation seemed infeasible, so the model was solved exactly, as written.")
            return
        self._repeat(LENIENT, exact_as_written, None)
        self.state.infeasible = False
        self.state.note("The constraints can be met only within the tolerance of verification, if at all.")

    def doubt_cost_unit(self) -> None:
        for _ in range(MOST_RESCALINGS):
            best = self.state.incumbent
            treatment = best and better_treatment(self.compiled, best.values, self._treatment)
            if best is None or treatment is None or self.state.afresh().seconds_left() <= 0:
                return
            earlier = self.compiled, self.state
            self._repeat(treatment, self._method, self.compiled.presolved.restored(best.values))
            if self.state.incumbent is None:
                self.compiled, self.state = earlier
                return

    def _supervise(self, work: Callable[[], object]) -> None:
        """Wait for the work, but not for long past the deadline or Ctrl-C. Whatever is left of it is called off."""
        state, give_up, options = self.state, math.inf, self._options
        is_stalled = Stall(math.inf if options.patience is None else options.patience, options.proof_gap)
        running = in_background(work)
        try:
            while not running.done() and time.perf_counter() < give_up:
                try:
                    wait([running], POLL_SECONDS)
                    self._progress.update(state, self.compiled.cost_unit)
                    state.has_stalled = state.has_stalled or is_stalled(state)
                    state.called_off |= (
                        needs_true_costs(self.compiled, state) or state.cost - state.bound < state.abs_gap
                    )
                except KeyboardInterrupt:
                    state.interrupted = True
                if state.seconds_left() <= 0:
                    give_up = min(give_up, time.perf_counter() + GRACE)
        finally:
            state.called_off = not running.done() or running.exception() is not None
        self._progress.update(state, self.compiled.cost_unit)
        if running.done():
            with contextlib.suppress(CalledOff):
                running.result()
