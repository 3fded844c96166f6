"""One solver on one network, in a process of its own. It prints a line of JSON for each piece of news.

Every clock starts with a built Pyomo model, and with libraries and Numba's cache loaded.
"""

import json
import math
import os
import sys
import time
from dataclasses import replace
from typing import Any

import pyomo.environ as pyo

import gscn_pyomo as gscn
from benchmarks.networks import keep_if_record, load_kernels, read
from gscn_pyomo.compiler.compiled import compile_model
from gscn_pyomo.milp.strengthening import strengthened
from gscn_pyomo.runtime.options import Options
from gscn_pyomo.runtime.state import SolveState
from gscn_pyomo.solvers.progress import Progress
from gscn_pyomo.solvers.solving import run

THREADS, GAP = 2, 1e-4
_NEWS = os.fdopen(os.dup(1), "w")  # Pyomo captures standard output while a solver runs


def tell(**news: Any) -> None:
    print(json.dumps(news), file=_NEWS, flush=True)


class Relay(Progress):
    def __init__(self) -> None:
        super().__init__()

    def update(self, state: SolveState, unit: float) -> None:
        for seconds, cost in state.trace[self._told :]:
            self._told += 1
            tell(seconds=seconds, cost=unit * cost)
        tell(bound=unit * state.bound)


def ours(name: str, model: Any, method: str, limit: float) -> None:
    load_kernels()
    tell(started=True)
    result = run(model, method, Options(time_limit=limit, threads=THREADS), Relay()).result
    keep_if_record(name, result)
    tell(done=result.seconds["solve"], proved=result.status == "optimal", bound=result.lower_bound or -math.inf)


def highs_through_pyomo(model: Any) -> None:
    solver = pyo.SolverFactory("appsi_highs")
    tell(started=True)
    began = time.perf_counter()
    solver.set_instance(model)
    highs = solver._solver_model
    highs.cbMipImprovingSolution.subscribe(
        lambda event: tell(seconds=time.perf_counter() - began, cost=event.data_out.objective_function_value)
    )
    highs.cbMipInterrupt.subscribe(lambda event: tell(bound=event.data_out.mip_dual_bound))
    results = solver.solve(model, options={"threads": THREADS, "mip_rel_gap": GAP})
    tell(
        done=time.perf_counter() - began,
        proved=pyo.check_optimal_termination(results),
        bound=results.problem.lower_bound,
    )


def scip(model: Any) -> None:
    """On our strengthened rows with continuous flows, which it is not asked to round. It has one thread."""
    import pyscipopt

    tell(started=True)
    began, compiled = time.perf_counter(), compile_model(model)
    layout = compiled.layout
    program = strengthened(layout, layout.sites)
    program, solver = replace(program, integer=program.integer & ~layout.is_quantity), pyscipopt.Model()
    costs = (compiled.cost_unit * program.cost).tolist()
    solver.addObjoffset(compiled.cost_unit * program.offset)
    columns = zip(program.integer, program.lower.tolist(), program.upper.tolist(), costs, strict=True)
    x = [
        solver.addVar(vtype="I" if whole else "C", lb=lower, ub=upper, obj=cost)
        for whole, lower, upper, cost in columns
    ]
    for row, sides in enumerate(zip(program.row_lower, program.row_upper, strict=True)):
        body = pyscipopt.quicksum(value * x[column] for column, value in zip(*program.rows.line(row), strict=True))
        solver.addCons(pyscipopt.scip.ExprCons(body, *(side if math.isfinite(side) else None for side in sides)))

    def report(*_: Any) -> None:
        if solver.getNSols():
            tell(seconds=time.perf_counter() - began, cost=solver.getSolObjVal(solver.getBestSol()))
        tell(bound=solver.getDualbound())

    events = pyscipopt.SCIP_EVENTTYPE
    solver.attachEventHandlerCallback(report, [events.BESTSOLFOUND, events.DUALBOUNDIMPROVED])
    solver.hideOutput()
    solver.setParam("limits/gap", GAP)
    solver.optimize()
    tell(
        done=time.perf_counter() - began,
        proved=solver.getStatus() in ("optimal", "gaplimit"),
        bound=solver.getDualbound(),
    )


if __name__ == "__main__":
    name, solver, limit = sys.argv[1:]
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # a solver's own messages must not get among the news
    model = gscn.build_model(read(name))
    {"highs-pyomo": highs_through_pyomo, "scip": scip}.get(
        solver, lambda model: ours(name, model, solver, float(limit))
    )(model)
