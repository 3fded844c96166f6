"""Turns saved cells into names and numbers, without guessing silently at any."""

import re
from typing import Any

import numpy as np
import pandas as pd

from gscn_pyomo.network.names import as_name
from gscn_pyomo.network.problems import Problems
from gscn_pyomo.network.reading import numerals
from gscn_pyomo.network.reading.grids import UNSAVED_FORMULA, Formatted
from gscn_pyomo.network.reading.rows import TOTAL, UNIT, Found
from gscn_pyomo.network.schema import Table
from gscn_pyomo.network.settings import DIMENSIONS, setting_name
from gscn_pyomo.network.units.labels import SETTINGS as UNIT_SETTINGS
from gscn_pyomo.network.units.words import CURRENCY, read_unit

_UNSAVED = "the formula has no saved value. Open the workbook in a spreadsheet program and save it."
_GUARDED = re.compile(r"'+[=+\-@\t\r]")


def numeric_columns(table: Table, frame: pd.DataFrame) -> list[str]:
    return [
        column.name
        for column in table.columns
        if column.name in frame and (column.kind in ("number", "bound") or column.name == "value")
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

    def _mark(self, table: Table, column: str, delimiter: str, cells: pd.Series, distinct: np.ndarray) -> str:
        marks = self._marks(delimiter, table.name, column) or self._marks(delimiter, table.name)
        doubtful = [cell for cell in distinct if numerals.doubtful_mark(cell)] if len(marks) != 1 else []
        if doubtful and self._decimal:
            return self._decimal
        if doubtful and not marks:
            marks = self._marks_by_habit(delimiter, doubtful, distinct)
        if len(marks) == 1 or not doubtful:
            return min(marks) if len(marks) == 1 else "."
        rows = cells[cells.isin(doubtful)]
        cause = '"{}" is ambiguous: its mark may separate decimals or thousands. Use --decimal, or retype it.'
        self._problems.add_cells(table.name, column, rows.index, lambda i: cause.format(rows.iloc[i]))
        return "."

    def _marks_by_habit(self, delimiter: str, doubtful: list[str], distinct: np.ndarray) -> set[str]:
        """Where a table shows no mark. Nobody types 5,000 for five beside a plain 300, and $ goes with the point."""
        typed, alike = {numerals.doubtful_mark(cell) for cell in doubtful}, self._marks(delimiter)
        digits, units = zip(*map(numerals.split_unit, doubtful), strict=True)
        has_whole = any(isinstance(cell, str) and re.fullmatch(r"-?[1-9]\d*", cell) for cell in distinct)
        is_round = all(each.endswith("00") for each in digits) or (
            has_whole and any(each[-1] == "0" for each in digits)
        )
        if is_round and has_whole and typed == {"."} and alike != {","}:
            return set()
        if alike:
            return alike
        is_plain_csv = delimiter == "," and (typed == {"."} or is_round)
        return {"."} if is_plain_csv or {"$", "£"} & set(units) else set()

    def convert(self, table: Table, frame: pd.DataFrame, delimiter: str) -> pd.DataFrame:
        """A column whose cells name units gets a UNIT column beside it."""
        converted, numeric, units = {}, numeric_columns(table, frame), {}
        are_settings = table.name == "settings"
        for name, cells in frame.items():
            if not delimiter:  # or pandas would take TRUE for 1
                cells = cells.map(lambda cell: str(cell) if isinstance(cell, bool) else cell).astype(object)
            codes, distinct = pd.factorize(cells.to_numpy(object))
            distinct = np.append(distinct, "") if codes.min(initial=0) < 0 else distinct  # for the blanks, at -1
            if (is_unsaved := distinct == UNSAVED_FORMULA).any():
                self._problems.add_all(table.name, name, cells.index[is_unsaved[codes]], _UNSAVED)
            if name in numeric:
                is_kept = _kept_as_typed(frame) if are_settings else np.zeros(len(cells), bool)
                mark = self._mark(table, name, delimiter, cells[~is_kept] if are_settings else cells, distinct)
                values = [numerals.parse(cell, mark) for cell in distinct]
                if any(named := list(map(numerals.unit_in, distinct))):
                    units[name] = np.where(is_kept, "", np.array(named, object)[codes])
            else:
                values = [cell[1:] if delimiter and _GUARDED.match(cell) else cell for cell in distinct]
            is_float = name in numeric and not are_settings and all(isinstance(value, float) for value in values)
            column = np.array(values, float if is_float else object)[codes]
            column = np.where(is_kept, cells, column) if are_settings and name in numeric else column
            converted[name] = pd.Series(column, frame.index, column.dtype)
        for name in numeric:
            beside = converted.get(UNIT.format(name))
            if beside is not None:
                units[name] = units.get(name, "") + beside.map(lambda cell: f" ({as_name(cell)})").to_numpy(object)
        return pd.DataFrame(converted | {UNIT.format(name): each for name, each in units.items()}, frame.index)


def as_typed(found: Found) -> pd.DataFrame:
    """Every cell as text, for a table whose numbers are not all amounts. 20% in a worksheet is 20% again."""

    def text(cell: Any) -> str:
        if isinstance(cell, Formatted):
            return f"{cell}{cell.unit}" if cell.unit == "%" else f"{cell} {cell.unit}"
        return cell[1:] if isinstance(cell, str) and found.delimiter and _GUARDED.match(cell) else as_name(cell)

    return found.cells.map(text).astype(object)


def _kept_as_typed(settings: pd.DataFrame) -> np.ndarray:
    """By row. A space between digits parts a list. "5 t" names a unit, but is text to an unknown setting."""

    def is_kept(typed: Any, cell: Any) -> bool:
        name, unit = setting_name(as_name(typed)), read_unit(numerals.unit_in(cell))
        is_money = not unit.below and unit.scale == 1 and all(word.family == CURRENCY for word in unit.above)
        is_list = isinstance(cell, str) and re.search(r"\d \d", cell)
        return name not in DIMENSIONS and bool(name in UNIT_SETTINGS or is_list or not is_money)

    return np.array(list(map(is_kept, settings["setting"], settings["value"])), bool)


def without_totals(table: Table, frame: pd.DataFrame, problems: Problems) -> pd.DataFrame:
    """Drop rows labelled as totals. A site may really be called Total, so its numbers must add up too."""
    keys = [column.name for column in table.columns if column.kind == "name" and column.required]
    if table.name == "settings" or not keys or frame.empty or (table.name == "demand" and frame.index.dtype == object):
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
