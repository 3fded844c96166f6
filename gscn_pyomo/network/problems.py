"""Collects every fault in the input, each with its place, to report them all at once."""

import warnings
from collections import Counter
from collections.abc import Callable, Sequence
from typing import Any

from gscn_pyomo.errors import InputError, InputWarning, printable

MOST_OF_A_KIND = 25


class Label(str):
    """Stands for a row that has no number in any file of the user's."""

    __slots__ = ()  # there may be a million


class Problems:
    def __init__(self) -> None:
        self.sources: dict[str, str] = {}  # table -> its file or sheet, as the user knows it
        self.unreadable: set[str] = set()  # tables already reported, so that their absence is not
        self.headers: dict[tuple[str, str], str] = {}  # (table, column) -> its header, as the user wrote it
        self.beside: set[tuple[str, str]] = set()  # columns of a cross table that hold for a whole row of its cells
        self.warnings: list[str] = []
        self.notes: list[str] = []  # the warnings that change how results are read
        self.is_saved = False  # an earlier release wrote the files, so what they mean is known
        self.settled: set[str] = set()  # the doubts that were let pass for that reason
        self._messages: list[str] = []
        self._cells: set[tuple[str, Any, str]] = set()
        self._hidden: Counter[str] = Counter()

    def place(self, table: str, row: Any = None, column: str | None = None) -> str:
        row = self._as_saved(table, row, column)
        row, column = row if isinstance(row, tuple) else (row, column)  # a cell of a matrix
        parts = [self.sources.get(table, table)]
        parts += [] if row is None else [row if isinstance(row, Label) else f"row {row}"]
        parts += [] if column is None else [f"column {self.headers.get((table, column), column)}"]
        return ", ".join(parts)

    def _as_saved(self, table: str, row: Any, column: str | None) -> Any:
        return row[0] if isinstance(row, tuple) and (table, column) in self.beside else row

    def add(self, table: str, cause: str, row: Any = None, column: str | None = None) -> None:
        self._messages.append(f"{self.place(table, row, column)}: {cause}")

    def absorb(self, table: str, error: InputError) -> None:
        self._messages += error.problems
        self.unreadable.add(table)

    def add_cells(self, table: str, column: str, rows: Sequence[Any], cause: Callable[[int], str]) -> None:
        """Report one kind of fault in many rows; `cause` words the i-th. A cell is reported once."""
        fresh = []
        for i, row in enumerate(rows):
            cell = table, self._as_saved(table, row, column), column
            if cell not in self._cells:
                fresh.append(i)
                self._cells.add(cell)
        for i in fresh[:MOST_OF_A_KIND]:
            self.add(table, cause(i), rows[i], column)
        self._hidden[self.place(table, None, column)] += len(fresh[MOST_OF_A_KIND:])

    def add_all(self, table: str, column: str, rows: Sequence[Any], cause: str) -> None:
        """As `add_cells`, with the same cause for each."""
        self.add_cells(table, column, rows, lambda _: cause)

    def warn(self, table: str, note: str, row: Any = None, column: str | None = None) -> None:
        self.warnings.append(f"{self.place(table, row, column)}: {note}")
        warnings.warn(printable(self.warnings[-1]), InputWarning, stacklevel=2)

    def doubt(self, table: str, cause: str, row: Any = None, column: str | None = None) -> None:
        """What is likely a slip. A network that an earlier release saved must still open."""
        if self.is_saved:
            self.settled.add(cause)
            self.warn(table, cause, row, column)
        elif cause not in self.settled:
            self.add(table, cause, row, column)

    def note(self, table: str, note: str, row: Any = None, column: str | None = None) -> None:
        self.warn(table, note, row, column)
        self.notes.append(self.warnings[-1])

    def __bool__(self) -> bool:
        return bool(self._messages)

    def raise_if_any(self) -> None:
        more = [f"{place}: {count:,} more rows like those above." for place, count in (+self._hidden).items()]
        if self._messages:
            raise InputError(self._messages + more)
