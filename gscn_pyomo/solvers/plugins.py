"""The methods as Pyomo solvers, in the classic interface and in pyomo.contrib.solver.

results = pyo.SolverFactory("prmpa").solve(model, timelimit=2, options={"seed": 1})
"""

import datetime
from collections.abc import Sequence
from dataclasses import fields
from typing import Any

from pyomo.common.collections import ComponentMap
from pyomo.common.config import Bool, ConfigValue
from pyomo.contrib.solver.common.base import Availability, LegacySolverWrapper, SolverBase
from pyomo.contrib.solver.common.config import BranchAndBoundConfig
from pyomo.contrib.solver.common.factory import SolverFactory
from pyomo.contrib.solver.common.results import Results, SolutionStatus, TerminationCondition
from pyomo.contrib.solver.common.solution_loader import SolutionLoader
from pyomo.contrib.solver.common.util import NoFeasibleSolutionError, NoOptimalSolutionError, NoSolutionError
from pyomo.core.base import Var
from pyomo.opt import SolverStatus
from pyomo.opt import TerminationCondition as ClassicCondition

from gscn_pyomo import __version__
from gscn_pyomo.errors import ModelError
from gscn_pyomo.solvers.options import Options

_OWN_OPTIONS = [option for option in fields(Options) if option.name not in ("time_limit", "threads", "gap")]
_GAP_NAMES = ("rel_gap", "mip_rel_gap", "mipgap", "mip_gap")


def _configuration() -> BranchAndBoundConfig:
    config = BranchAndBoundConfig()
    for option in _OWN_OPTIONS:
        config.declare(option.name, ConfigValue(default=option.default, description=option.metadata["help"]))
    config.declare("warmstart", ConfigValue(False, Bool, description="start from the values in the model"))
    config.declare("warmstart_discrete_vars", ConfigValue(False, Bool, description="the same as warmstart"))
    # A heuristic's usual answer is a good design without a proof, which is no cause to raise.
    config.get("raise_exception_on_nonoptimal_result").set_default_value(False)
    config.raise_exception_on_nonoptimal_result = False
    return config


class _Loader(SolutionLoader):
    def __init__(self, model: Any, values: list[tuple[Any, float]] | None) -> None:
        self._pyomo_model, self._values = model, values

    def get_number_of_solutions(self) -> int:
        return int(self._values is not None)

    def get_vars(self, vars_to_load: Sequence[Any] | None = None) -> ComponentMap:
        if self._values is None:
            raise NoSolutionError
        values = ComponentMap(self._values)
        return values if vars_to_load is None else ComponentMap((each, values[each]) for each in vars_to_load)

    def load_import_suffixes(self) -> None:
        """A mixed-integer model has no duals to import."""


class PrmpaSolver(SolverBase):
    """The tuned PR-MPA. `results.extra_info.result` holds the full Result."""

    CONFIG = _configuration()
    method = "prmpa"

    def available(self) -> Availability:
        return Availability.FullLicense

    def version(self) -> tuple[int, ...]:
        return tuple(map(int, __version__.split(".")))

    def solve(self, model: Any, **keywords: Any) -> Results:
        from gscn_pyomo.solvers.progress import ProgressLog
        from gscn_pyomo.solvers.solving import run

        began, config = (datetime.datetime.now(datetime.UTC), self.config(value=keywords, preserve_implicit=True))
        if config.abs_gap is not None:
            raise ModelError("abs_gap is not supported. Use rel_gap.")
        chosen = {name: config[name] for name in ("time_limit", "threads", *(option.name for option in _OWN_OPTIONS))}
        extra = {"gap" if name in _GAP_NAMES else name: value for name, value in config.solver_options.items()}
        options = Options.named(chosen | {"gap": config.rel_gap} | extra)
        variables = list(model.component_data_objects(Var, active=True))
        before = [variable.value for variable in variables]
        warmstart = config.warmstart or config.warmstart_discrete_vars
        result = run(model, self.method, options, ProgressLog(config.tee or []), warmstart=warmstart)
        values = [(variable, variable.value) for variable in variables] if result.verified else None
        if not config.load_solutions:
            for variable, value in zip(variables, before, strict=True):
                variable.set_value(value, skip_validation=True)

        results = Results()
        results.solver_name, results.solver_version, results.solver_config = self.name, self.version(), config
        results.solution_loader = _Loader(model, values)
        results.incumbent_objective, results.objective_bound = result.cost, result.lower_bound
        results.solution_status = {"optimal": SolutionStatus.optimal, "feasible": SolutionStatus.feasible}.get(
            result.status, SolutionStatus.noSolution
        )
        results.termination_condition = _termination(result, options)
        results.timing_info.start_timestamp, results.timing_info.wall_time = began, result.seconds["solve"]
        results.extra_info.result = result
        if config.raise_exception_on_nonoptimal_result and result.status != "optimal":
            raise NoOptimalSolutionError
        if config.load_solutions and not result.verified and not isinstance(self, LegacySolverWrapper):
            raise NoFeasibleSolutionError
        return results


def _termination(result: Any, options: Options) -> TerminationCondition:
    if result.status == "optimal":
        return TerminationCondition.convergenceCriteriaSatisfied
    if result.status == "infeasible":
        return TerminationCondition.provenInfeasible
    if result.interrupted:
        return TerminationCondition.interrupted
    if result.statistics["out_of_time"]:
        return TerminationCondition.maxTimeLimit
    return TerminationCondition.iterationLimit  # the user's own, or the one on iterations without a gain


class HybridSolver(PrmpaSolver):
    """PR-MPA, then HiGHS warm-started from it."""

    method = "hybrid"


class ClassicSolver(PrmpaSolver):
    """PR-MPA as published."""

    method = "prmpa-classic"


class _ClassicInterface(LegacySolverWrapper):
    config: Any

    def warm_start_capable(self) -> bool:
        return True

    def solve(self, model: Any, warmstart: bool = False, **keywords: Any) -> Any:
        # Pyomo's wrapper writes a call's arguments into the solver, where the next call would find them.
        kept = self.config
        self.__dict__["config"] = kept(preserve_implicit=True)
        self.config.warmstart = warmstart
        for name in ("time_limit", "threads", "rel_gap", *(option.name for option in _OWN_OPTIONS)):
            if name in keywords:
                self.config[name] = keywords.pop(name)
        try:
            return super().solve(model, **keywords)
        finally:
            self.__dict__["config"] = kept

    def _map_results(self, model: Any, results: Results) -> tuple[Any, Any]:
        classic, solution = super()._map_results(model, results)
        result = results.extra_info.result
        classic.solver.name, classic.solver.wallclock_time = results.solver_name, result.seconds["solve"]
        if result.status == "infeasible":
            classic.solver.status, classic.solver.termination_message = (SolverStatus.warning, " ".join(result.reasons))
        elif result.status == "feasible":
            classic.solver.status = SolverStatus.ok
            if results.termination_condition == TerminationCondition.iterationLimit:
                classic.solver.termination_condition = ClassicCondition.feasible
        return classic, solution


for _solver in (PrmpaSolver, HybridSolver, ClassicSolver):
    _classic = type(f"Legacy{_solver.__name__}", (_ClassicInterface, _solver), {})
    SolverFactory.register(_solver.method, doc=str(_solver.__doc__).split(". ")[0])(_solver, _classic)
