"""Turns the duals of a settled design into a price list for the kernels."""

from typing import NamedTuple

import numpy as np

from gscn_pyomo.compiler.layout import Layout
from gscn_pyomo.compiler.program import Program
from gscn_pyomo.compiler.recognition import Role
from gscn_pyomo.solvers.settlement import Settlement


class PriceList(NamedTuple):
    cost: np.ndarray  # by item
    constant: float


def priced_in(layout: Layout, rows: np.ndarray, duals: np.ndarray) -> tuple[np.ndarray, float]:
    """Column costs and a constant that charge for these rows in place of enforcing them."""
    program = layout.program
    side = np.where(duals > 0, program.row_lower[rows], program.row_upper[rows])
    duals = np.where(np.isfinite(side), duals, 0.0)
    charges = program.rows.take(rows).combine(duals, len(program.cost))
    cost = program.cost - charges
    others = layout.other_columns  # noise in the cost of an unbounded variable would sink the bound
    cost[others[np.abs(cost[others]) <= 1e-9 * np.abs(charges[others]) + 1e-12]] = 0
    return cost, program.offset + float((duals * np.where(duals != 0, side, 0)).sum())


def least_costs(program: Program, cost: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """For each column, at whichever of its bounds is cheaper."""
    cost = cost[columns]
    return cost * np.where(cost > 0, program.lower[columns], np.where(cost < 0, program.upper[columns], 0))


def price_list(layout: Layout, duals: np.ndarray, supplier_rent: np.ndarray | None = None) -> PriceList:
    """`duals` is by row. `supplier_rent`, by gate, charges for a supplier's capacity on top of them."""
    cost, constant = priced_in(layout, layout.priced_rows, duals[layout.priced_rows])
    others = np.maximum(least_costs(layout.program, cost, layout.other_columns), -1e24)
    cost, graph = layout.per_item(cost), layout.graph
    np.add.at(cost, graph.first_site + layout.owner, others)
    # The kernels buy no more than the recipe needs, which is right only if no purchase has a negative price.
    rent = np.zeros(len(graph.site)) if supplier_rent is None else supplier_rent.copy()
    supply = slice(graph.first_lane[graph.first_of_case[-1]], graph.first_gate)
    np.maximum.at(rent, layout.lane_gate[supply], -cost[supply])
    cost[supply] += rent[layout.lane_gate[supply]]
    np.subtract.at(cost, graph.first_site + graph.site, rent * graph.upper[graph.first_gate : graph.first_site])
    return PriceList(cost, constant)


def idle_rows(layout: Layout, design: np.ndarray, settled: Settlement) -> np.ndarray:
    """The side rows that hold only what closed sites keep at zero. The LP's duals for them are arbitrary."""
    numbers, live = np.flatnonzero(layout.role == Role.SIDE), settled.free | (settled.values != 0)
    live[layout.other_columns[~design[layout.owner]]] = False
    rows, program = layout.program.rows.take(numbers), layout.program
    at_side = (program.row_lower[numbers] == 0) | (program.row_upper[numbers] == 0)
    return numbers[at_side & ~rows.reduce(np.logical_or, live[rows.index])]


def prices_of(layout: Layout, design: np.ndarray, settled: Settlement, duals: np.ndarray) -> PriceList:
    """The LP leaves closed suppliers unpriced; each gets the rent at which it would just sell out."""
    graph, prices = layout.graph, price_list(layout, duals)
    suppliers = np.arange(graph.first_of_case[-1], len(graph.site))
    closed = suppliers[~design[graph.site[suppliers]]]
    if not len(closed):
        return prices
    worth = np.abs(np.append(duals, 0)[layout.recipe_row])
    need = graph.material_rate * layout.per_item(settled.values)[graph.first_gate + graph.material_gate]
    rent = np.zeros(len(graph.site))
    for gate in closed:
        lanes = slice(graph.first_lane[gate], graph.first_lane[gate + 1])
        material = graph.head[lanes] - graph.first_material_node
        gain = worth[material] - prices.cost[lanes]
        order = np.argsort(-gain)
        sold_out = np.cumsum(need[material][order]) > graph.upper[graph.first_gate + gate]
        rent[gate] = max(0.0, gain[order][sold_out.argmax()]) if sold_out.any() else 0.0
    return price_list(layout, duals, rent)
