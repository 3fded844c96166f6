"""Finds the best mix of the predators' local optima: the tree decides the few sites on which they differ.

Good designs often lie several moves apart, with only dearer ones between them, so no local search leads across.
"""

import math
import threading
from typing import NamedTuple

import numpy as np

from gscn_pyomo.compiler.decomposition.splitting import decompose
from gscn_pyomo.search.by_facility.branching import Branching
from gscn_pyomo.search.by_facility.choices import Choices
from gscn_pyomo.search.by_facility.designs import Designs
from gscn_pyomo.search.by_facility.relaxation import Relaxation
from gscn_pyomo.search.by_facility.scales import sizes_of
from gscn_pyomo.search.by_facility.tree import NAME, Expander, Node, Tree
from gscn_pyomo.search.compilation import off_the_clock
from gscn_pyomo.search.pool import DesignPool


class Tuning(NamedTuple):
    most_columns: int = 400_000  # on more, a node takes too long
    first_seconds: float = 0.5  # a search that ends sooner is spared the setting up
    fewest_optima: int = 12
    idle_turns: int = 30  # while the predators still gain, they are the quicker
    share: float = 0.45  # of the time of all threads
    patience: int = 8  # mixes without a gain, over which that share halves
    least_share: float = 0.1
    first_size: int = 24  # sites on which the designs of a mix differ
    growth: float = 1.0  # of that size, after a mix that took under half its nodes; one that needs more shrinks it
    most_nodes: int = 240
    usual_rank: float = 8.0  # of the optima that go into a mix
    least_novelty: int = 7  # optima that add so many sites go first, or the leader's neighbours would fill the mix
    doubted: int = 3  # further sites, which the bound would decide otherwise than the leader does
    least_gain: float = 5e-5
    rest: float = 0.02  # seconds, after a mix that held nothing new
    most_credit: float = 0.1  # seconds of its share that are kept while it is not used


TUNING = Tuning()


class Recombiner:
    """The threads take turns at it, a node at a time."""

    def __init__(self, pool: DesignPool, seed: int, threads: int) -> None:
        layout = pool.layout
        self._pool, self._threads, self._random = pool, threads, np.random.default_rng(seed)
        self._is_possible = len(layout.program.cost) <= TUNING.most_columns and not len(layout.own_integers)
        self._lock = threading.Lock()
        self._expander: Expander | None = None
        self._tree: Tree | None = None
        self._searched: list[np.ndarray] = []  # the allowed states of each mix that was searched to its end
        self._size = float(TUNING.first_size)
        self._due = TUNING.first_seconds
        self._failures, self._lowest = 0, math.inf

    def stop(self, is_stopped: bool) -> None:
        if self._expander:
            self._expander.relaxation.stop(is_stopped)

    def take_turn(self, idle_turns: int) -> bool:
        """False if it is not due."""
        pool, began = self._pool, self._pool.state.elapsed()
        is_due = self._is_possible and began >= self._due and len(pool.local_optima) >= TUNING.fewest_optima
        if not is_due or pool.leader is None or (self._tree is None and idle_turns < TUNING.idle_turns):
            return False
        if not self._lock.acquire(blocking=False):
            return False
        try:
            self._advance(pool.leader)
            share = max(TUNING.least_share, TUNING.share * 0.5 ** (self._failures / TUNING.patience))
            self._due = max(self._due, began - TUNING.most_credit) + (pool.state.elapsed() - began) / (
                share * self._threads
            )
        finally:
            self._lock.release()
        return True

    def _advance(self, leader: np.ndarray) -> None:
        if self._expander is None:
            self._set_up()
        elif self._tree is None:
            self._tree = self._new_mix(leader)
        else:
            self._expand(self._tree, self._expander)

    def _set_up(self) -> None:
        state, split = self._pool.state, decompose(self._pool.layout)
        if split is None:
            self._is_possible = False
            return
        relaxation, branching = Relaxation(split, sizes_of(split)), Branching(split, Choices(split))
        self._designs = Designs(split, self._pool)
        self._expander = Expander(relaxation, branching, self._designs)
        with off_the_clock(state):
            self._expander.compile_kernels()
        self._root = relaxation.root(1.0, state.seconds_left)
        self._is_possible = math.isfinite(self._root.bound)
        if self._is_possible:
            state.raise_bound(self._root.bound, NAME)

    def _new_mix(self, leader: np.ndarray) -> Tree | None:
        allowed = self._mixed_states(leader)
        if any(not (allowed & ~searched).any() for searched in self._searched):
            self._size += TUNING.growth
            self._due = self._pool.state.elapsed() + TUNING.rest
            return None
        self._allowed, self._lowest = allowed, self._pool.lowest
        return Tree(Node(self._root.bound, allowed, self._root))

    def _mixed_states(self, leader: np.ndarray) -> np.ndarray:
        optima, allowed = self._pool.best_local_optima(), self._designs.of_sites(leader)
        most = allowed.sum() + self._size
        others = np.flatnonzero(~allowed & (self._root.share > 0))
        luck = self._random.exponential(size=len(others))
        allowed[others[np.argsort(np.log(luck) - np.log(self._root.share[others]))[: TUNING.doubted]]] = True
        ranks = np.argsort(np.arange(len(optima)) + self._random.exponential(TUNING.usual_rank, len(optima)))
        parents = [self._designs.of_sites(optima[rank]) for rank in ranks]
        for novelty in (TUNING.least_novelty, 1):
            for parent in parents:
                if allowed.sum() + novelty <= (allowed | parent).sum() <= most:
                    allowed = allowed | parent
        return allowed

    def _expand(self, tree: Tree, expander: Expander) -> None:
        to_beat = self._pool.to_beat
        tree.expand_lowest(expander, to_beat - TUNING.least_gain * abs(to_beat) if to_beat < math.inf else to_beat)
        if len(tree) and tree.expanded < TUNING.most_nodes:
            return
        if len(tree):
            self._size -= TUNING.growth
        else:
            self._searched.append(self._allowed)
            self._size += TUNING.growth * (tree.expanded < TUNING.most_nodes / 2)
        self._failures = 0 if self._pool.lowest < self._lowest else self._failures + 1
        self._tree = None
