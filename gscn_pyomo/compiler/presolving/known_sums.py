"""Where an equation gives the value of a sum of flows, other balances hold that value in place of the sum.

A flow can stand in only two of the network's rows. Returns that are a share of what is delivered put it in a third,
and so does a throughput variable that is defined beside a balance.
"""

from typing import NamedTuple

import numpy as np

from gscn_pyomo.compiler.compressed import Compressed, multiples
from gscn_pyomo.compiler.presolving.substitution import Draft
from gscn_pyomo.compiler.program import Program
from gscn_pyomo.compiler.recognition.groups import random_keys
from gscn_pyomo.compiler.recognition.terms import has_negative, has_positive, normal_form, switching_binaries


class _Sides(NamedTuple):
    """Each row twice: first its positive terms, and then its negative ones."""

    row: np.ndarray
    terms: Compressed
    rest: Compressed
    key: np.ndarray  # the same for the same columns

    @classmethod
    def of(cls, program: Program, numbers: np.ndarray) -> "_Sides":
        rows = program.rows.take(numbers)
        positive, negative = rows.where(rows.value > 0), rows.where(rows.value < 0)
        terms = positive.stacked_on(negative)
        key = terms.reduce(np.add, random_keys(len(program.cost))[terms.index])
        return cls(np.tile(numbers, 2), terms, negative.stacked_on(positive), key)


def insert_known_sums(draft: Draft) -> bool:
    """Returns whether it changed anything."""
    program = draft.program
    is_equation = program.row_lower == program.row_upper
    is_balance = has_negative(program.rows) & has_positive(program.rows)
    sides = _Sides.of(program, np.flatnonzero((is_equation | is_balance) & (program.rows.counts() > 1)))
    target, source = _pairs(sides, is_equation, is_balance)
    if not len(target):
        return False
    factor, fits = multiples(sides.terms.take(target), sides.terms.take(source))
    fits &= ~sides.rest.take(target).holds_any(switching_binaries(normal_form(program)))  # a capacity stays as it is
    chosen = np.flatnonzero(fits)[np.unique(sides.row[target[fits]], return_index=True)[1]]
    if not len(chosen):
        return False

    # The row less a multiple of the equation.
    target, source, factor = target[chosen], source[chosen], factor[chosen]
    kept, inserted = sides.rest.take(target), sides.rest.take(source)
    rows = Compressed.from_terms(
        np.r_[kept.lines(), inserted.lines()],
        np.r_[kept.index, inserted.index],
        np.r_[kept.value, -factor[inserted.lines()] * inserted.value],
        len(target),
    )
    numbers, constant = sides.row[target], factor * program.row_upper[sides.row[source]]
    draft.rewrite_rows(numbers, rows, program.row_lower[numbers], program.row_upper[numbers])
    draft.move_constants(numbers, constant)
    return True


def _pairs(sides: _Sides, is_equation: np.ndarray, is_balance: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Sides of balances, each with a side on the same columns that an equation sets to a number or one variable."""
    length, rest = sides.terms.counts(), sides.rest.counts()
    sources = np.flatnonzero(is_equation[sides.row] & (length > 1) & (rest <= 1))
    sources = sources[np.argsort(rest[sources], kind="stable")]
    keys, first = np.unique(sides.key[sources], return_index=True)
    sources = sources[first]
    targets = np.flatnonzero(is_balance[sides.row] & np.isin(sides.key, keys) & ~np.isin(sides.row, sides.row[sources]))
    matching = sources[np.searchsorted(keys, sides.key[targets])]
    is_as_long = length[targets] == length[matching]
    return targets[is_as_long], matching[is_as_long]
