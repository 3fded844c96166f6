"""Freight allocation: a primal network simplex that restarts from its last tree.

The tree is strongly feasible: each node can send flow towards the root, so pivots do not cycle.
Closing a site only raises the cost of its arcs, so the tree stays feasible for every design.
"""

from typing import NamedTuple

import numpy as np

from gscn_pyomo.compiler.arrays import HUGE, ROOT, Flags, Floats, Graph, Ints
from gscn_pyomo.kernels.jit import as_int, kernel
from gscn_pyomo.kernels.vectors import most_negative

NONE = -1


class Tuning(NamedTuple):
    """Effort is counted in lanes priced by vector instructions."""

    tolerance: float = 1e-11  # of the potentials that a reduced cost is the difference of
    block: int = 3000  # the effort spent on pricing before the best arc seen enters,
    steep_enough: float = 0.5  # unless it gains this share of what the last one did
    vector_setup: int = 20  # the effort of starting on a run of contiguous lanes
    single_arc: int = 5  # the effort of pricing an arc by itself
    effort_per_work: int = 16  # work is counted in nodes visited
    pivot_work: int = 10
    pivots_per_node: int = 200  # a limit that only rounding error could reach


TUNING = Tuning()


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
    """Every node hangs from the root on the artificial arc, which meets its demand or takes its supply."""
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
        flow=np.abs(demand),
        rise=np.zeros(count),
        potential=np.zeros(count),
        full=np.zeros(len(graph.cost), np.bool_),
    )
    tree.younger[-1] = NONE
    if count > 1:
        tree.child[ROOT] = 1
        tree.older[1] = NONE
    return tree


@kernel
def copy_tree(source: Tree, target: Tree, bounded: Ints) -> None:
    """Copy all but the potentials, which `allocate` works out again. Two short loops vectorise where one does not."""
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
def _renew_subtree(tree: Tree, top: int) -> int:
    """Renew depth and potential below `top`, and count the nodes. Unsigned indices spare Numba a test for wrapping."""
    count = 0
    node = tree.child[top]
    while node != NONE:
        at = np.uint32(node)
        above = np.uint32(tree.parent[at])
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
    """Take the node from among its siblings, and make it the first child of `parent`."""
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
    tree.younger[node] = eldest
    tree.older[node] = NONE
    tree.child[parent] = node
    tree.parent[node] = parent


@kernel
def _pivot(tree: Tree, upper: Floats, entering: int, tail: int, head: int, cost: float) -> int:
    """Push flow round the cycle that `entering` closes; returns the work done."""
    was_full = tree.full[entering]
    source, sink = (head, tail) if was_full else (tail, head)

    # Climb from both ends to the apex. Of the arcs that block first, the last met going round from there must leave.
    source_room, source_block = upper[entering], NONE
    sink_room, sink_block = 2 * HUGE, NONE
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
    apex = left

    amount = max(0.0, min(source_room, sink_room))
    if amount > 0:
        for node, change in ((source, -amount), (sink, amount)):
            while node != apex:
                tree.flow[node] += change if tree.upward[node] else -change
                node = tree.parent[node]

    on_sink_side = sink_room <= source_room
    leaving = sink_block if on_sink_side else source_block
    if leaving == NONE:  # the entering arc only goes from one bound to the other
        tree.full[entering] = not was_full
        return 1
    tree.full[entering] = False
    tree.full[tree.arc[leaving]] = on_sink_side == (tree.upward[leaving] == 1)

    # The path from the entering arc to the leaving one turns over: each node takes the arc of the one before it.
    top, anchor = (sink, source) if on_sink_side else (source, sink)
    node, parent = top, anchor
    arc = entering
    upward = int(top == tail)
    flow = upper[entering] - amount if was_full else amount
    rise = -cost if upward else cost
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
    return TUNING.pivot_work + _renew_subtree(tree, top)


@kernel
def _optimise(graph: Graph, tree: Tree, cost: Floats, case: int, open_arcs: Ints) -> int:
    """Pivot one flow problem to its optimum, and return the work done.

    Pricing goes round the lanes of each open site arc in turn, and then the arcs that can be full. After a pivot it
    goes on where that arc was found, as a site that has just opened has many more to offer.
    """
    potential = tree.potential
    pivots_left = TUNING.pivots_per_node * len(potential)
    work = effort = turn = turn_of_entering = turns_without_pivot = 0
    entering, steepest, enough = NONE, 0.0, HUGE
    while turns_without_pivot <= len(open_arcs) and pivots_left:
        among_bounded = turn == 0  # site arcs, and full lanes: those of a closed site must still be emptied
        if among_bounded:
            first, last = graph.first_bounded[case], graph.first_bounded[case + 1]
        else:
            site_arc = open_arcs[turn - 1]
            first, last = graph.first_lane[site_arc], graph.first_lane[site_arc + 1]
            if graph.contiguous[site_arc]:
                effort += TUNING.vector_setup + last - first
                heads = potential[graph.head[first] : graph.head[first] + last - first]
                first += most_negative(cost[first:last], heads, potential[graph.first_outlet + site_arc])
                last = first + 1
        effort += TUNING.single_arc * (last - first)

        for candidate in range(first, last):
            arc = np.uint32(graph.bounded[candidate] if among_bounded else candidate)
            if among_bounded and arc < graph.first_site_arc and not tree.full[arc]:
                continue
            before = potential[np.uint32(graph.tail[arc])]
            after = potential[np.uint32(graph.head[arc])]
            gain = cost[arc] + before - after if tree.full[arc] else after - before - cost[arc]
            if gain > steepest and gain > TUNING.tolerance * (abs(before) + abs(after)):
                entering, steepest, turn_of_entering = as_int(arc), gain, turn

        turn = turn + 1 if turn < len(open_arcs) else 0
        turns_without_pivot += 1
        has_looked_enough = steepest >= enough or effort >= TUNING.block or turns_without_pivot > len(open_arcs)
        if entering != NONE and has_looked_enough:
            tail, head = as_int(graph.tail[entering]), as_int(graph.head[entering])
            work += _pivot(tree, graph.upper, as_int(entering), tail, head, cost[entering])
            work += effort // TUNING.effort_per_work
            effort = turns_without_pivot = 0
            turn, enough = turn_of_entering, TUNING.steep_enough * steepest
            entering, steepest = NONE, 0.0
            pivots_left -= 1
    return work + effort // TUNING.effort_per_work


@kernel
def allocate(graph: Graph, tree: Tree, cost: Floats, open_arcs: Ints, first_open: Ints) -> tuple[int, float]:
    """Find the cheapest flow through `open_arcs`, listed by flow problem; returns the work done and the cost."""
    for node in range(1, len(tree.rise)):
        tree.rise[node] = -cost[tree.arc[node]] if tree.upward[node] else cost[tree.arc[node]]
    work = _renew_subtree(tree, as_int(ROOT))
    for case in range(len(first_open) - 1):
        work += _optimise(graph, tree, cost, case, open_arcs[first_open[case] : first_open[case + 1]])

    total = 0.0
    for node in range(1, len(tree.flow)):
        total += cost[tree.arc[node]] * tree.flow[node]
    for arc in graph.bounded:
        if tree.full[arc]:
            total += cost[arc] * graph.upper[arc]
    return work, total
