"""What a design costs, with side constraints and supplier capacities priced into its items.

Each set of multipliers gives a lower bound on a design's true cost, exact for the design that it came
from. A design is worth the highest of the bounds that were tried.
"""

from typing import NamedTuple

import numpy as np

from gscn_pyomo.compiler.arrays import HUGE, Flags, Floats, Graph, Ints
from gscn_pyomo.kernels.flows.simplex import NONE, allocate
from gscn_pyomo.kernels.flows.spanning_tree import Tree, flow_at
from gscn_pyomo.kernels.jit import Record, as_int, entry, kernel, record
from gscn_pyomo.kernels.pointers import by_pointer


class Tuning(NamedTuple):
    most_repricings: int = 3  # further sets of multipliers tried on one design
    tolls: tuple[float, float, float] = (3.0, 9.0, HUGE)  # times what a closing site's customers would pay elsewhere
    learning_rate: float = 0.3  # of how far a set's quick estimate overshoots
    least_gain: float = 1e-9  # by which a bound must be higher to count
    least_promise: float = 1e-7  # and a quick estimate, to be worth a flow solve


TUNING = Tuning()


@by_pointer
class MultiplierPool(NamedTuple):
    """Sets of multipliers, each held as the costs that it gives the items."""

    item: Ints  # those whose cost differs between sets; site arcs and sites come first, in order
    slot: Ints  # by item: its place among those, or NONE
    cost: Floats  # set by slot
    constant: Floats
    penalty: Floats  # by set: the cost of a unit that passes a closed site
    overshoot: Floats  # by set: how far its quick estimate tends to exceed its bound
    last_won: Ints
    site_arc_cost: Floats  # set by site arc, with the cheapest materials on offer
    material_cost: Floats  # by set: of what is needed whatever is made
    suppliers: Ints  # by set: the hash of the suppliers that `site_arc_cost` holds for


@by_pointer
class Allocation(NamedTuple):
    """The design in hand, and the arcs that carry its flow."""

    design: Flags
    site_hash: Ints
    cost: Floats  # by item, under the set that is loaded
    open_arcs: Ints
    first_open: Ints
    rent: Floats  # by site arc, as last estimated: what a unit of its capacity is worth
    regret: Floats  # and how much more its units would cost from the next best site
    material_price: Floats
    arc: Ints
    amount: Floats
    status: Record


def new_pool(graph: Graph, sites: int, repriced: Ints, sets: int) -> MultiplierPool:
    always = np.arange(graph.first_site_arc, graph.first_site + sites)
    item = np.concatenate([always, repriced[repriced < graph.first_site_arc]]).astype(np.int32)
    slot = np.full(len(graph.cost), NONE, np.int32)
    slot[item] = np.arange(len(item))
    return MultiplierPool(
        item=item,
        slot=slot,
        cost=np.zeros((sets, len(item))),
        constant=np.zeros(sets),
        penalty=np.zeros(sets),
        overshoot=np.zeros(sets),
        last_won=np.zeros(sets, np.int64),
        site_arc_cost=np.zeros((sets, graph.first_of_case[-1])),
        material_cost=np.zeros(sets),
        suppliers=np.zeros(sets, np.int64),
    )


def new_allocation(graph: Graph, sites: int) -> Allocation:
    site_arcs = graph.first_of_case[-1]
    most_arcs = graph.first_material_node + len(graph.bounded)
    status = record(
        sets=0,  # of multipliers in the pool
        current=0,  # the set that bounds the design in hand best
        loaded=NONE,  # the set whose costs `cost` holds
        arcs=0,  # that carry flow
        short=0.0,  # what passes closed sites, or no site at all
        work=0,
        designs=0,  # evaluated so far
        resolution=0.0,  # a smaller flow is rounding error
    )
    return Allocation(
        design=np.ones(sites, np.bool_),
        site_hash=np.random.default_rng(0).integers(1, 1 << 62, sites),
        cost=graph.cost.copy(),
        open_arcs=np.zeros(site_arcs, np.int32),
        first_open=np.zeros_like(graph.first_of_case),
        rent=np.zeros(site_arcs),
        regret=np.zeros(site_arcs),
        material_price=np.zeros(len(graph.material_site_arc)),
        arc=np.zeros(most_arcs, np.int32),
        amount=np.zeros(most_arcs),
        status=status,
    )


@kernel
def _price_materials(graph: Graph, pool: MultiplierPool, allocation: Allocation, chosen: int, suppliers: int) -> None:
    """Bring a set's `site_arc_cost` up to date: each material comes from its cheapest open supplier."""
    if pool.suppliers[chosen] == suppliers:
        return
    pool.suppliers[chosen] = suppliers
    cost, cheapest = pool.cost[chosen], allocation.material_price
    for material in range(len(cheapest)):
        cheapest[material] = HUGE
    for site_arc in range(graph.first_of_case[-1], len(graph.site)):
        if allocation.design[graph.site[site_arc]]:
            for lane in range(graph.first_lane[site_arc], graph.first_lane[site_arc + 1]):
                material = graph.head[lane] - graph.first_material_node
                cheapest[material] = min(cheapest[material], cost[pool.slot[lane]])

    unit_cost = pool.site_arc_cost[chosen]
    for site_arc in range(len(unit_cost)):
        unit_cost[site_arc] = cost[site_arc]
    pool.material_cost[chosen] = 0.0
    for material in range(len(cheapest)):
        needed = graph.demand[graph.first_material_node + material]
        pool.material_cost[chosen] += needed * min(cheapest[material], pool.penalty[chosen])
        site_arc = graph.material_site_arc[material]
        with_material = unit_cost[site_arc] + graph.material_rate[material] * cheapest[material]
        unit_cost[site_arc] = min(pool.penalty[chosen], with_material)


