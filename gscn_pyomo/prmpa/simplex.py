"""Freight allocation: a primal network simplex that restarts from its last tree.

The tree is strongly feasible: each node can send flow towards the root, so pivots do not cycle.
Closing a gate only raises the cost of its arc, so the tree stays feasible for every design.
"""

from typing import NamedTuple

import numpy as np

from gscn_pyomo.prmpa.arrays import ROOT, Graph
from gscn_pyomo.prmpa.jit import HUGE, Flags, Floats, Ints, as_int, kernel

NONE = -1
TOLERANCE = 1e-11  # of the potentials that a reduced cost is the difference of
LANES_PER_BLOCK = 1200  # priced before the best of them enters
_INDEX_BITS = np.uint64((1 << 24) - 1)


class Tree(NamedTuple):
    """By node. Each has one arc to its parent."""

    parent: Ints
    arc: Ints
    upward: Ints  # 1 if that arc points to the parent
    depth: Ints
    child: Ints
    younger: Ints  # siblings
    older: Ints
    flow: Floats
    rise: Floats  # potential over the parent's
    potential: Floats  # the marginal cost of one unit at the node
    full: Flags  # by item: outside the tree, and at its upper bound


def new_tree(graph: Graph) -> Tree:
    """Every node hangs from the root on the artificial arc, which supplies its demand."""
    count = graph.first_material_node
    nodes = np.arange(count, dtype=np.int32)
    demand = graph.demand[:count]
    tree = Tree(
        parent=np.zeros_like(nodes),
        arc=np.full_like(nodes, len(graph.cost) - 1),
        upward=(demand <= 0).astype(np.int32),
        depth=np.minimum(nodes, 1),
        child=np.full_like(nodes, NONE),
        younger=nodes + 1,
        older=nodes - 1,
        flow=demand.copy(),
        rise=np.zeros(count),
        potential=np.zeros(count),
        full=np.zeros(len(graph.cost), np.bool_),
    )
    tree.child[ROOT], tree.younger[-1], tree.older[1] = 1, NONE, NONE
    return tree


@kernel
def copy_tree(source: Tree, target: Tree, bounded: Ints) -> None:
    """Copy all but the potentials, which `allocate` works out again."""
    for node in range(len(source.parent)):
        target.parent[node] = source.parent[node]
        target.arc[node] = source.arc[node]
        target.upward[node] = source.upward[node]
    for node in range(len(source.parent)):
        target.child[node] = source.child[node]
        target.younger[node] = source.younger[node]
        target.older[node] = source.older[node]
        target.flow[node] = source.flow[node]
    for arc in bounded:
        target.full[arc] = source.full[arc]


@kernel
def _spread(tree: Tree, top: int) -> int:
    """Renew depth and potential below `top`, and count the nodes."""
    node, count = tree.child[top], 0
    while node != NONE:
        at, above = np.uint32(node), np.uint32(tree.parent[np.uint32(node)])
        tree.potential[at] = tree.potential[above] + tree.rise[at]
        tree.depth[at] = tree.depth[above] + 1
        count += 1
        node = tree.child[at]
        while node == NONE and at != top:
            node = tree.younger[at]
            at = np.uint32(tree.parent[at])
    return count


@kernel
def _rehang(tree: Tree, node: int, parent: int) -> None:
    older, younger = tree.older[node], tree.younger[node]
    if older == NONE:
        tree.child[tree.parent[node]] = younger
    else:
        tree.younger[older] = younger
    if younger != NONE:
        tree.older[younger] = older
    eldest = tree.child[parent]
    if eldest != NONE:
        tree.older[eldest] = node
    tree.younger[node], tree.older[node] = eldest, NONE
    tree.child[parent], tree.parent[node] = node, parent


