"""Reads the live coefficients of a Pyomo model into a Program.

Pyomo's standard-form compiler takes several times as long. So sums and scalings are walked here,
and anything else goes to Pyomo's own `generate_standard_repn`.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import groupby, repeat
from operator import is_
from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo
from pyomo.common.gc_manager import PauseGC
from pyomo.common.numeric_types import native_numeric_types
from pyomo.core.base.block import BlockData as Block
from pyomo.core.base.param import ParamData
from pyomo.core.base.var import VarData
from pyomo.core.expr import numeric_expr as nodes
from pyomo.core.expr.visitor import identify_mutable_parameters, identify_variables
from pyomo.repn import generate_standard_repn

from gscn_pyomo.compiler.compressed import Compressed
from gscn_pyomo.compiler.presolve import VERIFY_ALLOWS
from gscn_pyomo.compiler.program import TOLERANCE, Program, whole_bounds
from gscn_pyomo.compiler.rereading import Sources
from gscn_pyomo.errors import ModelError
from gscn_pyomo.model.linearising import linearised, needs_linearising
from gscn_pyomo.pyomo_internals import bounds_keys, factors_and_variables, members, stored_values

LONG_SUM = 12  # terms
_PLAIN = {VarData, nodes.MonomialTermExpression}
_UNDERSTOOD = {
    *(pyo.Block, pyo.Set, pyo.RangeSet, pyo.SetOf, pyo.Param, pyo.Var, pyo.Expression, pyo.Constraint),
    *(pyo.Objective, pyo.Suffix, pyo.BuildAction, pyo.BuildCheck, pyo.ExternalFunction),
}


@dataclass(frozen=True, eq=False)
class Extracted:
    program: Program
    variables: list[Any]  # by column
    constraints: list[Any]  # by row
    objective: Any
    used: np.ndarray  # by column: whether the objective or any constraint names it
    read: "_Read | None" = None  # for a later reading to start from
    copy: Block | None = None  # that holds the further variables and rows, where the model had to be made linear

    @property
    def sign(self) -> int:
        """What turns the program's cost into the user's objective."""
        return 1 if self.objective.is_minimizing() else -1

    def columns(self, variables: Any) -> np.ndarray:
        return np.fromiter(map(self._column_of.__getitem__, map(id, variables)), np.int64)

    @cached_property
    def _column_of(self) -> dict[int, int]:
        return {id(variable): column for column, variable in enumerate(self.variables)}

    def read_values(self) -> np.ndarray:
        """The model's current values; NaN where there is none."""
        return np.array(stored_values(self.variables), float)


class _Read(NamedTuple):
    """The rows as they were read, with the objective last."""

    owners: list[Any]
    expressions: list[Any]
    ends: list[int]
    column: np.ndarray  # by term
    value: np.ndarray
    sides: list[tuple[float, float]]  # for the objective, its constant with the sign turned
    sources: Sources


