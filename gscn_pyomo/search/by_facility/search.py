"""Each thread takes turns: it raises the bound in the tree, or looks for a design by a dive or in a neighbourhood."""

import math
from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gscn_pyomo.compiler.arrays import Sites
from gscn_pyomo.compiler.recognition.groups import NONE
from gscn_pyomo.runtime.background import in_background, wait_for
from gscn_pyomo.runtime.options import Options
from gscn_pyomo.runtime.state import SHARE_OF_GAP, within_gap
from gscn_pyomo.search.by_facility.diving import Diver
from gscn_pyomo.search.by_facility.neighbourhoods import Neighbourhoods
from gscn_pyomo.search.by_facility.owner import TreeOwner
from gscn_pyomo.search.by_facility.tree import NAME, Node
from gscn_pyomo.search.pool import TUNING as POOL


class Tuning(NamedTuple):
    first_size: int = 12  # facilities in a neighbourhood
    least_size: int = 4
    nodes_per_neighbourhood: int = 16
    growth: float = 0.5  # of the size, after a neighbourhood that was searched to its end; else it shrinks
    least_gain: float = 2e-4  # a neighbourhood's bounds fall short by about that, so it aims at designs that gain more
    patience: int = 12  # neighbourhoods without a gain, over which their share of the work halves
    least_share: float = 0.07
    first_share: float = 0.5
    stall: int = 60  # such neighbourhoods end a search that has no time limit
    hope_rate: float = 0.05
    dive_share: float = 0.6  # of those turns: a dive from the tree's lowest node, in place of a neighbourhood
    failed_dives: int = 6  # without any design, before HiGHS is asked for one
    turns_near_start: int = 8  # neighbourhoods without a gain, before a second solve turns to the tree
    last_roundings: int = 20  # of runners-up, once the search has ended


TUNING = Tuning()


class FacilitySearch:
    def __init__(self, owner: TreeOwner, options: Options, start: np.ndarray | None) -> None:
        """With `iterations` it runs on one thread and ignores the clock, so that it is repeatable."""
        self.owner, self.pool, self.options, self.start = owner, owner.pool, options, start
        self.layout, self.state = self.pool.layout, self.pool.state
        self.pool.accept(self.state.incumbent)
        self.gap = options.search_gap
        self._is_second_solve = start is not None and NAME in self.state.prices
        self._has_assignments = bool(self.layout.is_assignment.any())
        self.stop = self.is_proving = False
        self.most_nodes = math.inf
        self.turns = self.turns_at_last_gain = 0  # neighbourhoods and dives
        self.lowest: Node | None = None  # the likelier child of the tree's latest node
        self._workers = [Worker(self, number) for number in range(1 if options.iterations else options.thread_count)]

    def aim_at_proof(self, gap: float, most_nodes: float = math.inf) -> None:
        """From here on no stall ends the search. The best design is taken to be good, so the tree gets most turns."""
        self.is_proving, self.gap, self.most_nodes = True, gap, most_nodes
        self.turns_at_last_gain = self.turns - TUNING.stall
        self.owner.turn_to_proof(self.cutoff(SHARE_OF_GAP * self.gap))

    @property
    def is_near_start(self) -> bool:
        """After a small change to a model, its best design mostly lies in a neighbourhood of the last."""
        return self._is_second_solve and self.turns - self.turns_at_last_gain < TUNING.turns_near_start

    @cached_property
    def neighbourhoods(self) -> Neighbourhoods:
        return Neighbourhoods(self.owner.split, self.owner.root)

    @property
    def bound(self) -> float:
        return self.owner.whole.bound if self.owner.has_root else -math.inf

    @property
    def is_done(self) -> bool:
        return self.owner.has_root and not len(self.owner.whole)

    def good_designs(self) -> list[np.ndarray]:
        return self.owner.designs.lowest(POOL.most_local_optima)

    def seconds_left(self) -> float:
        return 0.0 if self.stop else self.state.seconds_left()

    def cutoff(self, gap: float) -> float:
        """Whole units add next to nothing to a design's flows, but assignments may add much."""
        pool = self.pool
        to_beat = pool.cost if self._has_assignments and pool.best else pool.to_beat
        return to_beat - gap * abs(to_beat) if math.isfinite(to_beat) else math.inf

    def run(
        self,
        patience: float | None = None,
        threads: int | None = None,
        called_off: Callable[[], bool] = bool,
        first: int = 0,
    ) -> None:
        """Search, or search on. With a `patience` it ends at a short stall; threads before `first` rest."""
        stall = TUNING.patience if patience else TUNING.stall if self.options.time_limit is None else math.inf
        self._set_stop(False)
        running = [
            in_background(self.state.found_by(NAME)(each.work), stall)
            for each in self._workers[first:][: threads or None]
        ]
        try:
            wait_for(running, lambda: self.pool.is_late() or called_off() or self.state.only_lent_ones_go_on(running))
        finally:
            self._set_stop(True)
        for future in running:
            future.result()
        self.state.statistics["nodes"] = self.owner.whole.expanded if self.owner.has_root else 0
        if not self.is_proving:
            self.state.statistics |= {"designs": len(self.owner.designs), "iterations": self.turns}

    def _set_stop(self, stop: bool) -> None:
        self.stop = stop
        self.owner.stop(stop)

    def sites_within(self, design: np.ndarray, cutoff: float) -> Sites:
        """Bounds on the sites that hold for `design`, and for every design that costs less than `cutoff`."""
        sites, states = self.layout.sites, self.owner.split.states
        allowed = self.owner.whole.allowed(cutoff) if self.owner.has_root else None
        if allowed is None:
            return sites
        allowed = allowed | self.owner.designs.of_sites(design)
        is_only = allowed & (np.add.reduceat(allowed * 1, states.first[:-1]) == 1)[states.facility]
        lower, upper, is_site = sites.lower.copy(), sites.upper.copy(), states.site != NONE
        lower[states.site[is_site & is_only]] = 1
        upper[states.site[is_site & ~allowed]] = 0
        return sites._replace(lower=lower, upper=upper)


