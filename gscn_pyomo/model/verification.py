"""Checks the values in a model against Pyomo's own constraints, bounds and domains.

It uses nothing of the compiler, so that a fault there cannot hide here. Both read Pyomo's storage through
pyomo_internals, which tests hold to Pyomo's public interface.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain
from operator import mul
from typing import Any

import pyomo.environ as pyo
from pyomo.core.base.block import BlockData as Block
from pyomo.core.base.expression import NamedExpressionData
from pyomo.core.base.param import ParamData
from pyomo.core.base.var import VarData
from pyomo.core.expr import numeric_expr as nodes
from pyomo.core.expr.numvalue import is_potentially_variable
from pyomo.core.expr.visitor import identify_variables
from pyomo.gdp import Disjunct, Disjunction

from gscn_pyomo.errors import ModelError, printable
from gscn_pyomo.pyomo_internals import bounds_keys, factors_and_variables, members, stored_values

ROUNDING = 1e-12  # of the largest value in a constraint: what adding up floats can lose
LONG_SUM = 12  # terms
WITH_DISJUNCTS = (pyo.Block, Disjunct)


@dataclass(frozen=True)
class Violation:
    name: str
    kind: str  # "constraint", "bound", "domain" or "no value"
    amount: float

    def __str__(self) -> str:
        if self.kind == "no value":
            return f"{printable(self.name)} has no value"
        broken = "is violated" if self.kind == "constraint" else f"is outside its {self.kind}"
        return f"{printable(self.name)} {broken} by {self.amount:,.6g}"


@dataclass(frozen=True)
class Verification:
    violations: tuple[Violation, ...]

    @property
    def feasible(self) -> bool:
        return not self.violations

    def __bool__(self) -> bool:
        return self.feasible

    def __str__(self) -> str:
        return "\n".join(map(str, self.violations)) or "All constraints, bounds and domains hold."


def verify(model: Block, tolerance: float = 1e-6) -> Verification:
    """Every violation in the model's current values, each with its name and amount."""
    for component in model.component_data_objects(pyo.LogicalConstraint, active=True):
        raise ModelError(f"{component.name} is a LogicalConstraint, which cannot be verified.")
    violations, all_set = list[Violation](), True
    for component in model.component_objects(pyo.Var, active=True, descend_into=WITH_DISJUNCTS):
        variables = list(members(component).values())
        values = stored_values(variables)
        all_set &= None not in values
        violations += _check_variables(variables, values, tolerance)
    violations += _check_rules(model, tolerance)
    for objective in model.component_data_objects(pyo.Objective, active=True):
        if not all_set and pyo.value(objective, exception=False) is None:
            violations += _without_value(objective.expr)
    return Verification(tuple(dict.fromkeys(violations)))


def _check_rules(block: Block, tolerance: float) -> Iterator[Violation]:
    """Those of a disjunct hold only where it is chosen."""
    for constraint in block.component_data_objects(pyo.Constraint, active=True):
        yield from _check_constraint(constraint, tolerance)
    for special in block.component_data_objects(pyo.SOSConstraint, active=True):
        sizes = [abs(variable.value or 0) for variable, _ in sorted(special.get_items(), key=lambda item: item[1])]
        inside = max((sum(sizes[first : first + special.level]) for first in range(len(sizes))), default=0.0)
        if sum(sizes) - inside > tolerance:
            yield Violation(special.name, "constraint", sum(sizes) - inside)
    for disjunction in block.component_data_objects(Disjunction, active=True):
        chosen = [each for each in disjunction.disjuncts if (each.binary_indicator_var.value or 0) > 0.5]
        if not chosen or (disjunction.xor and len(chosen) > 1):
            yield Violation(disjunction.name, "constraint", abs(len(chosen) - 1))
        for disjunct in chosen:
            yield from _check_rules(disjunct, tolerance)


def _outside(value: float, lower: float | None, upper: float | None) -> float:
    if not math.isfinite(value):
        return math.inf
    return max(0.0 if lower is None else lower - value, 0.0 if upper is None else value - upper)


def _check_variables(variables: list[Any], values: list[Any], tolerance: float) -> list[Violation]:
    """Most flows share their bounds and are zero, so one of each kind is tried first."""
    one_of_each = dict(zip(zip(bounds_keys(variables), values, strict=True), variables, strict=True))
    if not any(_check_variable(variable, tolerance) for variable in one_of_each.values()):
        return []
    return [violation for variable in variables if (violation := _check_variable(variable, tolerance))]


