"""What a network cannot deliver even with every site open."""

import time
from collections.abc import Callable
from functools import cache, partial

import numpy as np
from pyomo.core.base.block import BlockData as Block

from gscn_pyomo.compiler.compiled import Compiled, compile_model
from gscn_pyomo.compiler.compressed import Compressed
from gscn_pyomo.compiler.presolve import Treatment
from gscn_pyomo.model.components import views_of
from gscn_pyomo.model.view import Slacks, View
from gscn_pyomo.runtime.clock import SecondsLeft
from gscn_pyomo.solvers.diagnosis.relaxations import solve_relaxed, with_slacks, without_rows

CHECK_SECONDS = 30


def check_shortages(model: Block) -> list[str] | None:
    """For a model that has not been solved. It is compiled only if an LP is needed."""
    until, compiled = time.perf_counter() + CHECK_SECONDS, cache(lambda: compile_model(model, Treatment(reduce=False)))
    return shortages(model, compiled, lambda: until - time.perf_counter())


def shortages(model: Block, compiled: Callable[[], Compiled], seconds_left: SecondsLeft) -> list[str] | None:
    """None if time ran out."""
    reasons = []
    for view in views_of(model):
        if (found := view.shortages(partial(_least_slacks, compiled, view, seconds_left))) is None:
            return None
        reasons += [f"In case {view.case}: {reason}" if view.case else reason for reason in found]
    return reasons


def _least_slacks(
    compile_it: Callable[[], Compiled], view: View, seconds_left: SecondsLeft, slacks: Slacks
) -> np.ndarray | None:
    compiled = compile_it()
    constraints = compiled.extracted.constraints
    row_of = {id(constraint): row for row, constraint in enumerate(constraints)}
    terms = [(slack, row_of[id(row)], size) for slack, row, size in slacks.terms if id(row) in row_of]
    slack, row, size = np.array(terms).reshape(-1, 3).T
    columns = Compressed.from_terms(slack.astype(int), row.astype(int), size, len(slacks.cost))
    definitions = view.definitions
    is_ours = np.array([view.holds(each, definitions) for each in constraints], bool)
    program = without_rows(compiled.extracted.program, ~is_ours)
    elastic = with_slacks(program.relaxed(program.integer), columns, slacks.cost, slacks.most)
    outcome = solve_relaxed(compiled, elastic, seconds_left)
    if outcome.status == "optimal" and outcome.values is not None:
        return outcome.values[len(program.cost) :]
    return None if outcome.status == "stopped" else np.zeros(len(slacks.cost))
