"""Straight costs give a first design and a bound. Neighbourhoods then improve the design at true prices."""

import math
from typing import NamedTuple

import numpy as np

from gscn_pyomo.compiler.compiled import Compiled
from gscn_pyomo.compiler.steps.finding import Steps
from gscn_pyomo.runtime.background import in_background, wait_for
from gscn_pyomo.runtime.options import Options
from gscn_pyomo.runtime.state import SolveState, within_gap
from gscn_pyomo.search.by_steps.annealer import Annealer
from gscn_pyomo.search.by_steps.neighbourhoods import Neighbourhoods
from gscn_pyomo.search.by_steps.prices import TruePrices
from gscn_pyomo.search.by_steps.straight import StraightSearch


class Tuning(NamedTuple):
    columns_per_second: int = 7000  # of one search with straight costs,
    least_seconds: float = 1.0
    most_share: float = 0.12  # and at most so much of the time limit
    scalings: int = 2  # searches with new slopes, after the first
    most_scalings: int = 6  # while none has given a design
    bound_share: float = 0.5  # of one thread, for the tree with the least slopes,
    close_gap: float = 0.01  # until the gap is within this
    patience: int = 4  # neighbourhoods without a gain for each site in use, where there is no time limit


TUNING = Tuning()


class StepSearch:
    def __init__(self, compiled: Compiled, steps: Steps, options: Options, state: SolveState) -> None:
        self._prices, self._options, self._state = TruePrices(compiled, steps, state), options, state
        annealer = Annealer(self._prices)
        self._straight = StraightSearch(self._prices, annealer, options)
        self._neighbourhoods = Neighbourhoods(self._prices, annealer, options.iterations is not None)
        self._began = self._bound_seconds = 0.0

    def _is_over(self) -> bool:
        return self._state.is_over(self._options.proof_gap)

    def begin(self) -> None:
        """It may end without a design."""
        prices, state, options, straight = self._prices, self._state, self._options, self._straight
        columns = len(prices.program.cost) - len(prices.straightener.steps.columns)
        seconds = min(
            max(columns / TUNING.columns_per_second, TUNING.least_seconds), TUNING.most_share * state.time_limit
        )
        seconds = math.inf if options.iterations else seconds
        for scaling in range(TUNING.most_scalings if len(prices.straightener.steps.columns) else 1):
            has_enough = scaling > TUNING.scalings and state.incumbent is not None
            if self._is_over() or has_enough or (scaling and straight.last is None):
                return
            flows = straight.last if state.incumbent is None or scaling == 1 else prices.best
            straight.run(
                flows if scaling else None,
                seconds / (1 + bool(scaling)),
                max(options.thread_count - state.lent_threads, 1),
            )

    def improve(self) -> None:
        """With `iterations`, that many neighbourhoods on one thread."""
        self._began = self._state.elapsed()
        threads = 1 if self._options.iterations else self._options.thread_count
        running = [in_background(self._work, thread, threads) for thread in range(threads)]
        wait_for(running, bool)
        for each in running:
            each.result()
        self._state.statistics["iterations"] = self._neighbourhoods.tries

    def _work(self, thread: int, threads: int) -> None:
        random = np.random.default_rng([self._options.seed, thread])
        while not self._has_ended():
            self._state.rest_while_lent(thread, threads, self._has_ended)
            if thread == 0 and self._is_bound_due():
                seconds = max(TUNING.least_seconds, self._bound_seconds / 2)  # a dive that is cut short is lost
                self._straight.go_on(seconds)
                self._bound_seconds += seconds
            elif not self._has_ended():
                self._neighbourhoods.improve(random)

    def _is_bound_due(self) -> bool:
        state, relaxation = self._state, self._straight.relaxation
        if self._options.iterations or not relaxation or not relaxation.can_go_on:
            return False
        is_close = within_gap(state.cost, state.bound, TUNING.close_gap)
        return not is_close and self._bound_seconds < TUNING.bound_share * (state.elapsed() - self._began)

    def _has_ended(self) -> bool:
        tried, options, best = self._neighbourhoods, self._options, self._prices.best
        if self._is_over() or best is None or tried.tries >= (options.iterations or math.inf):
            return True
        if options.time_limit is not None or options.iterations:
            return False
        in_use = int(np.count_nonzero(self._prices.sites.volumes(best)))
        return tried.tries - tried.tries_at_last_gain > TUNING.patience * (in_use + 2)
