"""Finds the columns that only give one sum of flows q its cost. Other spellings have become these in presolve.

Loads:  q <= size * n, where n is whole and only ever costs. A charge on a lane is one load.
Curves: q = sum(a[k]), low[k] * z[k] <= a[k] <= high[k] * z[k], and at most one z is 1.
"""

from typing import NamedTuple

import numpy as np

from gscn_pyomo.compiler.compressed import Compressed
from gscn_pyomo.compiler.program import TOLERANCE, Program
from gscn_pyomo.compiler.recognition.groups import NONE, best_member, least_by, marked
from gscn_pyomo.compiler.recognition.terms import normal_form

FEWEST_CHARGES = 300  # fewer binaries of that shape are searched as sites
MOST_MODES = 2  # of one product, under one charge
MOST_ON_A_LANE = 24  # flows, for products or modes; a charge on more is a site's
MOST_LOADS = 50  # for a typical demand
NO_COLUMNS = np.zeros(0, np.int64)


class Loads(NamedTuple):
    flows: Compressed  # by lane, in loads
    column: np.ndarray
    row: np.ndarray

    def needed(self, values: np.ndarray, program: Program) -> np.ndarray:
        """A row may be broken by its tolerance, which is small beside a load."""
        size = -_cell(program, self.row, self.column)
        return np.ceil(self.flows.dot(values) - TOLERANCE / np.abs(size)).clip(0)


class Curves(NamedTuple):
    """The arrays from `curve` on are by piece."""

    flows: Compressed
    link: np.ndarray  # the row that adds up each one's amounts
    choice: np.ndarray  # the row that allows one piece
    curve: np.ndarray
    chosen: np.ndarray  # columns
    amount: np.ndarray
    unit: np.ndarray  # of q, for 1 of the amount
    low: np.ndarray
    high: np.ndarray
    charge: np.ndarray
    rate: np.ndarray

    def cheapest(self, quantity: np.ndarray) -> np.ndarray:
        """By curve: of the pieces that hold it, or else the nearest."""
        own = quantity[self.curve]
        off = np.maximum(self.low - own, own - self.high).clip(TOLERANCE)
        holds = off <= least_by(self.curve, off, len(quantity))[self.curve]
        return best_member(self.curve, np.where(holds, self.charge + self.rate * own, np.inf), len(quantity))

    def cost(self, quantity: np.ndarray) -> np.ndarray:
        piece = self.cheapest(quantity)
        return self.charge[piece] + self.rate[piece] * quantity


class Steps(NamedTuple):
    loads: Loads
    curves: Curves

    @property
    def columns(self) -> np.ndarray:
        return np.r_[self.loads.column, self.curves.chosen, self.curves.amount]

    @property
    def flows(self) -> Compressed:
        """By step: those of the loads, and then those of the curves."""
        return self.loads.flows.stacked_on(self.curves.flows)

    @property
    def step_of(self) -> np.ndarray:
        """By member of `columns`."""
        count = len(self.loads.column)
        return np.r_[np.arange(count), count + self.curves.curve, count + self.curves.curve]


def find_steps(original: Program, places: np.ndarray = NO_COLUMNS, counts: np.ndarray = NO_COLUMNS) -> Steps:
    """The binaries of `places` are no charges. A few others are steps only beside other steps, or if `counts`."""
    program, columns = normal_form(original), np.arange(len(original.cost))
    curves = find_curves(program)
    is_taken = marked(np.r_[curves.chosen, curves.amount], len(columns))
    return Steps(_find_loads(program, is_taken, np.isin(columns, places), np.isin(columns, counts)), curves)


