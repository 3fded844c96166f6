"""Finds the best mix of the predators' local optima: the tree decides the few sites on which they differ.

Good designs often lie several moves apart, with only dearer ones between them, so no local search leads across.
After a mix that gains nothing, the tree over all sites has a turn, as the best design may need one that no optimum has.
"""

import math
import threading
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from gscn_pyomo.compiler.decomposition.splitting import decompose
from gscn_pyomo.search.by_facility.branching import Branching
from gscn_pyomo.search.by_facility.choices import Choices
from gscn_pyomo.search.by_facility.designs import Designs
from gscn_pyomo.search.by_facility.relaxation import Relaxation
from gscn_pyomo.search.by_facility.scales import sizes_of
from gscn_pyomo.search.by_facility.tree import NAME, ByEstimate, Expander, Node, Tree
from gscn_pyomo.search.compilation import off_the_clock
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
        self._is_possible = not len(pool.layout.own_integers)
        self._lock, self._preparing = threading.Lock(), threading.Lock()
        self._expanders: dict[int, Expander] = {}  # by population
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
        for expander in list(self._expanders.values()):
            expander.relaxation.stop(is_stopped)

    def take_turn(self, population: int, idle_turns: int) -> bool:
        """False if it is not due, or another thread is doing all that there is to do."""
        pool, in_hand, began = self._pool, self._in_hand, self._pool.state.elapsed()
        is_due = self._is_possible and began >= self._due and len(pool.local_optima) >= TUNING.fewest_optima
        if not is_due or pool.leader is None or (in_hand is None and idle_turns < TUNING.idle_turns):
            return False
        if not self._expanders and not self._is_worth_setting_up():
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
            if self._is_possible and not self._expanders:
                self._set_up(population)
            elif self._is_possible and self._in_hand is None:
                self._in_hand = self._next_search(leader)
        finally:
            self._preparing.release()
        return True

    def _expander(self, population: int) -> Expander:
        if population not in self._expanders:
            relaxation = Relaxation(self._split, self._sizes)
            self._expanders[population] = Expander(relaxation, self._branching, self._designs)
        return self._expanders[population]

    def _set_up(self, population: int) -> None:
        state, split = self._pool.state, decompose(self._pool.layout)
        if split is None:
            self._is_possible = False
            return
        self._split, self._sizes = split, sizes_of(split)
        self._branching, self._designs = Branching(split, Choices(split)), Designs(split, self._pool)
        expander = self._expander(population)
        with off_the_clock(state):
            expander.compile_kernels()
        self._root = expander.relaxation.root(1.0, state.seconds_left)
        self._mixes = Mixes(self._pool, self._designs, self._root.share, self._seed)
        self._whole = self._tree_over(split.states.is_allowed)
        self._is_possible = math.isfinite(self._root.bound)
        if self._is_possible:
            state.raise_bound(self._root.bound, NAME)

    def _tree_over(self, allowed: np.ndarray) -> Tree:
        return Tree(Node(self._root.bound, allowed, self._root), ByEstimate(self._branching, self._pool.lowest))

    def _next_search(self, leader: np.ndarray) -> _InHand:
        mix = None if self._is_turn_of_whole else self._mixes.choose(leader)
        if mix is None:
            return _InHand(None, self._whole, self._whole.expanded + TUNING.nodes_per_turn, self._pool.lowest)
        return _InHand(mix, self._tree_over(mix.allowed), mix.most_nodes, self._pool.lowest)

    def _expand(self, population: int, in_hand: _InHand) -> bool:
        tree, to_beat = in_hand.tree, self._pool.to_beat
        cutoff = to_beat - TUNING.least_gain * abs(to_beat) if to_beat < math.inf else to_beat
        expanded = tree.expand_lowest(self._expander(population), cutoff)
        with self._lock:
            if in_hand is self._in_hand and (not len(tree) or tree.expanded >= in_hand.last_node):
                self._finish(in_hand)
        return expanded is not None

    def _finish(self, in_hand: _InHand) -> None:
        pool, (mix, tree, _, lowest_before) = self._pool, in_hand
        if mix:
            self._mixes.learn(mix, tree.expanded, is_searched=not len(tree))
        else:
            self._is_possible = len(tree) > 0  # every mix is a part of it
            if math.isfinite(bound := min(tree.bound, pool.cost)):
                pool.state.raise_bound(bound, NAME)
        self._failures = 0 if pool.lowest < lowest_before else self._failures + 1
        self._is_turn_of_whole = mix is not None and self._failures > 0
        self._in_hand = None