class _Terms:
    """Collects the variables and coefficients of linear expressions, one after another."""

    def __init__(self) -> None:
        self.variables: list[Any] = []
        self.coefficients: list[float] = []
        self.sources = Sources()
        self._constants: dict[int, tuple[Any, float, list[Any]]] = {}

    def read(self, expression: Any, owner: Any) -> float:
        """Append the terms of a component's expression, and return its constant."""
        try:
            return self._add(expression, 1.0)
        except _Nonlinear:
            raise ModelError(f"{owner.name} is nonlinear. Write it with linear terms only.") from None
        except (ValueError, TypeError, ArithmeticError) as error:
            raise ModelError(f"{owner.name} cannot be evaluated: {error}") from None

    def _constant(self, node: Any) -> float:
        if node.__class__ in native_numeric_types:
            return node
        if node.__class__ is ParamData:
            self.sources.parameters.append(node)
            return node.value
        if id(node) in self._constants:
            self.sources.parameters += self._constants[id(node)][2]
        elif isinstance(node, nodes.NPV_SumExpression):  # unlimited sites share one long sum of demands
            first, value = len(self.sources.parameters), sum(map(self._constant, _summands(node)))
            self._constants[id(node)] = node, value, self.sources.parameters[first:]
        elif type(node) is nodes.NPV_ProductExpression:
            return self._constant(node.args[0]) * self._constant(node.args[1])
        elif type(node) is nodes.NPV_NegationExpression:
            return -self._constant(node.args[0])
        else:
            self.sources.parameters += identify_mutable_parameters(node)
            return pyo.value(node)
        return self._constants[id(node)][1]

    def sides(self, constraint: Any) -> tuple[float, Any, float]:
        try:
            lower, body, upper = constraint.to_bounded_expression(evaluate_bounds=True)
        except ValueError as error:
            raise ModelError(f"{constraint.name} has a bound that cannot be used: {error}") from None
        for side in constraint.expr.args:
            if side is not body and not pyo.is_potentially_variable(side):
                self._constant(side)  # for its parameters
        return -math.inf if lower is None else lower, body, math.inf if upper is None else upper

    def _add(self, node: Any, scale: float) -> float:
        if node.__class__ in native_numeric_types or not node.is_potentially_variable():
            return scale * self._constant(node)
        if node.is_variable_type():
            self.variables.append(node)
            self.coefficients.append(scale)
            return 0.0
        if node.is_named_expression_type():
            self.sources.named.append(node)
            return self._add(node.expr, scale)
        if isinstance(node, nodes.SumExpression):
            return self._add_sum(node.args, scale)
        if isinstance(node, nodes.NegationExpression):
            return self._add(node.args[0], -scale)
        if isinstance(node, nodes.ProductExpression):
            for factor, rest in (node.args, node.args[::-1]):
                if factor.__class__ in native_numeric_types or not factor.is_potentially_variable():
                    return self._add(rest, scale * self._constant(factor))
        form, self.sources.is_volatile = generate_standard_repn(node, quadratic=False), True
        if not form.is_linear():
            raise _Nonlinear
        self.variables.extend(form.linear_vars)
        self.coefficients.extend(scale * coefficient for coefficient in form.linear_coefs)
        for variable in identify_variables(node):  # those that the form drops still need a value
            self.variables.append(variable)
            self.coefficients.append(0.0)
        return scale * form.constant

    def _add_sum(self, terms: list[Any], scale: float) -> float:
        if len(terms) > LONG_SUM:
            terms = self._add_plain_terms(terms, scale)
        constant = 0.0
        for term in terms:
            if term.__class__ is nodes.MonomialTermExpression:
                factor, variable = term.args
                self.variables.append(variable)
                self.coefficients.append(scale * self._constant(factor))
            else:
                constant += self._add(term, scale)
        return constant

    def _add_plain_terms(self, terms: list[Any], scale: float) -> list[Any]:
        """Add the variables and their multiples, a kind at a time, which is much quicker. Returns the other terms."""
        kinds = set(map(type, terms))
        by_kind = {
            kind: terms if len(kinds) == 1 else [term for term in terms if type(term) is kind]
            for kind in kinds & _PLAIN
        }
        variables = by_kind.get(VarData, [])
        self.variables += variables
        self.coefficients += repeat(scale, len(variables))
        factors, variables = factors_and_variables(by_kind.get(nodes.MonomialTermExpression, []))
        self.variables += variables
        self.coefficients += self._numbers(factors, scale)
        return [] if kinds <= _PLAIN else [term for term in terms if type(term) not in _PLAIN]

    def _numbers(self, factors: list[Any], scale: float) -> list[float]:
        numbers = stored_values(factors) if set(map(type, factors)) == {ParamData} else factors
        if not set(map(type, numbers)) <= native_numeric_types:
            numbers = list(map(self._constant, factors))
        elif numbers is not factors:
            self.sources.parameters += factors
        return numbers if scale == 1 else [scale * number for number in numbers]


def _summands(node: Any) -> Iterator[Any]:
    """Pyomo nests a sum of parameters as deep as it is long."""
    waiting = [node]
    while waiting:
        if isinstance(node := waiting.pop(), nodes.NPV_SumExpression):
            waiting += reversed(node.args)
        else:
            yield node


class _Nonlinear(Exception):
    pass


