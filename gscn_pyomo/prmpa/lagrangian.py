"""The lower bound: demand, balances, recipes and side constraints are priced by the volume algorithm.

What remains splits into one `fill` for each gate and one `cheapest_cover` for each tier.
"""

from typing import NamedTuple

import numpy as np

from gscn_pyomo.prmpa.arrays import ROOT, Graph, Rows, Sites, add_to_rows
from gscn_pyomo.prmpa.jit import HUGE, Flags, Floats, Ints, Record, as_int, clear, copy, entry, inlined, kernel, record
from gscn_pyomo.prmpa.knapsack import Cover, Loads, cheapest_cover, fill, new_cover, new_loads

DESIGNS_KEPT = 48
FIRST_BLEND = 0.5  # the most that a new slope counts in the direction
ROUNDING = 1e-14
PATIENCE = 5  # steps without gain before the step shrinks


class Dual(NamedTuple):
    """Multipliers: a price for each node, then one for each side row."""

    best: Floats
    trial: Floats
    slope: Floats  # demand less supply at `trial`
    direction: Floats  # a running mean of slopes
    weight: Floats  # evens out the units of the rows; 0 holds a multiplier still
    reach: Floats  # the most that a multiplier is multiplied by, which its rounding error grows with
    state: Record


class Relaxation(NamedTuple):
    priced: Ints  # the items that side rows hold
    other_lower: Floats  # the bounds of the user's other variables
    owner: Ints  # and the site that each needs
    cost: Floats  # by item, with the side rows priced in
    unit: Floats  # by gate
    value: Floats  # by site, at `trial`
    best_value: Floats
    open_share: Floats  # by site: a running mean of the designs
    designs: Flags  # the latest, in a ring


class Lagrangian(NamedTuple):
    dual: Dual
    relaxation: Relaxation
    loads: Loads
    cover: Cover


def new_lagrangian(
    graph: Graph,
    rows: Rows,
    other_lower: Floats,
    owner: Ints,
    start: Floats,
    weight: Floats,
    reach: Floats,
    gain: float,
) -> Lagrangian:
    """`gain` is how much the first step aims to add to the bound."""
    sites = len(graph.cost) - graph.first_site - len(other_lower) - 1
    state = record(bound=-HUGE, gain=float(gain), blend=FIRST_BLEND, failures=0, steps=0)
    dual = Dual(start.copy(), start.copy(), np.zeros_like(start), np.zeros_like(start), weight, reach, state)
    relaxation = Relaxation(
        np.flatnonzero(np.diff(rows.first_entry)).astype(np.int32),
        other_lower,
        owner,
        graph.cost.copy(),
        np.zeros(len(graph.site)),
        np.zeros(sites),
        np.zeros(sites),
        np.zeros(sites),
        np.zeros((DESIGNS_KEPT, sites), np.bool_),
    )
    return Lagrangian(dual, relaxation, new_loads(graph), new_cover(sites))


@inlined
def _value_sites(graph: Graph, sites: Sites, rows: Rows, trial: Floats, relaxation: Relaxation, loads: Loads) -> None:
    cost, unit, row_price = relaxation.cost, relaxation.unit, trial[len(graph.demand) :]
    for item in relaxation.priced:
        cost[item] = graph.cost[item]
        for k in range(rows.first_entry[item], rows.first_entry[item + 1]):
            cost[item] -= rows.coefficient[k] * row_price[rows.row[k]]
    for gate in range(len(unit)):
        unit[gate] = cost[graph.first_gate + gate] + trial[graph.tail[graph.first_gate + gate]]
    for k in range(len(graph.material_gate)):
        unit[graph.material_gate[k]] += graph.material_rate[k] * trial[graph.first_material_node + k]
    for site in range(len(relaxation.value)):
        relaxation.value[site] = cost[graph.first_site + site] if sites.upper[site] else HUGE
    for other in range(len(relaxation.owner)):
        item = graph.first_site + len(relaxation.value) + other
        amount = graph.upper[item] if cost[item] < 0 else relaxation.other_lower[other]
        relaxation.value[relaxation.owner[other]] += cost[item] * amount
    for gate in range(len(unit)):
        if sites.upper[graph.site[gate]]:
            relaxation.value[graph.site[gate]] += fill(graph, gate, cost, trial, graph.room, unit[gate], loads)


@inlined
def _choose_sites(sites: Sites, value: Floats, design: Flags, cover: Cover) -> float:
    total = 0.0
    for site in range(len(value)):
        design[site] = sites.lower[site] > 0 or value[site] < 0
        total += value[site] if design[site] else 0.0
    for tier in range(len(sites.need)):
        members = slice(sites.first_of_tier[tier], sites.first_of_tier[tier + 1])
        total += cheapest_cover(value[members], sites.capacity[members], sites.need[tier], design[members], cover)
    return total


