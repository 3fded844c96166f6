"""Hands a Program to any MILP solver that Pyomo knows, in place of HiGHS."""

import contextlib
import logging
import math
from concurrent.futures import wait
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr.numeric_expr import LinearExpression, MonomialTermExpression

from gscn_pyomo.compiler.program import Program
from gscn_pyomo.errors import InputError, did_you_mean
from gscn_pyomo.solvers.background import in_background
from gscn_pyomo.solvers.milp import Outcome, Request

_GAP_OPTION = {"cbc": "ratioGap", "glpk": "mipgap", "gurobi": "MIPGap", "cplex": "mipgap", "scip": "limits/gap"}
_STATUS = {"optimal": "optimal", "infeasible": "infeasible", "unbounded": "unbounded", "error": "failed"}


def check_available(name: str) -> None:
    if name not in pyo.SolverFactory or name.startswith("prmpa"):
        known = [other for other in pyo.SolverFactory if not other.startswith("prmpa")]
        raise InputError(f'Pyomo has no MILP solver called "{name}".' + did_you_mean(name, known))
    logging.disable(logging.WARNING)  # Pyomo would say the same at length
    try:
        available = pyo.SolverFactory(name).available(exception_flag=False)
    finally:
        logging.disable(logging.NOTSET)
    if not available:
        raise InputError(f'the solver "{name}" is not installed. Install it, or leave the option out to use HiGHS.')


def as_pyomo(program: Program) -> pyo.ConcreteModel:
    model = pyo.ConcreteModel()
    model.x = pyo.Var(
        range(len(program.cost)),
        domain=lambda _, j: pyo.Integers if program.integer[j] else pyo.Reals,
        bounds=lambda _, j: (float(program.lower[j]), float(program.upper[j])),
    )
    x = list(model.x.values())

    def dot(columns: np.ndarray, values: np.ndarray) -> LinearExpression:
        terms = [MonomialTermExpression((a, x[j])) for j, a in zip(columns.tolist(), values.tolist(), strict=True)]
        return LinearExpression(terms or [MonomialTermExpression((0.0, x[0]))])

    model.rows = pyo.ConstraintList()
    for row, (lower, upper) in enumerate(zip(program.row_lower.tolist(), program.row_upper.tolist(), strict=True)):
        if math.isfinite(lower) or math.isfinite(upper):
            body = dot(*program.rows.line(row))
            model.rows.add((body, lower) if lower == upper else (lower, body, upper))
    model.cost = pyo.Objective(expr=dot(np.arange(len(x)), program.cost))  # some solvers mishandle a constant
    return model


def _run(name: str, request: Request) -> Outcome:
    program, solver = request.program, pyo.SolverFactory(name)
    model, arguments = as_pyomo(program), dict[str, Any](load_solutions=False)
    gap = 0.0 if program.offset < 0 else request.gap
    if name in _GAP_OPTION:
        solver.options[_GAP_OPTION[name]] = gap
    for option in ("rel_gap", "mip_gap"):
        if option in getattr(solver, "config", ()):
            solver.config[option] = gap
    if math.isfinite(request.seconds_left()):
        arguments["timelimit"] = max(1, int(0.9 * request.seconds_left()))
    if request.start is not None:
        model.x.set_values(dict(enumerate(request.start.tolist())), skip_validation=True)
        if solver.warm_start_capable():
            arguments["warmstart"] = True
        elif "warmstart_discrete_vars" in getattr(solver, "config", ()):
            solver.config.warmstart_discrete_vars = True
    results = solver.solve(model, **arguments)
    outcome = Outcome(_STATUS.get(str(results.solver.termination_condition), "stopped"))
    if len(results.solution) and outcome.status in ("optimal", "stopped"):
        results.solver.status = pyo.SolverStatus.ok  # Pyomo warns of any run that a limit ended
        model.solutions.load_from(results)
        outcome.values = np.array([variable.value or 0.0 for variable in model.x.values()])
        with contextlib.suppress(TypeError, ValueError):  # not every solver reports a bound
            outcome.bound = float(results.problem.lower_bound) + program.offset
        if outcome.status == "optimal" and (name in _GAP_OPTION or not math.isfinite(outcome.bound)):
            # Solvers run from a shell often report their design's cost as the bound.
            cost = program.objective(outcome.values)
            outcome.bound = cost - (gap if name in _GAP_OPTION else max(gap, 1e-4)) * abs(cost - program.offset)
        elif name in _GAP_OPTION:
            outcome.bound = -math.inf
    return outcome


def solve_with(name: str, request: Request) -> Outcome:
    """A solver that overruns the deadline is left behind."""
    running = in_background(_run, name, request)
    while wait([running], 0.02).not_done:
        if request.seconds_left() <= 0:
            return Outcome()
    if running.exception():
        return Outcome(f"failed: {running.exception()}")
    outcome: Outcome = running.result()
    if outcome.values is not None:
        request.on_design(outcome.values)
    request.on_bound(outcome.bound)
    return outcome
