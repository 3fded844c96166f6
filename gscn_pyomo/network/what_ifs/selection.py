"""The rows that an edit's `where` means, and whether it means all of each."""

import operator
import re
from collections.abc import Callable, Collection, Iterable

import numpy as np
import pandas as pd

from gscn_pyomo.errors import InputError, did_you_mean
from gscn_pyomo.network.catalogue import ALL_TABLES
from gscn_pyomo.network.checks import chosen
from gscn_pyomo.network.data import Network
from gscn_pyomo.network.economics.amendments import cells_of, is_text
from gscn_pyomo.network.economics.rules import is_total
from gscn_pyomo.network.economics.targets import Members, Periods
from gscn_pyomo.network.names import Declared
from gscn_pyomo.network.reading.headers import Fit, readings
from gscn_pyomo.network.reading.numerals import doubtful_mark, parse, unit_in
from gscn_pyomo.network.schema import YES_OR_NO, Column
from gscn_pyomo.network.units.labels import Units
from gscn_pyomo.network.what_ifs.values import Condition

_SIGNS = {"!=": operator.ne, "<=": operator.le, ">=": operator.ge, "=": operator.eq, "<": operator.lt, ">": operator.gt}
_CONDITION = re.compile(rf"\s*(.+?)\s*({'|'.join(_SIGNS)})\s*(.*?)\s*", re.DOTALL)
_AND = re.compile(r";(?=[\w ]+(?:!?=|[<>])|\s*$)")  # a name may hold a semicolon too
# The columns whose cells may stand for several sites, products or periods.
_AXES = {
    **dict.fromkeys(("sites", "options"), ("site", "period")),
    **dict.fromkeys(("demand", "stock"), ("site", "product", "period")),
    "production": ("site", "recipe", "period"),
    "lanes": ("from", "to", "product", "period"),
    "duties": ("product", "period"),
    "products": ("product",),
    "periods": ("period",),
    "rules": ("period",),
}


def conditions_in(where: str) -> tuple[Condition, ...]:
    found = {part: _CONDITION.fullmatch(part) for part in _AND.split(where) if part.strip()}
    for part in (part for part, match in found.items() if not match):
        raise InputError(f'"{part.strip()}" is no condition. Write them like mode=road; period=2028..')
    return tuple(Condition(match[1], match[3], match[2]) for match in found.values() if match)


def column_called(name: str, typed: str) -> Column | None:
    return next((each.column for each in readings(ALL_TABLES[name], typed) if each.fit < Fit.LOOSE), None)


def no_column(name: str, typed: str) -> InputError:
    known = [column.name for column in ALL_TABLES[name].columns]
    return InputError(
        f'{name} has no column called "{typed}".' + did_you_mean(typed, known, f"It has {', '.join(known)}.")
    )


def _members(axis: Members | Periods, cell: str) -> set[str]:
    if isinstance(axis, Periods):
        return set() if is_total(cell, axis.names) else set(axis.meant_by(cell))
    return {cell} if cell and axis.grouping_of(cell) in ("", axis.key) else set(axis.names[axis.meant_by(cell)])


