"""The network search on a program with slopes for its steps. New slopes follow Kim and Pardalos (1999)."""

from dataclasses import replace

import numpy as np

from gscn_pyomo.compiler.program import TOLERANCE, Program
from gscn_pyomo.compiler.recognition.terms import normal_form
from gscn_pyomo.compiler.steps.straightening import Slopes
from gscn_pyomo.runtime.options import Options
from gscn_pyomo.search.by_steps.annealer import NAME as ANNEALING
from gscn_pyomo.search.by_steps.annealer import Annealer, Course
from gscn_pyomo.search.by_steps.prices import TruePrices
from gscn_pyomo.search.inner import InnerSearch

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
        earlier, unit = self.last, self._prices.compiled.presolved.objective.unit

        def on_design(values: np.ndarray) -> None:
            self.last = values
            with state.found_by(NAME):
                self._prices.offer(values)

        def on_bound(bound: float) -> None:
            if not slopes:
                state.raise_bound(bound / unit, NAME)

        search = InnerSearch(program, self._options, state, on_design, on_bound)
        search.run(GAP, seconds, threads, self._prices.best)
        if self.last is not None and self.last is not earlier:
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
