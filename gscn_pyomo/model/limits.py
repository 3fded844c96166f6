"""Named limits, such as a rule or a year's cap. The report shows how near each is, and the diagnosis how far off."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import pyomo.environ as pyo
from pyomo.core.base.block import BlockData as Block

from gscn_pyomo.model.building import Expression, key
from gscn_pyomo.model.derived import above_zero, constrain, derive, member
from gscn_pyomo.model.verification import value_of

BINDS = 1e-6  # of the bound
_NAMES = {
    True: ("rule_at_least", "rule_floor", "rule_shortfall"),
    False: ("rule_at_most", "rule_ceiling", "rule_excess"),
}


class Limit(NamedTuple):
    """amount <= bound * whole, or >= for a floor."""

    name: str
    measure: str
    amount: Expression
    bound: Expression
    period: str = ""
    member: str = ""
    is_floor: bool = False
    whole: Expression | None = None  # what the bound is for each unit of
    is_share: bool = False
    constraint: Any = None
    breach: Any = None  # a variable, if it may be broken at a price

    @property
    def excess(self) -> Expression:
        over = self.amount - (self.bound if self.whole is None else self.bound * self.whole)
        return -over if self.is_floor else over


def keep(block: Block, limit: Limit) -> None:
    """Of a limit that has its constraint."""
    vars(block).setdefault("_limits", []).append(limit)


def add_limit(block: Block, limit: Limit, may_be_broken: bool = False) -> Limit:
    """It gets a mutable bound and a row, which are members of rule_at_least and rule_floor, or of their opposites."""
    index, names = key(limit.name, limit.member, limit.period), _NAMES[limit.is_floor]
    if block.component(names[0]) is None:
        block.add_component(names[0], pyo.Param(pyo.Any, mutable=True, within=pyo.Reals))
    block.component(names[0])[index] = limit.bound
    limit = limit._replace(bound=block.component(names[0])[index])
    if may_be_broken:
        limit = limit._replace(breach=member(block, names[2], index))
        derive(block, [limit.breach], above_zero, limit.excess)
    left = limit.excess - limit.breach if may_be_broken else limit.excess
    keep(block, limit := limit._replace(constraint=constrain(block, names[1], index, (None, left, 0))))
    return limit


def limits_on(*blocks: Block) -> Iterator[Limit]:
    for block in {id(each): each for each in blocks}.values():
        yield from getattr(block, "_limits", ())


def state_of(limit: Limit) -> dict[str, Any]:
    """At the model's values. A share, or a limit for each unit, is given as such."""
    amount, bound, excess = value_of(limit.amount), value_of(limit.bound), value_of(limit.excess)
    whole = 1.0 if limit.whole is None else value_of(limit.whole)
    noise = BINDS * max(abs(bound * whole), 1.0)
    return {
        "rule": limit.name,
        "each": limit.member,
        "period": limit.period,
        "measure": limit.measure,
        "value": amount / whole if whole else math.nan,
        "at_least" if limit.is_floor else "at_most": bound,
        "is_share": limit.is_share,
        "binds": bool(limit.constraint.active and whole and excess >= -noise),
        "breach": excess if excess > noise else 0.0,
    }