def extract(model: Block, earlier: Extracted | None = None) -> Extracted:
    """Rows that have not changed since an `earlier` reading of this model are taken from it."""
    if not isinstance(model, Block) or not model.is_constructed():
        raise ModelError(f"expected a concrete Pyomo model, not {type(model).__name__}.")
    if needs_linearising(model):
        return _of_a_linear_copy(model)
    _refuse_unknown_components(model)
    objective = _the_objective(model)
    constraints = list(model.component_data_objects(pyo.Constraint, active=True))
    with PauseGC():
        variables = [data for var in model.component_objects(pyo.Var, active=True) for data in members(var).values()]
        has_same_columns = (
            earlier and len(earlier.variables) == len(variables) and all(map(is_, earlier.variables, variables))
        )
        variables, read = _read(
            [*constraints, objective], variables, earlier.read if earlier and has_same_columns else None
        )
        lower, upper, integer = _domains(variables)
    ends, column, value, offset = read.ends, read.column, read.value, -read.sides[-1][0]
    row = np.repeat(np.arange(len(ends) - 1), np.diff(ends))
    row_lower, row_upper = np.array(read.sides[:-1], float).reshape(-1, 2).T.copy()
    broken = [*row[~np.isfinite(value)], *np.flatnonzero(~(row_lower < math.inf) | ~(row_upper > -math.inf))]
    if broken or not math.isfinite(offset):
        owner = [*constraints, objective][broken[0] if broken else -1]
        raise ModelError(f"{owner.name} holds a number that is infinite or NaN. Give its parameters finite values.")
    sign, split = 1 if objective.is_minimizing() else -1, ends[-2]
    cost = sign * np.bincount(column[split:], value[split:], len(variables)).astype(float)
    rows = Compressed.from_terms(row[:split], column[:split], value[:split], len(constraints))
    tolerance = _tolerances(rows, row_lower, row_upper)
    program = Program(cost, sign * offset, lower, upper, integer, rows, row_lower, row_upper, tolerance)
    used = np.bincount(column, minlength=len(variables)) > 0
    return Extracted(program, variables, constraints, objective, used, read)


def _read(owners: list[Any], variables: list[Any], earlier: _Read | None) -> tuple[list[Any], _Read]:
    expressions, terms = [owner.expr for owner in owners], _Terms()
    ends, sides, is_fresh, kept = [0], list[tuple[float, float]](), list[np.ndarray](), list[slice]()
    old_rows = _unchanged_rows(owners, expressions, earlier)
    for shift, run in groupby(range(len(owners)), lambda row: old_rows[row] - row if row in old_rows else None):
        rows, first = list(run), ends[-1]
        if earlier is None or shift is None:
            before = len(terms.variables)
            for row in rows:
                low, body, high = terms.sides(owners[row]) if row < len(owners) - 1 else (0.0, expressions[row], 0.0)
                constant = terms.read(body, owners[row])
                sides.append((low - constant, high - constant))
                ends.append(first + len(terms.variables) - before)
                terms.sources.end_row()
        else:
            old = slice(rows[0] + shift, rows[-1] + shift + 1)
            kept.append(slice(earlier.ends[old.start], earlier.ends[old.stop]))
            ends += [first + end - kept[-1].start for end in earlier.ends[old.start + 1 : old.stop + 1]]
            sides += earlier.sides[old]
            terms.sources.take_rows(earlier.sources, old.start, len(rows))
        is_fresh.append(np.full(ends[-1] - first, shift is None))
    variables, fresh_columns = _number(variables, terms.variables)
    fresh, column, value = np.concatenate(is_fresh), np.empty(ends[-1], np.int32), np.empty(ends[-1])
    column[fresh], value[fresh] = fresh_columns, terms.coefficients
    if earlier and kept:
        column[~fresh], value[~fresh] = (
            np.concatenate([part[each] for each in kept]) for part in (earlier.column, earlier.value)
        )
    terms.sources.take_snapshot()
    return variables, _Read(owners, expressions, ends, column, value, sides, terms.sources)


