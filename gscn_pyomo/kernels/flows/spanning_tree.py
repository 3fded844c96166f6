"""The basis of the network simplex, and the pivot that changes it.

The tree is strongly feasible: each node can send flow towards the root, so pivots do not cycle.
Nodes are unsigned here, which spares Numba a test for wrapping at each index.
"""

from typing import NamedTuple

import numpy as np

from gscn_pyomo.compiler.arrays import HUGE, ROOT, Flags, Floats, Graph, Ints
from gscn_pyomo.kernels.jit import as_index, as_int, kernel
from gscn_pyomo.kernels.pointers import by_pointer

EPSILON = float(np.finfo(float).eps)


@by_pointer
class Tree(NamedTuple):
    """By node. Each has one arc to its parent, and a ring threads them so that every subtree is one stretch of it."""

    parent: Ints
    arc: Ints
    upward: Flags  # that arc points to the parent
    room_up: Floats  # how much more can go from the node to its parent
    room_down: Floats
    following: Ints  # on the ring
    preceding: Ints
    last: Ints  # of its subtree
    size: Ints  # of its subtree
    rise: Floats  # potential over the parent's
    potential: Floats  # the marginal cost of one unit at the node
    full: Flags  # by item: outside the tree, and at its upper bound


def new_tree(graph: Graph) -> Tree:
    """Every node hangs from the root on the artificial arc, which meets its demand or takes its supply."""
    count = graph.first_material_node
    nodes = np.arange(count, dtype=np.uint32)
    demand = graph.demand[:count]
    upward = demand <= 0
    tree = Tree(
        parent=np.zeros_like(nodes),
        arc=np.full_like(nodes, len(graph.cost) - 1),
        upward=upward,
        room_up=np.where(upward, HUGE, demand),
        room_down=np.where(upward, np.abs(demand), HUGE),
        following=np.roll(nodes, -1),
        preceding=np.roll(nodes, 1),
        last=nodes.copy(),
        size=np.ones(count, np.int32),
        rise=np.zeros(count),
        potential=np.zeros(count),
        full=np.zeros(len(graph.cost), np.bool_),
    )
    tree.last[ROOT] = count - 1
    tree.size[ROOT] = count
    return tree


@kernel
def copy_tree(source: Tree, target: Tree, bounded: Ints) -> None:
    """Copy all but the potentials, which `allocate` works out again. Short loops vectorise where one long does not."""
    for node in range(len(source.parent)):
        target.parent[node] = source.parent[node]
        target.arc[node] = source.arc[node]
        target.upward[node] = source.upward[node]
    for node in range(len(source.parent)):
        target.room_up[node] = source.room_up[node]
        target.room_down[node] = source.room_down[node]
        target.size[node] = source.size[node]
    for node in range(len(source.parent)):
        target.following[node] = source.following[node]
        target.preceding[node] = source.preceding[node]
        target.last[node] = source.last[node]
    for arc in bounded:
        target.full[arc] = source.full[arc]


@kernel
def flow_at(tree: Tree, node: int) -> float:
    """On the arc to its parent."""
    return tree.room_down[node] if tree.upward[node] else tree.room_up[node]


@kernel
def renew_potentials(tree: Tree, node: int, count: int) -> None:
    """Of `count` nodes along the ring, where parents come first."""
    for _ in range(count):
        tree.potential[node] = tree.potential[tree.parent[node]] + tree.rise[node]
        node = tree.following[node]


@kernel
def rounding_at(tree: Tree, node: int) -> float:
    """The most by which its potential can be off. A small one may be what is left of large sums above it."""
    total = 0.0
    while node != ROOT:
        total += abs(tree.potential[node])
        node = tree.parent[node]
    return EPSILON * total


@kernel
def _link(tree: Tree, first: int, second: int) -> None:
    tree.following[first] = second
    tree.preceding[second] = first


@kernel
def _tell_ancestors(tree: Tree, first: int, apex: int, growth: int, old_end: int, new_end: int) -> None:
    """From `first` up, subtrees grow as far as the apex, and those that ended at `old_end` end elsewhere."""
    node = first
    while node != apex:
        tree.size[node] += growth
        node = tree.parent[node]
    node = first
    while tree.last[node] == old_end:
        tree.last[node] = new_end
        node = tree.parent[node]


