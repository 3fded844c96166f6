"""The program as HiGHS solves it best: redundant rows added, and big Ms cut."""

from dataclasses import replace

import numpy as np

from gscn_pyomo.compiler.arrays import Sites
from gscn_pyomo.compiler.compressed import Compressed
from gscn_pyomo.compiler.layout import Layout
from gscn_pyomo.compiler.program import Program
from gscn_pyomo.compiler.recognition.groups import NONE, marked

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
    rows, switched, columns = layout.program.rows, layout.switched, len(layout.program.cost)
    is_binary = layout.program.binary[rows.index]
    cells = rows.lines()[is_binary].astype(np.int64) * columns + rows.index[is_binary]
    order = np.argsort(cells)
    wanted = switched.lines().astype(np.int64) * columns + switched.index
    entries = np.flatnonzero(is_binary)[order[np.searchsorted(cells, wanted, sorter=order)]]
    value = rows.value.copy()
    value[entries] = np.sign(value[entries]) * np.minimum(np.abs(value[entries]), switched.value)
    return rows._replace(value=value)


def _lane_links(layout: Layout, sites: Sites) -> Compressed:
    """deliver[w, c] <= demand[c] * open[w], with the sum of its options for open[w]."""
    graph, lanes = layout.graph, slice(layout.graph.first_site_arc)
    site, head, column = graph.site[layout.lane_site_arc], graph.head[lanes], layout.column[lanes]
    most = np.minimum(graph.room[head], graph.upper[lanes])
    columns = len(layout.program.cost) + 1
    cuts = (graph.demand[head] > 0) & (most < layout.capacity[layout.lane_site_arc])
    may_open = (column != NONE) & (sites.upper[site] > 0)
    linked = np.flatnonzero(cuts & may_open & (site < len(sites.upper) - 1))
    linked = linked[np.unique(column[linked], return_index=True)[1]]
    linked = linked[np.lexsort((graph.cost[linked], head[linked]))]
    linked = linked[np.arange(len(linked)) - np.searchsorted(head[linked], head[linked]) < LINKED_LANES]
    has_open_option = marked(column[sites.lower[site] > 0], columns)
    linked = linked[~has_open_option[column[linked]]]

    row_of = np.full(columns, NONE)
    row_of[column[linked]] = np.arange(len(linked))
    copies = np.flatnonzero((row_of[column] != NONE) & may_open)
    return Compressed.from_entries(
        np.r_[np.arange(len(linked)), row_of[column[copies]]],
        np.r_[column[linked], layout.site_columns[site[copies]]],
        np.r_[np.ones(len(linked)), -(most / layout.item_unit[lanes])[copies]],
        len(linked),
    )
