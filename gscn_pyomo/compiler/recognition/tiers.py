"""Tiers of sites that compete, and covers: wherever sites separate supply from demand, their capacity must meet it."""

from typing import NamedTuple

import numpy as np

from gscn_pyomo.compiler.arrays import ROOT, Graph
from gscn_pyomo.compiler.compressed import Compressed, starts
from gscn_pyomo.compiler.recognition.groups import NONE, best_member, marked, numbered, sum_by

MOST_COVERED_TIERS = 32  # each takes a pass over the network
MOST_HEIGHT = 20
ROUNDING = 1e-12
CANCELLATION = 1e-10  # above the error in the flows' units


class Cover(NamedTuple):
    capacity: np.ndarray  # by site of the tier
    need: float

    @property
    def tightness(self) -> float:
        return self.need / max(float(self.capacity.sum()), 1e-300)


class Shared(NamedTuple):
    """By site arc: a capacity that it shares with others of its site, as products do."""

    limit: np.ndarray  # a number for it, or NONE
    capacity: np.ndarray


def lanes_of(graph: Graph) -> Compressed:
    """By site arc: the heads of its lanes, and their upper bounds."""
    return Compressed(graph.first_lane, graph.head[: graph.first_site_arc], graph.upper[: graph.first_site_arc])


def find_tiers(lanes: Compressed, tail: np.ndarray, site: np.ndarray, sites: int, demand: np.ndarray) -> np.ndarray:
    """By site. Sites are in one tier if they stand equally far from demand, and their lanes meet.

    `lanes`, `tail` and `site` are by site arc; a `site` of `sites` is the one that is always open.
    """
    height = np.full(len(tail), MOST_HEIGHT)
    reached = (demand > 0) | ~marked(tail, len(demand))
    reached[ROOT] = False
    for step in range(MOST_HEIGHT):
        unplaced = np.flatnonzero(height == MOST_HEIGHT)
        fresh = unplaced[lanes.take(unplaced).holds_any(reached)]
        if not len(fresh):
            break
        height[fresh] = step
        reached[tail[fresh]] = True
        reached[ROOT] = False
    kind = np.append(2 * height + (tail == ROOT), NONE)
    site_kind = kind[best_member(site, -lanes.counts(), sites + 1)]

    decided = np.flatnonzero(site < sites)
    own = lanes.take(decided)
    lane_site = site[decided][own.lines()]
    meeting = numbered(site_kind[lane_site], own.index)
    first_site = lane_site[best_member(meeting, lane_site, meeting.max(initial=NONE) + 1)][meeting]
    pairs = np.unique(first_site.astype(np.int64) * sites + lane_site)
    joined = Compressed(2 * np.arange(len(pairs) + 1), np.column_stack(np.divmod(pairs, max(sites, 1))).ravel(), pairs)
    label = np.where(site_kind[:-1] == NONE, NONE, joined.components(sites))
    tier = numbered(site_kind[:-1], label)
    # In the order of their first sites, which is the order in which they were declared.
    return numbered(best_member(tier, np.arange(sites), tier.max(initial=NONE) + 1)[tier])


def find_covers(graph: Graph, first_of_tier: np.ndarray, shared: Shared) -> list[list[Cover]]:
    """For each tier, its covers, tightest first: one for each flow problem, or for several that share capacity."""
    capacity = graph.upper[graph.first_site_arc : graph.first_site]
    cases = len(graph.first_of_case) - 1
    case = np.searchsorted(graph.first_of_case, np.arange(len(graph.site)), "right") - 1
    node_case = np.full(len(graph.demand), cases)
    node_case[graph.head[: graph.first_site_arc]] = np.repeat(case, np.diff(graph.first_lane))
    node_case[graph.tail[graph.first_site_arc :]] = case  # a supply may have no lane into it
    node_case[ROOT] = cases
    lanes = lanes_of(graph)
    is_supplier = (case == cases) & (lanes.counts() > 0)
    material = graph.head[graph.first_lane[:-1][is_supplier]] - graph.first_material_node
    case[is_supplier] = case[graph.material_site_arc[material]]

    covers: list[list[Cover]] = [[] for _ in first_of_tier[1:]]
    for tier in np.argsort(-np.diff(first_of_tier), kind="stable")[:MOST_COVERED_TIERS]:
        first, last = first_of_tier[tier : tier + 2]
        inside = (first <= graph.site) & (graph.site < last)
        if (inside & ~is_supplier).any():
            inside &= ~is_supplier
            need = _need(graph, inside, case, node_case)
        else:
            need = _material_need(graph, inside, case, node_case)
        members = np.flatnonzero(inside)
        group = _sharing_groups(case[members], shared.limit[members], cases)
        for number in np.unique(group[case[members]]):
            part = members[group[case[members]] == number]
            held = _site_capacities(
                graph.site[part] - first, capacity[part], Shared(*(each[part] for each in shared)), last - first
            )
            covers[tier].append(_rounded(held, float(need[group == number].sum())))
        covers[tier] = _undominated(covers[tier])
    return covers


