"""Solves small blocks of a program alone, to get each one's cost as a function of its quantity.

A block has a copy for each setting of its binaries. Copies share no rows, so they are all worked on at once.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import optimize, sparse

from gscn_pyomo.compiler.compressed import Compressed, starts
from gscn_pyomo.compiler.presolving.blocks import Blocks
from gscn_pyomo.compiler.program import ROUNDING, Program
from gscn_pyomo.compiler.recognition.groups import best_member, marked

MOST_PIECES = 64  # of one block
MOST_COLUMNS = 5_000_000  # of all the copies
MOST_BENDS = 3  # rounds in which a piece that is not straight is cut in two
PASSES = 3  # of bounds from row to row, after a binary is decided
PRECISION = 1e-9
HOLDS = 1e-7  # a copy that breaks its rows by no more does
NEAR_END = 1e-4  # of a piece, where its slope is taken


class Piece(NamedTuple):
    """With one setting of the block's binaries, its cost is a straight line over a range of its quantity."""

    low: float
    high: float
    charge: float  # the line's cost at 0
    rate: float
    at_low: np.ndarray  # the block's values
    at_high: np.ndarray

    def cost(self, quantity: float) -> float:
        return self.charge + self.rate * quantity

    def values(self, quantity: float) -> np.ndarray:
        share = (quantity - self.low) / (self.high - self.low) if self.high > self.low else 0.0
        return self.at_low + share * (self.at_high - self.at_low)


class _Patterns(NamedTuple):
    """Each block's first column is its quantity. Rows count columns within the block."""

    columns: Compressed  # by block, with their costs
    is_binary: np.ndarray
    rows_of: Compressed  # by block
    rows: Compressed
    sides: np.ndarray  # lower and upper, by row


class _Unsolved(Exception):
    pass


@dataclass(frozen=True, eq=False)
class _Copies:
    patterns: _Patterns
    block: np.ndarray  # by copy
    lower: np.ndarray  # by column of a copy
    upper: np.ndarray

    @cached_property
    def columns(self) -> Compressed:
        return self.patterns.columns.take(self.block)

    @cached_property
    def rows(self) -> tuple[Compressed, np.ndarray, np.ndarray]:
        """With the sides and the copy of each."""
        own = self.patterns.rows_of.take(self.block)
        rows = self.patterns.rows.take(own.index)
        return (
            rows._replace(index=rows.index + self.quantity[own.lines()][rows.lines()]),
            self.patterns.sides[:, own.index],
            own.lines(),
        )

    @property
    def quantity(self) -> np.ndarray:
        """By copy: its column."""
        return self.columns.start[:-1]

    def take(self, copies: np.ndarray) -> "_Copies":
        places = self.columns._replace(index=np.arange(len(self.lower))).take(copies).index
        return _Copies(self.patterns, self.block[copies], self.lower[places], self.upper[places])

    def within(self, columns: np.ndarray, lower: np.ndarray, upper: np.ndarray) -> "_Copies":
        narrowed = replace(self, lower=self.lower.copy(), upper=self.upper.copy())
        narrowed.lower[columns], narrowed.upper[columns] = lower, upper
        return narrowed

    def cost(self, values: np.ndarray) -> np.ndarray:
        return self.columns.reduce(np.add, self.columns.value * values)


def pieces_of(program: Program, blocks: Blocks) -> dict[int, list[Piece]]:
    """By block. One that has too many pieces, or no limit on its quantity, is left out."""
    pieces = dict[int, list[Piece]]()
    try:
        copies = _with_ranges(_settings(_first_copies(program, blocks)))
        for _ in range(MOST_BENDS + 1):
            if len(copies.block):
                copies = _cut_at_bends(_note_straight_ones(copies, pieces))
    except _Unsolved:
        return {}
    bent = set(copies.block.tolist())
    return {block: own for block, own in sorted(pieces.items()) if block not in bent}


