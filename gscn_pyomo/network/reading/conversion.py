"""Turns saved cells into names and numbers, without guessing silently at any."""

import re
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from gscn_pyomo.network.names import as_name
from gscn_pyomo.network.problems import Problems
from gscn_pyomo.network.reading import numerals
from gscn_pyomo.network.reading.grids import UNSAVED_FORMULA
from gscn_pyomo.network.reading.rows import TOTAL
from gscn_pyomo.network.schema import Table

_UNSAVED = "the formula has no saved value. Open the workbook in a spreadsheet program and save it."
_GUARDED = re.compile(r"'+[=+\-@\t\r]")


def _is_list(setting: Any) -> bool:
    """A space between a setting's digits parts the numbers of a list, not thousands."""
    return isinstance(setting, str) and bool(re.search(r"\d \d", setting))


def numeric_columns(table: Table, frame: pd.DataFrame) -> list[str]:
    return [
        column.name
        for column in table.columns
        if column.name in frame and (column.kind == "number" or column.name == "value")
    ]


class Converter:
    """A number such as 1,234 is read by the decimal mark of its column, its table, or files saved like it."""

    def __init__(self, decimal: str | None, problems: Problems) -> None:
        self._decimal, self._problems = decimal, problems
        self._shown: dict[tuple[str, str, str], set[str]] = {}  # by delimiter, table and column

    def observe(self, table: Table, frame: pd.DataFrame, delimiter: str) -> None:
        for name in numeric_columns(table, frame):
            self._shown[delimiter, table.name, name] = numerals.marks_shown(frame[name].unique())

    def _marks(self, *scope: str) -> set[str]:
        return {mark for key, marks in self._shown.items() if key[: len(scope)] == scope for mark in marks}

    def _mark(self, table: str, column: str, delimiter: str, cells: pd.Series, distinct: Iterable[Any]) -> str:
        if self._decimal:
            return self._decimal
        for scope in ((delimiter, table, column), (delimiter, table), (delimiter,)):
            marks = self._marks(*scope)
            if (
                delimiter == ","
                and len(scope) == 1
                and "," not in "".join(cell for cell in distinct if isinstance(cell, str))
            ):
                return "."  # the plain CSV format
            if len(marks) == 1:
                return min(marks)
            if marks:
                break
        doubtful = cells[cells.isin([cell for cell in distinct if numerals.doubtful_mark(cell)])]
        typed = {numerals.doubtful_mark(cell) for cell in doubtful.unique()}
        if not marks and len(doubtful) and (delimiter == "," or typed == self._marks() == {"."}):
            number = numerals.parse(doubtful.iloc[0], ".")
            note = f'"{doubtful.iloc[0]}" is read as {number:g}. If that is wrong, use --decimal.'
            self._problems.warn(table, note, doubtful.index[0], column)
        else:
            cause = '"{}" is ambiguous: its mark may separate decimals or thousands. Use --decimal, or retype it.'
            self._problems.add_cells(table, column, doubtful.index, lambda i: cause.format(doubtful.iloc[i]))
        return "."

    def convert(self, table: Table, frame: pd.DataFrame, delimiter: str) -> pd.DataFrame:
        converted, numeric = {}, numeric_columns(table, frame)
        for name, cells in frame.items():
            if not delimiter:  # or pandas would take TRUE for 1
                cells = cells.map(lambda cell: str(cell) if isinstance(cell, bool) else cell).astype(object)
            codes, distinct = pd.factorize(cells.to_numpy(object, na_value=""))
            unsaved = cells.index[(distinct == UNSAVED_FORMULA)[codes]]
            self._problems.add_cells(table.name, name, unsaved, lambda _: _UNSAVED)
            if name in numeric:
                mark = self._mark(table.name, name, delimiter, cells, distinct)
                values = [
                    cell if name == "value" and _is_list(cell) else numerals.parse(cell, mark) for cell in distinct
                ]
                if name != "value":
                    self._check_currency(table.name, name, cells, distinct)
            else:
                values = [cell[1:] if delimiter and _GUARDED.match(cell) else cell for cell in distinct]
            is_float = name in numeric and name != "value" and all(isinstance(value, float) for value in values)
            column = np.array(values, float if is_float else object)[codes]
            converted[name] = pd.Series(column, frame.index, column.dtype)
        return pd.DataFrame(converted, frame.index)

    def _check_currency(self, table: str, column: str, cells: pd.Series, distinct: Iterable[Any]) -> None:
        signs = {numerals.split_currency(cell)[1]: cell for cell in distinct if isinstance(cell, str)}
        signs = {
            {"EUR": "€", "USD": "$", "US$": "$", "GBP": "£"}.get(sign, sign): cell
            for sign, cell in signs.items()
            if sign
        }
        if len(signs) > 1:
            row = cells.index[cells == list(signs.values())[1]][0]
            self._problems.add(
                table, f"it mixes the currencies {' and '.join(signs)}. Convert them to one.", row, column
            )


def without_totals(table: Table, frame: pd.DataFrame, problems: Problems) -> pd.DataFrame:
    """Drop rows labelled as totals. A site may really be called Total, so its numbers must add up too."""
    keys = [column.name for column in table.columns if column.kind == "name" and column.required]
    if table.name == "settings" or frame.empty or (table.name == "demand" and frame.index.dtype == object):
        return frame
    labels = {
        cell for key in keys for cell in frame[key].unique() if isinstance(cell, str) and TOTAL.fullmatch(cell.strip())
    }
    suspects = frame[keys].isin(labels).any(axis=1).to_numpy(copy=True)
    suspects[-1] |= not any(as_name(frame[key].iloc[-1]) for key in keys)
    totals = np.zeros(len(frame), bool)
    for position in np.flatnonzero(suspects)[-200:]:
        names = [as_name(frame[key].iloc[position]) for key in keys]
        if len(keys) > 1 and any(names):
            totals[position] = len(set(filter(None, names))) == 1
        elif _adds_up(table, frame[~suspects], frame.iloc[position]):
            totals[position] = True
        elif any(names):
            note = f'"{names[0]}" is read as a name, because its numbers are not the sums of the other rows.'
            problems.warn(table.name, note, frame.index[position])
    return frame[~totals]


def _adds_up(table: Table, rows: pd.DataFrame, last: pd.Series) -> bool:
    filled = [name for name in numeric_columns(table, rows) if as_name(last[name]) and last[name] != UNSAVED_FORMULA]
    for name in filled:
        for mark in ".,":
            total, parts = (numerals.parse(last[name], mark), [numerals.parse(cell, mark) for cell in rows[name]])
            added = np.nansum([part for part in parts if isinstance(part, float)])
            if isinstance(total, float) and total and abs(total - added) <= 1e-3 * abs(total):
                return True
    return not filled
