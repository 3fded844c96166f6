"""Costs that come in steps of one quantity q: a charge for using it at all, or a choice among straight pieces k.

q = sum_k in_band[k]
low[k] band[k] <= in_band[k] <= high[k] band[k]
sum_k band[k] <= 1, or <= open where a site must be

The cost is sum_k charge[k] band[k] + rate[k] in_band[k]. No linear model of it has a tighter LP.
"""

import math
from collections.abc import Sequence
from functools import partial
from itertools import pairwise
from typing import Any, NamedTuple

import pyomo.environ as pyo
from pyomo.core.base.block import BlockData as Block

from gscn_pyomo.errors import InputError
from gscn_pyomo.model.building import Expression, Index, times, total
from gscn_pyomo.model.derived import NOISE, define, derive, is_in_use, member
from gscn_pyomo.model.ledger import Place
from gscn_pyomo.network.economics.curves import Piece

SAME = 1e-9  # of a cost


class Amount(NamedTuple):
    """What a site sends, a production row runs or a lane carries, in one period."""

    cells: Any  # its row of the view
    names: tuple[str, ...]  # its index in the components that are made for it
    quantity: Expression
    most: float  # it may be infinite
    is_allowed: Expression  # a binary without which it is 0, or else 1
    at: Place
    flows: Sequence[Any] = ()  # of a lane

    def cell(self, column: str) -> Any:
        """0 for a blank, and for a column that the table does without."""
        value = getattr(self.cells, column, 0.0)
        return value if value == value and value != "" else 0.0

    @property
    def limit(self) -> float:
        if math.isinf(self.most):
            raise InputError(
                f"{' / '.join(self.names)}: a cost or rule needs a limit on this, and none follows from the demand. "
                "Give a capacity."
            )
        return self.most


class Bands(NamedTuple):
    chosen: list[Any]  # empty where the cheapest pieces fill first by themselves
    amounts: list[Expression]

    def cost(self, pieces: Sequence[Piece]) -> Expression:
        """By these lines, one for each band."""
        charges = (times(piece.charge, each) for piece, each in zip(pieces, self.chosen, strict=False) if piece.charge)
        return total(charges) + sum(
            piece.rate * each for piece, each in zip(pieces, self.amounts, strict=False) if piece.rate
        )


def switch(block: Block, name: str, amount: Amount, least: float = 0.0) -> Any:
    """A binary without which the amount is 0, and with which it is at least `least`."""
    is_on = member(block, name, amount.names, pyo.Binary)
    define(block, f"{name}_limit", amount.names, (None, amount.quantity - amount.limit * is_on, 0))
    if least:
        define(block, f"{name}_minimum", amount.names, (0, amount.quantity - least * is_on, None))
    if not isinstance(amount.is_allowed, int):
        define(block, f"{name}_if_open", amount.names, is_on <= amount.is_allowed)
    return is_on


def charge_for_use(block: Block, name: str, amount: Amount) -> Expression:
    """Of a row's fixed_cost and min_quantity."""
    is_on = switch(block, name, amount, amount.cell("min_quantity"))
    derive(block, [is_on], is_in_use, amount.quantity)
    return amount.cell("fixed_cost") * is_on


def within_reach(pieces: Sequence[Piece], most: float) -> list[Piece]:
    """A band that starts just there is kept only if it is the cheaper."""
    kept = [piece._replace(high=min(piece.high, most)) for piece in pieces if piece.low <= most + NOISE]
    is_idle = len(kept) > 1 and kept[-1].low >= most and kept[-1].at(most) >= kept[-2].at(most) * (1 - SAME)
    return kept[: len(kept) - is_idle]


def add_bands(block: Block, name: str, amount: Amount, pieces: Sequence[Piece], needs_choice: bool = False) -> Bands:
    """`pieces` are within reach. With `needs_choice`, the binaries tell whether the amount is used at all."""
    if _is_convex(pieces) and not needs_choice:
        return _fill_in_order(block, name, amount, pieces)
    indices: list[Index] = [(*amount.names, number) for number in range(len(pieces))]
    chosen = [member(block, f"{name}_band", index, pyo.Binary) for index in indices]
    highs = [min(piece.high, amount.limit) if piece.low <= amount.limit else piece.low for piece in pieces]
    split = zip(indices, highs, strict=True) if len(pieces) > 1 else ()
    parts = [member(block, f"{name}_in_band", index, most=high) for index, high in split]
    for number, (index, is_on, part) in enumerate(zip(indices, chosen, parts or [amount.quantity], strict=True)):
        define(block, f"{name}_band_top", index, (None, part - highs[number] * is_on, 0))
        if _undercuts(pieces[number], pieces[:number]):
            define(block, f"{name}_band_floor", index, (0, part - pieces[number].low * is_on, None))
    if parts:
        define(block, f"{name}_bands_add_up", amount.names, (amount.quantity - total(parts), 0))
    if parts or not isinstance(amount.is_allowed, int):
        define(block, f"{name}_one_band", amount.names, (None, total(chosen) - amount.is_allowed, 0))
    derive(block, [*chosen, *parts], partial(_cheapest_band, tuple(pieces)), amount.quantity)
    return Bands(chosen, parts or [amount.quantity])


def _is_convex(pieces: Sequence[Piece]) -> bool:
    return not pieces[0].charge and all(
        later.rate >= piece.rate and math.isclose(later.at(later.low), piece.at(later.low), rel_tol=SAME)
        for piece, later in pairwise(pieces)
    )


def _undercuts(piece: Piece, earlier: Sequence[Piece]) -> bool:
    """Below its own band. If it does not, nobody would choose it there."""
    return any(
        piece.at(end) < each.at(end) - SAME * abs(each.at(end)) for each in earlier for end in (each.low, each.high)
    )


def _fill_in_order(block: Block, name: str, amount: Amount, pieces: Sequence[Piece]) -> Bands:
    """Rising rates need no binaries."""
    if len(pieces) == 1:
        return Bands([], [amount.quantity])
    widths = [piece.high - piece.low for piece in pieces[:-1]]
    parts = [member(block, f"{name}_in_band", (*amount.names, n), most=most) for n, most in enumerate([*widths, None])]
    define(block, f"{name}_bands_add_up", amount.names, (amount.quantity - total(parts), 0))
    derive(block, parts, partial(_filled, widths), amount.quantity)
    return Bands([], parts)


def _filled(widths: list[float], quantity: float) -> list[float]:
    parts = []
    for width in (*widths, math.inf):
        parts.append(min(max(quantity, 0.0), width))
        quantity -= parts[-1]
    return parts


def _cheapest_band(pieces: Sequence[Piece], quantity: float) -> list[float]:
    """The binaries, and then the amounts if there are several."""
    chosen = [0.0] * len(pieces)
    if quantity > NOISE:
        fitting = [n for n, piece in enumerate(pieces) if piece.low - NOISE <= quantity <= piece.high + NOISE]
        chosen[min(fitting or [len(pieces) - 1], key=lambda n: pieces[n].at(quantity))] = 1.0
    return chosen + [quantity * each for each in chosen] * (len(pieces) > 1)


def cost_on_curve(block: Block, name: str, amount: Amount, pieces: Sequence[Piece]) -> Expression:
    kept = within_reach(pieces, amount.most)
    return add_bands(block, name, amount, kept).cost(kept)
