"""Writing files so that a failure leaves the earlier ones whole, and users' text stays text."""

import contextlib
import csv
import itertools
import math
import os
import re
import tempfile
from collections.abc import Collection, Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from gscn_pyomo.errors import InputError

EXCEL_ROWS = 1_048_576
_LIKE_A_FORMULA = re.compile(r"'*[=+\-@\t\r]")


@contextlib.contextmanager
def staged(folder: Path, spared: Collection[str] = ()) -> Iterator[Path]:
    """A scratch folder whose files move into `folder` only once all are complete; JSON moves last.

    Where a file cannot be replaced, or is one of `spared`, the new one goes beside it, and an error names both.
    """
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".unfinished-", dir=folder) as scratch:
            yield Path(scratch)
            files = sorted(Path(scratch).iterdir(), key=lambda file: file.suffix == ".json")
            faults = [fault for file in files if (fault := _move(file, folder, file.name in spared))]
    except OSError as error:
        raise InputError(f"{folder}: cannot write there ({error.strerror or error}).") from None
    if faults:
        raise InputError(faults)


def _move(file: Path, folder: Path, is_spared: bool) -> str | None:
    cause = "it is not one of our results."
    if not is_spared:
        try:
            os.replace(file, folder / file.name)
            return None
        except OSError as error:  # on Windows, as long as Excel has it open
            cause = f"it cannot be replaced ({error.strerror or error}); is it open in another program?"
    beside = (folder / f"{file.stem} (new{f' {n}' * (n > 1)}){file.suffix}" for n in itertools.count(1))
    os.replace(file, target := next(path for path in beside if not os.path.lexists(path)))
    return f"{folder / file.name}: {cause} So it is the old one. The new one is {target.name}, and all else is saved."


def check_writable(folder: Path) -> None:
    with staged(folder):
        pass


def refuse_to_overwrite(targets: Iterable[Path]) -> None:
    if taken := [str(target) for target in targets if os.path.lexists(target)]:
        raise InputError(f"{taken[0]}: it exists already, and was left as it is. Choose another name, or remove it.")


def _cells(table: pd.DataFrame) -> Iterator[list[Any]]:
    def cell(value: Any) -> Any:
        if isinstance(value, float):
            return None if not math.isfinite(value) else int(value) if value.is_integer() else value
        return None if value is pd.NA else value

    yield [str(name) for name in table.columns]
    for row in zip(*(column.tolist() for _, column in table.items()), strict=True):
        yield [cell(value) for value in row]


def write_csv(table: pd.DataFrame, path: Path) -> None:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe, which our reader removes."""

    def guarded(value: Any) -> Any:
        return f"'{value}" if isinstance(value, str) and _LIKE_A_FORMULA.match(value) else value

    rows = [list(map(guarded, row)) for row in _cells(table)]
    plain = all(value.isascii() for row in rows for value in row if isinstance(value, str))
    with path.open("w", encoding="utf-8" if plain else "utf-8-sig", newline="") as file:  # Excel needs the mark
        csv.writer(file).writerows(rows)


def write_workbook(tables: Mapping[str, pd.DataFrame], path: Path) -> None:
    import xlsxwriter

    for name, table in tables.items():
        if len(table) >= EXCEL_ROWS:
            raise InputError(f"{name} has {len(table):,} rows, more than a worksheet holds. Write CSV files instead.")
    with path.open("wb") as file, xlsxwriter.Workbook(file, {"constant_memory": True}) as book:
        bold = book.add_format({"bold": True, "bottom": 1})
        for name, table in tables.items():
            sheet = book.add_worksheet(name)
            sheet.set_column(0, len(table.columns), 20)
            sheet.freeze_panes(1, 0)
            for number, row in enumerate(_cells(table)):
                for position, value in enumerate(row):
                    if isinstance(value, str) and value:  # `write` would make formulas and links of text
                        sheet.write_string(number, position, value, None if number else bold)
                    elif value is not None:
                        sheet.write(number, position, value)
