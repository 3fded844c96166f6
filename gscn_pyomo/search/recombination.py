"""Finds the best mix of the predators' local optima: the tree decides the few sites on which they differ.

Good designs often lie several moves apart, with only dearer ones between them, so no local search leads across.
After a mix that gains nothing, the tree over all sites has a turn, as the best design may need one that no optimum has.
"""

import math
import threading
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from gscn_pyomo.search.by_facility.owner import TreeOwner
from gscn_pyomo.search.by_facility.tree import ByEstimate, Tree
from gscn_pyomo.search.mixes import Mix, Mixes
from gscn_pyomo.search.pool import DesignPool


class Tuning(NamedTuple):
    most_columns: int = 400_000  # on more, a node takes too long
    columns_if_loose: int = 100_000  # it falls to this with a loose bound, as the few turns would not repay setting up
    first_seconds: float = 0.5  # a search that ends sooner is spared the setting up
    fewest_optima: int = 12
    idle_turns: int = 30  # while the predators still gain, they are the quicker
    share: float = 0.75  # of the time of all threads
    patience: int = 8  # mixes without a gain, over which that share halves
    least_share: float = 0.1
    nodes_per_turn: int = 500  # of the whole tree
    least_gain: float = 5e-5
    most_credit: float = 0.1  # seconds of its share that are kept while it is not used


TUNING = Tuning()


class _InHand(NamedTuple):
    mix: Mix | None  # None for the whole tree
    tree: Tree
    last_node: int
    lowest_before: float


class Recombiner:
    """Between its turns with the predators, each thread takes nodes of the one mix in hand."""

    def __init__(self, pool: DesignPool, seed: int, threads: int) -> None:
        self._pool, self._threads, self._seed = pool, threads, seed
        self._is_possible = True
        self._lock, self._preparing = threading.Lock(), threading.Lock()
        self.owner: TreeOwner | None = None
        self._in_hand: _InHand | None = None
        self._due = TUNING.first_seconds
        self._failures = 0
        self._is_turn_of_whole = False
        self._spent: defaultdict[int, float] = defaultdict(float)  # seconds, by population

    def share_taken(self, population: int) -> float:
        """Of its thread's time so far. One thread often does most of the mixing."""
        spent = self._spent[population]
        return spent and spent / self._pool.state.elapsed()

    def stop(self, is_stopped: bool) -> None:
        if self.owner:
            self.owner.stop(is_stopped)

    def take_turn(self, population: int, idle_turns: int) -> bool:
        """False if it is not due, or another thread is doing all that there is to do."""
        pool, in_hand, began = self._pool, self._in_hand, self._pool.state.elapsed()
        is_due = self._is_possible and began >= self._due and len(pool.local_optima) >= TUNING.fewest_optima
        if not is_due or pool.leader is None or (in_hand is None and idle_turns < TUNING.idle_turns):
            return False
        if not self.owner and not self._is_worth_setting_up():
            return False
        has_worked = self._expand(population, in_hand) if in_hand else self._prepare(population, pool.leader)
        with self._lock:
            spent = pool.state.elapsed() - began
            self._spent[population] += spent
            self._due = max(self._due, began - TUNING.most_credit) + spent / (self._share() * self._threads)
        return has_worked

    def _is_worth_setting_up(self) -> bool:
        most_columns = TUNING.most_columns * self._pool.tightness(self._pool.state.bound)
        return len(self._pool.layout.program.cost) <= max(most_columns, TUNING.columns_if_loose)

    def _share(self) -> float:
        share = TUNING.share * 0.5 ** (self._failures / TUNING.patience)
        share *= self._pool.tightness(self._pool.state.bound) ** 2  # with a loose bound, the tree prunes little
        return max(share, TUNING.least_share)

    def _prepare(self, population: int, leader: np.ndarray) -> bool:
        if not self._preparing.acquire(blocking=False):
            return False
        try:
            if self._is_possible and not self.owner:
                self._set_up(population)
            elif self._is_possible and self.owner and self._in_hand is None:
                self._in_hand = self._next_search(self.owner, leader)
        finally:
            self._preparing.release()
        return True

    def _set_up(self, population: int) -> None:
        pool = self._pool
        if owner := TreeOwner.of(pool):
            owner.solve_root(population, pool.state.seconds_left)
            owner.whole.rank_by(ByEstimate(owner.branching, pool.lowest))
            self._mixes = Mixes(pool, owner.designs, owner.root.share, self._seed)
        self.owner, self._is_possible = owner, owner is not None and math.isfinite(owner.root.bound)

    def _next_search(self, owner: TreeOwner, leader: np.ndarray) -> _InHand:
        mix, lowest = None if self._is_turn_of_whole else self._mixes.choose(leader), self._pool.lowest
        if mix is None:
            return _InHand(None, owner.whole, owner.whole.expanded + TUNING.nodes_per_turn, lowest)
        return _InHand(mix, owner.tree_over(mix.allowed, ByEstimate(owner.branching, lowest)), mix.most_nodes, lowest)

    def _expand(self, population: int, in_hand: _InHand) -> bool:
        assert self.owner
        tree, to_beat = in_hand.tree, self._pool.to_beat
        cutoff = to_beat - TUNING.least_gain * abs(to_beat) if to_beat < math.inf else to_beat
        expanded = tree.expand_lowest(self.owner.expander(population), cutoff)
        with self._lock:
            if in_hand is self._in_hand and (not len(tree) or tree.expanded >= in_hand.last_node):
                self._finish(self.owner, in_hand)
        return expanded is not None

    def _finish(self, owner: TreeOwner, in_hand: _InHand) -> None:
        pool, (mix, tree, _, lowest_before) = self._pool, in_hand
        if mix:
            self._mixes.learn(mix, tree.expanded, is_searched=not len(tree))
        else:
            self._is_possible = len(tree) > 0  # every mix is a part of it
            owner.report_bound()
        self._failures = 0 if pool.lowest < lowest_before else self._failures + 1
        self._is_turn_of_whole = mix is not None and self._failures > 0
        self._in_hand = None
