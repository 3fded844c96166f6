"""The network search on a program with slopes for its steps. New slopes follow Kim and Pardalos (1999)."""

import gc
from dataclasses import replace

import numpy as np

from gscn_pyomo.compiler.program import TOLERANCE, Program
from gscn_pyomo.compiler.recognition.groups import sum_by
from gscn_pyomo.compiler.steps.dominance import needed_columns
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
        state, earlier, best = self._state, self.last, self._prices.best
        gc.collect(0)  # the solve pauses collection, and a search that has ended is as large as the program
        program, columns = self._straightened(flows)

        def on_design(values: np.ndarray) -> None:
            self.last = sum_by(columns, values, len(self._prices.program.cost))
            with state.found_by(NAME):
                self._prices.offer(self.last)

        def on_bound(bound: float) -> None:
            if flows is None:
                state.raise_bound(bound / self._prices.compiled.presolved.objective.unit, NAME)

        search = InnerSearch(program, self._options, state, on_design, on_bound)
        self.relaxation = self.relaxation or search
        search.run(GAP, seconds, threads, None if best is None else best[columns])
        if self.last is not None and self.last is not earlier:
            self._learn_from(self.last)

    def _straightened(self, flows: np.ndarray | None) -> tuple[Program, np.ndarray]:
        """Only the columns that it needs, and their numbers."""
        straightener = self._straightener
        slopes = straightener.least_slopes() if flows is None else straightener.likely_slopes(flows)
        program = straightener.straightened(slopes, self._guarded)
        counts = program.rows.counts()
        if flows is not None:
            margins = np.pad(self._margins, (0, len(counts) - len(self._margins)))
            program = replace(program, row_upper=program.row_upper - margins * (counts > 2))
        columns = needed_columns(program)
        return program.part(columns, np.flatnonzero((counts > 0) | (program.requirement != 0))), columns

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

    def _learn_from(self, values: np.ndarray) -> None:
        """Whole loads may break a limit that their shares kept. The flows are mended, and the limit gets a margin."""
        prices, restored = self._prices, self._straightener.restored(values)
        self._guarded |= self._straightener.overrun(values)
        if self._anneal(values) or prices.offer(values):
            return
        normal = self._straightener.normal
        excess = (normal.rows.dot(restored) - normal.row_upper).clip(0) * np.isinf(normal.row_lower)
        self._margins += MARGIN * excess * (excess > TOLERANCE)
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