def _unchanged_rows(owners: list[Any], expressions: list[Any], earlier: _Read | None) -> dict[int, int]:
    """By row: the number that it had."""
    if earlier is None:
        return {}
    unchanged = np.flatnonzero(~earlier.sources.changed_rows()).tolist()
    old_row = {(id(earlier.owners[row]), id(earlier.expressions[row])): row for row in unchanged}
    keys = zip(map(id, owners), map(id, expressions), strict=True)
    return {row: old_row[key] for row, key in enumerate(keys) if key in old_row}


def _of_a_linear_copy(model: Block) -> Extracted:
    """The columns and rows that the model has itself are its own, so that a design is written into it."""
    copy, originals = linearised(model)
    found = extract(copy)
    variables, constraints = (
        [originals.get(id(each), each) for each in part] for part in (found.variables, found.constraints)
    )
    return replace(
        found,
        variables=variables,
        constraints=constraints,
        objective=originals[id(found.objective)],
        read=None,
        copy=copy,
    )


def _tolerances(rows: Compressed, row_lower: np.ndarray, row_upper: np.ndarray) -> np.ndarray:
    """A row whose numbers are all small gets a tolerance to match, as it does in `verify`."""
    sides = np.abs(np.nan_to_num([row_lower, row_upper], posinf=0, neginf=0)).max(axis=0)
    size = np.maximum(sides, rows.reduce(np.maximum, np.abs(rows.value)))
    return TOLERANCE * np.where(size > 0, np.minimum(size, 1), 1)


def _refuse_unknown_components(model: Block) -> None:
    for kind in model.collect_ctypes(active=True) - _UNDERSTOOD:
        if hasattr(kind, "deactivate"):  # the others only hold data
            for component in model.component_data_objects(kind, active=True):
                raise ModelError(
                    f"{component.name} is a {kind.__name__}, which is not supported. "
                    "Transform it into linear constraints first."
                )


def _the_objective(model: Block) -> Any:
    objectives = list(model.component_data_objects(pyo.Objective, active=True))
    if len(objectives) != 1:
        found = ", ".join(objective.name for objective in objectives) or "none"
        raise ModelError(f"the model needs exactly one active objective, and has: {found}.")
    return objectives[0]


def _number(declared: list[Any], used: list[Any]) -> tuple[list[Any], np.ndarray]:
    """Give each variable a column, once, also if it is declared outside the model."""
    known, wanted = (np.fromiter(map(id, each), np.uint64, len(each)) for each in (declared, used))
    order = np.argsort(known, kind="stable")
    in_order = np.append(known[order], np.uint64(0))  # no id is 0, so one beyond the last is not found
    place = np.searchsorted(in_order[:-1], wanted)  # several times as quick as a dict of a million ids
    if np.diff(in_order).all() and (in_order[place] == wanted).all():
        return declared, order[place]
    return _number(list({id(variable): variable for variable in declared + used}.values()), used)


def _domains(variables: list[Any]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    _, examples, kind = np.unique(np.array(bounds_keys(variables), np.uint64), return_index=True, return_inverse=True)
    lower, upper, integer = np.array([_domain(variables[i]) for i in examples], float).reshape(-1, 3)[kind].T
    whole = integer > 0
    return *whole_bounds(lower, upper, whole), whole


def _domain(variable: Any) -> tuple[float, float, bool]:
    integer = variable.is_integer()
    if not integer and not variable.is_continuous():
        raise ModelError(f"{variable.name} has the domain {variable.domain}. Use a range of reals or integers.")
    lower, upper = variable.bounds
    lower, upper = -math.inf if lower is None else lower, math.inf if upper is None else upper
    if not variable.fixed:
        return lower, upper, integer
    if variable.value is None or not math.isfinite(variable.value):
        raise ModelError(f"{variable.name} is fixed, but has no finite value.")
    value, allowed = variable.value, VERIFY_ALLOWS * TOLERANCE
    fraction = abs(value - round(value)) if integer else 0.0
    if max(lower - value, value - upper, fraction) <= allowed:  # another solver's noise is taken as it is
        return value, value, integer and not fraction
    return max(lower, value), min(upper, value), integer
