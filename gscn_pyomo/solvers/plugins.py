"""The methods as Pyomo solvers, in the classic interface and in pyomo.contrib.solver.

results = pyo.SolverFactory("prmpa").solve(model, timelimit=2, options={"seed": 1})
"""

import contextlib
import datetime
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import fields
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from pyomo.common.collections import ComponentMap
from pyomo.common.config import Bool, ConfigDict, ConfigValue
from pyomo.common.timing import HierarchicalTimer
from pyomo.contrib.solver.common.base import Availability, PersistentSolverBase
from pyomo.contrib.solver.common.config import PersistentBranchAndBoundConfig
from pyomo.contrib.solver.common.factory import SolverFactory
from pyomo.contrib.solver.common.results import Results, SolutionStatus, TerminationCondition
from pyomo.contrib.solver.common.util import (
    NoDualsError,
    NoFeasibleSolutionError,
    NoOptimalSolutionError,
    NoSolutionError,
)
from pyomo.core.base import Block as BlockComponent
from pyomo.core.base import Var
from pyomo.core.base.block import BlockData as Block
from pyomo.core.base.constraint import ConstraintData
from pyomo.core.base.var import VarData
from pyomo.gdp import Disjunct
from pyomo.opt import SolverResults, SolverStatus
from pyomo.opt import TerminationCondition as ClassicCondition

from gscn_pyomo import __version__
from gscn_pyomo.errors import InputError, UnboundedError, closest
from gscn_pyomo.pyomo_internals import ClassicWrapper, ModelLoader, load_values
from gscn_pyomo.runtime.options import BY_CALLBACK, Options

if TYPE_CHECKING:  # importing Pyomo registers these solvers, which should not load ours
    from gscn_pyomo.compiler.compiled import Compiled
    from gscn_pyomo.milp.duals import Duals
    from gscn_pyomo.solvers.result import Result
    from gscn_pyomo.solvers.session import Session

_OWN_OPTIONS = [option for option in fields(Options) if option.name not in ("time_limit", "threads", "gap", "abs_gap")]
_OTHER_NAMES = dict.fromkeys(("rel_gap", "mip_rel_gap", "mipgap", "mip_gap"), "gap") | {
    "timelimit": "time_limit",
    "mip_abs_gap": "abs_gap",
    "random_seed": "seed",
}
_STATUS = {"optimal": SolutionStatus.optimal, "feasible": SolutionStatus.feasible}


def _configuration() -> PersistentBranchAndBoundConfig:
    config = PersistentBranchAndBoundConfig()
    config.declare("callback", ConfigValue(None, description="gets each better design and bound; True stops the solve"))
    for option in _OWN_OPTIONS:
        config.declare(option.name, ConfigValue(default=option.default, description=option.metadata["help"]))
    config.declare("warmstart", ConfigValue(False, Bool, description="start from the values in the model"))
    config.declare("warmstart_discrete_vars", ConfigValue(False, Bool, description="the same as warmstart"))
    # A heuristic's usual answer is a good design without a proof, which is no cause to raise.
    config.get("raise_exception_on_nonoptimal_result").set_default_value(False)
    config.raise_exception_on_nonoptimal_result = False
    return config


class _Loader(ModelLoader):
    """Holds the design that the model has now, for the variables that it uses. Without `compiled` there is none."""

    def __init__(self, model: Block, compiled: "Compiled | None") -> None:
        super().__init__(model)
        self._values: np.ndarray | None = None
        if compiled:
            self._compiled, extracted = compiled, compiled.extracted
            self._values = np.nan_to_num(extracted.read_values())
            self._columns = [each for each in np.flatnonzero(extracted.used) if not extracted.variables[each].fixed]

    def get_number_of_solutions(self) -> int:
        return int(self._values is not None)

    def _design(self) -> np.ndarray:
        if self._values is None:
            raise NoSolutionError
        return self._values

    def _by_variable(self, numbers: np.ndarray, wanted: Sequence[VarData] | None) -> ComponentMap:
        extracted = self._compiled.extracted
        columns = self._columns if wanted is None else extracted.columns(wanted)
        variables = (extracted.variables[column] for column in columns)
        return ComponentMap(zip(variables, numbers[columns].tolist(), strict=True))

    def get_vars(self, vars_to_load: Sequence[VarData] | None = None) -> ComponentMap:
        return self._by_variable(self._design(), vars_to_load)

    def load_vars(self, vars_to_load: Sequence[VarData] | None = None) -> None:
        load_values(self.get_vars(vars_to_load).items())

    @cached_property
    def _duals(self) -> "Duals":
        from gscn_pyomo.milp.duals import duals_of

        values = self._design()
        if (duals := duals_of(self._compiled, values)) is None:
            raise NoDualsError
        return duals

    def get_duals(self, cons_to_load: Sequence[ConstraintData] | None = None) -> dict[ConstraintData, float]:
        by_row = self._duals.by_row.tolist()
        duals = dict(zip(self._compiled.extracted.constraints, by_row, strict=True))
        return duals if cons_to_load is None else {each: duals[each] for each in cons_to_load}

    def get_reduced_costs(self, vars_to_load: Sequence[VarData] | None = None) -> ComponentMap:
        return self._by_variable(self._duals.by_column, vars_to_load)

    def load_import_suffixes(self) -> None:
        """Without a design or its duals the suffixes are emptied, so that old values cannot pass for new."""
        with contextlib.suppress(NoSolutionError, NoDualsError):
            super().load_import_suffixes()


