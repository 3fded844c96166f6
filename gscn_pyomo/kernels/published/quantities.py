"""The published encoding, one quantity for each lane: stage detection, and repair by path decision and greed."""

from typing import NamedTuple

import numpy as np

from gscn_pyomo.compiler.arrays import Flags, Floats, Graph, Ints, Rows
from gscn_pyomo.kernels.jit import as_int, kernel
from gscn_pyomo.kernels.pointers import by_pointer
from gscn_pyomo.kernels.randomness import Random, uniform
from gscn_pyomo.kernels.vectors import add_to_rows, clear, clip, sort_by

DELIVERY = 0  # the first stage; the others follow upstream
SIDE = -1  # the place after the stages, for the rows
TOLERANCE = 1e-9


class Tuning(NamedTuple):
    """What the article leaves open."""

    lane_chance: float = 0.5  # of being drawn
    most_redraws: int = 20
    most_price_rises: int = 10
    rises_before_delivery: int = 2  # delivery seldom bears on a side row, so it is the last stage to be filled again


TUNING = Tuning()


@by_pointer
class Plan(NamedTuple):
    """The stages, and scratch space for one prey."""

    rows: Rows  # side constraints and site rules
    first_price: Floats  # by row: where its price starts when a repair breaks it
    most: Floats  # by lane
    step: Floats  # by lane: what its quantity is a multiple of, or 0
    may_exceed: Flags  # by node: it may take in more than it needs
    forced_open: Flags
    site_arc_stage: Ints
    node_stage: Ints
    order: Ints  # lanes, stage by stage
    first_of_stage: Ints
    passing: Floats  # by site_arc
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
    excess = activity[row] - clip(activity[row], rows.lower[row], rows.upper[row])
    return excess if abs(excess) > TOLERANCE else 0.0


@kernel
def assess(graph: Graph, plan: Plan, quantity: Floats) -> float:
    """Stage detection: set each stage's breach, and return the cost. A site is open if anything passes it."""
    short, passing = plan.short, plan.passing
    cost = 0.0
    clear(plan.breach)
    clear(plan.activity)
    for node in range(len(short)):
        short[node] = graph.demand[node]
    for site in range(len(plan.used)):
        plan.used[site] = plan.forced_open[site]

    for site_arc in range(len(passing)):
        item = graph.first_site_arc + site_arc
        total = 0.0
        for lane in range(graph.first_lane[site_arc], graph.first_lane[site_arc + 1]):
            step = plan.step[lane]
            amount = np.floor(quantity[lane] / step + 0.5) * step if step else quantity[lane]
            quantity[lane] = amount
            total += amount
            cost += amount * graph.cost[lane]
            short[graph.head[lane]] -= amount
            add_to_rows(plan.rows, lane, amount, plan.activity)
        passing[site_arc] = total
        cost += total * graph.cost[item]
        short[graph.tail[item]] += total
        plan.used[graph.site[site_arc]] |= total > 0
        plan.breach[plan.site_arc_stage[site_arc]] += max(0.0, total - graph.upper[item] - TOLERANCE)
        add_to_rows(plan.rows, item, total, plan.activity)

    for material in range(len(graph.material_site_arc)):
        node = graph.first_material_node + material
        needed = graph.material_rate[material] * passing[graph.material_site_arc[material]]
        short[node] += needed
    for node in range(1, len(short)):
        if plan.may_exceed[node]:
            short[node] = max(0.0, short[node])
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
    for _ in range(TUNING.most_redraws):
        for lane in lanes:
            if stage_is_short or plan.reach[graph.head[lane]] < plan.short[graph.head[lane]]:
                plan.drawn[lane] |= uniform(random) < TUNING.lane_chance
        clear(plan.reach)
        clear(plan.passing)
        for lane in lanes:
            if plan.drawn[lane]:
                site_arc = graph.tail[lane] - graph.first_outlet
                plan.reach[graph.head[lane]] += plan.most[lane]
                plan.passing[site_arc] += min(plan.most[lane], plan.short[graph.head[lane]])

        each_is_reached = True
        spare = 0.0
        for site_arc in range(len(plan.passing)):
            spare += min(plan.passing[site_arc], graph.upper[graph.first_site_arc + site_arc])
        for node in range(1, len(plan.short)):
            if plan.node_stage[node] == plan.node_stage[graph.head[lanes[0]]]:
                each_is_reached &= plan.reach[node] >= plan.short[node]
                spare -= plan.short[node]
        stage_is_short = spare < -TOLERANCE
        if each_is_reached and not stage_is_short:
            return


@kernel
def _allocate_greedily(graph: Graph, plan: Plan, lanes: Ints, quantity: Floats) -> None:
    """Fill the drawn lanes, cheapest first, with the side rows priced in."""
    rows = plan.rows
    for lane in lanes:
        plan.rank[lane] = 0.0
        for item in (as_int(lane), graph.first_site_arc + graph.tail[lane] - graph.first_outlet):
            plan.rank[lane] += graph.cost[item]
            for entry in range(rows.first_entry[item], rows.first_entry[item + 1]):
                plan.rank[lane] += rows.coefficient[entry] * plan.price[rows.row[entry]]
    sort_by(lanes, plan.rank)
    clear(plan.passing)
    for lane in lanes:
        site_arc, node = graph.tail[lane] - graph.first_outlet, graph.head[lane]
        if plan.drawn[lane] and plan.short[node] > 0:
            wanted, step = plan.short[node], plan.step[lane]
            room = min(plan.most[lane], graph.upper[graph.first_site_arc + site_arc] - plan.passing[site_arc])
            if step:
                wanted = np.ceil(wanted / step - TOLERANCE) * step
                room = np.floor(room / step + TOLERANCE) * step
            quantity[lane] = max(0.0, min(wanted, room))
            plan.passing[site_arc] += quantity[lane]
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
    for attempt in range(TUNING.most_price_rises):
        for stage in range(len(plan.first_of_stage) - 1):
            lanes = plan.order[plan.first_of_stage[stage] : plan.first_of_stage[stage + 1]]
            is_repriced = attempt > (TUNING.rises_before_delivery if stage == DELIVERY else 0)
            if len(lanes) and (plan.breach[stage] > 0 or is_repriced):
                for lane in lanes:
                    quantity[lane] = 0.0
                assess(graph, plan, quantity)
                _decide_paths(graph, plan, lanes, random)
                _allocate_greedily(graph, plan, lanes, quantity)
            cost = assess(graph, plan, quantity)
        if plan.breach[SIDE] == 0:
            break
        for row in range(len(plan.price)):
            excess = _excess(plan.rows, plan.activity, row)
            if excess != 0:
                raised = max(2 * abs(plan.price[row]), plan.first_price[row] * (0.5 + uniform(random)))
                plan.price[row] = raised if excess > 0 else -raised
    return cost