@kernel
def _rethread(tree: Tree, leaving: int, top: int, anchor: int, apex: int) -> int:
    """Order the ring for the subtree of `leaving` to hang from `anchor` by its node `top`; returns its new end."""
    moved, old_end = as_int(tree.size[leaving]), tree.last[leaving]

    # Each node on the way up from `top` adds its stretch, without the gap that the node below it has left.
    node, end, size = top, tree.last[top], moved
    before_gap, after_gap = tree.preceding[top], tree.following[end]
    while node != leaving:
        above = tree.parent[node]
        before_above = tree.preceding[above]
        _link(tree, end, above)
        end = before_gap
        if tree.last[above] != tree.last[node]:
            _link(tree, end, after_gap)
            end = tree.last[above]
            after_gap = tree.following[end]
        tree.size[node], size = size, moved - tree.size[node]
        node, before_gap = above, before_above
    tree.size[leaving] = size

    _link(tree, before_gap, after_gap)
    _link(tree, end, tree.following[anchor])
    _link(tree, anchor, top)
    _tell_ancestors(tree, tree.parent[leaving], apex, -moved, old_end, before_gap)
    _tell_ancestors(tree, anchor, apex, moved, anchor, end)
    return end


@kernel
def _push(tree: Tree, node: int, apex: int, amount: float) -> None:
    """Send so much from the node up to the apex."""
    while node != apex:
        tree.room_up[node] -= amount
        tree.room_down[node] += amount
        node = tree.parent[node]


@kernel
def pivot(tree: Tree, entering: int, tail: int, head: int, upper: float, cost: float) -> int:
    """Push flow round the cycle that `entering` closes; returns how many nodes moved."""
    was_full = tree.full[entering]
    source, sink = (head, tail) if was_full else (tail, head)

    # Climb from both ends to the apex. Of the arcs that block first, the last met going round from there must leave.
    source_room, source_block = upper, as_index(ROOT)
    sink_room, sink_block = 2 * HUGE, as_index(ROOT)
    left, right = source, sink
    while left != right:
        if tree.size[left] <= tree.size[right]:
            if tree.room_down[left] < source_room:
                source_room, source_block = tree.room_down[left], left
            left = tree.parent[left]
        else:
            if tree.room_up[right] <= sink_room:
                sink_room, sink_block = tree.room_up[right], right
            right = tree.parent[right]
    apex = left

    amount = max(0.0, min(source_room, sink_room))
    if amount > 0:
        _push(tree, source, apex, -amount)
        _push(tree, sink, apex, amount)

    on_sink_side = sink_room <= source_room
    leaving = sink_block if on_sink_side else source_block
    if leaving == ROOT:  # the entering arc only goes from one bound to the other
        tree.full[entering] = not was_full
        return 0
    tree.full[entering] = False
    tree.full[tree.arc[leaving]] = on_sink_side == tree.upward[leaving]

    top, anchor = (sink, source) if on_sink_side else (source, sink)
    end = _rethread(tree, leaving, top, anchor, apex)

    # The path from the entering arc to the leaving one turns over: each node takes the arc of the one before it.
    node, parent, arc = top, anchor, entering
    upward = top == tail
    room_up, room_down = (amount, upper - amount) if on_sink_side else (upper - amount, amount)
    rise = -cost if upward else cost
    while parent != leaving:
        above, tree.parent[node] = tree.parent[node], parent
        arc, tree.arc[node] = tree.arc[node], arc
        old_up, old_down = tree.room_up[node], tree.room_down[node]
        tree.room_up[node], tree.room_down[node] = room_up, room_down
        room_up, room_down = old_down, old_up
        rise, tree.rise[node] = -tree.rise[node], rise
        upward, tree.upward[node] = not tree.upward[node], upward
        tree.last[node] = end
        node, parent = above, node
    moved = as_int(tree.size[top])
    renew_potentials(tree, top, moved)
    return moved
