"""The one owner of a solve's tree. The model is decomposed once and the root solved once, whoever takes nodes."""

import math
import threading

import numpy as np

from gscn_pyomo.compiler.decomposition.splitting import Decomposition, decompose
from gscn_pyomo.compiler.recognition.groups import sum_by
from gscn_pyomo.runtime.clock import SecondsLeft
from gscn_pyomo.search.by_facility.branching import Branching
from gscn_pyomo.search.by_facility.choices import Choices
from gscn_pyomo.search.by_facility.designs import Designs
from gscn_pyomo.search.by_facility.relaxation import Bounded, NodeBounder
from gscn_pyomo.search.by_facility.scales import sizes_of
from gscn_pyomo.search.by_facility.tree import NAME, Expander, Node, Rank, Tree, by_bound
from gscn_pyomo.search.compilation import off_the_clock
from gscn_pyomo.search.pool import DesignPool

STRETCH = 0.5  # each thread's first step at the root is this much longer, so that one of them may do better


class TreeOwner:
    root: Bounded
    whole: Tree

    def __init__(self, pool: DesignPool, split: Decomposition) -> None:
        self.pool, self.split, self.has_root = pool, split, False
        self.choices, self.designs = Choices(split), Designs(split, pool)
        self.branching, self._sizes = Branching(split, self.choices), sizes_of(split)
        self._expanders: dict[int, Expander] = {}  # by thread
        self._lock = threading.Lock()
        with off_the_clock(pool.state):
            self.expander(0).compile_kernels()

    @classmethod
    def of(cls, pool: DesignPool) -> "TreeOwner | None":
        """None if the model cannot be split by facility."""
        split = decompose(pool.layout) if pool.layout.is_undecided.any() else None
        return None if split is None else cls(pool, split)

    def expander(self, thread: int) -> Expander:
        if thread not in self._expanders:
            self._expanders[thread] = Expander(NodeBounder(self.split, self._sizes), self.branching, self.designs)
        return self._expanders[thread]

    def stop(self, is_stopped: bool) -> None:
        for expander in list(self._expanders.values()):
            expander.relaxation.stop(is_stopped)

    def solve_root(self, thread: int, seconds_left: SecondsLeft) -> None:
        """Threads that come together each solve it, and the first to finish gives the tree its root."""
        if self.has_root:
            return
        state, rows = self.pool.state, self.split.row
        earlier = state.prices[NAME][rows] if NAME in state.prices else None
        root = self.expander(thread).relaxation.root(1 + STRETCH * thread, seconds_left, earlier)
        if math.isfinite(root.bound):
            state.raise_bound(root.bound, NAME)
            state.prices[NAME] = sum_by(rows, root.prices, len(self.pool.layout.role))
        with self._lock:
            if not self.has_root:
                self.root = root
                self.whole = self.tree_over(self.split.states.is_allowed)
                self.has_root = True

    def node_for(self, allowed: np.ndarray) -> Node:
        return Node(self.root.bound, allowed, self.root)

    def tree_over(self, allowed: np.ndarray, rank: Rank = by_bound) -> Tree:
        return Tree(self.node_for(allowed), rank)

    def report_bound(self) -> None:
        if math.isfinite(bound := min(self.whole.bound, self.pool.cost)):
            self.pool.state.raise_bound(bound, NAME)

    def turn_to_proof(self, cutoff: float) -> None:
        """The nodes so far are kept, unless some were closed on a looser cutoff."""
        if self.has_root and self.whole.ruled_out < cutoff:
            self.whole = self.tree_over(self.split.states.is_allowed)
        elif self.has_root:
            self.whole.rank_by(by_bound)
