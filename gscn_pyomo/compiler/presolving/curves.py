"""A cost that hangs on one sum of flows, in any spelling, becomes a choice among straight pieces.

Its block gives way to sum(amount[k]) = sum(flows), with amount[k] <= high[k] * chosen[k] and at most one piece chosen.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import compress
from typing import NamedTuple

import numpy as np

from gscn_pyomo.compiler.compressed import Compressed
from gscn_pyomo.compiler.presolving.blocks import find_blocks
from gscn_pyomo.compiler.presolving.pieces import PRECISION, Piece, pieces_of
from gscn_pyomo.compiler.presolving.rewriting import Rewriting, with_columns
from gscn_pyomo.compiler.program import TOLERANCE, Program
from gscn_pyomo.compiler.recognition.groups import NONE, marked


class Curve(NamedTuple):
    columns: np.ndarray  # of its block
    weights: np.ndarray  # of those in its quantity
    link: int  # the row that ties its quantity to the flows
    sign: float  # of the quantity in that
    site: int  # the column without which no option may be chosen, or NONE
    options: list[Piece]
    at_rest: Piece | None  # what holds where no option is chosen, if the quantity can be 0
    first_column: int  # each option has two: whether it is chosen, and its amount

    @property
    def amounts(self) -> slice:
        return slice(self.first_column + 1, self.first_column + 2 * len(self.options), 2)

    def cheapest(self, quantity: float) -> Piece:
        """Of the pieces that hold the quantity, or else come nearest to it."""
        if self.at_rest and quantity <= TOLERANCE:
            return self.at_rest
        return min(
            self.options,
            key=lambda each: (max(each.low - quantity, quantity - each.high, TOLERANCE), each.cost(quantity)),
        )


def straighten_curves(program: Program) -> Rewriting | None:
    if (blocks := find_blocks(program)) is None:
        return None
    curves, numbers, columns = [], [], len(program.cost)
    for number, pieces in pieces_of(program, blocks).items():
        own, weights = blocks.columns.line(number)
        site = _needed_site(program, blocks.needs.line(number)[0], own, pieces)
        if site is not None and max(piece.high for piece in pieces) > PRECISION:
            curves.append(
                Curve(own, weights, blocks.link[number], blocks.sign[number], site, *_options(pieces), columns)
            )
            numbers.append(number)
            columns += 2 * len(curves[-1].options)
    if not curves:
        return None
    own_rows = np.r_[blocks.rows.take(np.array(numbers)).index, blocks.needs.take(np.array(numbers)).index]
    rewritten, row_namesakes = _rewritten(program.without_rows(marked(own_rows, len(program.row_lower))), curves)
    namesakes = [name for curve in curves for name in _namesakes(program, curve)]
    forward, backward = partial(_forward, curves, columns), partial(_backward, curves, len(program.cost))
    return Rewriting(rewritten, forward, backward, np.array(namesakes), row_namesakes)


def _needed_site(program: Program, needs: np.ndarray, columns: np.ndarray, pieces: list[Piece]) -> int | None:
    """The one site that these rows ask for, just where the quantity is not 0. None if they do other things."""
    if not len(needs):
        return NONE
    sites, is_free = set[int](), np.ones(len(pieces), bool)  # of the site
    settings = np.array([piece.at_low for piece in pieces])
    for row in needs:
        held, value = program.rows.line(row)
        place = np.searchsorted(columns, held).clip(max=len(columns) - 1)
        is_own = columns[place] == held
        sites.add(held[~is_own][0])
        activity = settings[:, place[is_own]] @ value[is_own]
        is_free &= (program.row_lower[row] - TOLERANCE <= activity) & (activity <= program.row_upper[row] + TOLERANCE)
    may_rest = any(each is _idlest(pieces) for each in compress(pieces, is_free))
    return (
        sites.pop()
        if len(sites) == 1 and may_rest and all(each.high < PRECISION for each in compress(pieces, is_free))
        else None
    )


def _idlest(pieces: list[Piece]) -> Piece | None:
    """The cheapest way to have a quantity of 0."""
    idle = (each for each in pieces if each.low < PRECISION)
    return min(idle, key=lambda each: (each.charge, each.high, each.at_low.sum()), default=None)


def _is_under(lower: Piece, upper: Piece, *quantities: float) -> bool:
    return all(lower.cost(each) <= upper.cost(each) + PRECISION * (1 + abs(upper.cost(each))) for each in quantities)


def _options(pieces: list[Piece]) -> tuple[list[Piece], Piece | None]:
    """Those that no other makes needless, and the cheapest way to have a quantity of 0."""
    options: list[Piece] = []
    for piece in sorted(pieces, key=lambda each: (each.low - each.high, each.cost(each.low) + each.cost(each.high))):
        holders = (each for each in options if each.low <= piece.low and piece.high <= each.high)
        if piece.high > PRECISION and not any(_is_under(each, piece, piece.low, piece.high) for each in holders):
            options.append(piece)
    idle = _idlest(pieces)
    return sorted(options, key=lambda piece: piece[:2]), None if idle is None else idle._replace(
        high=0.0, at_high=idle.at_low
    )


def _may_start_at_zero(piece: Piece, curve: Curve) -> bool:
    """Below its range, its line is never cheaper than the curve, as on a concave one. It then needs no floor."""
    reached = 0.0
    for other in curve.options:
        top = min(other.high, piece.low)
        if other.low <= reached + PRECISION and top > reached and _is_under(other, piece, reached, top):
            reached = top
    return reached >= piece.low - PRECISION


def _rewritten(program: Program, curves: list[Curve]) -> tuple[Program, np.ndarray]:
    """Also each further row's namesake."""
    rows, cost, upper = program.rows, list[float](), list[float]()
    terms: dict[int, list[tuple[int, float]]] = defaultdict(list)  # by row
    sides: list[tuple[float, float, int]] = []  # of each further row, with its namesake
    offset = program.offset

    def add_row(curve: Curve, entries: list[tuple[int, float]], low: float, high: float) -> None:
        terms[len(program.row_lower) + len(sides)] = entries
        sides.append((low, high, curve.link))

    for curve in curves:
        idle_cost = curve.at_rest.charge if curve.at_rest else 0.0
        offset += idle_cost
        choices = range(curve.first_column, curve.amounts.stop, 2)
        for chosen, piece in zip(choices, curve.options, strict=True):
            cost += [piece.charge - idle_cost, piece.rate]
            upper += [1.0, np.inf]
            terms[curve.link].append((chosen + 1, curve.sign))
            add_row(curve, [(chosen + 1, 1.0), (chosen, -piece.high)], -np.inf, 0.0)
            if not _may_start_at_zero(piece, curve):
                add_row(curve, [(chosen + 1, 1.0), (chosen, -piece.low)], 0.0, np.inf)
        if curve.site == NONE:
            add_row(curve, [(chosen, 1.0) for chosen in choices], -np.inf if curve.at_rest else 1.0, 1.0)
        else:
            add_row(curve, [*((chosen, 1.0) for chosen in choices), (curve.site, -1.0)], -np.inf, 0.0)

    is_gone = marked(np.concatenate([curve.columns for curve in curves]), len(program.cost))
    kept = rows.where(~is_gone[rows.index])
    line, index, value = np.array([(row, *entry) for row, entries in terms.items() for entry in entries]).T
    low, high, namesakes = np.array(sides).T
    emptied = replace(
        program,
        offset=offset,
        cost=np.where(is_gone, 0.0, program.cost),
        lower=np.where(is_gone, 0.0, program.lower),
        upper=np.where(is_gone, 0.0, program.upper),
    )
    widened = with_columns(emptied, np.array(cost), np.array(upper), np.array(upper) == 1)
    widened = widened.with_rows(Compressed.empty(len(sides)), low, high)
    entries = np.r_[kept.lines(), line].astype(int), np.r_[kept.index, index].astype(int), np.r_[kept.value, value]
    return replace(widened, rows=Compressed.from_terms(*entries, len(widened.row_lower))), namesakes.astype(int)


