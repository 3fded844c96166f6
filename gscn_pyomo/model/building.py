"""What the cores and the features build their components with."""

import math
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, TypeAlias

import pandas as pd
import pyomo.environ as pyo
from pyomo.core.base.block import BlockData as Block
from pyomo.core.expr.numeric_expr import LinearExpression, MonomialTermExpression

from gscn_pyomo.pyomo_internals import fill_parameter, fill_set, fill_variable

Expression: TypeAlias = Any
Index: TypeAlias = str | tuple[str | int, ...] | None


def key(*names: str) -> Index:
    """An index, without the product or period that a network leaves unnamed."""
    named = tuple(name for name in names if name != "")
    return named[0] if len(named) == 1 else named or None


def total(terms: Iterable[Expression]) -> Expression:
    """Of variables, or of what `times` gives. It is far quicker than `sum`."""
    return LinearExpression(list(terms))


def times(rate: Expression, variable: Expression) -> Expression:
    return MonomialTermExpression((rate, variable))


def products(rates: Iterable[Expression], variables: Iterable[Expression]) -> Iterator[Expression]:
    """Each rate times its variable."""
    return map(MonomialTermExpression, zip(rates, variables, strict=True))


def cells(column: pd.Series) -> list[Any]:
    """Equal numbers share one object, which a million lanes notice."""
    if column.dtype != float:
        return column.tolist()
    codes, numbers = pd.factorize(column.to_numpy(), use_na_sentinel=False)
    return numbers.astype(object)[codes].tolist()


def parameter(values: Mapping[Index, float], **options: Any) -> pyo.Param:
    index = [] if None in values else [list(values)]
    return pyo.Param(*index, initialize=dict(values), mutable=True, within=pyo.Reals, **options)


def parameter_over(index: pyo.Set, values: pd.Series) -> pyo.Param:
    """With the values in the order of the set."""
    filled = pyo.Param(index, mutable=True, within=pyo.Reals)
    filled.construct()
    fill_parameter(filled, cells(values))
    return filled


def set_of(elements: Iterable[Index], dimension: int) -> pyo.Set:
    filled = pyo.Set(dimen=dimension)
    filled.construct()
    fill_set(filled, elements)
    return filled


def variable_over(*sets: pyo.Set, domain: pyo.Set) -> pyo.Var:
    filled = pyo.Var(*sets, domain=domain, dense=False)
    filled.construct()
    fill_variable(filled, domain)
    return filled


def expressions(members: Mapping[Index, Expression]) -> pyo.Expression:
    return pyo.Expression(expr=members[None]) if None in members else pyo.Expression(list(members), rule=dict(members))


def constraints(members: Mapping[Index, Expression]) -> pyo.Constraint:
    return pyo.Constraint(expr=members[None]) if None in members else pyo.Constraint(list(members), rule=dict(members))


def add_pollution_cap(
    block: Block, limit: float | None, amounts: Mapping[Index, tuple[Expression, Expression]]
) -> None:
    """`amounts` has the pollution, and the units that the limit counts, for each period."""
    block._unlimited = False
    block.pollution_limit = pyo.Param(initialize=0.0, mutable=True, within=pyo.Reals, validate=_follow_limit)
    block.pollution_cap = constraints(
        {period: pollution - block.pollution_limit * units <= 0 for period, (pollution, units) in amounts.items()}
    )
    block.pollution_limit = math.inf if limit is None else limit


def _follow_limit(block: Block, limit: float) -> bool:
    """Pyomo calls this on each change. No solver takes an infinite coefficient, so the cap rests while it is."""
    cap = block.component("pollution_cap")
    if cap is not None and (limit == math.inf) != block._unlimited:
        block._unlimited = limit == math.inf
        cap.deactivate() if block._unlimited else cap.activate()
    return not math.isnan(limit)
