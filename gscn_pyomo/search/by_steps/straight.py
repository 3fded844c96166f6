"""The network search on a program with slopes for its steps. New slopes follow Kim and Pardalos (1999)."""

from dataclasses import replace

import numpy as np

from gscn_pyomo.compiler.program import TOLERANCE, Program
from gscn_pyomo.compiler.recognition.terms import normal_form
from gscn_pyomo.runtime.options import Options
from gscn_pyomo.search.by_steps.annealer import BRIEFLY, Annealer
from gscn_pyomo.search.by_steps.annealer import NAME as ANNEALING
from gscn_pyomo.search.by_steps.prices import TruePrices
from gscn_pyomo.search.inner import InnerSearch

NAME = "straight costs"
GAP = 5e-4  # restoring loses more
MARGIN = 1.5  # times what a restored design broke a limit by
REPAIR_SECONDS = 2.0


class StraightSearch:
    def __init__(self, prices: TruePrices, annealer: Annealer, options: Options) -> None:
        self._prices, self._options, self._state = prices, options, prices.state
        self._straightener, self._annealer = prices.straightener, annealer
        self._random = np.random.default_rng(options.seed)
        self._guarded = np.zeros(len(self._straightener.steps.flows.start) - 1, bool)
        self._margins = np.zeros(len(prices.program.row_lower))
        self.last: np.ndarray | None = None  # the flows that it last found
        self.relaxation: InnerSearch | None = None  # the search with the least slopes, which can go on

    def run(self, flows: np.ndarray | None, seconds: float, threads: int) -> None:
        """With the slopes that these flows pay. Without any it takes the least, and its bound then holds."""
        state, straightener = self._state, self._straightener
        slopes = None if flows is None else straightener.likely_slopes(flows)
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
        self.relaxation = self.relaxation or search
        search.run(GAP, seconds, threads, self._prices.best)
        if self.last is not None and self.last is not earlier:
            self._learn_from(self.last, program)

    def go_on(self, seconds: float) -> None:
        """With the least slopes, for a higher bound and for other sites."""
        assert self.relaxation
        earlier = self.last
        self.relaxation.go_on(seconds)
        if self.last is not None and self.last is not earlier:
            self._anneal(self.last)

    def _anneal(self, values: np.ndarray) -> bool:
        with self._state.found_by(ANNEALING):
            return self._prices.offer(self._annealer.run(values, self._prices.sites.is_flow, BRIEFLY, self._random))

    def _learn_from(self, values: np.ndarray, straight: Program) -> None:
        """Whole loads may break a limit that their shares kept. The flows are mended, and the limit gets a margin."""
        prices, restored = self._prices, self._straightener.restored(values)
        self._guarded |= self._straightener.overrun(values)
        if self._anneal(values) or prices.offer(values):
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
