"""Branch and bound over the facilities' states."""

import heapq
import math
import threading
from collections.abc import Callable
from itertools import count
from typing import NamedTuple, TypeAlias

import numpy as np

from gscn_pyomo.search.by_facility.branching import Branch, Branching
from gscn_pyomo.search.by_facility.designs import Designs
from gscn_pyomo.search.by_facility.relaxation import Bounded, NodeBounder
from gscn_pyomo.search.first_prices import TINY

NAME = "the tree"
MOST_BYTES = 600e6  # of open nodes; beyond that, each is searched to its end before the next is taken
SETTLED = 0.65  # where each facility took one state so often, that design is worth trying
PESSIMISM = 1.2  # on an estimate, so that of two nodes which promise the same the deeper goes first


class Node(NamedTuple):
    bound: float
    allowed: np.ndarray  # by state
    parent: Bounded
    branch: Branch | None = None
    weight: float = 1.0  # its share of the tree


Entry: TypeAlias = tuple[float, int, Node]  # by rank, and then the newest first
Rank: TypeAlias = Callable[[Node], float]


def by_bound(node: Node) -> float:
    """The order that raises the tree's bound soonest."""
    return node.bound


class ByEstimate:
    """The order that finds good designs soonest: by the bound, plus what a node's fractionality is likely to add."""

    def __init__(self, branching: Branching, best_cost: float) -> None:
        self._branching, self._best_cost = branching, best_cost
        self._rate: float | None = None

    def __call__(self, node: Node) -> float:
        fractionality = self._branching.fractionality(node.allowed, node.parent.share, node.branch)
        if self._rate is None:  # the first node is taken to lead to a design as good as the best
            way = self._best_cost - node.bound
            self._rate = PESSIMISM * way / max(fractionality, TINY) if 0 < way < math.inf else 0.0
        return node.bound + self._rate * fractionality


class Expanded(NamedTuple):
    children: list[Node]  # the likelier first
    floor: float  # a bound on the designs that are in none of them
    is_settled: bool = False


class Expander:
    """One thread's way from a node to its children."""

    def __init__(self, relaxation: NodeBounder, branching: Branching, designs: Designs) -> None:
        self.relaxation, self._branching, self._designs = relaxation, branching, designs

    def compile_kernels(self) -> None:
        self.relaxation.compile_kernels()
        self._branching.compile_kernels()

    def expand(self, node: Node, cutoff: float) -> Expanded:
        if node.bound >= cutoff:
            return Expanded([], node.bound)
        first = self.relaxation.split.states.first[:-1]
        if node.allowed.sum() == len(first):
            return Expanded(
                [], max(node.bound, self._designs.judge(node.allowed, node.parent, self.relaxation, cutoff))
            )
        bounded = self.relaxation.bound(node.allowed, node.parent, cutoff)
        bound = max(bounded.bound, node.bound)
        if node.branch and math.isfinite(min(bound, cutoff)):
            self._branching.learn(node.branch, max(min(bounded.bound, cutoff) - node.parent.bound, 0.0))
        if bound >= cutoff:
            return Expanded([], bound)

        allowed = node.allowed & (bounded.regret < cutoff)
        floor = bounded.regret[node.allowed & ~allowed].min(initial=math.inf)
        is_settled = np.maximum.reduceat(bounded.share * allowed, first).min() >= SETTLED
        if is_settled:
            self._designs.judge(self._designs.rounded(allowed, bounded.share), bounded, self.relaxation, cutoff)
        sides = self._branching.split(allowed, bounded.share)
        children = [Node(max(bound, self._least(bounded, side)), side, bounded, branch) for branch, side in sides]
        return Expanded(children or [Node(bound, allowed, bounded)], floor, bool(is_settled))

    def _least(self, bounded: Bounded, allowed: np.ndarray) -> float:
        first = self.relaxation.split.states.first[:-1]
        return float(np.minimum.reduceat(np.where(allowed, bounded.regret, math.inf), first).max())


class Tree:
    """The open nodes, which the threads share."""

    def __init__(self, root: Node, rank: Rank = by_bound) -> None:
        self._rank = rank
        self._lock, self._order = threading.Lock(), count(step=-1)
        self._open: list[Entry] = [(root.bound, next(self._order), root)]
        self._stack: list[Entry] = []  # those that the heap has no room for, the latest last
        self._most_open = MOST_BYTES / sum(np.asarray(part).nbytes for part in root.parent)
        self._taken: dict[int, Node] = {}
        self.floor = math.inf  # a bound on the designs in the nodes that are closed
        self.ruled_out = math.inf  # and on those that were closed for reaching the cutoff
        self._unsettled = np.zeros_like(root.allowed)  # the states of the rest: leaves that only rounding made dearer
        self.expanded = 0
        self.share_done = 0.0

    def __len__(self) -> int:
        return len(self._open) + len(self._stack) + len(self._taken)

    def rank_by(self, rank: Rank) -> None:
        with self._lock:
            self._rank = rank
            self._open = sorted((rank(node), number, node) for _, number, node in self._open)

    @property
    def bound(self) -> float:
        with self._lock:
            may_be_lowest = self._open[:1] if self._rank is by_bound else self._open
            nodes = [node for *_, node in may_be_lowest + self._stack] + list(self._taken.values())
            return min([self.floor, *map(by_bound, nodes)])

    def allowed(self, cutoff: float) -> np.ndarray | None:
        """By state: whether a design under `cutoff` may take it. None if some closed node may hold such a design."""
        with self._lock:
            nodes = [node for *_, node in self._open + self._stack] + list(self._taken.values())
            masks = [node.allowed for node in nodes if node.bound < cutoff]
            allowed = np.any([self._unsettled, *masks], axis=0)
            return allowed if allowed.any() and self.ruled_out >= cutoff else None

    def expand_lowest(self, expander: Expander, cutoff: float) -> Expanded | None:
        with self._lock:
            if not self._open and not self._stack:
                return None
            _, number, node = self._stack.pop() if self._stack else heapq.heappop(self._open)
            self._taken[number] = node
        expanded = expander.expand(node, cutoff)
        with self._lock:
            for child in reversed(expanded.children):
                weight = node.weight / len(expanded.children)
                entry = self._rank(child), next(self._order), child._replace(weight=weight)
                if len(self._open) < self._most_open:
                    heapq.heappush(self._open, entry)
                else:
                    self._stack.append(entry)
            self.share_done += 0.0 if expanded.children else node.weight
            self.floor = min(self.floor, expanded.floor)
            if expanded.floor < cutoff:
                self._unsettled |= node.allowed
            else:
                self.ruled_out = min(self.ruled_out, expanded.floor)
            self.expanded += 1
            del self._taken[number]
        return expanded
