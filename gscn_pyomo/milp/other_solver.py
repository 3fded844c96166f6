"""Hands a Program to any MILP solver that Pyomo knows, in place of HiGHS.

The solver runs in a worker process. In ours it could capture standard output, hold the GIL and take Ctrl-C.
"""

import contextlib
import logging
import math
import os
import pickle
import sys
import time
from collections.abc import Iterator

import cloudpickle
import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr.numeric_expr import LinearExpression, MonomialTermExpression
from pyomo.opt import OptSolver
from pyomo.opt.solver import SystemCallSolver

from gscn_pyomo.compiler.compressed import Compressed
from gscn_pyomo.errors import InputError, did_you_mean
from gscn_pyomo.milp.highs import Outcome, Request, job_for, solve_apart
from gscn_pyomo.milp.highs_worker import Job, Send

_GAP_OPTION = {"cbc": "ratioGap", "glpk": "mipgap", "gurobi": "MIPGap", "cplex": "mipgap", "scip": "limits/gap"}
_STATUS = {
    "optimal": "optimal",
    "infeasible": "infeasible",
    "unbounded": "unbounded",
    "infeasibleOrUnbounded": "unbounded or infeasible",
}
USUAL_GAP = 1e-4  # what a solver whose gap we cannot set is taken to stop at
SHARE_OF_TIME = 0.9  # the rest is for handing its design back


def check_available(name: str) -> None:
    if name not in pyo.SolverFactory or name.startswith("prmpa"):
        known = [other for other in pyo.SolverFactory if not other.startswith("prmpa")]
        raise InputError(f'Pyomo has no MILP solver called "{name}".' + did_you_mean(name, known))
    disabled = logging.root.manager.disable
    logging.disable(max(disabled, logging.WARNING))  # Pyomo would say the same at length
    try:
        available = pyo.SolverFactory(name).available(exception_flag=False)
    finally:
        logging.disable(disabled)
    if not available:
        raise InputError(f'the solver "{name}" is not installed. Install it, or leave the option out to use HiGHS.')


def solve_with(name: str, request: Request) -> Outcome:
    """What this process knows of the solver travels with the job: its class, its executable, its environment."""
    solver = pyo.SolverFactory(name)
    job = job_for(request) | {
        "engine": _solve_in_worker,
        "solver": name,
        "solver_class": _packed_class(type(solver)),
        "executable": solver.executable() if isinstance(solver, SystemCallSolver) else None,
        "environment": {key: value for key, value in os.environ.items() if key != "TMPDIR"},
        "deadline": time.time() + request.seconds_left(),
    }
    return solve_apart(request, job)


def _packed_class(solver_class: type) -> bytes | None:
    """For a solver that the user's own code registered, and that a fresh Pyomo would not know."""
    if solver_class.__module__.startswith("pyomo.") and "<locals>" in solver_class.__qualname__:
        solver_class = solver_class.__bases__[-1]  # from inside Pyomo's adapter to the classic interface
    return None if solver_class.__module__.startswith("pyomo.") else cloudpickle.dumps(solver_class)


def _solver_for(job: Job) -> OptSolver:
    from pyomo.contrib.solver.common.base import SolverBase
    from pyomo.contrib.solver.common.factory import SolverFactory

    os.environ.update(job["environment"])
    if job["solver_class"]:
        solver_class = pickle.loads(job["solver_class"])
        is_new_style = issubclass(solver_class, SolverBase) and not hasattr(solver_class, "warm_start_capable")
        (SolverFactory if is_new_style else pyo.SolverFactory).register(job["solver"])(solver_class)
    solver = pyo.SolverFactory(job["solver"])
    if job["executable"]:
        solver.set_executable(job["executable"], validate=False)
    return solver


