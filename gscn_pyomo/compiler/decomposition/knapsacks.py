"""Puts each flow into one knapsack: a capacity row of one facility, or what a balance passes on of one."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gscn_pyomo.compiler.compressed import Compressed
from gscn_pyomo.compiler.decomposition.facilities import States
from gscn_pyomo.compiler.program import Program
from gscn_pyomo.compiler.recognition.groups import (
    NONE,
    any_member,
    best_member,
    least_by,
    looked_up,
    marked,
    numbered,
    sum_by,
)
from gscn_pyomo.compiler.recognition.terms import is_limit

MOST_PASSES = 6  # of bounds from row to row, or of a switch from balance to balance
LEAST_SHRINKAGE = 0.01  # of some bound, for another pass to be worth it
SLACK = 0.999  # of a capacity
ROUNDING = 1e-12


class Switches(NamedTuple):
    """What lets something carry flow: any of some states of one facility."""

    facility: np.ndarray
    states: np.ndarray  # a bit for each

    def take(self, places: np.ndarray) -> "Switches":
        return Switches(self.facility[places], self.states[places])

    def looked_up(self, places: np.ndarray, always: int) -> "Switches":
        """The facility that is always open stands where a place is NONE."""
        return Switches(looked_up(self.facility, places, always), looked_up(self.states, places, 1))


class CapacityRows(NamedTuple):
    number: np.ndarray
    flows: Compressed
    options: Compressed  # each state, with the capacity that it gives
    switch: Switches


@dataclass
class Knapsacks:
    of_column: np.ndarray  # or NONE
    weight: np.ndarray  # by column: how much of its knapsack one unit fills
    upper: np.ndarray  # by column
    switch: Switches
    options: Compressed
    row: np.ndarray  # that it stands for, or NONE

    @property
    def capacity(self) -> np.ndarray:
        return self.options.reduce(np.maximum, self.options.value)

    def add(
        self, columns: np.ndarray, number: np.ndarray, switch: Switches, capacity: np.ndarray, states: States
    ) -> None:
        """`number` counts from 0 for the new ones. Each has one capacity, whichever of its states is taken."""
        self.of_column[columns] = len(self.row) + number
        self.switch = Switches(*map(np.concatenate, zip(self.switch, switch, strict=True)))
        self.options = self.options.stacked_on(_options_of(switch, capacity, states))
        self.row = np.r_[self.row, np.full(len(capacity), NONE)]

    def most(self, lines: Compressed) -> np.ndarray:
        """The most that each line can add up to. Its values are positive."""
        line, knapsack = lines.lines(), self.of_column[lines.index]
        pair = numbered(line, knapsack)
        first = any_member(pair)
        by_bounds = sum_by(pair, lines.value * self.upper[lines.index], len(first))
        rate = -least_by(pair, -lines.value / self.weight[lines.index], len(first))
        by_capacity = rate * looked_up(self.capacity, knapsack[first], np.inf)
        return sum_by(line[first], np.minimum(by_bounds, by_capacity), len(lines.start) - 1)


def find_knapsacks(
    program: Program, states: States, upper: np.ndarray, unit: np.ndarray
) -> tuple[Knapsacks, np.ndarray]:
    """Also the rows that they keep by themselves. `program` is in normal form, and `unit` is each flow's amount."""
    is_flow = (states.of_column == NONE) & (program.upper > 0)
    limits = capacity_rows(program, states)
    knapsacks = _from_rows(limits, states, np.where(is_flow, upper, 0.0), unit)
    sides = balance_sides(program, states)
    for _ in range(MOST_PASSES):
        has_shrunk = _tighten(knapsacks, *sides)
        if not _pass_switches_on(knapsacks, *sides, states, unit) and not has_shrunk:
            break
    _bound_reliefs(knapsacks, program, is_flow)
    loose = np.flatnonzero(is_flow & (knapsacks.of_column == NONE))
    always = Switches(np.array([states.always]), np.ones(1, np.int64))
    knapsacks.add(loose, np.zeros(len(loose), np.int64), always, np.full(1, np.inf), states)
    return knapsacks, limits.number[_are_kept(limits, knapsacks, states)]


def _options_of(switch: Switches, capacity: np.ndarray, states: States) -> Compressed:
    places = np.arange(np.diff(states.first).max())
    line, place = np.nonzero(switch.states[:, None] >> places & 1)
    return Compressed.from_entries(line, states.first[switch.facility[line]] + place, capacity[line], len(capacity))


def _common(lines: Compressed, switch: Switches, always: int) -> Switches:
    """By line: the one facility that switches all its entries, with all their states; or else the one always open."""
    facility, states = switch.take(lines.index)
    lowest = lines.reduce(np.minimum, facility)
    is_common = (lowest == lines.reduce(np.maximum, facility)) & (lines.counts() > 0)
    return Switches(np.where(is_common, lowest, always), np.where(is_common, lines.reduce(np.bitwise_or, states), 1))