@kernel
def _measure(graph: Graph, rows: Rows, dual: Dual, relaxation: Relaxation, loads: Loads, design: Flags) -> float:
    """Set the slope, and return the part of the bound that no site holds."""
    slope, passing = dual.slope, relaxation.unit
    row_slope, row_price = slope[len(graph.demand) :], dual.trial[len(graph.demand) :]
    total = 0.0
    for node in range(len(graph.demand)):
        slope[node] = graph.demand[node]
        total += graph.demand[node] * dual.trial[node]
    clear(row_slope)
    clear(passing)
    for gate in range(len(passing)):
        if design[graph.site[gate]]:
            for i in range(graph.first_lane[gate], graph.first_lane[gate] + loads.used[gate]):
                passing[gate] += loads.amount[i]
                slope[graph.head[loads.lane[i]]] -= loads.amount[i]
                add_to_rows(rows, as_int(loads.lane[i]), -loads.amount[i], row_slope)
            slope[graph.tail[graph.first_gate + gate]] += passing[gate]
            add_to_rows(rows, graph.first_gate + gate, -passing[gate], row_slope)
    for k in range(len(graph.material_gate)):
        slope[graph.first_material_node + k] += graph.material_rate[k] * passing[graph.material_gate[k]]
    slope[ROOT] = 0.0
    for site in range(len(design)):
        add_to_rows(rows, graph.first_site + site, -1.0 * design[site], row_slope)
    for other in range(len(relaxation.other_lower)):
        item = graph.first_site + len(design) + other
        amount = graph.upper[item] if relaxation.cost[item] < 0 else relaxation.other_lower[other]
        add_to_rows(rows, item, -amount * design[relaxation.owner[other]], row_slope)
    for row in range(len(row_price)):
        side = min(max(-row_slope[row], rows.lower[row]), rows.upper[row])
        if row_price[row] != 0:
            side = rows.lower[row] if row_price[row] > 0 else rows.upper[row]
        elif rows.lower[row] == -HUGE or rows.upper[row] == HUGE:
            side = rows.upper[row] if rows.lower[row] == -HUGE else rows.lower[row]
        row_slope[row] += side
        total += row_price[row] * side
    # Where the slope is all but 0 the multipliers can grow huge, and rounding alone would then lift the bound.
    for i in range(len(dual.trial)):
        total -= ROUNDING * abs(dual.trial[i]) * dual.reach[i]
    return total


@kernel
def _step(graph: Graph, rows: Rows, dual: Dual) -> None:
    """Set `trial` one step from `best`. Material prices and one-sided rows keep their sign."""
    nodes, length = len(graph.demand), 0.0
    for sweep in range(2):
        for i in range(len(dual.best)):
            floor, ceiling = -HUGE, HUGE
            if i >= graph.first_material_node:
                floor = 0.0 if i < nodes or rows.upper[i - nodes] == HUGE else -HUGE
                ceiling = 0.0 if i >= nodes and rows.lower[i - nodes] == -HUGE else HUGE
            if sweep:
                moved = dual.best[i] + dual.state.gain / length * dual.weight[i] * dual.direction[i]
                dual.trial[i] = min(max(moved, floor), ceiling)
            elif dual.best[i] != (floor if dual.direction[i] < 0 else ceiling):
                length += dual.weight[i] * dual.direction[i] ** 2
        if length == 0:
            length = HUGE


@kernel
def _blend(dual: Dual, bound: float) -> float:
    """Mix the slope into the direction, adapt the step, and return the share that the slope got."""
    state, across, new, old = dual.state, 0.0, 0.0, 0.0
    for i in range(len(dual.slope)):
        across += dual.weight[i] * dual.slope[i] * dual.direction[i]
        new += dual.weight[i] * dual.slope[i] ** 2
        old += dual.weight[i] * dual.direction[i] ** 2
    shortest = (old - across) / max(new + old - 2 * across, 1e-300)
    share = min(max(shortest, state.blend / 4), state.blend) if state.steps else 1.0
    for i in range(len(dual.slope)):
        dual.direction[i] += share * (dual.slope[i] - dual.direction[i])
    improved = bound > state.bound
    state.failures = 0 if improved else state.failures + (4 if across < 0 else 1)  # an overshoot counts more
    if improved and across >= 0:
        state.gain *= 1.2
    elif state.failures >= PATIENCE:
        state.gain, state.failures = state.gain * 0.7, 0
        state.blend = max(0.02, state.blend * 0.9)
    return share


@entry
def ascend(graph: Graph, sites: Sites, rows: Rows, lagrangian: Lagrangian, steps: int, enough: float) -> None:
    """Take up to `steps` steps, stopping once the bound reaches `enough`."""
    dual, relaxation = lagrangian.dual, lagrangian.relaxation
    for _ in range(steps):
        if dual.state.bound >= enough:
            return
        _step(graph, rows, dual)
        design = relaxation.designs[dual.state.steps % DESIGNS_KEPT]
        _value_sites(graph, sites, rows, dual.trial, relaxation, lagrangian.loads)
        bound = _choose_sites(sites, relaxation.value, design, lagrangian.cover)
        bound += _measure(graph, rows, dual, relaxation, lagrangian.loads, design)
        share = _blend(dual, bound)
        for site in range(len(design)):
            relaxation.open_share[site] += share * (design[site] - relaxation.open_share[site])
        if bound > dual.state.bound:
            dual.state.bound = bound
            copy(dual.trial, dual.best)
            copy(relaxation.value, relaxation.best_value)
        dual.state.steps += 1
