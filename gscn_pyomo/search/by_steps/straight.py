"""The network search on a program with slopes for its steps. New slopes follow Kim and Pardalos (1999)."""

import math
from dataclasses import replace

import numpy as np

from gscn_pyomo.compiler.compiled import compile_program
from gscn_pyomo.compiler.program import TOLERANCE, Program
from gscn_pyomo.compiler.recognition.terms import normal_form
from gscn_pyomo.compiler.steps.straightening import Slopes
from gscn_pyomo.milp.prover import Prover
from gscn_pyomo.runtime.background import in_background, wait_for
from gscn_pyomo.runtime.options import Options
from gscn_pyomo.runtime.state import Design, SolveState
from gscn_pyomo.search.by_steps.annealer import NAME as ANNEALING
from gscn_pyomo.search.by_steps.annealer import Annealer, Course
from gscn_pyomo.search.by_steps.prices import TruePrices
from gscn_pyomo.search.choice import new_search
from gscn_pyomo.search.compilation import off_the_clock

NAME = "straight costs"
GAP = 5e-4  # restoring loses more
MARGIN = 1.5  # times what a restored design broke a limit by
REPAIR_SECONDS = 2.0
BRIEFLY = Course(sweeps=150, heat=0.03, softness=0.5, most_moves=1e7)


class StraightSearch:
    def __init__(self, prices: TruePrices, annealer: Annealer, options: Options) -> None:
        self._prices, self._options, self._state = prices, options, prices.state
        self._straightener, self._annealer = prices.straightener, annealer
        self._random = np.random.default_rng(options.seed)
        self._guarded = np.zeros(len(prices.straightener.steps.flows.start) - 1, bool)
        self._margins = np.zeros(len(prices.program.row_lower))
        self.last: np.ndarray | None = None  # the flows that it last found

    def run(self, slopes: Slopes | None, seconds: float, threads: int) -> None:
        """With no slopes it takes the least, and its bound then holds at true prices."""
        state, straightener = self._state, self._straightener
        program = straightener.straightened(slopes or straightener.least_slopes(), self._guarded)
        if slopes:
            program = replace(
                program,
                row_upper=program.row_upper - np.pad(self._margins, (0, len(program.row_upper) - len(self._margins))),
            )
        presolved, layout = compile_program(program)
        options = replace(self._options, gap=GAP, threads=threads, time_limit=None if math.isinf(seconds) else seconds)
        inner, seen = SolveState(options.time_limit), list[Design]()
        unit = presolved.objective.unit / self._prices.compiled.presolved.objective.unit

        def pass_on() -> bool:
            if not slopes and math.isfinite(inner.bound):
                state.raise_bound(min(inner.bound, inner.cost) * unit, NAME)
            if (best := inner.incumbent) and (not seen or best is not seen[-1]):
                seen.append(best)
                self.last = presolved.restored(best.values)
                with state.found_by(NAME):
                    self._prices.offer(self.last)
            inner.called_off = state.is_over(self._options.proof_gap)
            return inner.called_off

        if layout.has_network and layout.is_undecided.any() and not layout.program.has_crossed_bounds:
            start = self._prices.best
            with off_the_clock(state):
                search = new_search(
                    layout, options, inner, None if start is None else layout.design_of(presolved.reduced(start))
                )
            search.run(called_off=pass_on)
        if inner.incumbent is None and len(layout.program.cost) and not layout.program.has_crossed_bounds:
            inner.time_limit = inner.elapsed() + state.seconds_left()
            wait_for([finding := in_background(Prover(layout, options, inner).find_any)], pass_on)
            finding.result()
        pass_on()
        if self.last is not None and seen:
            self._learn_from(self.last, program)

    def _learn_from(self, values: np.ndarray, straight: Program) -> None:
        """Whole loads may break a limit that their shares kept. The flows are mended, and the limit gets a margin."""
        prices, restored = self._prices, self._straightener.restored(values)
        self._guarded |= self._straightener.overrun(values)
        with self._state.found_by(ANNEALING):
            is_a_design = prices.offer(self._annealer.run(values, prices.sites.is_flow, BRIEFLY, self._random))
        if is_a_design or prices.offer(values):
            return
        normal = normal_form(prices.program)
        excess = (normal.rows.dot(restored) - normal.row_upper).clip(0) * np.isinf(normal.row_lower)
        self._margins += MARGIN * excess * (straight.rows.counts()[: len(excess)] > 2) * (excess > TOLERANCE)
        flows = prices.sites.is_flow & (values > TOLERANCE)
        free = (
            flows
            | prices.sites.hanging_on(flows)
            | prices.sites.is_helper
            | (prices.sites.is_decision & np.append(prices.sites.volumes(values) > 0, False)[prices.sites.site_of])
        )
        with self._state.found_by(NAME):
            prices.solve(
                restored,
                free,
                self._state.seconds_left,
                {"threads": 1, "time_limit": REPAIR_SECONDS},
                is_a_design=False,
            )