@kernel
def _solve(
    graph: Graph, tree: Tree, pool: MultiplierPool, allocation: Allocation, chosen: int, ceiling: float
) -> float:
    """Solve the flow under one set. Returns 0, or stops early and returns how far a lower bound passes `ceiling`.

    A site that has just closed first charges a rising toll in place of the penalty. That takes fewer
    pivots, as only sensible lanes undercut a toll, and each step is a bound that can reject the design.
    """
    status, cost, design = allocation.status, allocation.cost, allocation.design
    penalty = pool.penalty[chosen]
    if status.loaded != chosen:
        status.loaded = chosen
        cost[-1] = penalty  # the artificial arc
        for slot in range(len(pool.item)):
            cost[pool.item[slot]] = pool.cost[chosen, slot]

    count = 0
    for case in range(len(graph.first_of_case) - 1):
        for site_arc in range(graph.first_of_case[case], graph.first_of_case[case + 1]):
            if design[graph.site[site_arc]]:
                allocation.open_arcs[count] = site_arc
                count += 1
        allocation.first_open[case + 1] = count

    left_for_flows = ceiling - pool.constant[chosen]
    for site in range(len(design)):
        left_for_flows -= cost[graph.first_site + site] * design[site]
    for strength in TUNING.tolls:
        may_toll = max(strength, ceiling) < HUGE
        any_toll = False
        for site_arc in range(len(allocation.rent)):
            unit_cost = pool.site_arc_cost[chosen, site_arc]
            if not design[graph.site[site_arc]]:
                if may_toll and allocation.regret[site_arc] > 0:
                    tolled = unit_cost + allocation.rent[site_arc] + strength * allocation.regret[site_arc]
                    unit_cost = min(penalty, tolled)
                    any_toll = True
                else:
                    unit_cost = penalty
            cost[graph.first_site_arc + site_arc] = unit_cost
        work, total = allocate(graph, tree, cost, allocation.open_arcs, allocation.first_open)
        status.work += work
        if not any_toll:
            break
        if total > left_for_flows:
            return total - left_for_flows

    count = 0
    for node in range(1, len(tree.arc)):
        if flow_at(tree, node) > status.resolution:
            allocation.arc[count] = tree.arc[node]
            allocation.amount[count] = flow_at(tree, node)
            count += 1
    for arc in graph.bounded:
        if tree.full[arc]:
            allocation.arc[count] = arc
            allocation.amount[count] = graph.upper[arc]
            count += 1
    status.arcs = count
    return 0.0


@kernel
def _cost_of_flow(graph: Graph, pool: MultiplierPool, allocation: Allocation, chosen: int) -> float:
    """The cost of the flow in hand under one set. It also sets `short`."""
    cost, penalty = pool.cost[chosen], pool.penalty[chosen]
    total = pool.constant[chosen] + pool.material_cost[chosen]
    for site in range(len(allocation.design)):
        total += cost[len(graph.site) + site] * allocation.design[site]
    short = 0.0
    for i in range(allocation.status.arcs):
        arc = allocation.arc[i]
        site_arc = arc - graph.first_site_arc
        if site_arc < 0:
            unit_cost = graph.cost[arc] if pool.slot[arc] == NONE else cost[pool.slot[arc]]
        elif site_arc < len(graph.site) and allocation.design[graph.site[site_arc]]:
            unit_cost = pool.site_arc_cost[chosen, site_arc]
        else:
            unit_cost = penalty
        total += unit_cost * allocation.amount[i]
        if unit_cost >= penalty:
            short += allocation.amount[i]
    allocation.status.short = short
    return total


@entry
def evaluate(graph: Graph, tree: Tree, pool: MultiplierPool, allocation: Allocation, ceiling: float) -> float:
    """A lower bound on the cost of the design in hand. Other sets are tried while it is under `ceiling`.

    If it is, the flow and the current set are those that gave it.
    """
    status = allocation.status
    status.designs += 1
    suppliers = as_int(1)
    for site_arc in range(graph.first_of_case[-1], len(graph.site)):
        site = graph.site[site_arc]
        suppliers += allocation.site_hash[site] * allocation.design[site]

    best_bound, estimate = -HUGE, HUGE
    chosen = status.current
    tried = 0  # one bit for each set
    for _ in range(1 + TUNING.most_repricings):
        _price_materials(graph, pool, allocation, chosen, suppliers)
        excess = _solve(graph, tree, pool, allocation, chosen, ceiling)
        status.short = 0.0
        bound = ceiling + excess if excess else _cost_of_flow(graph, pool, allocation, chosen)
        if status.short > 0 and not tried:
            return bound
        if tried:
            pool.overshoot[chosen] += TUNING.learning_rate * (estimate - bound - pool.overshoot[chosen])
        if bound > best_bound + TUNING.least_gain * abs(bound):
            best_bound = bound
            status.current = chosen
        tried |= 1 << chosen
        if best_bound >= ceiling:
            break

        # The flow in hand is not the cheapest under another set, so it overestimates that set's bound.
        chosen, best_promise = NONE, -HUGE
        for other in range(status.sets):
            if not tried >> other & 1:
                _price_materials(graph, pool, allocation, other, suppliers)
                quick = _cost_of_flow(graph, pool, allocation, other)
                promise = quick - pool.overshoot[other]
                if quick > best_bound + TUNING.least_promise * abs(best_bound) and promise > best_promise:
                    chosen, best_promise, estimate = other, promise, quick
        status.work += status.sets * status.arcs // 2
        if chosen == NONE:
            break

    if status.loaded != status.current and best_bound < ceiling:
        _solve(graph, tree, pool, allocation, status.current, HUGE)
    pool.last_won[status.current] = status.designs
    status.short = 0.0
    return best_bound
