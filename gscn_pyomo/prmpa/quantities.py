"""The published encoding, one quantity for each lane: stage detection, and repair by path decision and greed."""

from typing import NamedTuple

import numpy as np

from gscn_pyomo.prmpa.arrays import Graph, Rows, add_to_rows
from gscn_pyomo.prmpa.jit import Flags, Floats, Ints, as_int, clear, kernel, sort_by
from gscn_pyomo.prmpa.randomness import Random, uniform

DELIVERY, TRANSPORT, SUPPLY, SIDE = range(4)
TOLERANCE = 1e-9
MOST_REDRAWS = 20
MOST_PRICE_RISES = 10


class Plan(NamedTuple):
    """The stages, and scratch space for one prey."""

    rows: Rows  # side constraints and site rules
    first_price: Floats  # by row: where its price starts when a repair breaks it
    most: Floats  # by lane
    whole: Flags  # by lane
    forced_open: Flags
    gate_stage: Ints
    node_stage: Ints
    order: Ints  # lanes, stage by stage
    first_of_stage: Ints
    passing: Floats  # by gate
    short: Floats  # by node: need less inflow
    used: Flags  # by site
    activity: Floats
    price: Floats
    breach: Floats  # by stage, and for the rows
    drawn: Flags  # by lane
    rank: Floats  # by lane
    reach: Floats  # by node


@kernel
def _excess(rows: Rows, activity: Floats, row: int) -> float:
    """Positive above the row's range, negative below it."""
    excess = activity[row] - min(max(activity[row], rows.lower[row]), rows.upper[row])
    return excess if abs(excess) > TOLERANCE else 0.0


@kernel
def assess(graph: Graph, plan: Plan, quantity: Floats) -> float:
    """Stage detection: set each stage's breach, and return the cost. A site is open if anything passes it."""
    cost, short, passing = 0.0, plan.short, plan.passing
    clear(plan.breach)
    clear(plan.activity)
    for node in range(len(short)):
        short[node] = graph.demand[node]
    for site in range(len(plan.used)):
        plan.used[site] = plan.forced_open[site]
    for gate in range(len(passing)):
        total, item = 0.0, graph.first_gate + gate
        for lane in range(graph.first_lane[gate], graph.first_lane[gate + 1]):
            amount = np.floor(quantity[lane] + 0.5) if plan.whole[lane] else quantity[lane]
            quantity[lane] = amount
            total, cost = total + amount, cost + amount * graph.cost[lane]
            short[graph.head[lane]] -= amount
            add_to_rows(plan.rows, lane, amount, plan.activity)
        passing[gate], cost = total, cost + total * graph.cost[item]
        short[graph.tail[item]] += total
        plan.used[graph.site[gate]] |= total > 0
        plan.breach[plan.gate_stage[gate]] += max(0.0, total - graph.upper[item] - TOLERANCE)
        add_to_rows(plan.rows, item, total, plan.activity)
    for k in range(len(graph.material_gate)):
        node = graph.first_material_node + k
        short[node] = max(0.0, short[node] + graph.material_rate[k] * passing[graph.material_gate[k]])
    for node in range(1, len(short)):
        plan.breach[plan.node_stage[node]] += max(0.0, abs(short[node]) - TOLERANCE)
    for site in range(len(plan.used)):
        if plan.used[site]:
            cost += graph.cost[graph.first_site + site]
            add_to_rows(plan.rows, graph.first_site + site, 1.0, plan.activity)
    for row in range(len(plan.activity)):
        plan.breach[SIDE] += abs(_excess(plan.rows, plan.activity, row))
    return cost


@kernel
def _decide_paths(graph: Graph, plan: Plan, lanes: Ints, random: Random) -> None:
    """Draw lanes until each receiver can reach its need, and the whole stage can too."""
    stage_is_short = True
    for _ in range(MOST_REDRAWS):
        for lane in lanes:
            if stage_is_short or plan.reach[graph.head[lane]] < plan.short[graph.head[lane]]:
                plan.drawn[lane] |= uniform(random) < 0.5
        clear(plan.reach)
        clear(plan.passing)
        for lane in lanes:
            if plan.drawn[lane]:
                gate = graph.tail[lane] - graph.first_gate_node
                plan.reach[graph.head[lane]] += plan.most[lane]
                plan.passing[gate] += min(plan.most[lane], plan.short[graph.head[lane]])
        legal, spare = True, 0.0
        for gate in range(len(plan.passing)):
            spare += min(plan.passing[gate], graph.upper[graph.first_gate + gate])
        for node in range(1, len(plan.short)):
            if plan.node_stage[node] == plan.node_stage[graph.head[lanes[0]]]:
                legal &= plan.reach[node] >= plan.short[node]
                spare -= plan.short[node]
        stage_is_short = spare < -TOLERANCE
        if legal and not stage_is_short:
            return


@kernel
def _allocate_greedily(graph: Graph, plan: Plan, lanes: Ints, quantity: Floats) -> None:
    """Fill the drawn lanes, cheapest first, with the side rows priced in."""
    rows = plan.rows
    for lane in lanes:
        plan.rank[lane] = 0.0
        for item in (as_int(lane), graph.first_gate + graph.tail[lane] - graph.first_gate_node):
            plan.rank[lane] += graph.cost[item]
            for k in range(rows.first_entry[item], rows.first_entry[item + 1]):
                plan.rank[lane] += rows.coefficient[k] * plan.price[rows.row[k]]
    sort_by(lanes, plan.rank)
    clear(plan.passing)
    for lane in lanes:
        gate, node = graph.tail[lane] - graph.first_gate_node, graph.head[lane]
        if plan.drawn[lane] and plan.short[node] > 0:
            wanted = np.ceil(plan.short[node] - TOLERANCE) if plan.whole[lane] else plan.short[node]
            room = min(plan.most[lane], graph.upper[graph.first_gate + gate] - plan.passing[gate])
            quantity[lane] = max(0.0, min(wanted, np.floor(room) if plan.whole[lane] else room))
            plan.passing[gate] += quantity[lane]
            plan.short[node] -= quantity[lane]


@kernel
def repair_stages(graph: Graph, plan: Plan, quantity: Floats, random: Random) -> float:
    """Rebuild each broken stage, downstream first, as that sets what the next must bring; returns the cost.

    `quantity` has just been assessed. While a side row such as the pollution limit stays broken,
    its price doubles, more lanes are drawn, and the stages are filled again.
    """
    clear(plan.price)
    for lane in range(len(quantity)):
        plan.drawn[lane] = False
    cost = 0.0
    for attempt in range(MOST_PRICE_RISES):
        for stage in (DELIVERY, TRANSPORT, SUPPLY):
            lanes = plan.order[plan.first_of_stage[stage] : plan.first_of_stage[stage + 1]]
            if len(lanes) and (plan.breach[stage] > 0 or attempt > (stage == DELIVERY) * 2):
                for lane in lanes:
                    quantity[lane] = 0.0
                assess(graph, plan, quantity)
                _decide_paths(graph, plan, lanes, random)
                _allocate_greedily(graph, plan, lanes, quantity)
            cost = assess(graph, plan, quantity)
        if plan.breach[SIDE] == 0:
            break
        for row in range(len(plan.price)):
            if _excess(plan.rows, plan.activity, row) != 0:
                raised = max(2 * abs(plan.price[row]), plan.first_price[row] * (0.5 + uniform(random)))
                plan.price[row] = raised if _excess(plan.rows, plan.activity, row) > 0 else -raised
    return cost
