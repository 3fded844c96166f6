"""A cost that hangs on one sum of flows, in any spelling, becomes a choice among straight pieces.

Piecewise and disjunctions each come as a small block of binaries and helpers, which meets the rest of the model only
in quantity = sum(flows). The block gives way to sum(amount[k]) = sum(flows), with amount[k] <= high[k] * chosen[k] and
at most one piece chosen. That is a site with options, which the network search knows.
"""

from collections import defaultdict
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from gscn_pyomo.compiler.compressed import Compressed
from gscn_pyomo.compiler.presolving.pieces import PRECISION, Block, Piece, pieces_of
from gscn_pyomo.compiler.presolving.rewriting import Rewriting, with_columns
from gscn_pyomo.compiler.program import TOLERANCE, Program
from gscn_pyomo.compiler.recognition.groups import NONE, best_member, marked

FEWEST_FLOWS = 4  # in the sum; a shorter equation is taken to be a part of a block
MOST_COLUMNS = 200  # of a block


class Curve(NamedTuple):
    block: Block
    link: int  # the row that ties its quantity to the flows
    options: list[Piece]
    at_rest: Piece | None  # what holds where no option is chosen, if the quantity can be 0
    first_column: int  # each option has two: whether it is chosen, and its amount

    @property
    def amounts(self) -> slice:
        return slice(self.first_column + 1, self.first_column + 2 * len(self.options), 2)

    def cheapest(self, quantity: float) -> Piece:
        """Of the pieces that hold the quantity, or else come nearest to it."""
        pieces = [self.at_rest, *self.options] if self.at_rest else self.options
        return min(
            pieces, key=lambda each: (max(each.low - quantity, quantity - each.high, TOLERANCE), each.cost(quantity))
        )


def straighten_curves(program: Program) -> Rewriting | None:
    links, blocks = _find_blocks(program)
    curves, columns = [], len(program.cost)
    for number, pieces in pieces_of(program, blocks).items() if blocks else ():
        if min(piece.low for piece in pieces) > -PRECISION and max(piece.high for piece in pieces) > PRECISION:
            curves.append(Curve(blocks[number], links[number], *_options(pieces), columns))
            columns += 2 * len(curves[-1].options)
    if not curves:
        return None
    rewritten, row_namesakes = _rewritten(program, curves)
    namesakes = [name for curve in curves for piece in curve.options for name in _namesakes(program, curve, piece)]
    forward, backward = partial(_forward, curves, columns), partial(_backward, curves, len(program.cost))
    return Rewriting(rewritten, forward, backward, np.array(namesakes), row_namesakes)


def _find_blocks(program: Program) -> tuple[list[int], list[Block]]:
    """Each with its link."""
    rows, columns = program.rows, len(program.cost)
    is_sum = (program.row_lower == 0) & (program.row_upper == 0) & (rows.counts() > FEWEST_FLOWS)
    if not is_sum.any() or program.binary.sum() < 2:
        return [], []
    numbers = np.flatnonzero(is_sum)
    sums = rows.take(numbers)
    positives = sums.reduce(np.add, (sums.value > 0) * 1)[sums.lines()]
    is_odd_one = np.where(sums.value > 0, positives == 1, positives == sums.counts()[sums.lines()] - 1)
    is_odd_one &= (~program.integer & (np.bincount(rows.index, minlength=columns) > 1))[sums.index]
    odd = sums.where(is_odd_one)
    longest = best_member(odd.index, -sums.counts()[odd.lines()], columns)
    quantities = np.flatnonzero(longest != NONE)
    links = numbers[odd.lines()[longest[quantities]]]
    if not len(links):
        return [], []

    is_link = marked(links, len(is_sum))
    inner = rows.where(~is_link[rows.lines()])
    label = inner.components(columns)

    def by_block(is_counted: np.ndarray) -> np.ndarray:
        return np.bincount(label[is_counted], minlength=columns)[label[quantities]]

    binaries, size = by_block(program.binary), by_block(np.arange(columns))
    fits = (by_block(rows.take(links).index) == 1) & (by_block(program.integer) == binaries) & (size <= MOST_COLUMNS)
    fits &= (binaries > 1) & (size - binaries > 1)  # a plain site, or one with sizes, is recognised as it is
    filled = np.flatnonzero(inner.counts())
    columns_of = Compressed.from_entries(label, np.arange(columns), np.ones(columns), columns)
    rows_of = Compressed.from_entries(label[inner.index[inner.start[filled]]], filled, np.ones(len(filled)), columns)
    blocks = []
    for quantity in quantities[fits]:
        own = columns_of.line(label[quantity])[0]
        blocks.append(Block(np.r_[quantity, own[own != quantity]], rows_of.line(label[quantity])[0]))
    return links[fits].tolist(), blocks


