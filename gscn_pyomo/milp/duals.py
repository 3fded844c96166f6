"""The duals and reduced costs of the flow problem that is left once a design's decisions are fixed."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gscn_pyomo.compiler.compiled import Compiled
from gscn_pyomo.compiler.presolve import Treatment
from gscn_pyomo.milp import highs_worker
from gscn_pyomo.milp.highs import Request, job_for
from gscn_pyomo.runtime.background import in_background


class Duals(NamedTuple):
    """In the user's units, and with Pyomo's signs: the change in the objective for one unit more."""

    by_row: np.ndarray
    by_column: np.ndarray


def duals_of(compiled: Compiled, values: np.ndarray, seconds: float = np.inf) -> Duals | None:
    """`values` are the user's. Flows count as continuous; other integers are fixed. None if the LP has no optimum."""
    original = compiled.extracted.program
    plain = compiled.treated(Treatment(reduce=False, turnover=original.turnover(values) or None))
    presolved, program = plain.presolved, plain.presolved.program
    decided, design = program.integer & ~plain.layout.is_quantity, presolved.reduced(values)
    lp = replace(
        program,
        lower=np.where(decided, design, program.lower),
        upper=np.where(decided, design, program.upper),
        integer=np.zeros_like(decided),
    )

    def row_duals() -> np.ndarray | None:
        highs = highs_worker.new_highs()
        highs_worker.load(highs, job_for(Request(lp, lambda: seconds, 0.0)))
        highs.run()
        return np.array(highs.getSolution().row_dual) if highs_worker.status_of(highs) == "optimal" else None

    duals = in_background(row_duals).result()  # so that the user's thread is left without a pool of our choosing
    if duals is None:
        return None
    duals = duals * presolved.objective.unit / presolved.row_unit
    reduced_costs = original.cost - original.rows.combine(duals, len(values))
    return Duals(compiled.extracted.sign * duals + 0.0, compiled.extracted.sign * reduced_costs + 0.0)
