"""The program as HiGHS solves it best: redundant rows added, big-Ms cut, and magnitudes evened out."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gscn_pyomo.compiler.layout import Layout
from gscn_pyomo.compiler.program import Compressed, Program
from gscn_pyomo.prmpa.arrays import Sites

LINKED_LANES = 10  # the cheapest into each customer


def strengthened(layout: Layout, sites: Sites) -> Program:
    """The same optimum as the user's program, with `sites` giving the bounds on the site decisions."""
    program = layout.program
    lower, upper = program.lower.copy(), program.upper.copy()
    lower[layout.site_columns], upper[layout.site_columns] = sites.lower[:-1], sites.upper[:-1]
    program = replace(program, lower=lower, upper=upper)
    if not layout.finite:
        return program
    program = replace(program, rows=_tight_capacities(layout))
    tiers = np.flatnonzero(sites.need > 0)
    covers = Compressed(sites.first_of_tier, layout.site_columns, sites.capacity[:-1]).take(tiers)
    program = program.with_rows(covers, sites.need[tiers], np.full(len(tiers), np.inf))
    links = _lane_links(layout, sites)
    return program.with_rows(links, np.full(len(links.start) - 1, -np.inf), np.zeros(len(links.start) - 1))


def _tight_capacities(layout: Layout) -> Compressed:
    rows = layout.program.rows._replace(value=layout.program.rows.value.copy())
    for gate in layout.gates:
        for row in gate.rows:
            columns, values = rows.line(row)
            is_site = columns == gate.site
            if is_site.any():
                values[is_site] = -gate.capacity * values[~is_site][0]
    return rows


def _lane_links(layout: Layout, sites: Sites) -> Compressed:
    """deliver[w, c] <= demand[c] * open[w]"""
    graph = layout.graph
    site, head = graph.site[layout.lane_gate], graph.head[: graph.first_gate]
    most = np.minimum(graph.room[head], graph.upper[: graph.first_gate])
    useful = (graph.demand[head] > 0) & (most < graph.upper[graph.first_gate + layout.lane_gate])
    lanes = np.flatnonzero(useful & (sites.upper[site] > 0) & (site < len(sites.upper) - 1))
    lanes = lanes[np.lexsort((graph.cost[lanes], head[lanes]))]
    lanes = lanes[np.arange(len(lanes)) - np.searchsorted(head[lanes], head[lanes]) < LINKED_LANES]
    lanes = lanes[sites.lower[site[lanes]] == 0]
    index = np.column_stack([layout.column[lanes], layout.site_columns[site[lanes]]]).ravel()
    return Compressed(
        2 * np.arange(len(lanes) + 1), index, np.column_stack([np.ones(len(lanes)), -most[lanes]]).ravel()
    )


class Scaled(NamedTuple):
    program: Program
    column_unit: np.ndarray  # times its values gives the user's
    cost_unit: float


def _power_of_two(size: np.ndarray | float) -> np.ndarray:
    return np.exp2(np.round(np.log2(np.maximum(size, 1e-300))))


def scaled(layout: Layout, program: Program) -> Scaled:
    """HiGHS's tolerances are absolute, so flows in the millions and costs in the billions get other units."""
    flow_unit = _power_of_two(layout.unit / 100) if layout.unit > 1e4 else 1.0
    column_unit = np.where(layout.is_flow & ~program.integer, flow_unit, 1.0)
    cost, rows = program.cost * column_unit, program.rows
    sizes = np.abs(cost[cost != 0]) if cost.any() else np.ones(1)
    typical = np.median(sizes)
    cost_unit = 1.0 if 0.1 <= typical <= 1e4 else float(_power_of_two(max(typical / 10, sizes.max() / 1e13)))
    row_unit = np.maximum(rows.reduce(np.maximum, column_unit[rows.index]), 1)
    if flow_unit > 1:  # rows on sites alone may hold capacities
        largest = rows.reduce(np.maximum, np.abs(rows.value))
        on_flows = rows.reduce(np.logical_or, layout.is_flow[rows.index])
        row_unit = np.where(on_flows, row_unit, _power_of_two(np.maximum(largest / 1e4, 1)))
    value = rows.value * column_unit[rows.index] / row_unit[rows.lines()]
    in_units = Program(
        cost / cost_unit,
        program.offset / cost_unit,
        program.lower / column_unit,
        program.upper / column_unit,
        program.integer,
        rows._replace(value=value),
        program.row_lower / row_unit,
        program.row_upper / row_unit,
    )
    return Scaled(in_units, column_unit, cost_unit)