@kernel
def _pivot(tree: Tree, upper: Floats, entering: int, tail: int, head: int, cost: float) -> int:
    """Push flow round the cycle that `entering` closes; returns the work done."""
    was_full = tree.full[entering]
    source, sink = (head, tail) if was_full else (tail, head)
    # Of the arcs that block first, the last one met going round from the apex must leave.
    source_room, source_block, sink_room, sink_block = upper[entering], NONE, 2 * HUGE, NONE
    left, right = source, sink
    while left != right:
        if tree.depth[left] >= tree.depth[right]:
            room = tree.flow[left] if tree.upward[left] else upper[tree.arc[left]] - tree.flow[left]
            if room < source_room:
                source_room, source_block = room, left
            left = tree.parent[left]
        else:
            room = upper[tree.arc[right]] - tree.flow[right] if tree.upward[right] else tree.flow[right]
            if room <= sink_room:
                sink_room, sink_block = room, right
            right = tree.parent[right]
    on_sink_side = sink_room <= source_room
    amount = max(0.0, min(source_room, sink_room))
    if amount > 0:
        for node, change in ((source, -amount), (sink, amount)):
            while node != left:
                tree.flow[node] += change if tree.upward[node] else -change
                node = tree.parent[node]
    leaving = sink_block if on_sink_side else source_block
    if leaving == NONE:
        tree.full[entering] = not was_full
        return 1
    tree.full[entering] = False
    tree.full[tree.arc[leaving]] = on_sink_side == (tree.upward[leaving] == 1)

    # The path from the entering arc to the leaving one turns over.
    top, anchor = (sink, source) if on_sink_side else (source, sink)
    node, parent, arc, upward = top, anchor, entering, int(top == tail)
    flow, rise = upper[entering] - amount if was_full else amount, -cost if upward else cost
    while parent != leaving:
        following = tree.parent[node]
        _rehang(tree, node, parent)
        arc, tree.arc[node] = tree.arc[node], arc
        flow, tree.flow[node] = tree.flow[node], flow
        rise, tree.rise[node] = -tree.rise[node], rise
        upward, tree.upward[node] = 1 - tree.upward[node], upward
        node, parent = following, node
    tree.potential[top] = tree.potential[anchor] + tree.rise[top]
    tree.depth[top] = tree.depth[anchor] + 1
    return 10 + _spread(tree, top)


@kernel
def _cheapest(cost: Floats, potential: Floats, shift: float) -> int:
    """Where cost + shift - potential is most negative, if anywhere.

    As unsigned bits, the most negative float is the largest. With the position in the low
    bits, one integer maximum finds it, and that vectorises where a float argmin does not.
    """
    best = np.uint64(0)
    for i in range(len(cost)):
        bits = np.float64(cost[i] + shift - potential[i]).view(np.uint64)
        best = max(best, (bits & ~_INDEX_BITS) | np.uint64(i))
    return as_int(best & _INDEX_BITS)


@kernel
def allocate(graph: Graph, tree: Tree, cost: Floats, open_gates: Ints, first_open: Ints) -> tuple[int, float]:
    """Pivot until the flow through `open_gates`, listed case by case, is optimal; returns the work and its cost."""
    potential = tree.potential
    for node in range(1, len(potential)):
        tree.rise[node] = -cost[tree.arc[node]] if tree.upward[node] else cost[tree.arc[node]]
    work = _spread(tree, as_int(ROOT))
    for case in range(len(first_open) - 1):
        gates = open_gates[first_open[case] : first_open[case + 1]]
        turn, quiet, priced, entering, steepest = 0, 0, 0, NONE, 0.0
        pivots_left = 200 * len(potential)  # only rounding error could use them up
        while quiet <= len(gates) and pivots_left:
            listed = turn == 0  # gates, and full lanes: those of a closed gate must still be emptied
            if listed:
                first, last = graph.first_bounded[case], graph.first_bounded[case + 1]
            else:
                gate = gates[turn - 1]
                first, last = graph.first_lane[gate], graph.first_lane[gate + 1]
                if graph.contiguous[gate]:
                    priced += 20 + last - first
                    heads = potential[graph.head[first] : graph.head[first] + last - first]
                    first += _cheapest(cost[first:last], heads, potential[graph.first_gate_node + gate])
                    last = first + 1
            turn = turn + 1 if turn < len(gates) else 0
            priced += 5 * (last - first)
            for candidate in range(first, last):
                arc = np.uint32(graph.bounded[candidate] if listed else candidate)
                if listed and arc < graph.first_gate and not tree.full[arc]:
                    continue
                before, after = potential[np.uint32(graph.tail[arc])], potential[np.uint32(graph.head[arc])]
                gain = cost[arc] + before - after if tree.full[arc] else after - before - cost[arc]
                if gain > steepest and gain > TOLERANCE * (abs(before) + abs(after)):
                    entering, steepest = as_int(arc), gain
            quiet += 1
            if entering != NONE and (priced >= LANES_PER_BLOCK or quiet > len(gates)):
                tail, head = as_int(graph.tail[entering]), as_int(graph.head[entering])
                work += priced // 16 + _pivot(tree, graph.upper, as_int(entering), tail, head, cost[entering])
                quiet, priced, entering, steepest = 0, 0, NONE, 0.0
                pivots_left -= 1
        work += priced // 16
    total = 0.0
    for node in range(1, len(potential)):
        total += cost[tree.arc[node]] * tree.flow[node]
    for arc in graph.bounded:
        total += cost[arc] * graph.upper[arc] if tree.full[arc] else 0.0
    return work, total
