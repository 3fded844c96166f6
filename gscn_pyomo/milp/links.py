"""The links that a network implies: a flow is at most what its lane can carry, times whether its site is open."""

import highspy
import numpy as np

from gscn_pyomo.compiler.arrays import Sites
from gscn_pyomo.compiler.compressed import Compressed
from gscn_pyomo.compiler.layout import Layout
from gscn_pyomo.compiler.program import Program
from gscn_pyomo.compiler.recognition.groups import NONE, marked
from gscn_pyomo.milp import highs_worker
from gscn_pyomo.milp.highs import Request, job_for
from gscn_pyomo.runtime.clock import SecondsLeft

LINKED_LANES = 10  # the cheapest into each customer; more only slow the LPs down
MOST_ROUNDS = 30
BREACH = 1e-3  # of a link's largest term


def usual_links(layout: Layout, sites: Sites) -> Compressed:
    """Those of each customer's cheapest lanes, which mostly bind in a network of one product."""
    graph, lanes = layout.graph, np.arange(layout.graph.first_site_arc)
    head = graph.head[lanes]
    cuts = (graph.demand[head] > 0) & (
        np.minimum(graph.room[head], graph.upper[lanes]) < layout.capacity[layout.lane_site_arc]
    )
    linked = _switched_lanes(layout, sites, cuts)
    linked = linked[np.lexsort((graph.cost[linked], head[linked]))]
    place = np.arange(len(linked)) - np.searchsorted(head[linked], head[linked])
    return _links(layout, sites, linked[place < LINKED_LANES])


def binding_links(layout: Layout, sites: Sites, program: Program, seconds_left: SecondsLeft) -> Compressed:
    """Those that the LP breaks are added until it breaks none, and then those that it does not need are dropped."""
    links = _links(layout, sites, _switched_lanes(layout, sites, np.ones(layout.graph.first_site_arc, bool)))
    size, added = links.reduce(np.maximum, np.abs(links.value)), np.zeros(0, np.int64)
    if not len(size):
        return links
    highs = highs_worker.new_highs()
    highs.cbSimplexInterrupt.subscribe(lambda event: event.interrupt(seconds_left() <= 0))
    try:
        highs_worker.load(highs, job_for(Request(program.relaxed(program.integer), seconds_left, 0.0)))
    except highs_worker.HighsError:
        return links.take(added)
    for _ in range(MOST_ROUNDS):
        if highs_worker.run_for(highs, seconds_left()) != "optimal":
            break
        activity = links.dot(np.array(highs.getSolution().col_value))
        if not len(broken := np.flatnonzero(activity > BREACH * size)):
            return links.take(added[activity[added] > -BREACH * size[added]])
        rows, added = links.take(broken), np.r_[added, broken]
        highs.addRows(
            len(broken), np.full(len(broken), -highspy.kHighsInf), np.zeros(len(broken)), len(rows.index), *rows
        )
    return links.take(added)


def _switched_lanes(layout: Layout, sites: Sites, is_wanted: np.ndarray) -> np.ndarray:
    """One for each column that is 0 unless one of its sites opens."""
    site, column = layout.graph.site[layout.lane_site_arc], layout.column[: layout.graph.first_site_arc]
    has_open_option = marked(column[sites.lower[site] > 0], len(layout.program.cost) + 1)
    lanes = np.flatnonzero(is_wanted & (column != NONE) & (sites.upper[site] > 0) & ~has_open_option[column])
    return lanes[np.unique(column[lanes], return_index=True)[1]]


def _links(layout: Layout, sites: Sites, linked: np.ndarray) -> Compressed:
    """flow <= most * open, with the sum of its options for `open`."""
    graph, lanes = layout.graph, slice(layout.graph.first_site_arc)
    site, column = graph.site[layout.lane_site_arc], layout.column[lanes]
    most = np.minimum(
        np.minimum(graph.room[graph.head[lanes]], graph.upper[lanes]), layout.capacity[layout.lane_site_arc]
    )
    row_of = np.full(len(layout.program.cost) + 1, NONE)
    row_of[column[linked]] = np.arange(len(linked))
    copies = np.flatnonzero((row_of[column] != NONE) & (sites.upper[site] > 0))
    return Compressed.from_terms(
        np.r_[np.arange(len(linked)), row_of[column[copies]]],
        np.r_[column[linked], layout.site_columns[site[copies]]],
        np.r_[np.ones(len(linked)), -(most / layout.item_unit[lanes])[copies]],
        len(linked),
    )