def _need(graph: Graph, cut: np.ndarray, case: np.ndarray, node_case: np.ndarray) -> np.ndarray:
    """By flow problem: its demand, less an upper bound on what can reach it without the `cut` site arcs."""
    lanes, cases, count = lanes_of(graph), len(graph.first_of_case) - 1, len(graph.demand)
    tail, capacity = graph.tail[graph.first_site_arc :], graph.upper[graph.first_site_arc : graph.first_site]
    demand = np.where(node_case < cases, np.maximum(graph.demand, 0), 0)
    others = ~cut & (np.arange(len(cut)) < graph.first_of_case[-1])

    reached = (graph.demand < 0) | marked(np.array([ROOT]), count)
    usable = np.zeros(len(cut), bool)
    while len(fresh := np.flatnonzero(others & ~usable & reached[tail])):
        usable[fresh] = True
        reached[lanes.take(fresh).index] = True
    leads_on, useful = demand > 0, np.zeros(len(cut), bool)
    while True:
        waiting = np.flatnonzero(usable & ~useful)
        if not len(fresh := waiting[lanes.take(waiting).holds_any(leads_on)]):
            break
        useful[fresh] = True
        leads_on[tail[fresh]] = True
        leads_on[ROOT] = False

    # Three cuts of what is left: at the sources, at the last site arcs, and at the demands.
    arcs = np.flatnonzero(useful)
    last = lanes.take(arcs)
    supply = sum_by(node_case, np.maximum(-graph.demand, 0) * leads_on, cases + 1)[:cases]
    supply += np.bincount(case[arcs], capacity[arcs] * (tail[arcs] == ROOT), cases)
    wanted = last.reduce(np.add, np.minimum(last.value, demand[last.index]))
    delivered = np.bincount(case[arcs], np.minimum(capacity[arcs], wanted), cases)
    inflow = sum_by(last.index, np.minimum(last.value, capacity[arcs][last.lines()]), count)
    received = sum_by(node_case, np.minimum(inflow, demand), cases + 1)[:cases]
    total = sum_by(node_case, demand, cases + 1)[:cases]
    return _shortfall(total, np.minimum(np.minimum(supply, delivered), received))


def _shortfall(wanted: np.ndarray, available: np.ndarray | float) -> np.ndarray:
    """Where the two all but cancel, what rounding leaves must not pass for a need: it would open a site."""
    return wanted * (1 - CANCELLATION) - available


def _material_need(graph: Graph, cut: np.ndarray, case: np.ndarray, node_case: np.ndarray) -> np.ndarray:
    """By flow problem: what the makers that these suppliers reach must use, less what other suppliers can sell them."""
    lanes, cases = lanes_of(graph), len(graph.first_of_case) - 1
    served = marked(lanes.take(np.flatnonzero(cut)).index, len(graph.demand))
    material = np.flatnonzero(served[graph.first_material_node :])
    makers = graph.material_site_arc[material]
    rate = np.full(cases, np.inf)
    np.minimum.at(rate, case[makers], graph.material_rate[material])
    made = _need(graph, marked(makers, len(cut)), case, node_case)
    need = np.where(np.isfinite(rate), rate, 0.0) * np.maximum(made, 0)
    need += np.bincount(case[makers], graph.demand[graph.first_material_node + material], cases)
    rivals = np.flatnonzero(~cut & lanes.holds_any(served))
    sold = graph.upper[graph.first_site_arc + rivals].sum()
    # A supplier may serve several flow problems from one capacity, so their covers are not told apart.
    spans_cases = any(
        len(np.unique(case[graph.material_site_arc[lanes.line(arc)[0] - graph.first_material_node]])) > 1
        for arc in np.flatnonzero(cut)
    )
    return np.zeros(cases) if spans_cases else _shortfall(need, sold)


def _sharing_groups(case: np.ndarray, limit: np.ndarray, cases: int) -> np.ndarray:
    """By flow problem: a label, the same for those that share a capacity."""
    shares = limit != NONE
    order = np.argsort(limit[shares], kind="stable")
    by_limit = Compressed(starts(np.bincount(numbered(limit[shares]))), case[shares][order], order)
    return by_limit.components(cases)


def _site_capacities(site: np.ndarray, capacity: np.ndarray, shared: Shared, sites: int) -> np.ndarray:
    pool = numbered(site, np.where(shared.limit == NONE, -2 - np.arange(len(site)), shared.limit))
    pools = pool.max(initial=NONE) + 1
    member = best_member(pool, np.zeros(len(pool)), pools)
    return sum_by(site[member], np.minimum(sum_by(pool, capacity, pools), shared.capacity[member]), sites)


def _rounded(capacity: np.ndarray, need: float) -> Cover:
    """Whole capacities can only add up to a multiple of their greatest common divisor."""
    need = max(need, 0.0)
    if capacity.any() and capacity.max() < 2**53 and (capacity % 1 == 0).all():
        step = float(np.gcd.reduce(capacity.astype(np.int64)))
        need = float(np.ceil((need - 1e-7) / step) * step) + 0.0
    return Cover(capacity, need)


def _undominated(covers: list[Cover]) -> list[Cover]:
    kept: list[Cover] = []
    for cover in sorted(covers, key=lambda cover: -cover.tightness):
        if not kept or (cover.need > 0 and not any(_implies(other, cover) for other in kept)):
            kept.append(cover)
    return kept


def _implies(cover: Cover, other: Cover) -> bool:
    """By the share of its need that each site meets."""
    return bool((np.minimum(cover.capacity / cover.need, 1) <= other.capacity / other.need * (1 + ROUNDING)).all())
