"""The program as HiGHS solves it best: redundant rows added, and big Ms cut."""

from dataclasses import replace

import numpy as np

from gscn_pyomo.compiler.layout import Layout
from gscn_pyomo.compiler.program import Program
from gscn_pyomo.compiler.sparse import Compressed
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
    program = program.with_rows(covers, sites.need[tiers], np.inf)
    links = _lane_links(layout, sites)
    program = program.with_rows(links, -np.inf, 0.0)
    return replace(program, rows=program.rows.where(program.rows.value != 0))


def _tight_capacities(layout: Layout) -> Compressed:
    rows = layout.program.rows._replace(value=layout.program.rows.value.copy())
    for gate in layout.gates:
        for row in gate.rows:
            columns, values = rows.line(row)
            is_site = columns == gate.site
            if is_site.any():
                values[is_site] = -gate.capacity * values[layout.is_flow[columns]][0]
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
