"""The three arrays of a scipy.sparse matrix as a named tuple, which Numba can take. SciPy does the algebra on them."""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

CANCELLATION = 1e-14  # what rounding leaves of terms that cancel, as a share of the largest
ANY_WIDTH = 2**31 - 1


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
        """Each line keeps the order of its entries, even of those that are 0 or share an index."""
        by_line = cls.one_entry_each(line, value).matrix(lines).tocsc()
        return cls(by_line.indptr, index.take(by_line.indices).astype(np.int32), by_line.data)

    @classmethod
    def from_terms(cls, line: np.ndarray, index: np.ndarray, value: np.ndarray, lines: int) -> "Compressed":
        """Terms in one cell are added up, and those that cancel are dropped."""
        cells = line.astype(np.int32), index.astype(np.int32)
        total = sparse.csr_array((value, cells), (lines, ANY_WIDTH))
        size = value if total.nnz == len(value) else sparse.csr_array((np.abs(value), cells), total.shape).data
        is_kept = total.data != 0 if size is value else np.abs(total.data) > CANCELLATION * size
        return cls(total.indptr, total.indices, total.data).where(is_kept)

    def matrix(self, width: int = ANY_WIDTH) -> sparse.csr_array:
        """It shares the arrays."""
        index, start = (part.astype(np.int32, copy=False) for part in (self.index, self.start))
        return sparse.csr_array((self.value, index, start), (len(start) - 1, width))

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
        if not len(lines):  # most reductions find nothing, and SciPy's checks would be all their time
            return Compressed(starts(lines), self.index[:0].astype(np.int32), self.value[:0])
        taken = self.matrix()[lines]
        return Compressed(taken.indptr, taken.indices, taken.data)

    def where(self, kept: np.ndarray) -> "Compressed":
        """The same lines, with only the entries that `kept` marks."""
        if kept.all():
            return self
        return Compressed(starts(kept)[self.start], self.index[kept], self.value[kept])

    def sorted(self) -> "Compressed":
        """Each line by its indices."""
        order = np.lexsort((self.index, self.lines()))
        return Compressed(self.start, self.index[order], self.value[order])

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
        return self.matrix(len(vector)) @ vector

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
        firsts = self.index.take(self.start[:-1].repeat(self.counts()))
        links = sparse.csr_array((np.ones(len(firsts), bool), (firsts, self.index)), (width, width))
        count, component = connected_components(links, directed=False)
        last = np.zeros(count, np.int32)
        last[component] = np.arange(width)
        return last[component]


def multiples(copies: Compressed, originals: Compressed, error: float = CANCELLATION) -> tuple[np.ndarray, np.ndarray]:
    """For lines of equal lengths: the factor that would turn each original into its copy, and whether it does."""
    ratio = copies.value / originals.value
    factor = ratio[copies.start[:-1]]
    differs = (copies.index != originals.index) | (np.abs(ratio / factor[copies.lines()] - 1) > error)
    return factor, ~copies.reduce(np.logical_or, differs)
