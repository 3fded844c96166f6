"""Cycles of a spanning tree whose arcs may carry anything, as they do where costs come in steps.

The tree starts as a star of artificial arcs. Those have no room, so the first cycles push them out.
"""

from typing import NamedTuple

import numpy as np

from gscn_pyomo.compiler.arrays import HUGE, ROOT, Floats, Ints, Routes
from gscn_pyomo.kernels.jit import kernel
from gscn_pyomo.kernels.pointers import by_pointer

NOISE = 1e-9


@by_pointer
class Cycles(NamedTuple):
    """The tree, and the cycles of one move, end to end. Each starts with the arc that closes it."""

    parent: Ints  # by node
    parent_arc: Ints
    seen: Ints  # by node: the number of the last cycle that passed it
    traced: Ints  # cycles so far
    arc: Ints  # by place
    sign: Floats  # 1 where the cycle runs along the arc
    child: Ints  # by place: the node that hangs on the arc
    end: Ints  # by place: the end of the closing arc that lies below it


def new_cycles(routes: Routes, nodes: int) -> Cycles:
    artificial, places = len(routes.cost) - 1, nodes + 2 * len(routes.cost)
    parent, parent_arc = np.full(nodes, ROOT, np.int32), np.full(nodes, artificial, np.int32)
    seen, traced = np.zeros(nodes, np.int64), np.zeros(1, np.int64)
    arc, child, end = np.zeros((3, places), np.int32)
    return Cycles(parent, parent_arc, seen, traced, arc, np.zeros(places), child, end)


@kernel
def trace(routes: Routes, cycles: Cycles, arc: int, sign: float, first: int) -> int:
    """Write the cycle that runs along `arc`, or against it, from the place `first` on. Returns where it ends."""
    origin, target = (routes.tail[arc], routes.head[arc]) if sign > 0 else (routes.head[arc], routes.tail[arc])
    cycles.traced[0] += 1
    number, node = cycles.traced[0], origin
    cycles.seen[ROOT] = number
    while node != ROOT:
        cycles.seen[node] = number
        node = cycles.parent[node]
    cycles.arc[first], cycles.sign[first] = arc, sign
    place, apex = first + 1, target
    while cycles.seen[apex] != number:
        step = cycles.parent_arc[apex]
        cycles.arc[place], cycles.child[place], cycles.end[place] = step, apex, target
        cycles.sign[place] = 1.0 if routes.tail[step] == apex else -1.0
        place, apex = place + 1, cycles.parent[apex]
    node = origin
    while node != apex:
        step = cycles.parent_arc[node]
        cycles.arc[place], cycles.child[place], cycles.end[place] = step, node, origin
        cycles.sign[place] = 1.0 if routes.head[step] == node else -1.0
        place, node = place + 1, cycles.parent[node]
    return place


@kernel
def tightest(routes: Routes, cycles: Cycles, flow: Floats, first: int, last: int) -> tuple[float, int]:
    """The most that can go round, and the place that blocks more. In a tie, that is an arc that runs empty."""
    least, blocking, rank = HUGE, first, HUGE
    for place in range(first, last):
        arc = cycles.arc[place]
        room = routes.upper[arc] - flow[arc] if cycles.sign[place] > 0 else flow[arc] - routes.lower[arc]
        least = min(least, room)
        if room + NOISE * cycles.sign[place] < rank:
            rank, blocking = room + NOISE * cycles.sign[place], place
    return least, blocking


@kernel
def push(cycles: Cycles, flow: Floats, first: int, last: int, amount: float) -> None:
    """A trace of flow stays. To drop it would unbalance two nodes, and such errors breed larger ones."""
    for place in range(first, last):
        flow[cycles.arc[place]] += cycles.sign[place] * amount


@kernel
def exchange(routes: Routes, cycles: Cycles, first: int, leaving: int) -> None:
    """The arc that closed the cycle takes the place in the tree of the one at `leaving`."""
    if leaving == first:
        return
    arc, node = cycles.arc[first], cycles.end[leaving]
    parent = routes.head[arc] if routes.tail[arc] == node else routes.tail[arc]
    while parent != cycles.child[leaving]:
        next_node, next_arc = cycles.parent[node], cycles.parent_arc[node]
        cycles.parent[node], cycles.parent_arc[node] = parent, arc
        parent, node, arc = node, next_node, next_arc


@kernel
def is_in_tree(routes: Routes, cycles: Cycles, arc: int) -> bool:
    return bool(cycles.parent_arc[routes.tail[arc]] == arc or cycles.parent_arc[routes.head[arc]] == arc)