class Worker:
    def __init__(self, search: FacilitySearch, number: int) -> None:
        self._search, self._owner, self._number = search, search.owner, number
        self._expander = search.owner.expander(number)
        self.relaxation = self._expander.relaxation
        self._random = np.random.default_rng([search.options.seed, number])
        self._diver = Diver(self.relaxation, search.owner.choices, search.owner.designs, self._random)
        self._size = float(TUNING.first_size)
        self._credit = 0.0  # work that the dives and neighbourhoods are owed

    def work(self, stall: float) -> None:
        search, pool = self._search, self._search.pool
        self._wait_for_thread()
        self._begin()
        while search.seconds_left() > 0 and not self._finished(stall):
            self._wait_for_thread()
            before, to_beat = self.relaxation.work, pool.to_beat
            if self._credit > 0 or to_beat == math.inf or search.is_near_start or not self._raise_bound():
                self._improve()
                self._credit -= self.relaxation.work - before
            self._credit += self._share() * (self.relaxation.work - before)
            if pool.to_beat < to_beat - TUNING.least_gain * abs(pool.to_beat):
                search.turns_at_last_gain = search.turns
            if search.options.iterations or pool.has_time_to_round():
                self._round_one()
        for _ in range(TUNING.last_roundings):
            if search.seconds_left() <= 0 or not self._round_one():
                break
        if search.state.seconds_left() > 0:
            pool.round_waiting()

    def _wait_for_thread(self) -> None:
        """And take up any design that HiGHS has found meanwhile."""
        search = self._search
        search.state.rest_while_lent(self._number, search.options.thread_count, lambda: search.stop)
        search.pool.accept(best := search.state.incumbent)
        if best and self._owner.has_root and not self._number and self._owner.designs.is_behind(best.cost):
            taken = self._owner.designs.of_sites(search.layout.design_of(best.values))
            self._owner.designs.judge(taken, self._owner.root, self.relaxation, math.inf)

    def _round_one(self) -> bool:
        search, pool = self._search, self._search.pool
        is_due = pool.waiting is not None or pool.queue_runner_up(search.cutoff(search.gap))
        pool.round_waiting()
        return is_due

    def _begin(self) -> None:
        search, owner = self._search, self._owner
        owner.solve_root(self._number, search.seconds_left)
        if search.start is not None and not self._number and math.isfinite(owner.root.bound):
            start, search.start = owner.designs.of_sites(search.start), None
            owner.designs.judge(start, owner.root, self.relaxation, math.inf)

    def _share(self) -> float:
        idle = self._search.turns - self._search.turns_at_last_gain
        return max(TUNING.least_share, TUNING.first_share * 0.5 ** (idle / TUNING.patience))

    def _finished(self, stall: float) -> bool:
        search, iterations = self._search, self._search.options.iterations
        if not len(self._owner.whole) or within_gap(search.pool.cost, search.state.bound, search.gap):
            return True
        if search.pool.to_beat == math.inf:
            return search.turns >= TUNING.failed_dives or not math.isfinite(self._owner.root.bound)
        if search.is_proving:
            return self._owner.whole.expanded >= search.most_nodes
        if iterations:
            return search.turns >= iterations
        return search.turns - search.turns_at_last_gain >= stall

    def _raise_bound(self) -> bool:
        search = self._search
        expanded = self._owner.whole.expand_lowest(self._expander, search.cutoff(SHARE_OF_GAP * search.gap))
        if expanded and expanded.children:
            search.lowest = expanded.children[0]
            search.neighbourhoods.hope += TUNING.hope_rate * (search.lowest.parent.share - search.neighbourhoods.hope)
        self._owner.report_bound()
        search.state.tree_share = self._owner.whole.share_done
        return expanded is not None

    def _improve(self) -> None:
        search, leader = self._search, self._owner.designs.leader
        search.turns += 1
        if leader is None or (not search.is_near_start and self._random.random() < TUNING.dive_share):
            node = search.lowest or self._owner.node_for(self._owner.split.states.is_allowed)
            self._diver.dive(node, lambda: search.cutoff(TUNING.least_gain), search.seconds_left)
            return
        allowed = search.neighbourhoods.draw(leader[0], round(self._size), self._random)
        is_done = self._search_depth_first(self._owner.node_for(allowed))
        self._size += TUNING.growth if is_done else -TUNING.growth
        self._size = min(max(self._size, TUNING.least_size), self._owner.split.states.always)

    def _search_depth_first(self, node: Node) -> bool:
        search, waiting = self._search, [node]
        for _ in range(TUNING.nodes_per_neighbourhood):
            if not waiting or search.seconds_left() <= 0:
                break
            expanded = self._expander.expand(waiting.pop(), search.cutoff(TUNING.least_gain))
            waiting += [] if expanded.is_settled else expanded.children[::-1]
        return not waiting
