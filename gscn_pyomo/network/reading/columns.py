"""Decides which column of a file is which of its table's, and names each one that is not read."""

import re
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import NamedTuple

from gscn_pyomo.errors import closest
from gscn_pyomo.network.checks import MISSPELT
from gscn_pyomo.network.names import as_name
from gscn_pyomo.network.problems import Problems
from gscn_pyomo.network.reading.grids import Cell, Grid, column_letter
from gscn_pyomo.network.reading.headers import Fit, Reading, known_names, plain, readings
from gscn_pyomo.network.reading.numerals import is_number, parse
from gscn_pyomo.network.schema import YES_OR_NO, Column, Table

SAMPLE = 200  # filled cells, by which a column's content is judged
_IN_MILES = re.compile(r"(?i:(?<![a-z])(miles?|mi)(?![a-z]))|(?<=[a-z])Miles?\b")
_OF_AN_INDEX = re.compile(r"|unnamed:? ?\d*|index|#|no\.?|row", re.IGNORECASE)


class SavedColumn(NamedTuple):
    """A column of a file."""

    grid: Grid
    position: int
    header: str
    first_row: int

    def cells(self) -> Iterator[Cell]:
        rows = islice(self.grid.rows, self.first_row, None)
        return (row[self.position] if self.position < len(row) else None for row in rows)

    def sample(self) -> list[Cell]:
        return list(islice(filter(as_name, self.cells()), SAMPLE))

    @property
    def label(self) -> str:
        return self.header or column_letter(self.position)

    def holds_numbers(self) -> bool:
        sample = self.sample()
        return sum(map(is_number, sample)) > len(sample) / 2

    def is_saved_index(self) -> bool:
        """Row numbers, as pandas and R save them."""
        numbers = [parse(cell, ".") for cell in self.sample()]
        is_counting = all(isinstance(number, float) and number % 1 == 0 for number in numbers)
        is_distinct = len(set(numbers)) == len(numbers)
        return self.position == 0 and is_counting and is_distinct and bool(_OF_AN_INDEX.fullmatch(self.header))

    def suits(self, table: Table, reading: Reading) -> bool:
        """A header that is less than plain must be borne out by what stands under it."""
        column, words = reading.column, [as_name(cell).casefold() for cell in self.sample()]
        if column.kind == "flag":
            return sum(word in YES_OR_NO for word in words) >= len(words) / 2
        if column.is_rare and reading.fit == Fit.LOOSE:
            return False
        if reading.fit <= Fit.SYNONYM or not words:
            return True
        if column.name == "status":
            return all(word in table.statuses for word in words)
        if column.kind == "name":
            return reading.fit == Fit.QUALIFIED or (column.required and not self.holds_numbers())
        return column.kind != "number" or column.required or self.holds_numbers()


def locate_columns(table: Table, saved: Sequence[SavedColumn], row: int, problems: Problems) -> dict[str, SavedColumn]:
    """`row` is the header's number."""
    claims, strangers = [], []
    for column in saved:
        if reading := next((each for each in readings(table, column.header) if column.suits(table, each)), None):
            claims.append((reading, column))
        else:
            strangers.append(column)
    found: dict[str, SavedColumn] = {}
    fits: dict[str, Fit] = {}
    for (fit, meant), column in sorted(claims, key=lambda claim: claim[0].fit):
        name = meant.name
        if name not in found:
            found[name], fits[name] = column, fit
            problems.headers[table.name, name] = column.header
            if fit == Fit.LOOSE:
                problems.warn(table.name, f"read as {name}. If that is wrong, rename it.", row, column.header)
        elif not column.sample() or list(column.cells()) == list(found[name].cells()):
            continue  # as when cells are merged across two columns
        elif fits[name] < fit:
            problems.warn(table.name, f'ignored, as "{found[name].header}" is the {name} column.', row, column.header)
        elif fit == Fit.LOOSE and not meant.required and not meant.guards_typos:
            problems.warn(table.name, f'ignored, as "{found[name].header}" is read as {name}.', row, column.header)
        else:
            cause = f'"{found[name].header}" and "{column.header}" both mean {name}. Rename or remove one.'
            problems.add(table.name, cause, row, column.header)
    for column in saved if table.name == "lanes" else ():
        if _IN_MILES.search(column.header):
            problems.add(table.name, "distances and rates are read in km. Convert this column.", row, column.header)
    for column in strangers:
        _report_stranger(table, column, row, set(found), problems)
    return found


def _report_stranger(table: Table, column: SavedColumn, row: int, found: set[str], problems: Problems) -> None:
    like = _resembled(table, column, found)
    if like and like.guards_typos:
        cause = f'unknown column "{column.header}". Did you mean "{like.name}"? If not, rename it.'
        problems.add(table.name, cause, row, column.header)
    elif column.sample() and not column.is_saved_index():
        cause = "this is not a known column" if column.header else "this column has no header"
        hint = f' Did you mean "{like.name}"?' if like else ""
        problems.warn(table.name, f"{cause}, so it is ignored.{hint}", row, column.label)


def _resembled(table: Table, column: SavedColumn, found: set[str]) -> Column | None:
    """The missing column, if any, that this one's header is close to."""
    typed, numeric = plain(column.header), column.holds_numbers()
    absent = {key: known for key, known in known_names(table).items() if known.column.name not in found}
    absent = {key: known for key, known in absent.items() if not known.column.is_rare}
    own_names = [key for key, known in absent.items() if known.fit == Fit.OWN_NAME]
    synonyms = [key for key, known in absent.items() if known.fit == Fit.SYNONYM and numeric]
    like = closest(typed, own_names + synonyms, MISSPELT)
    if numeric and not like:
        like = next((key for key in absent if key in (*own_names, "co2", "emission") and key in typed), None)
    return absent[like].column if like else None