class Selection:
    def __init__(self, network: Network, name: str, conditions: Iterable[Condition]) -> None:
        self._network, self._name = network, name
        self.axes: dict[str, Members | Periods] = {}
        if network.is_general:
            sites, products, periods = network._expansion.targets
            by_column: dict[str, Members | Periods] = {"product": products, "recipe": products, "period": periods}
            self.axes = {column: by_column.get(column, sites) for column in _AXES.get(name, ())}
        self.wanted: dict[str, set[str]] = {}  # by axis
        self.plain: list[Condition] = []
        for condition in map(self._on_its_column, conditions):
            if condition.column in self.axes:
                meant = self._meant(condition)
                self.wanted[condition.column] = self.wanted.get(condition.column, meant) & meant
            else:
                self.plain.append(condition)

    def _on_its_column(self, condition: Condition) -> Condition:
        """region=West is site=region:West, in any table of sites."""
        typed = condition.column
        for key, axis in self.axes.items():
            if isinstance(axis, Members) and key not in ("from", "to"):
                groupings = Declared(name.removesuffix(":") for name in axis.groupings if name != axis.key)
                for label in groupings.matches(typed)[:1]:
                    text = condition.text if label == "kind" else f"{label}:{condition.text}"
                    return condition._replace(column=key, text=text)
        column = column_called(self._name, typed)
        is_the_key = typed.casefold() in ("site", "from", "to") and not self.axes and self._name != "rules"
        if column is None and not is_the_key:
            raise no_column(self._name, typed)
        return condition._replace(column=column.name if column else ALL_TABLES[self._name].keys[0])

    def _meant(self, condition: Condition) -> set[str]:
        axis, (column, text, sign) = self.axes[condition.column], condition
        if sign not in ("=", "!=") or not text:
            raise InputError(f"select a {column} with = or !=, as in {column}=NAME. A range of periods is 2028..2030.")
        if isinstance(axis, Periods):
            if axis.names == [""]:
                raise InputError("this network has no periods.")
            try:
                meant = set(axis.meant_by(text))
            except LookupError as error:
                raise InputError(str(error)) from None
            return meant if sign == "=" else set(axis.names) - meant
        own = set(cells_of(getattr(self._network, self._name), column))
        words = own | {word for grouping in axis.groupings.values() for word in grouping}
        if not (fitting := Declared(words).matches(text)):
            raise InputError(f'no {axis.key}, kind or label is called "{text}".' + did_you_mean(text, words - {""}))
        meant = _members(axis, fitting[0])
        return meant if sign == "=" else (set(axis.names) | own) - meant

    def _holds(self, rows: pd.DataFrame, condition: Condition) -> np.ndarray:
        name, text, sign = condition
        column, compare = next(each for each in ALL_TABLES[self._name].columns if each.name == name), _SIGNS[sign]
        cells = rows[name] if name in rows else pd.Series(column.blank, rows.index)
        if is_text(cells) and column.kind != "bound":
            if sign not in ("=", "!="):
                raise InputError(f"{name} is no number, so select it with = or !=.")
            known, text = Declared(cells.unique()), (column.choices and chosen(column, text)) or text
            if not (fitting := known.matches(text)):
                raise InputError(f'no {name} in {self._name} is "{text}".' + did_you_mean(text, known.names - {""}))
            return np.asarray(compare(cells.to_numpy(object), fitting[0]), bool)
        number = (
            float(YES_OR_NO[text.casefold()])
            if column.kind == "yes or no" and text.casefold() in YES_OR_NO
            else parse(text, ".")
        )
        if isinstance(number, str) or number != number or doubtful_mark(text) == "," or unit_in(text):
            raise InputError(f'"{text}" is not a plain number to compare {name} with.')
        in_km = Units.named_in(self._network.settings).km_in_a_distance if name == "distance" else 1.0
        return np.asarray(compare(pd.to_numeric(cells, errors="coerce").to_numpy(float), number * in_km), bool)

    def _by_cell(self, rows: pd.DataFrame, fits: Callable[[set[str], set[str]], bool]) -> np.ndarray:
        held = np.ones(len(rows), bool)
        for column, wanted in self.wanted.items():
            codes, cells = pd.factorize(cells_of(rows, column))
            held &= np.array([fits(_members(self.axes[column], cell), wanted) for cell in cells], bool)[codes]
        return held

    def touches(self, rows: pd.DataFrame, but_for: Collection[str] = ()) -> np.ndarray:
        """By row. The conditions on the columns `but_for` are passed over."""
        held = self._by_cell(rows, lambda own, wanted: not own.isdisjoint(wanted))
        for condition in (each for each in self.plain if each.column not in but_for):
            held &= self._holds(rows, condition)
        return held

    def covers(self, rows: pd.DataFrame) -> np.ndarray:
        """By row that it touches: whether it means all that the row stands for."""
        return self._by_cell(rows, set.issubset)
