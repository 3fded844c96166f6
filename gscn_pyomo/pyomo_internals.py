"""All that we use of Pyomo beyond its public interface. tests/test_internals.py holds each part to a public one."""

import contextlib
from collections.abc import Iterable, Iterator, Mapping
from operator import attrgetter
from typing import Any

from pyomo.common.dependencies import DeferredImportCallbackFinder
from pyomo.contrib.solver.common.base import LegacySolverWrapper
from pyomo.contrib.solver.common.results import Results
from pyomo.contrib.solver.common.solution_loader import SolutionLoader
from pyomo.core.base.block import BlockData as Block
from pyomo.core.base.constraint import ConstraintData, IndexedConstraint
from pyomo.core.base.param import Param, ParamData
from pyomo.core.base.var import IndexedVar, VarData
from pyomo.core.staleflag import StaleFlagManager
from pyomo.opt import SolverResults


def bounds_keys(variables: Iterable[VarData]) -> list[int]:
    """A number for each variable, shared by those that only their common domain bounds.

    The public `bounds` asks the domain each time, which takes seconds for a million variables.
    """
    return [
        id(each if each._fixed or each._lb is not None or each._ub is not None else each._domain) for each in variables
    ]


def members(component: Any) -> Mapping[Any, Any]:
    """By index, in the order of their making. The public `items` looks each one up again."""
    data = getattr(component, "_data", None)
    return data if type(data) is dict else component  # a reference has its own kind


def fill_parameter(parameter: Param, values: Iterable[float]) -> None:
    """Give an empty, mutable parameter a value for each index. The public way takes thrice as long to check them."""
    for index, value in zip(parameter.index_set(), values, strict=True):
        parameter._data[index] = member = ParamData(parameter)
        member._index, member._value = index, value


def parameter_values(parameters: Iterable[ParamData]) -> list[Any]:
    """The public `value` takes as long as all the rest of a term. A parameter without one gives no number."""
    return list(map(attrgetter("_value"), parameters))


def load_values(values: Iterable[tuple[VarData, float | None]]) -> None:
    """Set values as Pyomo's own solvers do: these variables become fresh, and all others stale."""
    StaleFlagManager.mark_all_as_stale()
    for variable, value in values:
        variable.set_value(value, skip_validation=True)
    StaleFlagManager.mark_all_as_stale(delayed=True)


@contextlib.contextmanager
def bare_scipy() -> Iterator[None]:
    """Let SciPy be imported without scipy.stats, which Pyomo would add, and which takes longer than Numba does.

    Pyomo still imports it once it needs SciPy itself.
    """
    hooks = DeferredImportCallbackFinder._callbacks
    hook = hooks.pop("scipy", None)
    try:
        yield
    finally:
        if hook is not None:
            hooks["scipy"] = hook


class _NamedVariable(VarData):
    __slots__ = ()

    def getname(self, *_: object, **__: object) -> str:
        return self.index()


class _NamedConstraint(ConstraintData):
    __slots__ = ()

    def getname(self, *_: object, **__: object) -> str:
        return self.index()


class VariablesByName(IndexedVar):
    """Indexed by texts, each of which is its member's whole name. Pyomo would call it component['text']."""

    _ComponentDataClass = _NamedVariable


class ConstraintsByName(IndexedConstraint):
    _ComponentDataClass = _NamedConstraint


class ModelLoader(SolutionLoader):
    """The base class finds the model's suffixes through a private attribute."""

    def __init__(self, model: Block) -> None:
        self._pyomo_model = model


class ClassicWrapper(LegacySolverWrapper):
    """Pyomo's adapter to the classic interface, with the hook that it lacks."""

    def amend(self, classic: SolverResults, results: Results) -> None:
        """Change the classic results, before any solution is put into them."""

    def _map_results(self, model: Block, results: Results) -> tuple[SolverResults, object]:
        classic, solution = super()._map_results(model, results)
        self.amend(classic, results)
        return classic, solution
