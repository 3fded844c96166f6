"""The rows that cap arcs, or let sites switch them off: sum(weight * amount) <= sum(capacity * option)."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gscn_pyomo.compiler.arrays import ROOT
from gscn_pyomo.compiler.compressed import Compressed
from gscn_pyomo.compiler.recognition.groups import NONE, any_member, marked, numbered, random_keys
from gscn_pyomo.compiler.recognition.nodes import Arcs, Nodes
from gscn_pyomo.compiler.recognition.terms import Terms, is_limit, is_uniform

UNSWITCHED = 0  # the switch of a limit with no site in it
MOST_OPTIONS = 24  # each gets a copy of the lanes
MOST_LANE_CHARGES = 60  # as sites; more are steps, since a move compares every two sites


@dataclass(frozen=True, eq=False)
class Limits:
    """An option is a site's column, or `always` for capacity that needs none. Sizes and opening dates are options."""

    row: np.ndarray
    arcs: Compressed
    options: Compressed
    switch: np.ndarray  # the same number for limits with the same options
    is_whole_row: np.ndarray  # the row says nothing more
    always: int

    @cached_property
    def capacity(self) -> np.ndarray:
        """With every option taken."""
        return self.options.reduce(np.add, self.options.value)

    @cached_property
    def is_uniform(self) -> np.ndarray:
        return is_uniform(self.arcs)

    @cached_property
    def options_of_switch(self) -> Compressed:
        unswitched = Compressed.one_entry_each(np.array([self.always]), np.ones(1))
        return unswitched.stacked_on(self.options).take(any_member(np.r_[UNSWITCHED, self.switch]))


def find_limits(terms: Terms, nodes: Nodes, arcs: Arcs) -> Limits:
    """Overtime or shifts in a row count at their most, with the site that they need. The row is then also priced."""
    program, always = terms.program, len(terms.may_be_flow)
    arc_of = np.full(always, NONE)
    arc_of[arcs.column[arcs.column != NONE]] = np.flatnonzero(arcs.column != NONE)
    owner, most = terms.owners
    is_arc = arc_of != NONE
    gives_room = ~is_arc & np.isfinite(most)

    numbers = np.flatnonzero(is_limit(program) & ~marked(nodes.row[1:], len(program.row_lower)))
    rows = terms.rows.take(numbers)
    fits = np.where(rows.value > 0, (program.lower >= 0).take(rows.index), gives_room.take(rows.index))
    on_arcs = (rows.value > 0) & is_arc.take(rows.index)
    usable = np.flatnonzero(rows.reduce(np.logical_or, on_arcs) & ~rows.reduce(np.logical_or, ~fits))
    numbers, rows = numbers[usable], rows.take(usable)

    flows = rows.where((rows.value > 0) & is_arc.take(rows.index))
    arc = arc_of.take(flows.index)
    flows = Compressed(flows.start, arc, flows.value / arcs.unit[arc])
    room = rows.where(rows.value < 0)
    is_site = terms.may_be_site[room.index]
    option = np.where(is_site, room.index, np.where(owner[room.index] == NONE, always, owner[room.index]))
    is_whole_row = (flows.counts() + room.counts() == rows.counts()) & ~room.reduce(np.logical_or, ~is_site)
    options = Compressed.from_terms(
        np.r_[room.lines(), np.arange(len(numbers))],
        np.r_[option, np.full(len(numbers), always)],
        np.r_[-room.value * np.maximum(most[room.index], 0), program.row_upper[numbers]],
        len(numbers),
    )

    is_lane_charge = _are_many_lane_charges(flows, options, arcs, len(nodes.row))
    kept = np.flatnonzero((options.counts() <= MOST_OPTIONS) & (options.counts() > 0) & ~is_lane_charge)
    options = options.take(kept)
    key = options.reduce(np.add, np.append(random_keys(always), 1)[options.index])
    switch = numbered(np.r_[1, np.where(key == 1, 1, np.abs(key) | 2)])[1:]
    return Limits(numbers[kept], flows.take(kept), options, switch, is_whole_row[kept], always)


def _are_many_lane_charges(flows: Compressed, options: Compressed, arcs: Arcs, nodes: int) -> np.ndarray:
    """By limit. One arc may also be a whole site: a plant's production, or all that enters or leaves a node."""
    inflows, outflows = np.bincount(arcs.head, minlength=nodes), np.bincount(arcs.tail, minlength=nodes)
    is_source = (arcs.tail == ROOT) | (inflows[arcs.head] == 1)
    is_whole_site = (is_source & (outflows[arcs.head] > 1)) | (outflows[arcs.tail] == 1)
    switched = np.bincount(options.index, flows.counts()[options.lines()], 1)
    is_charge = (options.counts() == 1) & options.holds_any(switched == 1) & ~flows.holds_any(is_whole_site)
    return is_charge & (is_charge.sum() > MOST_LANE_CHARGES)