def _check_variable(variable: Any, tolerance: float) -> Violation | None:
    value = variable.value
    if value is None:
        return None  # it is reported where a constraint needs it
    lower, upper = variable.bounds
    if not value % 1 and (lower is None or lower <= value) and (upper is None or value <= upper):
        return None  # as nearly all are
    if (excess := _outside(value, lower, upper)) > tolerance:
        return Violation(variable.name, "bound", excess)
    if value % 1 and variable.is_integer() and abs(value - round(value)) > tolerance:
        return Violation(variable.name, "domain", abs(value - round(value)))
    return None


def _check_constraint(constraint: Any, tolerance: float) -> Iterator[Violation]:
    lower, body, upper = constraint.to_bounded_expression(evaluate_bounds=True)
    value = _value_or_none(body)
    if value is None:
        yield from _without_value(body) or [Violation(constraint.name, "no value", math.inf)]
    elif (excess := _outside(value, lower, upper)) and not _is_tolerable(excess, lower, body, upper, tolerance):
        yield Violation(constraint.name, "constraint", excess)


def _value_or_none(expression: Any) -> float | None:
    try:
        return value_of(expression)
    except (TypeError, ValueError):  # a variable or a parameter has no value
        return None
    except RecursionError:
        return pyo.value(expression, exception=False)


def value_of(node: Any) -> Any:
    """Sums and their terms are added up here, as `pyo.value` takes several times as long over them."""
    kind = node.__class__
    if kind is nodes.LinearExpression or kind is nodes.SumExpression:
        return _sum(node.args)
    if kind is VarData or kind is ParamData:
        return node.value
    if kind is nodes.NegationExpression:
        return -value_of(node.args[0])
    if kind is nodes.ProductExpression:  # such as a rate times a long sum
        left, right = node.args
        return value_of(left) * value_of(right)
    if isinstance(node, NamedExpressionData):
        return value_of(node.expr)
    return node if kind in (int, float) else pyo.value(node, exception=False)


def _sum(terms: list[Any]) -> Any:
    kinds = set(map(type, terms)) if len(terms) > LONG_SUM else None
    if kinds == {VarData}:
        return sum(stored_values(terms))
    if kinds == {nodes.MonomialTermExpression}:
        factors, variables = factors_and_variables(terms)
        rates = stored_values(factors) if set(map(type, factors)) == {ParamData} else map(value_of, factors)
        return sum(map(mul, rates, stored_values(variables)))
    total = 0
    for term in terms:
        if term.__class__ is VarData:
            total += term.value
        elif term.__class__ is nodes.MonomialTermExpression:
            factor, variable = term.args
            total += value_of(factor) * variable.value
        else:
            total += value_of(term)
    return total


def _is_tolerable(excess: float, lower: float | None, body: Any, upper: float | None, tolerance: float) -> bool:
    """A constraint whose numbers are all below 1 gets a tolerance to match, or small units would let anything pass."""
    sizes = chain((abs(side) for side in (lower, upper) if side), _sizes(body, 1.0))
    if excess <= tolerance and any(excess <= tolerance * size for size in sizes):
        return True
    return math.isfinite(excess) and excess <= tolerance * (excess > tolerance) + ROUNDING * _largest_value(body)


def _sizes(node: Any, scale: float) -> Iterator[float]:
    """The coefficient and the value of each term, one at a time."""
    if not is_potentially_variable(node):
        yield abs(scale * pyo.value(node))
    elif node.is_variable_type():
        yield abs(scale) * max(1.0, abs(node.value))
    elif node.is_named_expression_type() or isinstance(node, nodes.SumExpression | nodes.NegationExpression):
        for term in node.args:
            yield from _sizes(term, scale)
    elif isinstance(node, nodes.ProductExpression) and not all(map(is_potentially_variable, node.args)):
        factor, rest = sorted(node.args, key=is_potentially_variable)
        yield from _sizes(rest, scale * pyo.value(factor))
    elif isinstance(node, nodes.DivisionExpression) and not is_potentially_variable(node.args[1]):
        yield from _sizes(node.args[0], scale / pyo.value(node.args[1]))
    else:
        yield abs(scale)


def _largest_value(node: Any) -> float:
    """Of the terms and partial sums. A bare variable counts only where it is a term itself."""
    if not is_potentially_variable(node):
        return 0.0
    if isinstance(node, nodes.ProductExpression) and not all(map(is_potentially_variable, node.args)):
        factor, rest = sorted(node.args, key=is_potentially_variable)
        return abs(pyo.value(factor)) * _largest_value(rest)
    below = map(_largest_value, node.args) if node.is_expression_type() else ()
    return max([abs(pyo.value(node)), *below])


def _without_value(expression: Any) -> list[Violation]:
    unset = [variable for variable in identify_variables(expression) if variable.value is None]
    return [Violation(variable.name, "no value", math.inf) for variable in unset]
