"""From what a method found to a Result: write the design into the model, verify it, and claim only what is proved."""

import math
from dataclasses import replace
from itertools import compress

import numpy as np

from gscn_pyomo.compiler.compiled import Compiled
from gscn_pyomo.compiler.outline import outline
from gscn_pyomo.errors import printable, some_of
from gscn_pyomo.milp.duals import duals_of
from gscn_pyomo.model.components import network_of, views_of
from gscn_pyomo.model.derived import settle
from gscn_pyomo.model.design import blocks_of, limits_of, read_design
from gscn_pyomo.model.verification import value_of, verify
from gscn_pyomo.model.view import View
from gscn_pyomo.network.economics.rules import ON_SITES
from gscn_pyomo.pyomo_internals import are_fixed, load_values
from gscn_pyomo.runtime.state import PRECISION, Design, SolveState, within_gap
from gscn_pyomo.solvers.diagnosis.cleanest import pollution_rows
from gscn_pyomo.solvers.diagnosis.infeasibility import why_infeasible
from gscn_pyomo.solvers.result import Result

DIAGNOSIS_SECONDS = 30
DIAGNOSIS_OVERTIME = 0.5
SETTLING = 1e-8  # of the cost, for rounding


def conclude(compiled: Compiled, state: SolveState, method: str, gap: float) -> Result:
    best, bound, unit = state.incumbent, state.bound, compiled.cost_unit
    views = views_of(compiled.model)
    result = Result(status="no_solution", method=method, sense="minimize" if unit > 0 else "maximize")
    if views:
        result.shape = views[0].shape
    if best is not None and _write_verified(compiled, best, state):
        objective = float(value_of(compiled.extracted.objective))
        result = replace(result, **read_design(compiled.model, views, objective))
        if not views:
            result.outline = outline(compiled, best.values)
        bound = _report_design(result, compiled, state, best, objective, gap)
        _price_limits(result, compiled, views, state)
    elif best is None and state.infeasible:
        until = state.elapsed() + min(DIAGNOSIS_SECONDS, max(state.seconds_left(), 0) + DIAGNOSIS_OVERTIME)
        result.status, bound = "infeasible", math.inf
        result.reasons = why_infeasible(compiled, lambda: until - state.elapsed())
    if math.isfinite(bound):
        result.lower_bound = float(unit * bound)
        result.bound_trace = [(seconds, unit * min(value, bound)) for seconds, value in state.bound_trace]
    network = network_of(compiled.model)
    result.warnings = list(network.warnings) if network else []
    result.notes = [*(network.notes if network else ()), *state.notes]
    result.interrupted = state.interrupted
    result.statistics = dict(state.statistics)
    result.seconds = {"solve": state.elapsed()}
    return result


def _write_verified(compiled: Compiled, best: Design, state: SolveState) -> bool:
    """If Pyomo rejects the design, the model gets its old values back."""
    extracted = compiled.extracted
    before, after = extracted.read_values(), compiled.presolved.restored(best.values)
    left_alone = ~extracted.used & ~np.isnan(before)  # nothing depends on these, so the user's values stay
    is_written = (~left_alone & ~np.array(are_fixed(extracted.variables), bool)).tolist()

    def write(values: np.ndarray) -> None:
        numbers = np.where(np.isnan(values), None, values).tolist()  # type: ignore[call-overload]
        load_values(compress(zip(extracted.variables, numbers, strict=True), is_written))

    write(after)
    as_found = value_of(extracted.objective)
    if settle(blocks_of(views_of(compiled.model))):  # a design need not have the fewest loads for its flows, say
        is_no_worse = extracted.sign * (value_of(extracted.objective) - as_found) <= SETTLING * abs(as_found)
        if is_no_worse and verify(compiled.model).feasible:
            return True
        write(after)
    violations = verify(compiled.model).violations
    if violations:
        unused = {extracted.variables[column].name for column in np.flatnonzero(left_alone)}
        if strays := [each.name for each in violations if each.name in unused]:
            state.note(f"No constraint or cost uses {some_of(strays)}, so values out of range were left as they are.")
        violations = tuple(each for each in violations if each.name not in unused)
    if violations:
        write(before)
        state.note(f"The best design failed verification and was dropped: {printable(violations[0])}.")
    return not violations


def _report_design(
    result: Result, compiled: Compiled, state: SolveState, best: Design, objective: float, gap: float
) -> float:
    """Fill in the cost, the gap and the status, and return the bound that can be stood by."""
    unit, scaling = compiled.cost_unit, compiled.presolved.objective
    has_fallen = objective / unit < best.cost - SETTLING * abs(best.cost)
    cost = objective / unit if has_fallen or scaling.understates(best.values) else best.cost
    bound = min(state.bound, cost)  # the state has dropped any that is above by more than rounding
    if scaling.is_too_coarse_for(compiled.layout.program.turnover(best.values)):
        bound -= 10 * PRECISION  # no time was left to solve again in finer units
        gap = -math.inf if cost - bound > gap * abs(cost) else gap
    result.cost, result.verified = objective, True
    result.status = "optimal" if within_gap(cost, bound, gap) or cost - bound <= state.abs_gap else "feasible"
    if math.isfinite(bound):
        result.gap = 0.0 if cost - bound <= PRECISION else (cost - bound) / max(abs(cost), PRECISION)
    result.trace = [(seconds, unit * found) for seconds, found in state.trace if found > best.cost and found >= cost]
    result.trace.append((min(seconds for seconds, found in state.trace if found <= best.cost), objective))
    result.pollution_price = _pollution_price(compiled, best.duals)
    return bound


def _price_limits(result: Result, compiled: Compiled, views: list[View], state: SolveState) -> None:
    """By the LP of the flows, with the sites, options, bands and loads as they are."""
    limits = zip(limits_of(views), result.limits, strict=True)
    binding = [(limit, own) for (_, limit), own in limits if own["binds"] and limit.measure not in ON_SITES]
    seconds = max(state.time_limit - state.elapsed(), DIAGNOSIS_OVERTIME)
    if binding and (duals := duals_of(compiled, np.nan_to_num(compiled.extracted.read_values()), seconds)):
        row_of = {id(constraint): row for row, constraint in enumerate(compiled.extracted.constraints)}
        for limit, own in binding:
            own["saving"] = abs(float(duals.by_row[row_of[id(limit.constraint)]]))


def _pollution_price(compiled: Compiled, duals: np.ndarray | None) -> float | None:
    """What one unit less in total would cost with these sites: the dual of the limit, or its mean over the periods."""
    presolved, by_case = compiled.presolved, pollution_rows(compiled).values()
    rows = np.flatnonzero(np.isin(presolved.rows, [row for each in by_case for row in each]))
    if duals is None or not len(rows):
        return None
    return float(
        np.abs(duals[rows] / presolved.row_unit[rows]).sum() * presolved.objective.unit / max(map(len, by_case))
    )