def _as_pyomo(job: Job) -> pyo.ConcreteModel:
    """Without the objective's constant, which some solvers mishandle."""
    model, rows = pyo.ConcreteModel(), Compressed(*job["matrix"])
    model.x = pyo.Var(
        range(len(job["cost"])),
        domain=lambda _, j: pyo.Integers if job["integer"][j] else pyo.Reals,
        bounds=lambda _, j: (float(job["lower"][j]), float(job["upper"][j])),
    )
    x = list(model.x.values())

    def dot(columns: np.ndarray, values: np.ndarray) -> LinearExpression:
        terms = [MonomialTermExpression((a, x[j])) for j, a in zip(columns.tolist(), values.tolist(), strict=True)]
        return LinearExpression(terms or [MonomialTermExpression((0.0, x[0]))])

    model.rows = pyo.ConstraintList()
    for row, (lower, upper) in enumerate(zip(job["row_lower"].tolist(), job["row_upper"].tolist(), strict=True)):
        if math.isfinite(lower) or math.isfinite(upper):
            body = dot(*rows.line(row))
            model.rows.add((body, lower) if lower == upper else (lower, body, upper))
    model.cost = pyo.Objective(expr=dot(np.arange(len(x)), job["cost"]))
    return model


def _configure(solver: OptSolver, model: pyo.ConcreteModel, job: Job, gap: float) -> dict[str, int | bool]:
    """Set the gap, the time limit and the start in whichever way this solver takes; returns arguments of `solve`."""
    config = getattr(solver, "config", {})
    arguments: dict[str, int | bool] = {"load_solutions": False}
    if job["solver"] in _GAP_OPTION:
        solver.options[_GAP_OPTION[job["solver"]]] = gap
    for option in ("rel_gap", "mip_gap"):
        if option in config:
            config[option] = gap
    if math.isfinite(job["deadline"]):
        arguments["timelimit"] = max(1, int(SHARE_OF_TIME * (job["deadline"] - time.time())))
    if job["start"] is not None:
        model.x.set_values(dict(enumerate(job["start"].tolist())), skip_validation=True)
        if solver.warm_start_capable():
            arguments["warmstart"] = True
        elif "warmstart_discrete_vars" in config:
            config["warmstart_discrete_vars"] = True
    return arguments


@contextlib.contextmanager
def _ending_with_parent() -> Iterator[None]:
    """A solver that holds the GIL keeps the worker from seeing its pipe close, so the system is asked to end it."""
    if sys.platform != "linux":
        yield
        return
    import fcntl

    flags = fcntl.fcntl(sys.stdin, fcntl.F_GETFL)
    fcntl.fcntl(sys.stdin, fcntl.F_SETOWN, -os.getpgrp())
    fcntl.fcntl(sys.stdin, fcntl.F_SETFL, flags | os.O_ASYNC)
    try:
        yield
    finally:
        fcntl.fcntl(sys.stdin, fcntl.F_SETFL, flags)


def _solve_in_worker(job: Job, send: Send) -> None:
    solver, model = _solver_for(job), _as_pyomo(job)
    gap = 0.0 if job["offset"] < 0 else job["options"]["mip_rel_gap"]
    with _ending_with_parent():
        results = solver.solve(model, **_configure(solver, model, job, gap))
    condition = str(results.solver.termination_condition)
    status = (
        f"failed: {results.solver.termination_message}" if condition == "error" else _STATUS.get(condition, "stopped")
    )
    if len(results.solution) and status in ("optimal", "stopped"):
        results.solver.status = pyo.SolverStatus.ok  # Pyomo warns of any run that a limit ended
        model.solutions.load_from(results)
        values = np.array([variable.value or 0.0 for variable in model.x.values()])
        bound = _proved_bound(job["solver"], status, results.problem.lower_bound, float(job["cost"] @ values), gap)
        send(("design", values))
        send(("bound", bound + job["offset"]))
    send(("done", status))


def _proved_bound(name: str, status: str, reported: object, cost: float, gap: float) -> float:
    if name in _GAP_OPTION:  # run from a shell, these often report their design's cost as the bound
        return cost - gap * abs(cost) if status == "optimal" else -math.inf
    if isinstance(reported, int | float) and math.isfinite(reported):
        return reported
    return cost - max(gap, USUAL_GAP) * abs(cost) if status == "optimal" else -math.inf
