"""Lays a model out by facility, as the kernels' arrays."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gscn_pyomo.compiler.arrays import HUGE, Covers, Facilities, PricedLanes, Rows
from gscn_pyomo.compiler.compressed import Compressed, starts
from gscn_pyomo.compiler.decomposition.covers import find_covers
from gscn_pyomo.compiler.decomposition.facilities import States, find_states
from gscn_pyomo.compiler.decomposition.knapsacks import find_knapsacks
from gscn_pyomo.compiler.decomposition.outflows import with_capacity_on_outflow
from gscn_pyomo.compiler.decomposition.runs import without_runs
from gscn_pyomo.compiler.layout import Layout, Role
from gscn_pyomo.compiler.recognition.groups import NONE, marked
from gscn_pyomo.compiler.recognition.terms import choice_rows, normal_form

FEWEST_COUPLINGS = 6  # a few priced rows are still judged well by the pool of multipliers
MANY_STATES = 7  # of a facility; the predators would take each for a site, with its own copy of the lanes


@dataclass(frozen=True, eq=False)
class Decomposition:
    lanes: PricedLanes
    facilities: Facilities
    covers: Covers
    states: States
    constant: float
    column: np.ndarray  # by lane
    weight: np.ndarray  # by lane: the amount that its column's value of 1 stands for
    row: np.ndarray  # by priced row: its number in the layout

    @property
    def entries(self) -> Compressed:
        """By lane: its coefficients in the priced rows."""
        return Compressed(self.lanes.first_entry, self.lanes.row, self.lanes.coefficient)

    @property
    def options(self) -> Compressed:
        """By knapsack: the capacity that each state gives it."""
        return Compressed(self.facilities.first_option, self.facilities.state, self.facilities.capacity)

    @cached_property
    def knapsack(self) -> np.ndarray:
        """By lane."""
        return np.repeat(np.arange(len(self.lanes.first) - 1), np.diff(self.lanes.first))


def decompose_if_coupled(layout: Layout) -> Decomposition | None:
    """For the models that are best searched by facility."""
    return decompose(layout) if is_coupled(layout) else None


def is_coupled(layout: Layout) -> bool:
    """Whether so many capacities and balances are priced that the flow problems say little about a design."""
    if not layout.is_undecided.any():
        return False
    program, numbers = layout.program, np.flatnonzero(layout.role == Role.SIDE)
    if _has_many_unlike_states(layout):
        return True
    rows = program.rows.take(numbers)
    is_site = marked(layout.site_columns, len(program.cost))[rows.index]
    has_ceiling = np.isfinite(program.row_upper[numbers])
    gives_room = rows.reduce(np.logical_or, is_site & ((rows.value < 0) == has_ceiling[rows.lines()]))
    is_balance = (program.row_lower[numbers] == 0) & (program.row_upper[numbers] == 0)
    joins_flows = (
        (gives_room | is_balance)
        & (rows.counts() > 2)
        & ~rows.holds_any(marked(layout.user_columns, len(program.cost)))
    )
    return bool(joins_flows.sum() >= FEWEST_COUPLINGS)


def _has_many_unlike_states(layout: Layout) -> bool:
    """As sizes with bands are. Of plain sizes or opening dates, one has all the lanes of the others."""
    choices, sites = choice_rows(layout.program), len(layout.site_columns)
    choices = choices._replace(index=layout.site_of_column[choices.index])
    choices = choices.take(
        np.flatnonzero((choices.counts() >= MANY_STATES) & ~choices.holds_any(np.arange(sites + 1) == sites))
    )
    if len(choices.index) <= sites / 2:
        return False
    site = layout.graph.site[layout.lane_site_arc]
    lanes = Compressed.from_entries(site, layout.column[: len(site)] + 1, np.ones(len(site)), sites + 1)
    of_all = np.diff((choices.matrix(sites + 1) @ lanes.matrix(len(layout.program.cost) + 1)).indptr)
    return bool(np.mean(choices.reduce(np.maximum, lanes.counts()[choices.index]) < of_all) > 0.5)


def decompose(layout: Layout) -> Decomposition | None:
    """None if some variable has no bound, given or implied, as no multipliers would then give one."""
    columns = len(layout.program.cost)
    program = normal_form(without_runs(layout.program, marked(layout.site_columns, columns)))
    if (program.lower != 0).any():
        return None
    states = find_states(program, layout.site_columns, layout.sites.lower[:-1] > 0)
    program = with_capacity_on_outflow(program, states)
    unit = np.where(layout.is_flow, layout.column_unit, 1.0)
    knapsacks, kept_rows = find_knapsacks(program, states, np.minimum(program.upper, _most_in_network(layout)), unit)
    column = np.flatnonzero((knapsacks.of_column != NONE) & (knapsacks.upper > 0))
    column = column[np.argsort(knapsacks.of_column[column], kind="stable")]
    if not np.isfinite(knapsacks.upper[column]).all():
        return None

    is_priced = np.isfinite(program.row_upper) & (program.rows.counts() > 0)
    is_priced[kept_rows] = is_priced[states.held_rows] = False
    numbers = np.flatnonzero(is_priced)
    # Short rows come first, which keeps the factors of the search's metric sparse.
    numbers = numbers[np.argsort(program.rows.counts()[numbers], kind="stable")]
    rows = program.rows.take(numbers)
    by_column = Compressed.from_entries(rows.index, rows.lines(), rows.value, columns + 1)
    entries, weight = by_column.take(column), knapsacks.weight[column]
    lanes = PricedLanes(
        first=starts(np.bincount(knapsacks.of_column[column], minlength=len(knapsacks.row))),
        cost=program.cost[column] / weight,
        upper=knapsacks.upper[column] * weight,
        first_entry=entries.start,
        row=entries.index,
        coefficient=entries.value / weight[entries.lines()],
    )
    state_column = np.r_[layout.site_columns, columns, columns][states.site]
    sides = np.clip([program.row_lower[numbers], program.row_upper[numbers]], -HUGE, HUGE)
    facilities = Facilities(
        first_state=states.first,
        facility=states.facility,
        cost=np.append(program.cost, 0.0)[state_column],
        rows=Rows(*by_column.take(state_column), *sides),
        first_option=knapsacks.options.start,
        state=knapsacks.options.index,
        capacity=np.minimum(knapsacks.options.value, HUGE),
    )
    covers = find_covers(lanes, facilities, states)
    return Decomposition(lanes, facilities, covers, states, program.offset, column, weight, numbers)


def _most_in_network(layout: Layout) -> np.ndarray:
    """By column: what some optimum stays within, such as a demand that a row only asks to be reached."""
    graph, most = layout.graph, np.zeros(len(layout.program.cost) + 1)
    if not layout.finite:
        return most[:-1] + np.inf
    lanes, arcs = slice(graph.first_site_arc), slice(graph.first_site)
    room = np.minimum(graph.room[graph.head[lanes]], layout.capacity[layout.lane_site_arc])
    amounts = np.minimum(graph.upper[arcs], np.r_[room, layout.capacity])
    np.add.at(most, layout.column[arcs], amounts / layout.item_unit[arcs])  # each option has a copy
    return np.where(layout.is_flow & (layout.program.lower == 0), most[:-1], np.inf)