def capacity_rows(program: Program, states: States) -> CapacityRows:
    """sum(weight * flow) <= a constant, or <= the capacities of one facility's states."""
    numbers = np.flatnonzero(is_limit(program) & (program.rows.counts() > 0))
    rows = program.rows.take(numbers)
    is_site = states.of_column[rows.index] != NONE
    options = Compressed(rows.start, states.of_column[rows.index], -rows.value).where(is_site)
    switch = _common(options, Switches(states.facility, states.bit), states.always)
    is_plain = options.counts() == 0
    fits = ~rows.reduce(np.logical_or, is_site == (rows.value > 0)) & (rows.counts() > options.counts())
    fits &= is_plain | ((switch.facility != states.always) & (program.row_upper[numbers] == 0))
    constants = Compressed.one_entry_each(np.full(len(numbers), states.first[-2]), program.row_upper[numbers])
    kept = np.flatnonzero(fits)
    options = options.stacked_on(constants).take(kept + len(numbers) * is_plain[kept])
    return CapacityRows(numbers[kept], rows.where(~is_site).take(kept), options, switch.take(kept))


def _are_slack(limits: CapacityRows, capacity: np.ndarray, upper: np.ndarray) -> np.ndarray:
    """By row: tighter ones keep it from ever being full, as a site's limits by product may keep its total."""
    flows, line = limits.flows, limits.flows.lines()
    room = np.where(flows.counts()[line] > 1, capacity[line] / flows.value, np.inf)
    tightest = best_member(flows.index, room, len(upper))
    options = Compressed.one_entry_each(np.zeros(len(capacity)), capacity)
    of_column, weight = looked_up(line, tightest, NONE), looked_up(flows.value, tightest, 1.0)
    return Knapsacks(of_column, weight, upper, limits.switch, options, limits.number).most(flows) < SLACK * capacity


def _from_rows(limits: CapacityRows, states: States, upper: np.ndarray, unit: np.ndarray) -> Knapsacks:
    """Each flow goes to the best of its capacity rows. One that has only a switch goes with others on that switch."""
    flows, always = limits.flows, states.always
    line = flows.lines()
    capacity = limits.options.reduce(np.maximum, limits.options.value)
    np.minimum.at(upper, flows.index, capacity[line] / flows.value)
    rank = _ranks(limits, states, capacity, upper)

    def best_entry(switch: Switches) -> np.ndarray:
        """By column. A row that a facility switches goes before any that none does."""
        switched_first = np.where(switch.facility != always, rank, rank + len(rank))
        return best_member(flows.index, switched_first[line], len(upper))

    own = limits.switch.looked_up(looked_up(line, best_entry(limits.switch), NONE), always)
    limits = _with_inherited_switches(limits, own, capacity, states)
    # A plain row that also holds switched flows, as a limit on pollution does, is no site's capacity.
    is_mixed = (limits.switch.facility == always) & flows.holds_any(own.facility != always)
    is_capacity = (flows.counts() > 1) & ~is_mixed
    entries = best_entry(limits.switch)
    entries = entries[entries != NONE]
    knapsacks = _knapsacks_of(limits, entries[is_capacity[line[entries]]], upper, unit)

    alone = np.flatnonzero((knapsacks.of_column == NONE) & (own.facility != always))
    number = numbered(*own.take(alone))
    together = own.take(alone[any_member(number)])
    knapsacks.add(alone, number, together, np.full(len(together.states), np.inf), states)
    return knapsacks


def _ranks(limits: CapacityRows, states: States, capacity: np.ndarray, upper: np.ndarray) -> np.ndarray:
    """By row: 0 for the one that makes the best knapsack."""
    facility, length = limits.switch.facility, limits.flows.counts()
    is_decided = np.add.reduceat(states.is_allowed * 1, states.first[:-1]) == 1
    longest_row = -least_by(facility, -length, states.always + 1)
    longest_row[states.always] = 0
    by_importance = (
        is_decided[facility],  # an undecided facility,
        length == 1,  # a row of several flows,
        longest_row[facility],  # the facility that switches the fewest,
        _are_slack(limits, capacity, upper),  # a row that can be full,
        -length,  # the longest,
        capacity / limits.flows.reduce(np.add, limits.flows.value),  # and the tightest
    )
    return np.argsort(np.lexsort(by_importance[::-1]))


def _with_inherited_switches(limits: CapacityRows, own: Switches, capacity: np.ndarray, states: States) -> CapacityRows:
    """A plain capacity over flows that are each tied to one facility is that facility's. `own` is by column."""
    inherited, is_plain = _common(limits.flows, own, states.always), limits.switch.facility == states.always
    switch = Switches(*(np.where(is_plain, new, old) for new, old in zip(inherited, limits.switch, strict=True)))
    rows, both = np.arange(len(is_plain)), limits.options.stacked_on(_options_of(switch, capacity, states))
    return limits._replace(switch=switch, options=both.take(np.where(is_plain, len(rows) + rows, rows)))