@contextlib.contextmanager
def _timed(timer: HierarchicalTimer, name: str) -> Iterator[None]:
    timer.start(name)
    try:
        yield
    finally:
        timer.stop(name)


@contextlib.contextmanager
def _values_kept(model: Block) -> Iterator[None]:
    """A solve verifies its design in the model, but it is for the loader to put it there."""
    before = [
        (each, each.value, each.stale)
        for each in model.model().component_data_objects(Var, descend_into=(BlockComponent, Disjunct))
    ]
    try:
        yield
    finally:
        load_values((variable, value) for variable, value, stale in before if not stale)
        for variable, value, stale in before:
            if stale:
                variable.stale = True  # or setting it would turn all the others stale
                variable.set_value(value, skip_validation=True)
                variable.stale = True


class PrmpaSolver(PersistentSolverBase):
    """The tuned PR-MPA. `results.extra_info.result` holds the full Result."""

    CONFIG = _configuration()
    method = "prmpa"
    _session: "Session | None" = None

    def available(self) -> Availability:
        return Availability.FullLicense

    def version(self) -> tuple[int, ...]:
        return tuple(map(int, __version__.split(".")))

    def set_instance(self, model: Block) -> None:
        """Start afresh with this model. `solve` does so by itself whenever it is given another."""
        from gscn_pyomo.solvers.session import Session

        self._session = Session(model)

    def update(self, *changed: object) -> None:
        """Each solve finds what has changed by itself, so it need not be told."""

    set_objective = add_constraints = remove_constraints = add_block = remove_block = update
    update_variables = update_parameters = update

    def solve(self, model: Block, **keywords: Any) -> Results:
        from gscn_pyomo.solvers.progress import ProgressLog

        began, config = (datetime.datetime.now(datetime.UTC), self.config(value=keywords, preserve_implicit=True))
        if self._session is None or self._session.model is not model:
            self.set_instance(model)
        assert self._session
        options, progress = _options_of(config), ProgressLog(config.tee or [], config.callback)
        warmstart = config.warmstart or config.warmstart_discrete_vars
        timer, result, loader = config.timer or HierarchicalTimer(), None, _Loader(model, None)
        with _timed(timer, "solve"), _values_kept(model), contextlib.suppress(UnboundedError):
            result, compiled = self._session._run(self.method, options, progress, warmstart=warmstart)
            loader = _Loader(model, compiled if result.verified else None)

        results = Results()
        results.solver_name, results.solver_version, results.solver_config = self.name, self.version(), config
        results.solution_loader, results.extra_info.result = loader, result
        results.termination_condition = _termination(result)
        results.timing_info.start_timestamp, results.timing_info.timer = began, timer
        results.timing_info.wall_time = (datetime.datetime.now(datetime.UTC) - began).total_seconds()
        if result is not None:
            results.incumbent_objective, results.objective_bound = result.cost, result.lower_bound
            results.solution_status = _STATUS.get(result.status, SolutionStatus.noSolution)
        if config.raise_exception_on_nonoptimal_result and results.solution_status != SolutionStatus.optimal:
            raise NoOptimalSolutionError
        if config.load_solutions:
            with _timed(timer, "load solution"):
                self._load(loader)
        return results

    def _load(self, loader: _Loader) -> None:
        if not loader.get_number_of_solutions():
            loader.load_import_suffixes()
            raise NoFeasibleSolutionError
        loader.load_solution()


