"""Variables that follow from a design, such as the loads on a lane, and the rows that define them.

A solver may leave one higher than it need be, and a saved design does without them, so each can be worked out again.
"""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import pyomo.environ as pyo
from pyomo.core.base.block import BlockData as Block

from gscn_pyomo.model.building import Expression, Index
from gscn_pyomo.model.verification import value_of

NOISE = 9e-7  # just within what `verify` allows


class _Derivation(NamedTuple):
    variables: Sequence[Any]
    function: Callable[..., Sequence[float]]  # of the arguments' values
    arguments: tuple[Expression, ...]


def member(block: Block, name: str, index: Index, domain: Any = pyo.NonNegativeReals, most: float | None = None) -> Any:
    """A new member of the variable of that name, which is made with its first."""
    if name not in vars(block).setdefault("_feature_variables", set()):
        block.add_component(name, pyo.Var(pyo.Any, domain=domain, dense=False))
        block._feature_variables.add(name)
    variable = block.component(name)[index]
    if most is not None:
        variable.setub(most)
    return variable


def constrain(block: Block, name: str, index: Index, rule: Expression) -> Any:
    if block.component(name) is None:
        block.add_component(name, pyo.Constraint(pyo.Any))
    return block.component(name).add(index, rule)


def define(block: Block, name: str, index: Index, rule: Expression) -> None:
    """As `constrain`, for a row that says what things are. No baseline or diagnosis sets it aside."""
    vars(block).setdefault("_definitions", set()).add(name)
    constrain(block, name, index, rule)


def derive(
    block: Block, variables: Sequence[Any], function: Callable[..., Sequence[float]], *arguments: Expression
) -> None:
    vars(block).setdefault("_derivations", []).append(_Derivation(variables, function, arguments))


def above_zero(amount: float) -> list[float]:
    return [max(amount, 0.0)]


def is_in_use(amount: float) -> list[float]:
    return [float(amount > NOISE)]


def loads_for(room: float, weight: float) -> list[float]:
    return [float(math.ceil((weight - NOISE) / room))]


def rise(
    block: Block, name: str, index: Index, now: Expression, before: Expression, may_pay: bool = True
) -> Expression:
    """1 where `now` is 1 and `before` is 0. Each is a binary or a number. It is held down only if it `may_pay`."""
    if isinstance(before, int):
        return 0 if before else now
    if isinstance(now, int):
        return 1 - before if now else 0
    risen = member(block, name, index, pyo.UnitInterval)
    define(block, f"{name}_if_so", index, risen >= now - before)
    if may_pay:
        define(block, f"{name}_only_if_now", index, risen <= now)
        define(block, f"{name}_only_if_new", index, risen <= 1 - before)
    derive(block, [risen], above_zero, now - before)
    return risen


def derived_variables(blocks: Iterable[Block]) -> list[Any]:
    return [variable for each in _derivations(blocks) for variable in each.variables]


def _derivations(blocks: Iterable[Block]) -> Iterator[_Derivation]:
    for block in {id(each): each for each in blocks}.values():
        yield from getattr(block, "_derivations", ())


def settle(blocks: Iterable[Block]) -> bool:
    """Give each its value for the design that the model holds. True if any changed."""
    has_changed = False
    for variables, function, arguments in _derivations(blocks):
        for variable, value in zip(variables, function(*map(value_of, arguments)), strict=True):
            if variable.value != value and not variable.fixed:
                has_changed = True
                variable.set_value(value, skip_validation=True)
    return has_changed


def is_settled(blocks: Iterable[Block]) -> bool:
    return all(
        abs((variable.value or 0.0) - value) <= NOISE
        for variables, function, arguments in _derivations(blocks)
        for variable, value in zip(variables, function(*map(value_of, arguments)), strict=True)
    )
