"""Second looks at a method's findings: a claim of infeasibility, and a presolve that guessed the costs wrongly."""

from dataclasses import replace

import numpy as np

from gscn_pyomo.compiler.compiled import Compiled
from gscn_pyomo.compiler.presolve import Treatment
from gscn_pyomo.compiler.scaling import scaled
from gscn_pyomo.milp.highs import Request, solve_apart
from gscn_pyomo.runtime.state import SolveState

AS_WRITTEN = Treatment(reduce=False)
UNTOUCHED = Treatment(reduce=False, keep_costs=True)
LENIENT = Treatment(reduce=False, leeway=0.8)  # the rest of the tolerance is for HiGHS's own error


def confirm_infeasible(compiled: Compiled, state: SolveState) -> bool:
    """Keep the claim only if it holds without our reductions and added rows, and with the tolerances of `verify`."""
    status = _feasibility(compiled.treated(Treatment(reduce=False, leeway=1.0)), state)
    if status.startswith("failed"):  # a row that defines a cost variable may hold numbers too far apart for HiGHS
        status = _feasibility(compiled.treated(Treatment(leeway=1.0)), state)
    state.infeasible = status == "infeasible"
    if status not in ("infeasible", "optimal"):
        cause = "time ran out" if status == "stopped" else f"HiGHS {status}"
        state.note(f"The model seems infeasible, but that is not confirmed: {cause}.")
    return state.infeasible


def _feasibility(compiled: Compiled, state: SolveState) -> str:
    """HiGHS's status, with continuous flows first as that is far quicker."""
    program, is_quantity = compiled.presolved.program.without_costs(), compiled.layout.is_quantity
    if program.has_crossed_bounds:
        return "infeasible"
    if not len(program.cost):  # HiGHS will not run an empty model
        return "optimal" if program.admits(np.zeros(0)) else "infeasible"
    stages = [program.relaxed(is_quantity)] + ([program] if program.integer[is_quantity].any() else [])
    for stage in stages:
        request = Request(scaled(stage).program, state.seconds_left, 1.0, {"threads": 1})
        status = solve_apart(request).status
        if status == "infeasible":  # HiGHS's presolve can cut off a design on the very edge of a limit
            status = solve_apart(replace(request, options={"threads": 1, "presolve": "off"})).status
        if status != "optimal":
            break
    return status


def needs_true_costs(compiled: Compiled, state: SolveState) -> bool:
    """Whether the bound already shows that good designs pay a cost that presolve took for forbidding."""
    best = state.incumbent
    if best is None or not compiled.presolved.objective.understates(best.values):
        return False
    return best.cost - state.bound <= 0.5 * compiled.layout.program.turnover(best.values)


def better_treatment(compiled: Compiled, values: np.ndarray, treatment: Treatment) -> Treatment | None:
    """The presolve that suits this design's costs, if the one in use does not."""
    objective = compiled.presolved.objective
    turnover = compiled.layout.program.turnover(values)
    if objective.understates(values):
        return replace(treatment, turnover=compiled.extracted.program.turnover(compiled.presolved.restored(values)))
    if objective.is_too_coarse_for(turnover):
        return replace(treatment, turnover=turnover * objective.unit)
    return None
