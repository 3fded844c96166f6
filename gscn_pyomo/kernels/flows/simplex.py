"""Freight allocation: a primal network simplex that restarts from its last tree.

Closing a site only raises the cost of its arcs, so the tree stays feasible for every design.
"""

from typing import NamedTuple

from gscn_pyomo.compiler.arrays import HUGE, ROOT, Floats, Graph, Ints
from gscn_pyomo.kernels.flows.spanning_tree import Tree, pivot, renew_potentials, rounding_at
from gscn_pyomo.kernels.jit import as_index, inlined, kernel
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


@kernel
def _is_steeper(gain: float, steepest: float, before: float, after: float) -> bool:
    return gain > steepest and gain > TUNING.tolerance * (abs(before) + abs(after))


@kernel
def _optimise(graph: Graph, tree: Tree, cost: Floats, case: int, open_arcs: Ints) -> int:
    """Pivot one flow problem to its optimum, and return the work done.

    Pricing goes round each open site arc with its lanes, and then the arcs that are full. After a pivot it
    goes on where that arc was found, as a site that has just opened has many more to offer.
    """
    potential = tree.potential
    bounded = graph.bounded[graph.first_bounded[case] : graph.first_bounded[case + 1]]
    pivots_left = TUNING.pivots_per_node * len(potential)
    work = effort = turn = turn_of_entering = turns_without_pivot = 0
    entering, steepest, enough, noise = as_index(0), 0.0, HUGE, 0.0
    tail = head = as_index(ROOT)
    while turns_without_pivot <= len(open_arcs) and pivots_left:
        steepest_before = steepest
        if turn == 0:  # those of a closed site must still be emptied
            effort += len(bounded)
            for each in bounded:
                arc = as_index(each)
                if tree.full[arc]:
                    before, after = potential[as_index(graph.tail[arc])], potential[as_index(graph.head[arc])]
                    if _is_steeper(cost[arc] + before - after, steepest, before, after):
                        entering, steepest = arc, cost[arc] + before - after
                        tail, head = as_index(graph.tail[arc]), as_index(graph.head[arc])
        else:
            site_arc = as_index(open_arcs[turn - 1])
            arc, outlet = as_index(graph.first_site_arc + site_arc), as_index(graph.first_outlet + site_arc)
            before, here = potential[as_index(graph.tail[arc])], potential[outlet]
            if _is_steeper(here - before - cost[arc], steepest, before, here) and not tree.full[arc]:
                entering, steepest = arc, here - before - cost[arc]
                tail, head = as_index(graph.tail[arc]), outlet

            first, last = as_index(graph.first_lane[site_arc]), as_index(graph.first_lane[site_arc + 1])
            if graph.contiguous[site_arc]:  # its heads are counted, as looking them up would miss the cache
                effort += TUNING.vector_setup + last - first
                first_head = as_index(graph.head[first])
                best = most_negative(cost[first:last], potential[first_head:], here)
                arc, node = as_index(first + best), as_index(first_head + best)
                if _is_steeper(potential[node] - here - cost[arc], steepest, here, potential[node]):
                    entering, steepest = arc, potential[node] - here - cost[arc]
                    tail, head = outlet, node
            else:
                effort += TUNING.single_arc * (last - first)
                for lane in range(first, last):
                    arc, node = as_index(lane), as_index(graph.head[lane])
                    gain = potential[node] - here - cost[arc]
                    if _is_steeper(gain, steepest, here, potential[node]) and not tree.full[arc]:
                        entering, steepest = arc, gain
                        tail, head = outlet, node
        if steepest > steepest_before:
            turn_of_entering = turn

        turn = turn + 1 if turn < len(open_arcs) else 0
        turns_without_pivot += 1
        has_looked_enough = steepest >= enough or effort >= TUNING.block or turns_without_pivot > len(open_arcs)
        if steepest > noise and has_looked_enough:
            is_slight = steepest < TUNING.tolerance * cost[-1]
            if is_slight and steepest <= rounding_at(tree, tail) + rounding_at(tree, head):
                noise = steepest  # pivots on such gains would go round for ever
            else:
                work += pivot(tree, entering, tail, head, graph.upper[entering], cost[entering])
            work += TUNING.pivot_work + effort // TUNING.effort_per_work
            effort = turns_without_pivot = 0
            turn, enough, steepest = turn_of_entering, TUNING.steep_enough * steepest, noise
            pivots_left -= 1
    return work + effort // TUNING.effort_per_work


@inlined
def _set_aside_closed_sites(graph: Graph, tree: Tree, cost: Floats) -> None:
    """Hang each drained site from the root, or every pivot above its last customer would visit it."""
    artificial = as_index(len(cost) - 1)
    for site_arc in range(graph.first_of_case[-1]):
        outlet = as_index(graph.first_outlet + site_arc)
        is_closed = cost[graph.first_site_arc + site_arc] >= cost[artificial]
        is_drained = tree.upward[outlet] and tree.room_down[outlet] == 0 and tree.size[outlet] <= 2  # with its inlet
        if is_closed and is_drained and tree.parent[outlet] != ROOT:
            pivot(tree, artificial, outlet, as_index(ROOT), HUGE, cost[artificial])


@inlined
def allocate(graph: Graph, tree: Tree, cost: Floats, open_arcs: Ints, first_open: Ints) -> tuple[int, float]:
    """Find the cheapest flow through `open_arcs`, listed by flow problem; returns the work done and the cost."""
    _set_aside_closed_sites(graph, tree, cost)
    for node in range(1, len(tree.rise)):
        tree.rise[node] = -cost[tree.arc[node]] if tree.upward[node] else cost[tree.arc[node]]
    work = len(tree.rise) - 1
    renew_potentials(tree, tree.following[ROOT], work)
    for case in range(len(first_open) - 1):
        work += _optimise(graph, tree, cost, case, open_arcs[first_open[case] : first_open[case + 1]])

    total = 0.0
    for node in range(1, len(tree.rise)):
        total += tree.rise[node] * (-tree.room_down[node] if tree.upward[node] else tree.room_up[node])
    for arc in graph.bounded:
        if tree.full[arc]:
            total += cost[arc] * graph.upper[arc]
    return work, total
