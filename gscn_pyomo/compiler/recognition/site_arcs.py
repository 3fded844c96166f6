"""Groups arcs into bundles: the lanes that leave one node, under one switch and one capacity.

A bundle becomes one site arc for each of its options.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gscn_pyomo.compiler.arrays import ROOT
from gscn_pyomo.compiler.compressed import Compressed
from gscn_pyomo.compiler.recognition.groups import NONE, any_member, best_member, least_by, looked_up, marked, numbered
from gscn_pyomo.compiler.recognition.limits import UNSWITCHED, Limits
from gscn_pyomo.compiler.recognition.nodes import Arcs, Nodes


class Spans(NamedTuple):
    """Pairs of a line and a bundle, where the line holds all that passes the bundle."""

    line: np.ndarray
    bundle: np.ndarray
    weight: np.ndarray  # the least coefficient on that
    is_exact: np.ndarray  # the line holds nothing else, and what it holds passes no other bundle
    by_inflow: np.ndarray


@dataclass(frozen=True, eq=False)
class Bundles:
    arcs: Arcs
    demand: np.ndarray  # by node
    of_arc: np.ndarray
    tail: np.ndarray  # by bundle
    switch: np.ndarray
    case: np.ndarray  # NONE for suppliers

    @cached_property
    def sole(self) -> np.ndarray:
        """By node: the bundle that all its inflow leaves by, or NONE."""
        count = len(self.demand)
        sole = np.full(count, NONE)
        sole[self.tail] = np.arange(len(self.tail))
        sole[(np.bincount(self.tail, minlength=count) != 1) | (self.demand != 0)] = NONE
        sole[ROOT] = NONE
        return sole

    def spans(self, lines: Compressed) -> Spans:
        """A line spans a bundle if it holds all of its lanes, or all that enters its tail. `lines` is by arc."""
        line, bundle, weight, is_all = _whole_groups(lines, self.of_arc)
        inflow_line, node, inflow_weight, is_all_inflow = _whole_groups(lines, self.arcs.head)
        has_no_supply = (node != ROOT) & (self.demand[node] >= 0)
        by_tail = Compressed.from_entries(self.tail, np.arange(len(self.tail)), self.tail, len(self.demand))
        fed = by_tail.take(node[has_no_supply])
        pair = np.flatnonzero(has_no_supply)[fed.lines()]
        return Spans(
            line=np.r_[line, inflow_line[pair]],
            bundle=np.r_[bundle, fed.index],
            weight=np.r_[weight, inflow_weight[pair]],
            is_exact=np.r_[is_all, is_all_inflow[pair] & (self.sole[node[pair]] != NONE)],
            by_inflow=np.arange(len(line) + len(pair)) >= len(line),
        )


def _whole_groups(lines: Compressed, group: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """The (line, group) pairs where the line holds every arc of the group; its least weight; whether that is all."""
    size = np.bincount(group)
    counts = lines.counts()
    lines = lines.where(np.repeat(counts, counts) >= size.take(group.take(lines.index)))
    line, member = lines.lines(), group.take(lines.index)
    pair = numbered(line, member)
    first, held = any_member(pair), np.bincount(pair)
    whole = held == size[member[first]]
    weight = least_by(pair, np.abs(lines.value), len(first))
    return line[first][whole], member[first][whole], weight[whole], (held == counts[line[first]])[whole]


def joined_cases(nodes: Nodes, arcs: Arcs, limits: Limits) -> np.ndarray:
    """By node: its flow problem, once those that draw on one capacity at the root are one, as single customers are."""
    cases = nodes.case.max() + 1
    case = nodes.case[arcs.head]
    is_outside = (arcs.tail != ROOT) | (case == NONE)
    rows = limits.arcs.take(
        np.flatnonzero((limits.arcs.counts() > 1) & limits.is_uniform & ~limits.arcs.holds_any(is_outside))
    )
    length = rows.counts()[rows.lines()]
    is_shortest = ~rows.reduce(np.logical_or, length > least_by(rows.index, length, len(case))[rows.index])
    rows = rows.take(np.flatnonzero(is_shortest))
    label = rows._replace(index=case[rows.index]).components(cases)
    in_network = nodes.case != NONE
    joined = label[nodes.case[in_network]]
    joined[np.bincount(joined)[joined] == 1] = cases  # with no capacity to share, they still share sites
    result = nodes.case.copy()
    result[in_network] = numbered(joined)
    return result


def find_bundles(nodes: Nodes, arcs: Arcs, demand: np.ndarray, limits: Limits, is_run: np.ndarray) -> Bundles:
    """`is_run` marks the arcs that use up materials."""
    switch = _switches(arcs, demand, limits, is_run)
    case = np.maximum(nodes.case[arcs.tail], nodes.case[arcs.head])
    is_surplus = (arcs.column == NONE) & (arcs.head == ROOT)
    place = numbered(case, arcs.tail, switch, is_surplus)

    # Lanes from one place may lie under separate capacities, as those of several periods do at the root.
    held = place[limits.arcs.index]
    lowest = limits.arcs.reduce(np.minimum, held)
    in_one_place = lowest == limits.arcs.reduce(np.maximum, held)
    own_switch = switch[limits.arcs.index[limits.arcs.start[:-1]]]
    fits = in_one_place & limits.is_uniform & ((limits.switch == own_switch) | (limits.switch == UNSWITCHED))
    numbers = np.flatnonzero(fits & (limits.arcs.counts() > 1))
    rows = limits.arcs.take(numbers)
    per_lane = limits.capacity[numbers] / rows.reduce(np.add, rows.value)
    tightest_long = np.argsort(np.lexsort((per_lane, -rows.counts(), _is_only_a_switch(rows, limits, numbers, arcs))))
    entry = best_member(rows.index, tightest_long[rows.lines()], len(switch))
    capacity_row = looked_up(rows.lines(), entry, NONE)

    of_arc = numbered(place, capacity_row)
    first = any_member(of_arc)
    return Bundles(arcs, demand, of_arc, arcs.tail[first], switch[first], case[first])


def _is_only_a_switch(rows: Compressed, limits: Limits, numbers: np.ndarray, arcs: Arcs) -> np.ndarray:
    """A big M over the lanes of several capacities must not merge them."""
    most = arcs.most.copy()
    shortest = least_by(rows.index, rows.counts()[rows.lines()], len(most))
    is_shortest = rows.counts()[rows.lines()] == shortest[rows.index]
    share = (limits.capacity[numbers] / rows.counts())[rows.lines()] / rows.value
    np.minimum.at(most, rows.index[is_shortest], share[is_shortest])
    return rows.reduce(np.logical_or, ~is_shortest) & (rows.dot(most) <= limits.capacity[numbers] * (1 + 1e-9))


def _switches(arcs: Arcs, demand: np.ndarray, limits: Limits, is_run: np.ndarray) -> np.ndarray:
    """By arc: the one switch that the kernels see on it. Any other is implied, or its rows are priced."""
    count = len(demand)
    entry_switch = limits.switch[limits.arcs.lines()]
    arc, switch = limits.arcs.index[entry_switch != UNSWITCHED], entry_switch[entry_switch != UNSWITCHED]
    distinct = any_member(numbered(arc, switch))
    arc, switch = arc[distinct], switch[distinct]
    reach = np.bincount(switch)[switch]

    def common_switch(end: np.ndarray, counted: np.ndarray, usable: np.ndarray) -> np.ndarray:
        """By node: a switch on all its counted arcs; of several, the one with the fewest arcs."""
        pair = numbered(end[arc], switch)
        on_all = np.flatnonzero(
            (np.bincount(pair)[pair] == np.bincount(end[counted], minlength=count)[end[arc]]) & usable
        )
        return looked_up(switch[on_all], best_member(end[arc[on_all]], reach[on_all], count), UNSWITCHED)

    # A site that stops all that leaves a node, or all that enters it, owns the node.
    is_surplus = (arcs.column == NONE) & (arcs.head == ROOT)
    has_options = limits.options_of_switch.counts()[switch] > 1
    by_outflow = common_switch(arcs.tail, ~is_surplus, np.ones(len(arc), bool))
    # The kernels charge materials to one arc, so a run with several options keeps them, and its lanes go free.
    by_inflow = common_switch(arcs.head, np.ones(len(is_surplus), bool), ~(is_run[arc] & has_options))
    passes_on = (demand >= 0) & marked(arcs.tail[~is_surplus], count)
    owner = np.where(by_outflow != UNSWITCHED, by_outflow, np.where(passes_on, by_inflow, UNSWITCHED))
    owner[ROOT] = UNSWITCHED

    # Any other arc keeps a switch of its own, unless that only repeats the owner of a head that passes all on.
    is_of_head = owner[arcs.head[arc]] == switch
    only_passes_on = (demand == 0) & ~marked(arcs.tail[is_surplus], count)
    is_own = ~(is_of_head & only_passes_on[arcs.head[arc]])
    own_switch = _most_shared_switch(arcs, arc[is_own], switch[is_own], is_of_head[is_own])
    is_owned = (owner[arcs.tail] != UNSWITCHED) & ~is_surplus  # a closed site may still leave a surplus
    return np.where(is_owned, owner[arcs.tail], own_switch)


def _most_shared_switch(arcs: Arcs, arc: np.ndarray, switch: np.ndarray, is_of_head: np.ndarray) -> np.ndarray:
    """By arc: of its switches, the one on most arcs from the same tail. That of its head's owner comes last."""
    same_tail_and_switch = numbered(arcs.tail[arc], switch)
    fellows = np.bincount(same_tail_and_switch)[same_tail_and_switch]
    rank = np.where(is_of_head, len(arcs.tail) - fellows, -fellows)
    return looked_up(switch, best_member(arc, rank, len(arcs.tail)), UNSWITCHED)


def feeding_arcs(bundles: Bundles) -> np.ndarray:
    """By bundle: the arc that is all its inflow, such as a plant's production, and so is its site arc; or NONE."""
    arcs, count = bundles.arcs, len(bundles.demand)
    only_inflow = np.full(count, NONE)
    only_inflow[arcs.head] = np.arange(len(arcs.head))
    is_outlet = (np.bincount(arcs.head, minlength=count) == 1) & (bundles.sole != NONE)  # one arc in, one bundle out
    arc, bundle = only_inflow[is_outlet], bundles.sole[is_outlet]

    # The arc can stand for the bundle if it has no switch, or has the bundle's and shares no capacity.
    own_bundle = bundles.of_arc[arc]
    is_unswitched = bundles.switch[own_bundle] == UNSWITCHED
    has_same_switch = bundles.switch[own_bundle] == bundles.switch[bundle]
    is_alone = np.bincount(bundles.of_arc)[own_bundle] == 1
    follows_another = is_outlet[arcs.tail[arc]]  # it is already a lane of another bundle's site arc
    fits = (is_unswitched | (has_same_switch & is_alone)) & ~follows_another
    feeding = np.full(len(bundles.tail), NONE)
    feeding[bundle[fits]] = arc[fits]
    return feeding
