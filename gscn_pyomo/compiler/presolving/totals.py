"""Takes out columns that an equation makes a sum of others."""

from typing import NamedTuple

import numpy as np

from gscn_pyomo.compiler.compressed import Compressed
from gscn_pyomo.compiler.presolving.reductions import has_whole_sum
from gscn_pyomo.compiler.presolving.substitution import Draft
from gscn_pyomo.compiler.program import Program
from gscn_pyomo.compiler.recognition.groups import marked
from gscn_pyomo.compiler.recognition.terms import has_negative, has_positive

MOST_ENTRIES = 16  # of a column that is taken out, as all the others get a copy


class Totals(NamedTuple):
    row: np.ndarray
    column: np.ndarray
    parts: Compressed  # with positive rates

    def where(self, fits: np.ndarray) -> "Totals":
        return Totals(self.row[fits], self.column[fits], self.parts.take(np.flatnonzero(fits)))


def find_totals(program: Program, is_site: np.ndarray) -> Totals:
    is_balance = (program.row_lower == 0) & (program.row_upper == 0) & (program.rows.counts() > 1)
    numbers = np.flatnonzero(is_balance & ~program.rows.holds_any(is_site | (program.lower != 0)))
    rows = program.rows.take(numbers)
    is_positive = rows.value > 0
    is_total = is_positive == (rows.reduce(np.add, is_positive.astype(np.int32)) == 1)[rows.lines()]
    totals, parts = rows.where(is_total), rows.where(~is_total)
    is_long = np.bincount(program.rows.index, minlength=len(is_site)) > MOST_ENTRIES
    chosen = np.flatnonzero((totals.counts() == 1) & ~totals.holds_any(is_long))
    totals, parts = totals.take(chosen), parts.take(chosen)
    return Totals(numbers[chosen], totals.index, parts._replace(value=-parts.value / totals.value[parts.lines()]))


def take_out(draft: Draft, totals: Totals) -> bool:
    """Each row lives on as its total's upper bound. A sum of other totals waits for a later call."""
    totals = totals.where(marked(np.unique(totals.column, return_index=True)[1], len(totals.column)))
    totals = totals.where(~totals.parts.holds_any(marked(totals.column, len(draft.program.cost))))
    if len(totals.row):
        draft.rewrite_rows(totals.row, totals.parts, -np.inf, draft.program.upper[totals.column])
    return draft.substitute(totals.column, 0.0, totals.parts)


def substitute_throughputs(draft: Draft) -> bool:
    """As in throughput == sum(weight * sent) <= capacity * open, where each lane already joins two balances.

    The network has no place for a third, so the site would seem to switch no flow.
    """
    program, rows, count = draft.program, draft.program.rows, len(draft.program.cost)
    totals = find_totals(program, program.binary)
    if not len(totals.row):
        return False
    has_binary, is_equation = rows.holds_any(program.binary), program.row_lower == program.row_upper
    is_balance = is_equation | (program.requirement != 0) | (has_positive(rows) & has_negative(rows))

    def held_by(is_counted: np.ndarray) -> np.ndarray:
        return np.bincount(rows.take(np.flatnonzero(is_counted)).index, minlength=count)

    fits = ((held_by(has_binary) > 0) & (held_by(is_equation) == 1))[totals.column]
    fits &= ~totals.parts.holds_any(held_by(is_balance & ~has_binary) < 3)
    fits &= has_whole_sum(program, totals.parts) | ~program.integer[totals.column]
    return take_out(draft, totals.where(fits))