def _knapsacks_of(limits: CapacityRows, entries: np.ndarray, upper: np.ndarray, unit: np.ndarray) -> Knapsacks:
    """The rows that hold these entries. They count the network's amounts, so that their multipliers are alike."""
    flows = limits.flows
    rows, number = np.unique(flows.lines()[entries], return_inverse=True)
    scale = (flows.reduce(np.add, unit[flows.index]) / flows.reduce(np.add, flows.value))[rows]
    options = limits.options.take(rows)
    options = options._replace(value=options.value * scale[options.lines()])
    of_column, weight = np.full(len(upper), NONE), unit.copy()
    of_column[flows.index[entries]] = number
    weight[flows.index[entries]] = flows.value[entries] * scale[number]
    return Knapsacks(of_column, weight, upper, limits.switch.take(rows), options, limits.number[rows])


def balance_sides(program: Program, states: States) -> tuple[Compressed, Compressed, np.ndarray]:
    """Each row on flows alone as `held` <= `giving` + `spare`; an equation is read both ways."""
    on_flows = ~program.rows.holds_any(states.of_column != NONE)
    above, below = (np.flatnonzero(on_flows & np.isfinite(side)) for side in (program.row_upper, program.row_lower))
    turned = program.rows.take(below)
    rows = program.rows.take(above).stacked_on(turned._replace(value=-turned.value))
    giving = rows._replace(value=-rows.value).where(rows.value < 0)
    return rows.where(rows.value > 0), giving, np.r_[program.row_upper[above], -program.row_lower[below]]


def _tighten(knapsacks: Knapsacks, held: Compressed, giving: Compressed, spare: np.ndarray) -> bool:
    before = knapsacks.upper.copy()
    room = np.maximum(knapsacks.most(giving) + spare, 0) * (1 + ROUNDING)
    np.minimum.at(knapsacks.upper, held.index, room[held.lines()] / held.value)
    return bool((knapsacks.upper < before * (1 - LEAST_SHRINKAGE)).any())


def _bound_reliefs(knapsacks: Knapsacks, program: Program, is_flow: np.ndarray) -> None:
    """What only eases limits, at a cost, as permits do, need never be more than their greatest breach."""
    rows, line = program.rows, program.rows.lines()
    harms = np.where(rows.value > 0, np.isfinite(program.row_upper)[line], np.isfinite(program.row_lower)[line])
    is_relief = np.isinf(knapsacks.upper) & (program.cost >= 0) & ~marked(rows.index[harms], len(is_flow))
    numbers = np.flatnonzero(rows.holds_any(is_relief) & np.isfinite(program.row_upper))
    eased = rows.take(numbers)
    loads = eased.where(eased.value > 0)
    most = knapsacks.most(loads.where(is_flow[loads.index])) + loads.dot(np.where(is_flow, 0.0, 1.0))
    breach = np.maximum(most - program.row_upper[numbers], 0) * (1 + ROUNDING)
    reliefs = eased.where(is_relief[eased.index])
    knapsacks.upper[is_relief] = 0
    np.maximum.at(knapsacks.upper, reliefs.index, breach[reliefs.lines()] / np.abs(reliefs.value))


def _pass_switches_on(
    knapsacks: Knapsacks, held: Compressed, giving: Compressed, spare: np.ndarray, states: States, unit: np.ndarray
) -> bool:
    """Where a facility stops all that leaves a place, it stops what enters too; and the other way round."""
    switch = _common(giving, knapsacks.switch.looked_up(knapsacks.of_column, states.always), states.always)
    is_stopped = (switch.facility != states.always) & (spare <= 0)
    free = held.where((knapsacks.of_column == NONE)[held.index] & is_stopped[held.lines()])
    entry = best_member(free.index, -free.counts()[free.lines()], len(unit))
    if not len(columns := np.flatnonzero(entry != NONE)):
        return False
    chosen, number = np.unique(free.lines()[entry[columns]], return_inverse=True)
    scale = sum_by(number, unit[columns], len(chosen)) / sum_by(number, free.value[entry[columns]], len(chosen))
    capacity = knapsacks.most(giving.take(chosen)) * scale * (1 + ROUNDING)
    knapsacks.weight[columns] = free.value[entry[columns]] * scale[number]
    knapsacks.add(columns, number, switch.take(chosen), capacity, states)
    return True


def _are_kept(limits: CapacityRows, knapsacks: Knapsacks, states: States) -> np.ndarray:
    """By capacity row: it is a knapsack, or it can hold all that the knapsacks let through."""
    flows = limits.flows
    common = _common(flows, knapsacks.switch.take(knapsacks.of_column), states.always)
    is_off_with_it = (common.facility == limits.switch.facility) & (common.states & ~limits.switch.states == 0)
    is_off_with_it |= limits.switch.facility == states.always
    is_roomy = knapsacks.most(flows) <= limits.options.reduce(np.minimum, limits.options.value) * (1 + 4 * ROUNDING)
    strays = flows.reduce(
        np.logical_or, knapsacks.row[knapsacks.of_column[flows.index]] != limits.number[flows.lines()]
    )
    return (is_off_with_it & is_roomy) | ~strays
