"""A relaxation by paths, in which each demand needs every site on its way.

Where nothing limits a plant, its capacity is all demand, and a sliver of it can serve a whole region. Paths close that
hole. They know no capacities and no side constraints, so the bound is tight only where those do not bind.
"""

from collections import defaultdict, deque
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gscn_pyomo.compiler.arrays import ROOT
from gscn_pyomo.compiler.compressed import Compressed
from gscn_pyomo.compiler.layout import Layout
from gscn_pyomo.compiler.program import Program
from gscn_pyomo.compiler.recognition.groups import NONE, any_member, least_by, marked, numbered, random_keys

MOST_INNER_ARCS = 20_000  # into nodes that pass goods on
MOST_COMPARISONS = 500_000  # of the ways to those nodes
MOST_PATHS = 3_000_000


class Way(NamedTuple):
    """From the root to a node."""

    cost: float
    switches: frozenset[int]


class Arcs(NamedTuple):
    """A site arc and one of its lanes. The copies for a site's options are one again."""

    tail: np.ndarray
    head: np.ndarray
    cost: np.ndarray
    switch: np.ndarray  # or NONE


@dataclass(frozen=True, eq=False)
class Paths:
    """Demand by demand, the cheapest first."""

    layout: Layout
    demand: np.ndarray  # by path: the number of its demand
    cost: np.ndarray  # by path, for all of that
    needs: Compressed  # by path: its switches
    switches: Compressed  # by switch: the sites of which one must be open

    @property
    def rank(self) -> np.ndarray:
        return np.arange(len(self.demand)) - np.searchsorted(self.demand, self.demand)

    def value(self, design: np.ndarray) -> float:
        """With the cheapest open path for each demand that has one."""
        layout, is_open = self.layout, ~self.needs.holds_any(~self.switches.holds_any(design))
        freight = self.cost[is_open][np.unique(self.demand[is_open], return_index=True)[1]].sum()
        return float(freight + layout.program.cost[layout.site_columns][design[:-1]].sum() + _other_costs(layout))

    def program(self, depth: int) -> Program:
        """The sites, and then the `depth` cheapest paths of each demand. The next needs no site, and stands for all."""
        layout, whole, sites, rank = self.layout, self.layout.program, len(self.layout.site_columns), self.rank
        kept = np.flatnonzero(rank <= depth)
        demand, needs = self.demand[kept], self.needs.take(kept)
        needs = needs.where((rank[kept] < depth)[needs.lines()])
        link = numbered(demand[needs.lines()], needs.index)
        rooms = self.switches.take(needs.index[any_member(link)])
        entries = (
            np.r_[link, rooms.lines()],
            np.r_[sites + needs.lines(), rooms.index],
            np.r_[needs.value, -rooms.value],
        )
        met = Compressed.from_entries(demand, sites + np.arange(len(kept)), np.ones(len(kept)), demand[-1] + 1)
        rules = whole.rows.take(numbers := np.flatnonzero(~whole.rows.holds_any(layout.site_of_column == sites)))
        program = Program(
            cost=np.r_[whole.cost[layout.site_columns], self.cost[kept]],
            offset=_other_costs(layout),
            lower=np.r_[layout.sites.lower[:-1], np.zeros(len(kept))],
            upper=np.r_[layout.sites.upper[:-1], np.ones(len(kept))],
            integer=np.arange(sites + len(kept)) < sites,
            rows=rules._replace(index=layout.site_of_column[rules.index]),
            row_lower=whole.row_lower[numbers],
            row_upper=whole.row_upper[numbers],
            row_tolerance=whole.row_tolerance[numbers],
        )
        links = Compressed.from_entries(*entries, len(rooms.counts()))
        return program.with_rows(met, 1.0, 1.0).with_rows(links, -np.inf, 0.0)


def _other_costs(layout: Layout) -> float:
    """The least that all but flows and sites can cost."""
    program, others = layout.program, layout.other_columns
    others = others[program.cost[others] != 0]
    cost = program.cost[others]
    return float(program.offset + np.minimum(cost * program.lower[others], cost * program.upper[others]).sum())