def _first_copies(program: Program, blocks: Blocks) -> _Copies:
    """The site that a block needs counts as open."""
    members, count = blocks.columns, len(blocks.link)
    place = np.zeros(len(program.cost), np.int32)
    place[members.index] = 1 + np.arange(len(members.index)) - members.start[members.lines()]
    numbers, owner = np.r_[blocks.rows.index, blocks.needs.index], np.r_[blocks.rows.lines(), blocks.needs.lines()]
    own = program.rows.take(numbers)
    given, own = own.dot(1.0 * (place == 0)), own.where(place[own.index] > 0)
    terms = members.where(members.value != 0)
    entries = np.r_[terms.lines(), np.arange(count)], np.r_[place[terms.index], np.zeros(count, np.int32)]
    adds_up = Compressed.from_entries(*entries, np.r_[terms.value, -np.ones(count)], count)
    rows = own._replace(index=place[own.index]).stacked_on(adds_up)
    block = np.r_[owner, np.arange(count)]

    def by_column(values: np.ndarray, of_quantity: float) -> np.ndarray:
        return np.insert(values[members.index], members.start[:-1], of_quantity)

    cost = by_column(program.cost, 0.0)
    patterns = _Patterns(
        Compressed(starts(members.counts() + 1), np.arange(len(cost), dtype=np.int32), cost),
        by_column(program.binary, False),
        Compressed.from_entries(block, np.arange(len(block)), block, count),
        rows,
        np.pad([program.row_lower[numbers] - given, program.row_upper[numbers] - given], ((0, 0), (0, count))),
    )
    return _Copies(patterns, np.arange(count), by_column(program.lower, 0.0), by_column(program.upper, np.inf))


def _propagated(copies: _Copies) -> _Copies:
    """With the bounds that the rows imply, and without the copies in which those cross."""
    (rows, (floor, ceiling), _), lower, upper = copies.rows, copies.lower.copy(), copies.upper.copy()
    side = np.r_[ceiling, -floor]
    rows = rows.stacked_on(rows._replace(value=-rows.value)).take(real := np.flatnonzero(np.isfinite(side)))
    side = side[real]
    line, is_rising, is_binary = rows.lines(), rows.value > 0, copies.patterns.is_binary[copies.columns.index]
    for _ in range(PASSES):
        least = rows.value * np.where(is_rising, lower[rows.index], upper[rows.index])
        least[is_endless := np.isinf(least)] = 0
        others = np.where(
            rows.reduce(np.add, is_endless * 1)[line] > is_endless, -np.inf, rows.reduce(np.add, least)[line] - least
        )
        limit = (side[line] - others) / rows.value
        np.minimum.at(upper, rows.index[is_rising], limit[is_rising])
        np.maximum.at(lower, rows.index[~is_rising], limit[~is_rising])
        lower[is_binary], upper[is_binary] = np.ceil(lower[is_binary] - 1e-6), np.floor(upper[is_binary] + 1e-6)
        # What is all but fixed is fixed, so that rounding errors do not grow from pass to pass.
        is_fixed = np.isclose(lower, upper, 100 * PRECISION, 100 * PRECISION)
        lower[is_fixed] = upper[is_fixed] = np.clip(0.0, *np.sort([lower[is_fixed], upper[is_fixed]], axis=0))
    holds = ~copies.columns.reduce(np.logical_or, lower > upper)
    return replace(copies, lower=lower, upper=upper).take(np.flatnonzero(holds))


def _joined(parts: list[_Copies]) -> _Copies:
    return _Copies(
        parts[0].patterns,
        *(np.concatenate([getattr(each, name) for each in parts]) for name in ("block", "lower", "upper")),
    )


def _settings(copies: _Copies) -> _Copies:
    """Binaries are decided one at a time, so that few settings are ever tried."""
    done, count = list[_Copies](), np.zeros(len(copies.block), int)
    is_left_out = count > 0
    while len(copies.block):
        if len(copies.lower) + sum(len(each.lower) for each in done) > MOST_COLUMNS:
            raise _Unsolved
        copies = _propagated(copies)
        is_open = copies.patterns.is_binary[copies.columns.index] & (copies.lower < copies.upper)
        goes_on = copies.columns.reduce(np.logical_or, is_open)
        done.append(copies.take(np.flatnonzero(~goes_on)))
        count += np.bincount(done[-1].block, minlength=len(count))
        is_left_out |= count + np.bincount(copies.block[goes_on], minlength=len(count)) > MOST_PIECES
        going_on = np.flatnonzero(goes_on & ~is_left_out[copies.block])
        place = (best_member(copies.columns.lines(), ~is_open, len(copies.block)) - copies.quantity)[going_on]
        copies, value = copies.take(np.tile(going_on, 2)), np.repeat([0.0, 1.0], len(going_on))
        copies = copies.within(copies.quantity + np.tile(place, 2), value, value)
    copies = _joined(done)
    is_left_out[copies.block[np.isinf(copies.upper[copies.quantity])]] = True
    return copies.take(np.flatnonzero(~is_left_out[copies.block]))


