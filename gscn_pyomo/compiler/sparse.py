"""A sparse matrix in plain NumPy. SciPy would do, but Pyomo answers its import with a second of its own.

Compiling calls these a thousand times, so they use slices and array methods, which start sooner than NumPy's functions.
"""

from typing import NamedTuple

import numpy as np

CANCELLATION = 1e-14  # what rounding leaves of terms that cancel, as a share of the largest
LONG_STRETCH = 1000  # adjacent entries, from which copying them is quicker than looking each up


def starts(counts: np.ndarray) -> np.ndarray:
    """Where each of several runs of these lengths begins, and where the last one ends."""
    start = np.zeros(len(counts) + 1, np.int32)
    np.add.accumulate(counts, dtype=np.int32, out=start[1:])
    return start


class Compressed(NamedTuple):
    """Stored line by line. A line is a row or a column, as the owner chooses."""

    start: np.ndarray
    index: np.ndarray  # type: ignore[assignment]  # hides tuple.index
    value: np.ndarray

    @classmethod
    def empty(cls, lines: int) -> "Compressed":
        return cls(np.zeros(lines + 1, np.int32), np.zeros(0, np.int32), np.zeros(0))

    @classmethod
    def one_entry_each(cls, index: np.ndarray, value: np.ndarray) -> "Compressed":
        return cls(np.arange(len(index) + 1, dtype=np.int32), index.astype(np.int32), value)

    @classmethod
    def from_entries(cls, line: np.ndarray, index: np.ndarray, value: np.ndarray, lines: int) -> "Compressed":
        order = np.argsort(line, kind="stable")
        return cls(starts(np.bincount(line, minlength=lines)), index[order].astype(np.int32), value[order])

    @classmethod
    def from_terms(cls, line: np.ndarray, index: np.ndarray, value: np.ndarray, lines: int) -> "Compressed":
        """Like `from_entries`, but terms in one cell are added up, and those that cancel are dropped."""
        cell = line.astype(np.int64) * (int(index.max(initial=0)) + 1) + index
        order = np.argsort(cell, kind="stable")
        first = np.flatnonzero(np.diff(cell[order], prepend=-1))
        if len(first) == len(order) and value.all():  # nothing to add up or to drop, as is usual
            return cls(starts(np.bincount(line, minlength=lines)), index[order].astype(np.int32), value[order])
        total = np.add.reduceat(value[order], first)
        largest = np.maximum.reduceat(np.abs(value[order]), first)
        nonzero = np.abs(total) > CANCELLATION * largest
        kept = order[first[nonzero]]
        return cls(starts(np.bincount(line[kept], minlength=lines)), index[kept].astype(np.int32), total[nonzero])

    def counts(self) -> np.ndarray:
        """The number of entries in each line."""
        return self.start[1:] - self.start[:-1]

    def lines(self) -> np.ndarray:
        """The line of each entry."""
        return np.arange(len(self.start) - 1, dtype=np.int32).repeat(self.counts())

    def line(self, number: int | np.integer) -> tuple[np.ndarray, np.ndarray]:
        entries = slice(self.start[number], self.start[number + 1])
        return self.index[entries], self.value[entries]

    def take(self, lines: np.ndarray) -> "Compressed":
        if not len(lines):
            return Compressed(starts(lines), self.index[:0], self.value[:0])
        first = self.start.take(lines)
        counts = self.start.take(lines + 1) - first
        start = starts(counts)
        gaps = (lines[1:] != lines[:-1] + 1).nonzero()[0] + 1
        if start[-1] > LONG_STRETCH * (len(gaps) + 1):  # as where whole blocks of constraints are taken
            spans = [slice(self.start[run[0]], self.start[run[-1] + 1]) for run in np.split(lines, gaps)]
            index, value = (np.concatenate([part[span] for span in spans]) for part in (self.index, self.value))
            return Compressed(start, index, value)
        entries = (first - start[:-1]).astype(np.intp).repeat(counts)
        entries += np.arange(start[-1])
        return Compressed(start, self.index.take(entries), self.value.take(entries))

    def where(self, kept: np.ndarray) -> "Compressed":
        """The same lines, with only the entries that `kept` marks."""
        return Compressed(starts(kept)[self.start], self.index[kept], self.value[kept])

    def stacked_on(self, below: "Compressed") -> "Compressed":
        return Compressed(
            np.concatenate([self.start, below.start[1:] + self.start[-1]]).astype(np.int32),
            np.concatenate([self.index, below.index]).astype(np.int32, copy=False),
            np.concatenate([self.value, below.value]),
        )

    def reduce(self, operation: np.ufunc, terms: np.ndarray) -> np.ndarray:
        """Fold one term for each entry into one number for each line; 0 for an empty line."""
        filled = self.start[1:] > self.start[:-1]
        result = np.zeros(len(filled), terms.dtype)
        result[filled] = operation.reduceat(terms, self.start[:-1][filled])
        return result

    def holds_any(self, marked: np.ndarray) -> np.ndarray:
        """By line: whether it has an entry at an index that is `marked`."""
        return self.reduce(np.logical_or, marked.take(self.index))

    def dot(self, vector: np.ndarray) -> np.ndarray:
        return self.reduce(np.add, self.value * vector.take(self.index))

    def combine(self, weights: np.ndarray, width: int) -> np.ndarray:
        """The weighted sum of the lines."""
        used = np.flatnonzero(weights)
        part = self.take(used)
        terms = part.value * np.repeat(weights[used], part.counts())
        return np.bincount(part.index, terms, width).astype(float, copy=False)

    def activity_range(self, lower: np.ndarray, upper: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The least and the most that each line can add up to, with variables between these bounds."""
        at_lower = self.value * lower.take(self.index)
        at_upper = self.value * upper.take(self.index)
        least = self.reduce(np.add, np.minimum(at_lower, at_upper))
        most = self.reduce(np.add, np.maximum(at_lower, at_upper))
        return least, most

    def components(self, width: int) -> np.ndarray:
        """A label for each index, shared by those that a chain of lines joins."""
        label = np.arange(width, dtype=np.int32)
        counts = self.counts()
        while True:
            held = label.take(self.index)
            highest = np.repeat(self.reduce(np.maximum, held), counts)
            behind = held < highest
            if not behind.any():
                return label
            np.maximum.at(label, held[behind], highest[behind])
            while ((jumped := label.take(label)) != label).any():
                label = jumped


def multiples(copies: Compressed, originals: Compressed) -> tuple[np.ndarray, np.ndarray]:
    """For lines of equal lengths: the factor that would turn each original into its copy, and whether it does."""
    ratio = copies.value / originals.value
    factor = ratio[copies.start[:-1]]
    differs = (copies.index != originals.index) | (np.abs(ratio / factor[copies.lines()] - 1) > CANCELLATION)
    return factor, ~copies.reduce(np.logical_or, differs)
