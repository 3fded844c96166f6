"""An edit, and what its value does to a cell."""

import re
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from gscn_pyomo.errors import InputError
from gscn_pyomo.network.reading.numerals import doubtful_mark, parse, unit_in

SCALE, ADD, SET, REMOVE = "scale", "add", "set", "remove"


class Condition(NamedTuple):
    column: str
    text: str
    sign: str = "="


class Edit(NamedTuple):
    table: str
    column: str
    where: tuple[Condition, ...]
    value: str
    may_be_idle: bool = False  # it is one of several that stand for one row


class Value(NamedTuple):
    how: str
    amount: Any = None  # a number, or the text that is set

    @property
    def is_relative(self) -> bool:
        return self.how in (SCALE, ADD)

    def as_number(self) -> "Value":
        """Of one that sets a share."""
        return self._replace(amount=float(self.amount.removesuffix("%")) / 100)

    def changes(self, cells: pd.Series) -> np.ndarray:
        """By cell: whether it does anything to it. A blank is left to what it inherits."""
        if not self.is_relative:
            return np.ones(len(cells), bool)
        numbers = _numbers(cells)
        return np.isfinite(numbers) & ((numbers != 0) | (self.how == ADD))

    def applied_to(self, cells: pd.Series) -> np.ndarray:
        """A share that is kept as text, such as 75%, stays one."""
        if not self.is_relative:
            return np.full(len(cells), self.amount, object)
        numbers = _numbers(cells) * self.amount if self.how == SCALE else _numbers(cells) + self.amount
        rounded = (float(f"{number:.14g}") for number in numbers)  # 10% on 100 is a whole 110
        return np.array(
            [f"{new}%" if isinstance(old, str) else new for old, new in zip(cells, rounded, strict=True)], object
        )


def _numbers(cells: pd.Series) -> np.ndarray:
    bare = cells.map(lambda cell: cell.removesuffix("%") if isinstance(cell, str) else cell)
    return pd.to_numeric(bare, errors="coerce").to_numpy(float, na_value=np.nan)


def is_relative(typed: str) -> bool:
    return bool(re.search(r"^[xX×*+]\s*[\d.]|^[^=]*\d\s*%$", typed))


def value_of(typed: str, is_number: bool, is_share: bool = False) -> Value:
    """+20%, -20% and x1.2 scale, +50 adds, and =-50 and 50 set. So does text."""
    if not typed:
        raise InputError("the value is missing. Write one like 1500, +50, +20% or x1.2, or remove.")
    if typed.casefold() == REMOVE:
        return Value(REMOVE)
    if not is_number:
        return Value(SET, typed.removeprefix("="))
    sign, digits, percent = re.fullmatch(r"([xX×*=]?)\s*(.*?)\s*(%?)", typed, re.DOTALL).groups()  # type: ignore[union-attr]
    number = parse(digits, ".")
    if isinstance(number, str) or number != number or doubtful_mark(digits) == "," or unit_in(digits):
        raise InputError(f'"{typed}" is not a clear value. Write one like 1500, +50, +20% or x1.2, with no unit.')
    has_sign = digits[0] in "+-−("
    if percent and is_share and not sign and not has_sign:
        raise InputError(f'"{typed}" may be the new share or a rise. Write ={typed} or +{typed}.')
    if percent and sign == "=":
        if not is_share:
            raise InputError(f'"{typed}" sets a share, and this is an amount. Write x{number / 100:g} to scale it.')
        return Value(SET, f"{number:.15g}%")
    if percent or sign not in ("", "="):
        return Value(SCALE, number / (100 if percent else 1) + (not sign))
    if number < 0 and not sign:
        raise InputError(
            f'"{typed}" may lower the number or set it. Write ={typed} to set it, or a change such as -20%.'
        )
    return Value(ADD if has_sign and not sign else SET, number)


def check_has_no_unit(typed: str, name: str, value: Value) -> None:
    """Only a factor means the same in every unit."""
    if value.how != SCALE and re.search(r"(?i)mile|[(\[]", typed):
        raise InputError(f"name it {name}, with a number in the unit of the results, or scale it as by +20%.")