def _options_of(config: PersistentBranchAndBoundConfig) -> Options:
    """Any that is none of ours goes to HiGHS, unless it is nearly one of ours."""
    chosen = {
        name: config[name] for name in ("time_limit", "threads", "abs_gap", *(each.name for each in _OWN_OPTIONS))
    }
    chosen |= {"gap": config.rel_gap, "highs": dict(config.highs or {})}
    for typed, value in config.solver_options.items():
        name = _OTHER_NAMES.get(typed, typed)
        is_ours = name in chosen or closest(name, chosen, 0.8)
        (chosen if is_ours else chosen["highs"])[name] = value
    return Options.named(chosen)


def _termination(result: "Result | None") -> TerminationCondition:
    if result is None:
        return TerminationCondition.unbounded
    if result.status == "optimal":
        return TerminationCondition.convergenceCriteriaSatisfied
    if result.status == "infeasible":
        return TerminationCondition.provenInfeasible
    if result.interrupted or result.stopped == BY_CALLBACK:
        return TerminationCondition.interrupted
    if result.statistics["out_of_time"]:
        return TerminationCondition.maxTimeLimit
    return TerminationCondition.iterationLimit  # the user's own, or the one on iterations without a gain


class HybridSolver(PrmpaSolver):
    """PR-MPA and our tree, beside HiGHS."""

    method = "hybrid"


class ClassicSolver(PrmpaSolver):
    """PR-MPA as published."""

    method = "prmpa-classic"


def _options_in(text: str) -> dict[str, Any]:
    """From text such as "time_limit=10 seed=1"."""
    options: dict[str, Any] = {}
    for word in text.split():
        name, equals, value = word.strip("'\"").partition("=")
        if not equals:
            raise InputError(f'expected NAME=VALUE among the solver options, not "{word}".')
        try:
            options[name] = float(value)
        except ValueError:
            options[name] = value
    return options


class _ClassicInterface(ClassicWrapper):
    config: PersistentBranchAndBoundConfig
    _is_run_by_command = False

    def set_options(self, options: str | Mapping[str, Any]) -> None:
        """`pyomo solve` passes its configuration, and then the text of --solver-options."""
        if isinstance(options, ConfigDict):
            self._is_run_by_command, options = True, options.value()
        for name, value in (_options_in(options) if isinstance(options, str) else options).items():
            if value is not None:
                self.options[name] = value

    def warm_start_capable(self) -> bool:
        return True

    def _load(self, loader: _Loader) -> None:
        """This interface reports a missing design in its results, and loads the suffixes itself."""
        if loader.get_number_of_solutions():
            loader.load_vars()

    def solve(self, model: Block, **keywords: Any) -> SolverResults:
        # Pyomo's wrapper writes a call's arguments into the solver, where the next call would find them.
        kept = self.config
        self.__dict__["config"] = kept(preserve_implicit=True)
        for name in (
            "warmstart",
            "warmstart_discrete_vars",
            "time_limit",
            "threads",
            "rel_gap",
            "abs_gap",
            "callback",
            *(option.name for option in _OWN_OPTIONS),
        ):
            if name in keywords:
                self.config[name] = keywords.pop(name)
        try:
            return (
                self._solve_and_record(model, keywords) if self._is_run_by_command else super().solve(model, **keywords)
            )
        finally:
            self.__dict__["config"] = kept

    def _solve_and_record(self, model: Block, keywords: dict[str, Any]) -> SolverResults:
        """The command's results file shows only what `model.solutions` holds."""
        results = super().solve(model, **keywords | {"load_solutions": False})
        if len(results.solution):
            model.solutions.load_from(results)
        return results

    def amend(self, classic: SolverResults, results: Results) -> None:
        classic.solver.name, classic.solver.wallclock_time = results.solver_name, results.timing_info.wall_time
        if (result := results.extra_info.result) is None:
            classic.solver.status = SolverStatus.warning
            return
        if result.status == "infeasible":
            classic.solver.status, classic.solver.termination_message = (SolverStatus.warning, " ".join(result.reasons))
        elif result.status == "feasible":
            classic.solver.status, classic.solver.termination_message = SolverStatus.ok, result.stopped
            if results.termination_condition == TerminationCondition.iterationLimit:
                classic.solver.termination_condition = ClassicCondition.feasible


for _solver in (PrmpaSolver, HybridSolver, ClassicSolver):
    _classic = type(f"Legacy{_solver.__name__}", (_ClassicInterface, _solver), {})
    SolverFactory.register(_solver.method, doc=str(_solver.__doc__).split(". ")[0])(_solver, _classic)
