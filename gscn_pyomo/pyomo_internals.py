"""All that we use of Pyomo beyond its public interface. tests/test_internals.py holds each part to a public one."""

import weakref
from collections.abc import Iterable, Mapping
from itertools import repeat
from operator import attrgetter
from typing import Any

from pyomo.contrib.solver.common.base import LegacySolverWrapper
from pyomo.contrib.solver.common.results import Results
from pyomo.contrib.solver.common.solution_loader import SolutionLoader
from pyomo.core.base.block import BlockData as Block
from pyomo.core.base.constraint import ConstraintData, IndexedConstraint
from pyomo.core.base.param import Param, ParamData
from pyomo.core.base.set import Set
from pyomo.core.base.var import IndexedVar, VarData
from pyomo.core.expr.numeric_expr import MonomialTermExpression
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


def fill_set(empty: Set, elements: Iterable[Any]) -> None:
    """Of names, or of flat tuples of the set's dimension. The public way takes twice as long to check them."""
    empty._values.update(zip(elements, repeat(None)))
    empty._ordered_values = None


def fill_parameter(parameter: Param, values: Iterable[float]) -> None:
    """Give an empty, mutable parameter a value for each index. The public way takes thrice as long to check them."""
    indices, owner, made = list(parameter.index_set()), weakref.ref(parameter), []
    for index, value in zip(indices, values, strict=True):
        member = object.__new__(ParamData)
        member._component, member._index, member._value = owner, index, value
        made.append(member)
    parameter._data.update(zip(indices, made, strict=True))


def fill_variable(variable: IndexedVar, domain: Set) -> None:
    """Give a variable that has no members one for each index, in half the time that a dense one takes."""
    indices, owner, made = list(variable.index_set()), weakref.ref(variable), []
    for index in indices:
        member = object.__new__(VarData)
        member._component, member._index, member._domain = owner, index, domain
        member._value = member._lb = member._ub = None
        member._fixed, member._stale = False, 0
        made.append(member)
    variable._data.update(zip(indices, made, strict=True))
    variable._dense = True


def stored_values(holders: Iterable[ParamData | VarData]) -> list[Any]:
    """The public `value` takes as long as all the rest of a term. A parameter without one gives no number."""
    return list(map(attrgetter("_value"), holders))


def factors_and_variables(monomials: list[MonomialTermExpression]) -> tuple[list[Any], list[VarData]]:
    """The public `args` makes a tuple of each pair."""
    return list(map(attrgetter("_l_arg"), monomials)), list(map(attrgetter("_r_arg"), monomials))


def are_fixed(variables: Iterable[VarData]) -> list[bool]:
    return list(map(attrgetter("_fixed"), variables))


def load_values(values: Iterable[tuple[VarData, float | None]]) -> None:
    """Set plain numbers as Pyomo's own solvers do: these variables become fresh, and all others stale."""
    StaleFlagManager.mark_all_as_stale()
    fresh = StaleFlagManager.get_flag(0)
    for variable, value in values:
        if type(variable) is VarData and value is not None:
            variable._value, variable._stale = value, fresh
        else:
            variable.set_value(value, skip_validation=True)
    StaleFlagManager.mark_all_as_stale(delayed=True)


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
