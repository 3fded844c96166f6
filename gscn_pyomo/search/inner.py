"""The network search on a program that stands in for the model, with a clock and findings of its own."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from gscn_pyomo.compiler.compiled import compile_program
from gscn_pyomo.compiler.program import Program
from gscn_pyomo.milp.prover import Prover
from gscn_pyomo.runtime.background import in_background, wait_for
from gscn_pyomo.runtime.options import Options
from gscn_pyomo.runtime.state import Design, SolveState
from gscn_pyomo.search.choice import new_search
from gscn_pyomo.search.compilation import off_the_clock


class InnerSearch:
    """It ends when the `outer` solve does. Designs and bounds are passed on in the terms of `program`."""

    def __init__(
        self,
        program: Program,
        options: Options,
        outer: SolveState,
        on_design: Callable[[np.ndarray], object],
        on_bound: Callable[[float], object],
    ) -> None:
        self._presolved, self._layout = compile_program(program)
        self._options, self._outer, self._on_design, self._on_bound = options, outer, on_design, on_bound
        self._state = SolveState(None)
        self._passed_on: Design | None = None

    def run(self, gap: float, seconds: float, threads: int, start: np.ndarray | None = None) -> None:
        layout, limit = self._layout, None if math.isinf(seconds) else seconds
        if not layout.has_network or not layout.is_undecided.any() or layout.program.has_crossed_bounds:
            return
        options, self._state = replace(self._options, gap=gap, threads=threads, time_limit=limit), SolveState(limit)
        design = None if start is None else layout.design_of(self._presolved.reduced(start))
        with off_the_clock(self._outer):
            search = new_search(layout, options, self._state, design)
        search.run(called_off=self._pass_on)
        self._pass_on()

    def find_any(self) -> None:
        """By HiGHS, unless there is a design already."""
        program, state = self._layout.program, self._state
        if state.incumbent is None and len(program.cost) and not program.has_crossed_bounds:
            state.time_limit = state.elapsed() + self._outer.seconds_left()
            wait_for([finding := in_background(Prover(self._layout, self._options, state).find_any)], self._pass_on)
            finding.result()
            self._pass_on()

    def _pass_on(self) -> bool:
        state = self._state
        if (best := state.incumbent) and best is not self._passed_on:
            self._passed_on = best
            self._on_design(self._presolved.restored(best.values))
        if math.isfinite(state.bound):
            self._on_bound(min(state.bound, state.cost) * self._presolved.objective.unit)
        state.called_off = self._outer.is_over(self._options.proof_gap)
        return state.called_off
