"""The tuned PR-MPA: populations on threads, until the gap closes, time runs out or the search stalls."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from gscn_pyomo.compiler.arrays import Sites
from gscn_pyomo.compiler.layout import Layout
from gscn_pyomo.runtime.background import in_background, wait_for
from gscn_pyomo.runtime.options import Options
from gscn_pyomo.runtime.state import SolveState, within_gap
from gscn_pyomo.search.by_facility.owner import TreeOwner
from gscn_pyomo.search.compilation import off_the_clock
from gscn_pyomo.search.pool import DesignPool
from gscn_pyomo.search.population import PopulationSearch, Tuning
from gscn_pyomo.search.recombination import Recombiner

UNLIMITED = 1 << 60


class Schedule(NamedTuple):
    """When to round, and when to stop. A turn is one prey's move, with its repair and local search."""

    repeatable_populations: int = 2  # whatever the thread count, so that a seed means the same on any machine
    least_patience: int = 60  # turns without a gain; it grows with the square of the sites
    most_patience_per_site: int = 10  # where no time limit would end a long wait
    single_sourcing_patience: int = 12  # times that, as many designs have flows that could beat the best
    turns_without_a_design: int = 200
    designs_without_a_design: int = 500  # or so many tried in vain, once a share of the time limit has gone
    time_without_a_design: float = 0.3
    rounding_delay: float = 0.04  # seconds; a better design often follows at once
    longest_rounding: float = 0.12  # of the time limit
    most_fruitless_roundings: int = 25
    rounds_after_rounding: int = 8  # that a stalled search goes on for, since other designs may round better
    steps_before_probing: int = 240  # of the Lagrangian, before its multipliers fix sites


SCHEDULE = Schedule()


