"""Takes out each column that an equation makes a sum of others. Left in, it would swing between its bounds."""

from dataclasses import replace

import numpy as np

from gscn_pyomo.compiler.program import Program
from gscn_pyomo.compiler.recognition.groups import marked
from gscn_pyomo.compiler.respellings import start_flows_at_zero
from gscn_pyomo.compiler.substitution import Draft

MOST_ROUNDS = 3  # a recipe's inputs may be made on the spot
MOST_ENTRIES = 16  # of a column that is taken out, as all the others get a copy


def without_runs(program: Program, is_site: np.ndarray) -> Program:
    """Columns and rows keep their numbers, and flows count from 0. Those that are gone have an upper bound of 0."""
    draft = Draft(program)
    start_flows_at_zero(draft)
    fixed = np.flatnonzero(draft.program.lower == draft.program.upper)
    draft.substitute(fixed, draft.program.lower[fixed])
    for _ in range(MOST_ROUNDS):
        if not _take_out_sums(draft, is_site):
            break
    lower, upper = (np.where(draft.live_columns, each, 0.0) for each in (draft.program.lower, draft.program.upper))
    return replace(draft.program, lower=lower, upper=upper)


def _take_out_sums(draft: Draft, is_site: np.ndarray) -> bool:
    program = draft.program
    is_balance = (program.row_lower == 0) & (program.row_upper == 0) & (program.rows.counts() > 1)
    numbers = np.flatnonzero(is_balance & ~program.rows.holds_any(is_site | (program.lower != 0)))
    rows = program.rows.take(numbers)
    is_positive = rows.value > 0
    is_total = is_positive == (rows.reduce(np.add, is_positive.astype(np.int32)) == 1)[rows.lines()]
    totals, parts = rows.where(is_total), rows.where(~is_total)
    is_long = np.bincount(program.rows.index, minlength=len(is_site)) > MOST_ENTRIES
    chosen = np.flatnonzero((totals.counts() == 1) & ~totals.holds_any(is_long))
    chosen = chosen[np.unique(totals.take(chosen).index, return_index=True)[1]]
    chosen = chosen[~parts.take(chosen).holds_any(marked(totals.take(chosen).index, len(is_site)))]
    if not len(chosen):
        return False
    totals, parts = totals.take(chosen), parts.take(chosen)
    parts = parts._replace(value=-parts.value / totals.value[parts.lines()])
    draft.rewrite_rows(numbers[chosen], parts, -np.inf, program.upper[totals.index])
    return draft.substitute(totals.index, 0.0, parts)