def _cell(program: Program, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
    lines = program.rows.take(rows)
    return lines.reduce(np.add, lines.value * (lines.index == columns[lines.lines()]))


def _is_at_most_zero(program: Program) -> np.ndarray:
    return (program.row_upper == 0) & np.isinf(program.row_lower)


def _find_loads(program: Program, is_taken: np.ndarray, is_place: np.ndarray, is_no_site: np.ndarray) -> Loads:
    rows, columns = program.rows, len(program.cost)
    line, is_negative = rows.lines(), rows.value < 0
    gives = np.bincount(rows.index[is_negative], minlength=columns)
    has_floor = marked(rows.index[np.isfinite(program.row_lower)[line]], columns)
    eases_flows = rows.reduce(np.logical_or, is_negative & ~program.binary[rows.index])  # as a minimum's row does
    has_floor |= marked(rows.index[~is_negative & eases_flows[line] & program.binary[rows.index]], columns)
    is_count = program.integer & (program.lower == 0) & (program.cost >= 0) & (gives == 1) & ~has_floor & ~is_taken
    is_flow = (program.lower >= 0) & ~is_count & ~is_taken

    fits = _is_at_most_zero(program) & (rows.reduce(np.add, is_negative * 1) == 1) & (rows.counts() > 1)
    fits &= ~rows.reduce(np.logical_or, ~np.where(is_negative, is_count[rows.index], is_flow[rows.index]))
    is_charge = fits & rows.reduce(np.logical_or, is_negative & program.binary[rows.index])
    must_be = rows.holds_any(is_no_site)
    is_load = fits & ~is_charge
    is_load[is_load] = must_be[is_load] | _is_coarse(rows.take(np.flatnonzero(is_load)), program)
    is_balance = (program.row_lower == program.row_upper) & ~rows.holds_any(is_taken)
    is_charge &= ~rows.holds_any(is_place) & ~rows.reduce(np.logical_or, ~is_negative & program.binary[rows.index])
    is_charge &= rows.reduce(np.add, _parts(program, is_balance)[rows.index] * ~is_negative) <= MOST_ON_A_LANE

    # The row of a site with few lanes has several flows in one balance, or in loads of their own.
    charges = rows.take(np.flatnonzero(is_charge))
    in_balances, in_loads = (
        _shared(charges, rows.take(np.flatnonzero(kind)), columns) for kind in (is_balance, is_load)
    )
    is_one_lane = (in_loads.counts() <= MOST_MODES) | must_be[is_charge]
    is_charge[is_charge] = is_one_lane & (in_balances.reduce(np.maximum, in_balances.value) <= MOST_MODES)

    has_steps = is_load.any() or is_taken.any() or is_charge.sum() >= FEWEST_CHARGES
    fits = is_load | (is_charge & (must_be | has_steps))
    own = rows.take(numbers := np.flatnonzero(fits))
    counts, flows = own.where(own.value < 0), own.where(own.value > 0)
    return Loads(flows._replace(value=flows.value / -counts.value[flows.lines()]), counts.index, numbers)


def _is_coarse(rows: Compressed, program: Program) -> np.ndarray:
    """By row of a load. One that holds a single whole unit, or a sliver of a demand, is goods bought in whole units."""
    demands = np.abs(program.requirement[program.requirement != 0])
    flows, size = rows.where(rows.value > 0), rows.reduce(np.maximum, -rows.value).clip(TOLERANCE)
    filled = flows.reduce(np.minimum, flows.value) / size  # by one unit of the lightest flow
    holds_one = (filled >= 1) & ~rows.holds_any(~program.integer | program.binary)
    return ~holds_one & (filled * (np.median(demands) if len(demands) else 0.0) < MOST_LOADS)


def _parts(program: Program, is_balance: np.ndarray) -> np.ndarray:
    """By column: the flows that it is the sum of, as a site's throughput is, or else 1."""
    balances = program.rows.take(np.flatnonzero(is_balance & (program.row_upper == 0)))
    parts = np.ones(len(program.cost), np.int64)
    for sign in (1, -1):
        side = balances.where(sign * balances.value > 0)
        is_alone = side.counts() == 1
        np.maximum.at(parts, side.take(np.flatnonzero(is_alone)).index, balances.counts()[is_alone] - 1)
    return parts


def _shared(lines: Compressed, others: Compressed, columns: int) -> Compressed:
    """By line: how many columns it has in common with each of the others."""
    one, other = (each._replace(value=np.ones(len(each.index))).matrix(columns) for each in (lines, others))
    shared = (one @ other.T).tocsr()
    return Compressed(shared.indptr, shared.indices, shared.data)


def find_curves(program: Program) -> Curves:
    """`program` is in normal form."""
    rows, columns = program.rows, len(program.cost)
    pairs = rows.take(np.flatnonzero(_is_at_most_zero(program) & (rows.counts() == 2)))
    binary, other = (pairs.where(program.binary[pairs.index] == is_binary) for is_binary in (True, False))
    is_mixed = np.flatnonzero(binary.counts() == 1)
    (_, z, on_z), (_, a, on_a) = binary.take(is_mixed), other.take(is_mixed)
    is_top, is_floor = (on_a > 0) & (on_z < 0), (on_a < 0) & (on_z > 0)
    chosen, low, high = np.full(columns, NONE), np.zeros(columns), program.upper.copy()
    chosen[a[is_top]] = z[is_top]
    np.minimum.at(high, a[is_top], (-on_z / on_a)[is_top])
    is_own = (is_top | is_floor) & (chosen[a] == z)
    np.maximum.at(low, a[is_floor & is_own], (-on_z / on_a)[is_floor & is_own])
    in_rows = np.bincount(rows.index, minlength=columns)
    elsewhere = in_rows - np.bincount(np.r_[a[is_own], z[is_own]], minlength=columns)
    is_amount = (chosen != NONE) & (elsewhere == 1) & (elsewhere[chosen] == 1) & ~program.integer & (program.lower == 0)
    is_amount &= np.bincount(chosen[is_amount], minlength=columns)[chosen] == 1

    # A link has only such amounts on one side, and only flows on the other.
    links = np.flatnonzero((program.row_lower == 0) & (program.row_upper == 0) & rows.holds_any(is_amount))
    sums = rows.take(links)
    side = np.sign(sums.reduce(np.add, np.sign(sums.value) * is_amount[sums.index]))
    sums = sums._replace(value=sums.value * side[sums.lines()])
    is_stray = np.where(sums.value > 0, ~is_amount[sums.index], is_amount[sums.index] | (program.lower[sums.index] < 0))
    fits = ~sums.reduce(np.logical_or, is_stray) & sums.reduce(np.logical_or, sums.value < 0) & (side != 0)
    links, sums = links[fits], sums.take(np.flatnonzero(fits))

    # Its binaries meet in one more row, with nothing else on their side.
    amounts = sums.where(sums.value > 0)
    is_pair = marked(np.flatnonzero(rows.counts() == 2), len(program.row_lower)) & rows.holds_any(is_amount)
    choice_of = np.full(columns, NONE)
    choice_of[rows.index[~is_pair[rows.lines()]]] = rows.lines()[~is_pair[rows.lines()]]
    choice = amounts.reduce(np.maximum, choice_of[chosen[amounts.index]])
    choices = rows.take(choice)
    own = choices.where(choices.value > 0)
    size = own.reduce(np.maximum, own.value)
    room = np.maximum(program.row_upper[choice], choices.reduce(np.maximum, -choices.value))
    fits = (choice == amounts.reduce(np.minimum, choice_of[chosen[amounts.index]])) & (own.counts() == amounts.counts())
    fits &= ~own.holds_any(~marked(chosen[amounts.index], columns)) & ~choices.holds_any(~program.binary)
    fits &= (size == own.reduce(np.minimum, own.value)) & (room == size) & np.isinf(program.row_lower[choice])
    fits &= choices.counts() - own.counts() == (program.row_upper[choice] == 0)
    fits &= ~amounts.reduce(np.logical_or, (program.cost[chosen[amounts.index]] < 0) & (low[amounts.index] == 0))

    sums = sums.take(kept := np.flatnonzero(fits))
    (_, amount, unit), flows = (amounts := sums.where(sums.value > 0)), sums.where(sums.value < 0)
    return Curves(
        *(flows._replace(value=-flows.value), links[kept], choice[kept], amounts.lines(), chosen[amount], amount, unit),
        *(low[amount] * unit, high[amount] * unit, program.cost[chosen[amount]], program.cost[amount] / unit),
    )