def _is_under(lower: Piece, upper: Piece, *quantities: float) -> bool:
    return all(lower.cost(each) <= upper.cost(each) + PRECISION * (1 + abs(upper.cost(each))) for each in quantities)


def _options(pieces: list[Piece]) -> tuple[list[Piece], Piece | None]:
    """Those that no other makes needless, and the cheapest way to have a quantity of 0."""
    options: list[Piece] = []
    for piece in sorted(pieces, key=lambda each: (each.low - each.high, each.cost(each.low) + each.cost(each.high))):
        holders = (each for each in options if each.low <= piece.low and piece.high <= each.high)
        if piece.high > PRECISION and not any(_is_under(each, piece, piece.low, piece.high) for each in holders):
            options.append(piece)
    idle = min((piece for piece in pieces if piece.low < PRECISION), key=lambda piece: piece.charge, default=None)
    return sorted(options, key=lambda piece: piece.high), None if idle is None else idle._replace(at_high=idle.at_low)


def _may_start_at_zero(piece: Piece, curve: Curve) -> bool:
    """Below its range, its line is never cheaper than the curve, as on a concave one. It then needs no floor."""
    reached = 0.0
    for other in sorted(curve.options, key=lambda each: each.low):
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
        held, coefficients = rows.line(curve.link)
        idle_cost = curve.at_rest.charge if curve.at_rest else 0.0
        offset += idle_cost
        choices = range(curve.first_column, curve.amounts.stop, 2)
        for chosen, piece in zip(choices, curve.options, strict=True):
            cost += [piece.charge - idle_cost, piece.rate]
            upper += [1.0, np.inf]
            terms[curve.link].append((chosen + 1, coefficients[held == curve.block.columns[0]][0]))
            add_row(curve, [(chosen + 1, 1.0), (chosen, -piece.high)], -np.inf, 0.0)
            if not _may_start_at_zero(piece, curve):
                add_row(curve, [(chosen + 1, 1.0), (chosen, -piece.low)], 0.0, np.inf)
        add_row(curve, [(chosen, 1.0) for chosen in choices], -np.inf if curve.at_rest else 1.0, 1.0)

    is_gone = marked(np.concatenate([curve.block.columns for curve in curves]), len(program.cost))
    is_emptied = marked(np.concatenate([curve.block.rows for curve in curves]), len(program.row_lower))
    kept = rows.where(~is_gone[rows.index])
    line, index, value = np.array([(row, *entry) for row, entries in terms.items() for entry in entries]).T
    low, high, namesakes = np.array(sides).T
    emptied = replace(
        program,
        offset=offset,
        cost=np.where(is_gone, 0.0, program.cost),
        lower=np.where(is_gone, 0.0, program.lower),
        upper=np.where(is_gone, 0.0, program.upper),
        row_lower=np.where(is_emptied, -np.inf, program.row_lower),
        row_upper=np.where(is_emptied, np.inf, program.row_upper),
    )
    widened = with_columns(emptied, np.array(cost), np.array(upper), np.array(upper) == 1)
    widened = widened.with_rows(Compressed.empty(len(sides)), low, high)
    entries = np.r_[kept.lines(), line].astype(int), np.r_[kept.index, index].astype(int), np.r_[kept.value, value]
    return replace(widened, rows=Compressed.from_terms(*entries, len(widened.row_lower))), namesakes.astype(int)


def _namesakes(program: Program, curve: Curve, piece: Piece) -> tuple[int, int]:
    """The last of the block's binaries that the piece sets, and its quantity."""
    columns = curve.block.columns
    binaries = program.integer[columns]
    is_set = binaries & (piece.at_low > 0.5)
    return columns[is_set if is_set.any() else binaries][-1], columns[0]


def _forward(curves: list[Curve], columns: int, old: np.ndarray) -> np.ndarray:
    new = np.pad(old, (0, columns - len(old)))
    for curve in curves:
        quantity = old[curve.block.columns[0]]
        new[curve.block.columns] = 0
        best = curve.cheapest(quantity)
        for number, piece in enumerate(curve.options):
            if piece is best:
                new[curve.first_column + 2 * number :][:2] = 1, quantity
    return new


def _backward(curves: list[Curve], columns: int, new: np.ndarray) -> np.ndarray:
    old = new[:columns].copy()
    for curve in curves:
        quantity, chosen = new[curve.amounts].sum(), new[curve.first_column : curve.amounts.stop : 2]
        piece = curve.options[chosen.argmax()] if chosen.max() > 0.5 else curve.cheapest(quantity)
        if quantity < piece.low and _may_start_at_zero(piece, curve):
            piece = curve.cheapest(quantity)
        old[curve.block.columns] = piece.values(quantity)
    return old
