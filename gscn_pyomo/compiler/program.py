"""A mixed-integer linear program as plain arrays. It is always minimised."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

# Half of what verification allows, so that a design that passes here passes there.
TOLERANCE = 5e-7
ROUNDING = 2.5e-13


class Compressed(NamedTuple):
    """A sparse matrix, line by line. SciPy would do, but Pyomo answers its import with a second of its own."""

    start: np.ndarray
    index: np.ndarray  # type: ignore[assignment]  # hides tuple.index
    value: np.ndarray

    @classmethod
    def from_entries(cls, line: np.ndarray, index: np.ndarray, value: np.ndarray, lines: int) -> "Compressed":
        order = np.argsort(line, kind="stable")
        return cls(starts(np.bincount(line, minlength=lines)), index[order].astype(np.int32), value[order])

    def lines(self) -> np.ndarray:
        """The line of each entry."""
        return np.repeat(np.arange(len(self.start) - 1, dtype=np.int32), np.diff(self.start))

    def line(self, number: int) -> tuple[np.ndarray, np.ndarray]:
        entries = slice(self.start[number], self.start[number + 1])
        return self.index[entries], self.value[entries]

    def take(self, lines: np.ndarray) -> "Compressed":
        counts = self.start[lines + 1] - self.start[lines]
        start = starts(counts)
        entries = np.arange(start[-1]) + np.repeat(self.start[lines] - start[:-1], counts)
        return Compressed(start, self.index[entries], self.value[entries])

    def reduce(self, operation: np.ufunc, terms: np.ndarray) -> np.ndarray:
        """Fold one term for each entry into one number for each line; 0 for an empty line."""
        filled = self.start[1:] > self.start[:-1]
        result = np.zeros(len(filled), terms.dtype)
        result[filled] = operation.reduceat(terms, self.start[:-1][filled])
        return result

    def dot(self, vector: np.ndarray) -> np.ndarray:
        return self.reduce(np.add, self.value * vector[self.index])

    def combine(self, weights: np.ndarray, width: int) -> np.ndarray:
        """The weighted sum of the lines."""
        used = np.flatnonzero(weights)
        part = self.take(used)
        terms = part.value * np.repeat(weights[used], np.diff(part.start))
        return np.bincount(part.index, terms, width).astype(float, copy=False)


def starts(counts: np.ndarray) -> np.ndarray:
    return np.concatenate([[0], np.cumsum(counts)]).astype(np.int32)


@dataclass(frozen=True, eq=False)
class Program:
    cost: np.ndarray
    offset: float
    lower: np.ndarray
    upper: np.ndarray
    integer: np.ndarray
    rows: Compressed
    row_lower: np.ndarray
    row_upper: np.ndarray

    @cached_property
    def columns(self) -> Compressed:
        return Compressed.from_entries(self.rows.index, self.rows.lines(), self.rows.value, len(self.cost))

    def objective(self, values: np.ndarray) -> float:
        return float((self.cost * values).sum() + self.offset)  # not BLAS, whose idle threads spin

    def admits(self, values: np.ndarray) -> bool:
        terms = self.rows.value * values[self.rows.index]
        activity = self.rows.reduce(np.add, terms)
        allowed = TOLERANCE + ROUNDING * self.rows.reduce(np.maximum, np.abs(terms))
        return bool(
            (np.maximum(self.row_lower - activity, activity - self.row_upper) <= allowed).all()
            and (np.maximum(self.lower - values, values - self.upper) <= TOLERANCE).all()
            and (values[self.integer] == np.round(values[self.integer])).all()
        )

    def snapped(self, values: np.ndarray) -> np.ndarray:
        """A solver's answer without its noise: within the bounds, and whole where it must be."""
        return np.clip(np.where(self.integer, np.round(values), values), self.lower, self.upper) + 0.0

    def with_rows(self, rows: Compressed, lower: np.ndarray, upper: np.ndarray) -> "Program":
        stacked = Compressed(
            np.concatenate([self.rows.start, rows.start[1:] + self.rows.start[-1]]).astype(np.int32),
            np.concatenate([self.rows.index, rows.index]).astype(np.int32),
            np.concatenate([self.rows.value, rows.value]),
        )
        return replace(
            self, rows=stacked, row_lower=np.r_[self.row_lower, lower], row_upper=np.r_[self.row_upper, upper]
        )

    def around(self, values: np.ndarray, free: np.ndarray) -> tuple["Program", np.ndarray]:
        """The program in changes to the `free` columns, and the rows that still hold any of them."""
        columns = self.columns.take(free)
        kept, row = np.unique(columns.index, return_inverse=True)
        activity = self.columns.combine(values, len(self.row_lower))[kept]
        part = Program(
            *(self.cost[free], self.objective(values)),
            *(self.lower[free] - values[free], self.upper[free] - values[free], self.integer[free]),
            Compressed.from_entries(row, columns.lines(), columns.value, len(kept)),
            *(self.row_lower[kept] - activity, self.row_upper[kept] - activity),
        )
        return part, kept
