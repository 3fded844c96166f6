"""The program as HiGHS solves it best: redundant rows added, and big Ms cut."""

from dataclasses import replace

import numpy as np

from gscn_pyomo.compiler.arrays import Sites
from gscn_pyomo.compiler.layout import Layout
from gscn_pyomo.compiler.program import Program
from gscn_pyomo.compiler.sparse import Compressed

LINKED_LANES = 10  # the cheapest into each customer; more only slow the LPs down


def strengthened(layout: Layout, sites: Sites) -> Program:
    """The same optimum as the user's program, with `sites` giving the bounds on the site decisions."""
    program = layout.program
    lower, upper = program.lower.copy(), program.upper.copy()
    lower[layout.site_columns] = sites.lower[:-1]
    upper[layout.site_columns] = sites.upper[:-1]
    program = replace(program, lower=lower, upper=upper)
    if not layout.finite:
        return program
    program = replace(program, rows=_tight_capacities(layout))
    tiers = np.flatnonzero(sites.need > 0)
    covers = Compressed(sites.first_of_tier, layout.site_columns, sites.capacity[:-1]).take(tiers)
    program = program.with_rows(covers, sites.need[tiers], np.inf)
    program = program.with_rows(_lane_links(layout, sites), -np.inf, 0.0)
    return replace(program, rows=program.rows.where(program.rows.value != 0))


def _tight_capacities(layout: Layout) -> Compressed:
    """The rows, with each big M cut to what can pass the site."""
    rows = layout.program.rows._replace(value=layout.program.rows.value.copy())
    for site_arc in layout.site_arcs:
        for row in site_arc.rows:
            columns, values = rows.line(row)
            is_site = columns == site_arc.site
            if is_site.any():
                values[is_site] = -site_arc.capacity * values[layout.is_flow[columns]][0]
    return rows


def _lane_links(layout: Layout, sites: Sites) -> Compressed:
    """deliver[w, c] <= demand[c] * open[w]"""
    graph = layout.graph
    site, head = graph.site[layout.lane_site_arc], graph.head[: graph.first_site_arc]
    most = np.minimum(graph.room[head], graph.upper[: graph.first_site_arc])
    cuts = (graph.demand[head] > 0) & (most < graph.upper[graph.first_site_arc + layout.lane_site_arc])
    may_close = site < len(sites.upper) - 1
    lanes = np.flatnonzero(cuts & may_close & (sites.upper[site] > 0))
    lanes = lanes[np.lexsort((graph.cost[lanes], head[lanes]))]
    rank = np.arange(len(lanes)) - np.searchsorted(head[lanes], head[lanes])
    lanes = lanes[(rank < LINKED_LANES) & (sites.lower[site[lanes]] == 0)]
    index = np.column_stack([layout.column[lanes], layout.site_columns[site[lanes]]])
    value = np.column_stack([np.ones(len(lanes)), -most[lanes]])
    return Compressed(2 * np.arange(len(lanes) + 1), index.ravel(), value.ravel())