def find_paths(layout: Layout) -> Paths | None:
    """None if there are too many, if none passes two sites, or if a flow could earn money or be forced to move."""
    graph = layout.graph
    may_pay = (graph.cost[: graph.first_site] < 0).any() or layout.program.lower[layout.is_flow].any()
    if may_pay or len(graph.material_rate) or (graph.demand[1:] < 0).any() or not np.isfinite(_other_costs(layout)):
        return None
    arcs, switches = _merged_arcs(layout)
    if (ways := _ways(arcs, switches)) is None:
        return None
    node = np.array([node for node, own in ways.items() for _ in own])
    listed = [way for own in ways.values() for way in own]
    by_node = Compressed.from_entries(
        node, np.arange(len(node)), np.array([way.cost for way in listed]), len(graph.demand)
    )
    last = np.flatnonzero((graph.demand[arcs.head] > 0) & (arcs.head != ROOT))
    if not 0 < by_node.counts()[arcs.tail[last]].sum() <= MOST_PATHS:
        return None
    before = by_node.take(arcs.tail[last])
    arc = last[before.lines()]
    cost = (before.value + arcs.cost[arc]) * graph.demand[arcs.head[arc]]
    order = np.lexsort((cost, arcs.head[arc]))
    way, arc = before.index[order], arc[order]

    line, index = np.array([(n, each) for n, way in enumerate(listed) for each in way.switches], int).reshape(-1, 2).T
    earlier = Compressed.from_entries(line, index, np.ones(len(line)), len(listed)).take(way)
    switched = np.flatnonzero(arcs.switch[arc] != NONE)
    line, index = np.r_[earlier.lines(), switched], np.r_[earlier.index, arcs.switch[arc[switched]]]
    needs = Compressed.from_terms(line, index, np.ones(len(line)), len(arc))
    if needs.counts().max() < 2:
        return None
    return Paths(
        layout, numbered(arcs.head[arc]), cost[order], needs._replace(value=np.ones(len(needs.index))), switches
    )


def _merged_arcs(layout: Layout) -> tuple[Arcs, Compressed]:
    graph, lanes, sites = layout.graph, slice(layout.graph.first_site_arc), len(layout.sites.lower)
    site_arc = graph.first_site_arc + layout.lane_site_arc
    site = graph.site[layout.lane_site_arc]
    arc = numbered(graph.tail[site_arc], graph.head[lanes], layout.column[lanes])
    first = any_member(arc)
    options = Compressed.from_terms(arc, site, np.ones(len(arc)), len(first))
    options = options._replace(value=np.ones(len(options.index)))
    is_switched = ~options.holds_any(layout.sites.lower > 0)
    switch = np.full(len(first), NONE)
    switch[is_switched] = numbered(options.reduce(np.add, random_keys(sites)[options.index])[is_switched])
    cost = least_by(arc, graph.cost[lanes] + graph.cost[site_arc], len(first))
    switches = options.take(np.flatnonzero(is_switched)[any_member(switch[is_switched])])
    return Arcs(graph.tail[site_arc[first]], graph.head[first], cost, switch), switches


def _ways(arcs: Arcs, switches: Compressed) -> dict[int, list[Way]] | None:
    """By node that passes goods on: all but those that another beats, in cost and in the sites that it needs."""
    passes_on = marked(arcs.tail, max(arcs.tail.max(), arcs.head.max()) + 1)
    inner = np.flatnonzero(passes_on[arcs.head] & (arcs.head != ROOT))
    if len(inner) > MOST_INNER_ARCS:
        return None
    leaving = defaultdict(list)
    for tail, *arc in zip(*(each[inner].tolist() for each in arcs), strict=True):
        leaving[tail].append(arc)
    table = switches.matrix(switches.index.max(initial=0) + 1)
    shared = (table @ table.T).tocoo()
    implied = defaultdict(set)  # by switch: those that are on whenever it is
    for switch, other in np.c_[shared.row, shared.col][shared.data == switches.counts()[shared.row]].tolist():
        implied[switch].add(other)

    def beats(one: Way, other: Way) -> bool:
        return one.cost <= other.cost and all(
            any(each in implied[own] for own in other.switches) for each in one.switches
        )

    ways, comparisons = defaultdict(list, {ROOT: [Way(0.0, frozenset())]}), 0
    waiting = deque([(ROOT, ways[ROOT][0])])
    while waiting and comparisons <= MOST_COMPARISONS:
        node, way = waiting.popleft()
        for head, cost, switch in leaving[node] if way in ways[node] else ():
            longer = Way(way.cost + cost, (way.switches | {switch}) - {NONE})
            comparisons += len(ways[head])
            if not any(beats(each, longer) for each in ways[head]):
                ways[head] = [each for each in ways[head] if not beats(longer, each)] + [longer]
                waiting.append((head, longer))
    return None if waiting else ways
