"""Takes out each column that an equation makes a sum of others. Left in, it would swing between its bounds."""

from dataclasses import replace

import numpy as np

from gscn_pyomo.compiler.presolving.respellings import start_flows_at_zero
from gscn_pyomo.compiler.presolving.substitution import Draft
from gscn_pyomo.compiler.presolving.totals import find_totals, take_out
from gscn_pyomo.compiler.program import Program

MOST_ROUNDS = 3  # a recipe's inputs may be made on the spot


def without_runs(program: Program, is_site: np.ndarray) -> Program:
    """Columns and rows keep their numbers, and flows count from 0. Those that are gone have an upper bound of 0."""
    draft = Draft(program)
    start_flows_at_zero(draft)
    fixed = np.flatnonzero(draft.program.lower == draft.program.upper)
    draft.substitute(fixed, draft.program.lower[fixed])
    for _ in range(MOST_ROUNDS):
        if not take_out(draft, find_totals(draft.program, is_site)):
            break
    lower, upper = (np.where(draft.live_columns, each, 0.0) for each in (draft.program.lower, draft.program.upper))
    return replace(draft.program, lower=lower, upper=upper)
