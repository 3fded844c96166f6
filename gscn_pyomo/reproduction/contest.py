"""One run of one algorithm, on the same compiled arrays and budget as every other, verified in Pyomo."""

import math
import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import psutil

from gscn_pyomo.compiler.compiled import Compiled, compile_model
from gscn_pyomo.milp.highs import warm_up_worker
from gscn_pyomo.model.components import views_of
from gscn_pyomo.reproduction.method import run_classic
from gscn_pyomo.reproduction.problem import Problem
from gscn_pyomo.reproduction.rivals import multi_objective, neural
from gscn_pyomo.reproduction.rivals.fix_and_optimise import lagrangian_fix_and_optimise
from gscn_pyomo.reproduction.rivals.gaussian_mpa import gaussian_mpa
from gscn_pyomo.reproduction.rivals.tabu import tabu_search
from gscn_pyomo.runtime.options import Options
from gscn_pyomo.runtime.state import SolveState
from gscn_pyomo.solvers.conclusion import conclude
from gscn_pyomo.solvers.doubts import confirm_infeasible
from gscn_pyomo.solvers.methods import METHODS
from gscn_pyomo.study.executors import Outcome
from gscn_pyomo.study.models import Packed, allow_shortfall

Algorithm = Callable[[Problem, np.random.Generator], None]
ON_SITES: dict[str, Algorithm] = {
    "tabu": tabu_search,
    "lr-fo": lagrangian_fix_and_optimise,
    "gimpa": gaussian_mpa,
    "ann": neural.neural_milp,
}
ON_FRONTS = {"nsga2": multi_objective.nsga2, "mopso": multi_objective.mopso, "moaco": multi_objective.moaco}
ON_QUANTITIES = ("mpa-penalty", "prmpa-classic")
NAMES = ("prmpa", *ON_QUANTITIES, *ON_FRONTS, *ON_SITES, "exact")
PENALTY = 20  # times the dearest unit cost, for each unit of breach
_loaded: set[str] = set()


def _cpu_seconds() -> float:
    """Of this process and of HiGHS's, ended or not."""
    own = psutil.Process()
    ended = own.cpu_times().children_user + own.cpu_times().children_system
    return time.process_time() + ended + sum(sum(child.cpu_times()[:2]) for child in own.children())


def _at_level(packed: Packed, level: float, name: str) -> Compiled:
    model = packed.unpack()
    if level < 1 and name in ON_QUANTITIES:  # they cannot choose whom to serve, so all get the same share
        for demand in (order.demand for view in views_of(model) for order in view.orders):
            demand.value = min(demand.value, math.ceil(level * demand.value))
    elif level < 1:
        allow_shortfall(model, level)
    return compile_model(model)


def _run_alone(name: str, own: Algorithm | None, compiled: Compiled, options: Options, state: SolveState) -> None:
    if own or name in ON_SITES:
        problem = Problem(compiled, options, state)
        (own or ON_SITES[name])(problem, np.random.default_rng(options.seed))
        problem._finish()
    elif name in ON_QUANTITIES:
        _run_on_quantities(name, compiled, options, state)
    else:
        METHODS[name](compiled, options, state, None)


def _run_on_quantities(name: str, compiled: Compiled, options: Options, state: SolveState) -> None:
    """Runs at the published settings, repeated with new seeds for as long as a time budget lasts."""
    graph = compiled.layout.graph
    penalty = PENALTY * (np.abs(graph.cost[: graph.first_site]).max(initial=0) + 1) * (name == "mpa-penalty")
    for restart in range(1 if options.iterations else 1_000_000):
        shares = run_classic(compiled, replace(options, seed=options.seed + 1_000_003 * restart), state, penalty)
        if not restart:
            first = state.statistics | {"feasible_rate": float(np.mean(shares))}
        if state.seconds_left() <= 0:
            break
    state.statistics = first


def _contest(name: str, own: Algorithm | None, models: Sequence[Compiled], options: Options) -> list[SolveState]:
    """The budget is for all levels together."""
    share = replace(
        options,
        time_limit=options.time_limit and options.time_limit / len(models),
        iterations=options.iterations and max(1, options.iterations // len(models)),
    )
    if name not in ON_FRONTS or own:
        states = []
        for compiled in models:
            states.append(SolveState(share.time_limit))
            _run_alone(name, own, compiled, share, states[-1])
        return states
    states = [SolveState(options.time_limit) for _ in models]
    problems = [Problem(compiled, share, state) for compiled, state in zip(models, states, strict=True)]
    ON_FRONTS[name](problems, np.random.default_rng(options.seed))
    for problem in problems:
        problem._finish()
    return states


def run_once(
    packed: Packed, name: str, own: Algorithm | None, levels: Sequence[float], options: dict[str, Any]
) -> Outcome:
    """`levels` are shares of the demand; the last is 1."""
    checked, models = Options(**options), [_at_level(packed, level, name) for level in levels]
    if name not in _loaded and not own:  # compiling, loading and training are not part of any run
        _loaded.add(name)
        _contest(name, None, models[-1:], replace(checked, time_limit=0.05, iterations=None))
    warm_up_worker()
    cpu, began = _cpu_seconds(), time.perf_counter()
    states = _contest(name, own, models, checked)
    cpu, seconds = _cpu_seconds() - cpu, time.perf_counter() - began
    for compiled, state in zip(models, states, strict=True):
        if state.infeasible:
            confirm_infeasible(compiled, state)
    results = [
        conclude(compiled, state, name, checked.proof_gap) for compiled, state in zip(models, states, strict=True)
    ]
    if len(levels) > 1:
        demand = sum(order.demand.value for view in views_of(models[-1].model) for order in view.orders)
        return {
            "points": [
                (each.cost, each.weighted.deliveries["quantity"].sum() / demand) for each in results if each.verified
            ]
        }
    result = results[0]
    return {
        **{key: getattr(result, key) for key in ("cost", "verified", "status", "lower_bound", "trace")},
        **{key: result.statistics.get(key) for key in ("feasible_rate", "repair_rate")},
        "cpu_seconds": cpu,
        "seconds": seconds,
        "sense": result.sense,
    }