def _solve(copies: _Copies, cost: np.ndarray, is_elastic: bool = False) -> tuple[np.ndarray, np.ndarray]:
    """The best values, and by how much each copy breaks its rows. Unless `is_elastic`, none may."""
    (rows, sides, copy), is_free = copies.rows, copies.lower < copies.upper
    values = np.where(is_free, 0.0, copies.lower)
    (floor, ceiling), rows = sides - rows.dot(values), rows.where(is_free[rows.index])
    least, most = rows.activity_range(copies.lower, copies.upper)
    kept = np.flatnonzero(((least < floor - PRECISION) | (most > ceiling + PRECISION)) & (rows.counts() > 0))
    breach = np.maximum(floor - most, least - ceiling).clip(0)
    eased, slack = sparse.eye_array(len(kept), len(kept) * is_elastic), np.ones(2 * len(kept) * is_elastic)
    if is_free.any():
        matrix = sparse.hstack([rows.take(kept).matrix(len(values))[:, is_free], eased, -eased])
        bounds = np.r_[copies.lower[is_free], 0 * slack], np.r_[copies.upper[is_free], np.inf * slack]
        found = optimize.milp(
            np.r_[cost[is_free], slack], constraints=(matrix, floor[kept], ceiling[kept]), bounds=bounds
        )
        if not found.success:
            raise _Unsolved
        values[is_free], slack = np.split(found.x, [is_free.sum()])
        breach[kept] = slack.reshape(2, -1).sum(axis=0) if is_elastic else 0.0
    by_copy = np.bincount(copy, breach, len(copies.block))
    if not is_elastic and (by_copy > HOLDS).any():
        raise _Unsolved
    return values, by_copy


def _with_ranges(copies: _Copies) -> _Copies:
    """Those that can hold, with their quantities bounded by what they can reach. Mostly all can."""

    def reach(sign: float) -> np.ndarray:
        return _solve(copies, sign * marked(copies.quantity, len(copies.lower)))[0][copies.quantity]

    try:
        low = reach(1.0)
    except _Unsolved:
        copies = copies.take(np.flatnonzero(_solve(copies, np.zeros(len(copies.lower)), is_elastic=True)[1] <= HOLDS))
        low = reach(1.0)
    return copies.within(copies.quantity, low, np.maximum(low, reach(-1.0)))


def _best_at(copies: _Copies, share: float) -> np.ndarray:
    """So far along each one's range."""
    low, high = copies.lower[copies.quantity], copies.upper[copies.quantity]
    quantity = low + share * (high - low)
    return _solve(copies.within(copies.quantity, quantity, quantity), copies.columns.value)[0]


def _note_straight_ones(copies: _Copies, pieces: dict[int, list[Piece]]) -> _Copies:
    """Returns the others. The cost is convex in the quantity, so it is straight if its middle lies on the chord."""
    at_low, in_middle, at_high = (_best_at(copies, share) for share in (0, 0.5, 1))
    size = copies.columns.reduce(np.add, np.abs(copies.columns.value) * (np.abs(at_low) + np.abs(at_high)))
    is_bent = copies.cost((at_low + at_high) / 2 - in_middle) > PRECISION * size
    low, high = at_low[copies.quantity], at_high[copies.quantity]
    rate = np.where(high > low + PRECISION, copies.cost(at_high - at_low) / (high - low).clip(PRECISION), 0.0)
    charge = copies.cost(at_low) - rate * low
    lines = np.c_[low, high, charge * (np.abs(charge) > ROUNDING * size), rate][~is_bent].tolist()
    places = np.c_[copies.block, copies.quantity + 1, copies.columns.start[1:]][~is_bent].tolist()
    for (low, high, charge, rate), (block, begin, end) in zip(lines, places, strict=True):
        pieces.setdefault(block, []).append(Piece(low, high, charge, rate, at_low[begin:end], at_high[begin:end]))
    return copies.take(np.flatnonzero(is_bent))


def _cut_at_bends(copies: _Copies) -> _Copies:
    """Where the lines through each one's ends cross, as they do where a rate passes a minimum charge."""
    if not len(copies.block):
        return copies
    first, second, last_but_one, last = (copies.cost(_best_at(copies, each)) for each in (0, NEAR_END, 1 - NEAR_END, 1))
    early, late = (second - first) / NEAR_END, (last - last_but_one) / NEAR_END
    low, high = copies.lower[copies.quantity], copies.upper[copies.quantity]
    bend = low + (high - low) * np.clip((late - last + first) / (late - early).clip(PRECISION), 0, 1)
    return _joined([copies.within(copies.quantity, low, bend), copies.within(copies.quantity, bend, high)])
