"""Looser versions of a model, which show why it has no design."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from gscn_pyomo.compiler.compiled import Compiled
from gscn_pyomo.compiler.compressed import Compressed
from gscn_pyomo.compiler.objective import with_scaled_objective
from gscn_pyomo.compiler.program import Program
from gscn_pyomo.compiler.scaling import scaled
from gscn_pyomo.milp.highs import Outcome, Request, solve_apart
from gscn_pyomo.runtime.clock import SecondsLeft


def solve_relaxed(compiled: Compiled, program: Program, seconds_left: SecondsLeft, whole: bool = False) -> Outcome:
    """With continuous flows, unless `whole`. `program` may have further columns after the model's."""
    is_quantity = np.pad(compiled.layout.is_quantity, (0, len(program.cost) - len(compiled.layout.is_quantity)))
    program, column_unit, _, size = scaled(program if whole else program.relaxed(is_quantity))
    outcome = solve_apart(Request(with_scaled_objective(program, size, None)[0], seconds_left, 1e-9, {"threads": 1}))
    return outcome if outcome.values is None else replace(outcome, values=outcome.values * column_unit)


def without_rows(program: Program, rows: Any) -> Program:
    lower, upper = program.row_lower.copy(), program.row_upper.copy()
    lower[rows], upper[rows] = -math.inf, math.inf
    return replace(program, row_lower=lower, row_upper=upper, cost=0 * program.cost, offset=0.0)


def with_slacks(program: Program, slacks: Compressed, cost: np.ndarray, most: np.ndarray) -> Program:
    """`slacks` has the entries of each further column, by row."""
    count, rows = len(program.cost), program.rows
    entries = np.r_[rows.lines(), slacks.index], np.r_[rows.index, count + slacks.lines()]
    return replace(
        program,
        cost=np.r_[program.cost, cost],
        lower=np.r_[program.lower, np.zeros(len(cost))],
        upper=np.r_[program.upper, most],
        integer=np.r_[program.integer, np.zeros(len(cost), bool)],
        rows=Compressed.from_entries(*entries, np.r_[rows.value, slacks.value], len(program.row_lower)),
    )
