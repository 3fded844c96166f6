"""Where the Lagrangian's multipliers start, and how far each should move."""

import numpy as np

from gscn_pyomo.compiler.arrays import HUGE, ROOT, Rows
from gscn_pyomo.compiler.layout import Layout
from gscn_pyomo.kernels.bounds.volume import Dual, Scales, new_dual, sign_ranges

FIRST_GAIN = 0.06  # of what demand is worth at the first prices
USUAL_LOAD = 3  # about one site in so many is open
TINY = 1e-9


def first_dual(layout: Layout, cost: np.ndarray, numbers: np.ndarray, rows: Rows) -> Dual:
    """`cost` is by item, and `numbers` are those of the `rows` that get multipliers."""
    prices = _node_prices(layout, cost)
    worth = float(np.abs(prices * layout.graph.demand).sum())
    is_material = np.arange(len(prices)) >= layout.graph.first_material_node
    floor, ceiling = sign_ranges(rows)
    floor, ceiling = np.r_[np.where(is_material, 0.0, -HUGE), floor], np.r_[np.full(len(prices), HUGE), ceiling]
    scales = Scales(_weights(layout, numbers), _reach(layout, numbers), floor, ceiling)
    return new_dual(np.r_[prices, np.zeros(len(numbers))], scales, FIRST_GAIN * worth + 1e-3)


def _node_prices(layout: Layout, cost: np.ndarray) -> np.ndarray:
    """The cheapest way to each node, with fixed costs spread over capacity."""
    graph = layout.graph
    site_capacity = np.maximum(np.bincount(graph.site, layout.capacity)[graph.site], TINY)
    unit = cost[graph.first_site_arc : graph.first_site] + cost[graph.first_site + graph.site] / site_capacity
    usable = (layout.capacity > 0) & (layout.sites.upper[graph.site] > 0)
    price = np.where(graph.demand < 0, 0.0, HUGE)

    def pass_on(site_arcs: np.ndarray) -> None:
        for site_arc in site_arcs[usable[site_arcs]]:
            price[ROOT] = 0
            lanes = slice(graph.first_lane[site_arc], graph.first_lane[site_arc + 1])
            offered = cost[lanes] + unit[site_arc] + price[graph.tail[graph.first_site_arc + site_arc]]
            price[graph.head[lanes]] = np.minimum(price[graph.head[lanes]], offered)

    pass_on(np.arange(graph.first_of_case[-1], len(unit)))
    materials = price[graph.first_material_node :]
    materials[:] = np.where(materials < HUGE, np.maximum(materials, 0), 0)
    unit += np.bincount(graph.material_site_arc, graph.material_rate * materials, len(unit))
    pass_on(np.arange(graph.first_of_case[-1]))
    price[ROOT] = 0
    return np.where(price < HUGE / 2, price, 0.0)


def _weights(layout: Layout, numbers: np.ndarray) -> np.ndarray:
    """One over the flow that a multiplier steers, so that equal relative errors move prices equally."""
    graph, capacity = layout.graph, layout.capacity
    at_nodes = np.where(graph.demand != 0, np.abs(graph.demand), graph.room)
    at_nodes[graph.first_material_node :] = graph.material_rate**2 * capacity[graph.material_site_arc]
    at_nodes[ROOT] = 0

    # By item: how far it moves when its cost changes by a typical amount.
    span = np.minimum(layout.amounts(layout.program.upper - layout.program.lower), layout.volume)
    response = np.minimum(span, span**2 / layout.unit)
    lanes = np.maximum(np.diff(graph.first_lane), 1)
    response[: graph.first_site_arc] = (capacity / USUAL_LOAD / lanes)[layout.lane_site_arc]
    response[graph.first_site_arc : graph.first_site] = capacity / USUAL_LOAD
    response[layout.site_items] = 1 / max(np.median(capacity) if len(capacity) else 1, 1)
    rows = layout.program.rows.take(numbers)
    in_rows = rows.reduce(np.add, rows.value**2 * layout.per_column(response / layout.item_unit**2)[rows.index])

    steered = np.r_[at_nodes, in_rows]
    return np.divide(1, steered, out=np.zeros_like(steered), where=steered > 0)


def _reach(layout: Layout, numbers: np.ndarray) -> np.ndarray:
    graph = layout.graph
    most = np.where(graph.upper < HUGE, graph.upper, 0.0)
    most[: graph.first_site_arc] = graph.room[graph.head[: graph.first_site_arc]]
    rows = layout.program.rows.take(numbers)
    terms = rows.reduce(np.add, np.abs(rows.value) * layout.per_column(most / layout.item_unit)[rows.index])
    return np.r_[graph.room + np.abs(graph.demand), terms + np.abs(layout.program.requirement[numbers])]
