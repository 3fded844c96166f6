"""The network search on a program with slopes for its steps. New slopes follow Kim and Pardalos (1999)."""

import gc
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from gscn_pyomo.compiler.program import TOLERANCE, Program
from gscn_pyomo.compiler.recognition.groups import sum_by
from gscn_pyomo.compiler.steps.dominance import needed_columns
from gscn_pyomo.milp.highs import HighsOptions
from gscn_pyomo.runtime.options import Options
from gscn_pyomo.search.by_steps.annealer import BRIEFLY, Annealer
from gscn_pyomo.search.by_steps.annealer import NAME as ANNEALING
from gscn_pyomo.search.by_steps.prices import TruePrices
from gscn_pyomo.search.inner import InnerSearch

NAME = "straight costs"
GAP = 5e-4  # restoring loses more
MARGIN = 1.5  # times what a restored design broke a limit by
REPAIR_SECONDS = 2.0
REPAIR_NODES = 200  # in the place of that time, where a seed must give one answer
SPARE_FLOWS = (0, 2, 8)  # for each balance


class StraightSearch:
    def __init__(self, prices: TruePrices, annealer: Annealer, options: Options) -> None:
        self._prices, self._options, self._state = prices, options, prices.state
        self._straightener, self._annealer = prices.straightener, annealer
        self._random = np.random.default_rng(options.seed)
        self._guarded = np.zeros(len(self._straightener.steps.flows.start) - 1, bool)
        self._margins = np.zeros(len(prices.program.row_lower))
        self.last: np.ndarray | None = None  # the flows that it last found
        self.has_runners_up = False
        self._runners_up: Iterator[np.ndarray] = iter(())
        self._mended: np.ndarray | None = None
        self.relaxation: InnerSearch | None = None  # the search with the least slopes, which can go on

    def run(self, flows: np.ndarray | None, seconds: float, threads: int) -> None:
        """With the slopes that these flows pay. Without any it takes the least, and its bound then holds."""
        state, earlier, best = self._state, self.last, self._prices.best
        gc.collect(0)  # the solve pauses collection, and a search that has ended is as large as the program
        program, columns = self._straightened(flows)

        def on_design(values: np.ndarray) -> None:
            self.last = sum_by(columns, values, len(self._prices.program.cost))
            with state.found_by(NAME):
                is_design = self._prices.offer(self.last)
            if not is_design and search.has_counts:
                self._mend(self.last)

        def on_bound(bound: float) -> None:
            if flows is None:
                state.raise_bound(bound / self._prices.compiled.presolved.objective.unit, NAME)

        turnover = None if best is None else self._prices.program.turnover(best)
        search = InnerSearch(program, self._options, state, on_design, on_bound, turnover)
        self.relaxation = self.relaxation or search
        search.run(GAP, seconds, threads, None if best is None else best[columns])
        if self.last is not None and self.last is not earlier:
            self._learn_from(self.last)
        if search.has_counts:
            self.has_runners_up = True
            self._runners_up = (sum_by(columns, each, len(self._prices.program.cost)) for each in search.runners_up())

    def try_runner_up(self) -> None:
        """Whole counts may cost another design less than they cost the best."""
        values, program, best = next(self._runners_up, None), self._prices.program, self._prices.best
        self.has_runners_up = values is not None
        if values is not None and (best is None or program.objective(values) < program.objective(best)):
            self._mend(values)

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
        self._mend(values)

    def _mend(self, straight: np.ndarray) -> None:
        """HiGHS decides the steps and counts at these sites, with more lanes each time that it finds no design."""
        if straight is self._mended:
            return
        prices, around, self._mended = self._prices, self._prices.sites, straight
        values = self._straightener.restored(straight)
        is_live = np.append(around.volumes(values) > 0, False)
        budget: HighsOptions = (
            {"mip_max_nodes": REPAIR_NODES} if self._options.iterations else {"time_limit": REPAIR_SECONDS}
        )
        for spare in SPARE_FLOWS[self._state.incumbent is not None :]:
            flows = (around.is_flow & (values > TOLERANCE)) | around.spare_flows(values, spare)
            free = flows | around.hanging_on(flows) | around.is_helper | (around.is_decision & is_live[around.site_of])
            with self._state.found_by(NAME):
                outcome = prices.solve(
                    values, free, self._state.seconds_left, budget | {"threads": 1}, is_a_design=False
                )
            if outcome.status != "infeasible":
                return
