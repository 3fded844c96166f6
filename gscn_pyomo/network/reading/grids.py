"""The cells of one file or sheet, as they were saved."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple, TypeAlias

from gscn_pyomo.errors import InputError
from gscn_pyomo.network import limits

Cell: TypeAlias = object  # text, a number, which may be Formatted, a date, or None
Row: TypeAlias = Sequence[Cell]
UNSAVED_FORMULA = "\ue000formula"


@dataclass(frozen=True)
class Formatted:
    """A number of a worksheet whose format shows a unit: 15 with %, say, or 5 with €."""

    number: float
    unit: str

    def __str__(self) -> str:
        return f"{self.number:.15g}"


class Grid(NamedTuple):
    rows: list[Row]  # every row, so that position + 1 is its number
    delimiter: str  # empty for a worksheet


def is_blank(row: Iterable[Cell]) -> bool:
    return not any(cell.strip() if isinstance(cell, str) else cell is not None for cell in row)


def column_letter(position: int) -> str:
    """As a spreadsheet shows it: A, B, and on to AA."""
    before, letter = divmod(position, 26)
    return (column_letter(before - 1) if before else "") + chr(ord("A") + letter)


def within_limits(rows: Iterable[Row], source: str) -> list[Row]:
    kept, cells, rows = [], 0, iter(rows)
    while batch := list(islice(rows, 1000)):
        kept += batch
        cells += sum(map(len, batch))
        if len(kept) > limits.MOST_LANES or cells > limits.MOST_CELLS:
            raise InputError(f"{source}: over the limit of {limits.MOST_LANES:,} rows or {limits.MOST_CELLS:,} cells.")
    return kept