class Search:
    def __init__(
        self,
        layout: Layout,
        options: Options,
        state: SolveState,
        start: np.ndarray | None = None,
        tuning: Tuning | None = None,
    ) -> None:
        """With `iterations` the search is repeatable: its populations share nothing, and ignore the clock."""
        self.layout, self.options, self.state = layout, options, state
        self._start = start
        self._has_probed = False
        self._repeatable = options.iterations is not None
        self._gap = options.search_gap
        tuning = tuning or Tuning()
        tuning = tuning._replace(prey=options.population or tuning.prey)
        self._most_turns = tuning.prey * (1 + 2 * options.iterations) if options.iterations else UNLIMITED

        if self._repeatable:
            pools = [DesignPool(layout, state) for _ in range(SCHEDULE.repeatable_populations)]
        else:
            pools = [DesignPool(layout, state)] * options.thread_count
        for pool in pools:
            pool.accept(state.incumbent)
        self.populations = [PopulationSearch(pool, tuning, options.seed, number) for number, pool in enumerate(pools)]
        self.pool = pools[0]
        recombines = tuning.recombination and not self._repeatable
        self._recombiner = Recombiner(self.pool, options.seed, options.thread_count) if recombines else None
        with off_the_clock(state, tree_too=options.thread_count > 1):
            self.populations[0].compile_kernels()

    def tree_owner(self) -> TreeOwner | None:
        """That of the mixes, if they have begun and its designs need no predators to anneal them."""
        if self._recombiner and self._recombiner.owner and not self.pool.is_annealed:
            return self._recombiner.owner
        return TreeOwner.of(DesignPool(self.layout, self.state))

    def good_designs(self) -> list[np.ndarray]:
        return self.pool.best_local_optima()

    def _full_patience(self) -> int:
        sites = int(self.layout.is_undecided.sum())
        per_site = sites // 2 if self.options.time_limit else min(sites // 2, SCHEDULE.most_patience_per_site)
        patience = SCHEDULE.least_patience + sites * per_site
        return patience * (SCHEDULE.single_sourcing_patience if self.populations[0].control.has_assignments else 1)

    def run(
        self,
        patience: float | None = None,
        threads: int | None = None,
        called_off: Callable[[], bool] = bool,
        first: int = 0,
    ) -> None:
        """Search, or search on. `patience` is the turns that a stall may last; populations before `first` rest."""
        threads = threads or self.options.thread_count
        active = self.populations if self._repeatable else self.populations[first:][:threads]
        self._set_stop(active, False)
        shares = [active[thread::threads] for thread in range(min(threads, len(active)))]
        if patience is None or patience == math.inf:
            patience = self._full_patience()
        running = [in_background(self._work, share, patience) for share in shares]
        try:
            wait_for(running, lambda: self.pool.is_late() or called_off() or self.state.only_lent_ones_go_on(running))
        finally:
            self._set_stop(active, True)
        for future in running:
            future.result()
        self.state.statistics["designs"] = sum(int(each.evaluator.status.designs) for each in self.populations)
        self.state.statistics["iterations"] = max(each.turns // (2 * each.tuning.prey) for each in self.populations)

    def _set_stop(self, populations: list[PopulationSearch], stop: bool) -> None:
        for population in populations:
            population.control.stop = stop
        if self._recombiner:
            self._recombiner.stop(stop)

    def sites_within(self, design: np.ndarray, cutoff: float) -> Sites:
        """Bounds on the sites that hold for `design`, and for every design that costs less than `cutoff`."""
        relaxation = self.populations[0].relaxation
        if not self._has_probed:
            self._has_probed = True
            relaxation.ascend(SCHEDULE.steps_before_probing, self.state.cost)
            self.state.raise_bound(relaxation.bound, relaxation.name)
        return relaxation.probe(design, cutoff, self.state.seconds_left)

    def _work(self, populations: list[PopulationSearch], patience: float) -> None:
        for population in populations:
            pool = population.pool
            self._wait_for_thread(population)
            if not population.relaxation.steps:
                takes_start = self._repeatable or population.number == 0
                population.begin(self._start if takes_start else None)
            while not population.control.stop and not self._finished(population, patience):
                self._wait_for_thread(population)
                cycles = population.cycles
                if not self._recombiner or not self._recombiner.take_turn(population.number, population.idle_turns):
                    population.advance(self._most_turns - population.turns)
                if pool.waiting and self._may_round(population, population.cycles > cycles):
                    self._round(pool)
            if pool.waiting and self.state.seconds_left() > 0:
                self._round(pool)

    def _wait_for_thread(self, population: PopulationSearch) -> None:
        """And take up any design that HiGHS has found meanwhile."""
        if not self._repeatable:
            self.state.rest_while_lent(population.number, self.options.thread_count, lambda: population.control.stop)
            self.pool.accept(self.state.incumbent)

    def _round(self, pool: DesignPool) -> None:
        pool.round_waiting(math.inf if self._repeatable else SCHEDULE.longest_rounding * self.state.time_limit)

    def _may_round(self, population: PopulationSearch, is_new_cycle: bool) -> bool:
        pool, prey = population.pool, population.tuning.prey
        if self._repeatable:
            return is_new_cycle or (pool.best is None and population.turns >= prey)
        return pool.has_time_to_round() and self.state.elapsed() > pool.waiting_since + SCHEDULE.rounding_delay

    def _finished(self, population: PopulationSearch, patience: float) -> bool:
        if self._has_closed_gap(population) or population.turns >= self._most_turns:
            return True
        if population.pool.to_beat == math.inf:
            return self._gives_up(population)
        return self._has_stalled(population, patience) and not self._rounds_once_more(population)

    def _has_closed_gap(self, population: PopulationSearch) -> bool:
        """A design whose continuous flows would close it is rounded first."""
        pool = population.pool
        bound = population.relaxation.bound if self._repeatable else self.state.bound
        if pool.waiting and within_gap(pool.to_beat, bound, self._gap):
            self._round(pool)
        return within_gap(pool.cost, bound, self._gap)

    def _has_stalled(self, population: PopulationSearch, patience: float) -> bool:
        if self._recombiner:  # mixing is search too, and must not lengthen a stall
            patience *= 1 - self._recombiner.share_taken(population.number)
        return not self._repeatable and population.idle_turns >= max(patience, population.turns_at_last_gain)

    def _rounds_once_more(self, population: PopulationSearch) -> bool:
        """If a design still waits for whole units, it gets them, and the search gets a few more turns."""
        pool = population.pool
        if not pool.waiting or pool.fruitless_roundings >= SCHEDULE.most_fruitless_roundings:
            return False
        self._round(pool)
        more_turns = SCHEDULE.rounds_after_rounding * population.tuning.prey
        population.turns_at_last_gain += min(population.idle_turns, more_turns)
        return True

    def _gives_up(self, population: PopulationSearch) -> bool:
        """On finding a first design, while HiGHS still has time to."""
        if max(population.turns, population.hopes) >= SCHEDULE.turns_without_a_design or population.relaxation.hopeless:
            return True
        is_late = self.state.elapsed() > SCHEDULE.time_without_a_design * self.state.time_limit
        return is_late and population.evaluator.status.designs >= SCHEDULE.designs_without_a_design
