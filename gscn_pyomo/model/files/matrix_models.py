"""A Pyomo model from the matrix of an MPS or LP file.

Each variable and constraint keeps the file's name. Those whose names start with the same word form one component.
"""

import math
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator

import highspy
import numpy as np
import pyomo.environ as pyo
from pyomo.common.gc_manager import PauseGC
from pyomo.core.base.var import VarData
from pyomo.core.expr import LinearExpression, MonomialTermExpression

from gscn_pyomo.errors import InputError
from gscn_pyomo.pyomo_internals import ConstraintsByName, VariablesByName

MAY_BE_OFF = (highspy.HighsVarType.kSemiContinuous, highspy.HighsVarType.kSemiInteger)
_WHOLE = (highspy.HighsVarType.kInteger, highspy.HighsVarType.kSemiInteger)
_FIRST_WORD = re.compile(r"(?:[cr]_[elu]_)?_*([^\W\d_]+)")  # Pyomo's own writers put c_e_ and the like before a row


def model_from(matrix: highspy.HighsLp) -> pyo.ConcreteModel:
    model = pyo.ConcreteModel()
    with PauseGC():
        variables = _add_variables(model, matrix)
        _add_constraints(model, matrix, variables)
        _let_switch_off(
            model, [each for each, kind in zip(variables, matrix.integrality_, strict=False) if kind in MAY_BE_OFF]
        )
        costs = zip(np.array(matrix.col_cost_).tolist(), variables, strict=True)
        sense = pyo.maximize if matrix.sense_ == highspy.ObjSense.kMaximize else pyo.minimize
        objective = pyo.Objective(expr=_sum(costs) + matrix.offset_, sense=sense)
        model.add_component(_unused("objective", model), objective)
    return model


def _add_variables(model: pyo.ConcreteModel, matrix: highspy.HighsLp) -> list[VarData]:
    names, by_column = matrix.col_names_, {}
    is_integer = [kind in _WHOLE for kind in matrix.integrality_] or [False] * len(names)
    lower, upper = matrix.col_lower_, matrix.col_upper_
    for word, columns in _by_first_word(names).items():
        family = VariablesByName([names[column] for column in columns])
        model.add_component(_unused(word, model), family)
        for column, variable in zip(columns, family.values(), strict=True):
            _set_domain(variable, lower[column], upper[column], is_integer[column])
            by_column[column] = variable
    return [by_column[column] for column in range(len(names))]


def _let_switch_off(model: pyo.ConcreteModel, variables: list[VarData]) -> None:
    """A semi-continuous variable is 0, or else within its bounds."""
    if not variables:
        return
    model.add_component(_unused("is_on", model), is_on := pyo.Var([each.name for each in variables], domain=pyo.Binary))
    model.add_component(_unused("off_or_in_range", model), rules := pyo.ConstraintList())
    for variable, switch in zip(variables, is_on.values(), strict=True):
        lower, upper = variable.bounds
        if lower is None:
            raise InputError(f"{variable.name} needs a lower bound, as it is semi-continuous.")
        rules.add(variable <= upper * switch)
        rules.add(variable >= lower * switch)
        variable.bounds = min(lower, 0), max(upper, 0)


def _set_domain(variable: VarData, lower: float, upper: float, is_integer: bool) -> None:
    """The usual bounds go in the domain, which is quicker to read back."""
    if (lower, upper) == (0, math.inf):
        variable.domain = pyo.NonNegativeIntegers if is_integer else pyo.NonNegativeReals
    elif (lower, upper) == (0, 1):
        variable.domain = pyo.Binary if is_integer else pyo.UnitInterval
    else:
        variable.domain = pyo.Integers if is_integer else pyo.Reals
        variable.bounds = lower, upper


def _add_constraints(model: pyo.ConcreteModel, matrix: highspy.HighsLp, variables: list[VarData]) -> None:
    names, entries = list(_distinct(matrix.row_names_, matrix.num_row_)), matrix.a_matrix_
    terms: list[list[tuple[float, VarData]]] = [[] for _ in names]
    columns = np.repeat(np.arange(len(variables)), np.diff(entries.start_)).tolist()
    for row, column, value in zip(entries.index_, columns, entries.value_, strict=True):
        terms[row].append((value, variables[column]))
    lower, upper = matrix.row_lower_, matrix.row_upper_
    for word, rows in _by_first_word(names).items():
        family = ConstraintsByName([names[row] for row in rows])
        model.add_component(_unused(word, model), family)
        for row in rows:
            body = _sum(terms[row] or [(0.0, variables[0])])  # an empty row may still be one that cannot hold
            is_equation = lower[row] == upper[row]
            family[names[row]] = (body, lower[row]) if is_equation else (lower[row], body, upper[row])


def _sum(terms: Iterable[tuple[float, VarData]]) -> LinearExpression:
    return LinearExpression(list(map(MonomialTermExpression, terms)))


def _by_first_word(names: list[str]) -> dict[str, list[int]]:
    groups = defaultdict(list)
    for number, name in enumerate(names):
        word = _FIRST_WORD.match(name)
        groups[word[1] if word else "unnamed"].append(number)
    return groups


def _distinct(names: list[str], count: int) -> Iterator[str]:
    """Rows may share a name, or have none."""
    seen = set()
    for number in range(count):
        name = names[number] if number < len(names) else ""
        name = f"{name or 'row'}#{number + 1}" if not name or name in seen else name
        seen.add(name)
        yield name


def _unused(name: str, model: pyo.ConcreteModel) -> str:
    while hasattr(model, name):
        name += "_"
    return name
