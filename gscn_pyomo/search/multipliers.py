"""Turns duals into multipliers for the kernels, which hold them as the costs that they give the items."""

from typing import NamedTuple

import numpy as np

from gscn_pyomo.compiler.layout import Layout, Role
from gscn_pyomo.compiler.program import Program
from gscn_pyomo.milp.fixed_sites import Flows

NOISE = 1e-9  # of a charge; left in the cost of an unbounded variable, it would sink the bound
LOWEST_COST = -1e24  # in place of minus infinity


class Multipliers(NamedTuple):
    cost: np.ndarray  # by item
    constant: float


def priced_in(layout: Layout, rows: np.ndarray, duals: np.ndarray) -> tuple[np.ndarray, float]:
    """Column costs and a constant that charge for these rows in place of enforcing them."""
    program, others = layout.program, layout.other_columns
    side = np.where(duals > 0, program.row_lower[rows], program.row_upper[rows])
    duals = np.where(np.isfinite(side), duals, 0.0)
    charges = program.rows.take(rows).combine(duals, len(program.cost))
    cost = program.cost - charges
    is_noise = np.abs(cost[others]) <= NOISE * np.abs(charges[others]) + 1e-12
    cost[others[is_noise]] = 0
    return cost, program.offset + float((duals * np.where(duals != 0, side, 0)).sum())


def least_costs(program: Program, cost: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """For each column, at whichever of its bounds is cheaper."""
    cost = cost[columns]
    return cost * np.where(cost > 0, program.lower[columns], np.where(cost < 0, program.upper[columns], 0))


def from_duals(layout: Layout, duals: np.ndarray, supplier_rent: np.ndarray | None = None) -> Multipliers:
    """`duals` is by row. `supplier_rent`, by site arc, charges for a supplier's capacity on top of them."""
    graph = layout.graph
    column_cost, constant = priced_in(layout, layout.priced_rows, duals[layout.priced_rows])
    cost = layout.item_costs(column_cost)
    of_others = np.maximum(least_costs(layout.program, column_cost, layout.other_columns), LOWEST_COST)
    np.add.at(cost, graph.first_site + layout.owner, of_others)

    # The kernels buy no more than the recipe needs, which is right only if no purchase has a negative price.
    rent = np.zeros(len(graph.site)) if supplier_rent is None else supplier_rent.copy()
    supplier = layout.lane_site_arc[layout.supply_lanes]
    np.maximum.at(rent, supplier, -cost[layout.supply_lanes])
    cost[layout.supply_lanes] += rent[supplier]
    np.subtract.at(cost, graph.first_site + graph.site, rent * layout.capacity)
    return Multipliers(cost, constant)


def idle_rows(layout: Layout, design: np.ndarray, flows: Flows) -> np.ndarray:
    """The side rows that hold only what closed sites keep at zero. The LP's duals for them are arbitrary."""
    program, numbers = layout.program, np.flatnonzero(layout.role == Role.SIDE)
    live = flows.free | (flows.values != 0)
    live[layout.other_columns[~design[layout.owner]]] = False
    is_tight = (program.row_lower[numbers] == 0) | (program.row_upper[numbers] == 0)
    return numbers[is_tight & ~program.rows.take(numbers).holds_any(live)]


def from_flows(layout: Layout, design: np.ndarray, flows: Flows, duals: np.ndarray) -> Multipliers:
    """The LP leaves closed suppliers unpriced; each gets the rent at which it would just sell out."""
    graph, plain = layout.graph, from_duals(layout, duals)
    suppliers = np.arange(graph.first_of_case[-1], len(graph.site))
    closed = suppliers[~design[graph.site[suppliers]]]
    if not len(closed):
        return plain
    worth = layout.material_prices(duals)
    need = graph.material_rate * layout.passing(flows.values)[graph.material_site_arc]
    rent = np.zeros(len(graph.site))
    for supplier in closed:
        lanes = slice(graph.first_lane[supplier], graph.first_lane[supplier + 1])
        material = graph.head[lanes] - graph.first_material_node
        gain = worth[material] - plain.cost[lanes]
        order = np.argsort(-gain)
        sold_out = np.cumsum(need[material][order]) > layout.capacity[supplier]
        if sold_out.any():
            rent[supplier] = max(0.0, gain[order][sold_out.argmax()])
    return from_duals(layout, duals, rent)
