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
    runner_up_share: float = 0.3  # of one thread, for the counts of other straight designs
    bound_share: float = 0.5  # of one thread, for the tree with the least slopes,
    close_gap: float = 0.01  # while the gap is wider than this, and after a stall
    patience: int = 4  # neighbourhoods without a gain for each site in use, which are a stall
    long_patience: float = 0.3  # and for each column, before a stall ends a search that has a time limit


TUNING = Tuning()


class StepSearch:
    def __init__(self, compiled: Compiled, steps: Steps, options: Options, state: SolveState) -> None:
        self._prices, self._options, self._state = TruePrices(compiled, steps, state), options, state
        annealer = Annealer(self._prices)
        self._straight = StraightSearch(self._prices, annealer, options)
        self._neighbourhoods = Neighbourhoods(self._prices, annealer, options.iterations is not None)
        self._began = self._bound_seconds = self._runner_up_effort = 0.0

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
            if thread == 0 and self._is_runner_up_due():
                began = self._state.elapsed()
                self._straight.try_runner_up()
                self._runner_up_effort += 1 if self._options.iterations else self._state.elapsed() - began
            elif thread == 0 and self._is_bound_due():
                seconds = max(TUNING.least_seconds, self._bound_seconds / 2)  # a dive that is cut short is lost
                self._straight.go_on(seconds)
                self._bound_seconds += seconds
            elif not self._has_ended():
                self._neighbourhoods.improve(random)

    def _is_runner_up_due(self) -> bool:
        """A repeatable search counts turns in the place of seconds."""
        effort = self._neighbourhoods.tries if self._options.iterations else self._state.elapsed() - self._began
        return self._straight.has_runners_up and self._runner_up_effort < TUNING.runner_up_share * effort

    def _is_bound_due(self) -> bool:
        state, relaxation = self._state, self._straight.relaxation
        is_close = within_gap(state.cost, state.bound, TUNING.close_gap)
        if self._options.iterations or not relaxation or (is_close and not self._has_stalled()):
            return False
        return self._bound_seconds < TUNING.bound_share * (state.elapsed() - self._began) and relaxation.can_go_on

    def _has_ended(self) -> bool:
        tried, options = self._neighbourhoods, self._options
        if self._is_over() or self._prices.best is None:
            return True
        if options.iterations:
            return tried.tries >= options.iterations
        may_end = options.time_limit is None or tried.idle > TUNING.long_patience * len(self._prices.program.cost)
        return may_end and self._has_stalled()

    def _has_stalled(self) -> bool:
        best = self._prices.best
        assert best is not None
        in_use = int(np.count_nonzero(self._prices.sites.volumes(best)))
        return self._neighbourhoods.idle > TUNING.patience * (in_use + 2)