def _namesakes(program: Program, curve: Curve) -> Iterator[int]:
    """For each option: the last of the block's binaries that it sets, and a part of the quantity."""
    is_binary, part = program.integer[curve.columns], curve.columns[np.abs(curve.weights).argmax()]
    is_set = np.array([piece.at_low[is_binary] > 0.5 for piece in curve.options])
    for binary in curve.columns[is_binary][::-1][is_set[:, ::-1].argmax(axis=1)]:
        yield from (binary, part)


def _forward(curves: list[Curve], columns: int, old: np.ndarray) -> np.ndarray:
    new = np.pad(old, (0, columns - len(old)))
    for curve in curves:
        quantity = old[curve.columns] @ curve.weights
        new[curve.columns] = 0
        best = curve.cheapest(quantity)
        for number, piece in enumerate(curve.options):
            if piece is best:
                new[curve.first_column + 2 * number :][:2] = 1, quantity
    return new


def _backward(curves: list[Curve], columns: int, new: np.ndarray) -> np.ndarray:
    old = new[:columns].copy()
    for curve in curves:
        quantity, chosen = new[curve.amounts].sum(), new[curve.first_column : curve.amounts.stop : 2]
        piece = curve.options[chosen.argmax()] if chosen.max() > 0.5 else curve.at_rest or curve.cheapest(quantity)
        if quantity < piece.low and _may_start_at_zero(piece, curve):
            piece = curve.cheapest(quantity)
        old[curve.columns] = piece.values(quantity)
    return old
