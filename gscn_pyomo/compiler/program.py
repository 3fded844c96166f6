"""A mixed-integer linear program as plain arrays. It is always minimised."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from gscn_pyomo.compiler.compressed import Compressed

# Well inside what verification allows, so that a design that passes here passes there.
TOLERANCE = 5e-7
ROUNDING = 2.5e-13  # of the largest term in a row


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
    row_tolerance: np.ndarray  # how far a design may break each row

    @cached_property
    def columns(self) -> Compressed:
        return Compressed.from_entries(self.rows.index, self.rows.lines(), self.rows.value, len(self.cost))

    @cached_property
    def binary(self) -> np.ndarray:
        return self.integer & (self.lower >= 0) & (self.upper <= 1)

    @cached_property
    def requirement(self) -> np.ndarray:
        """By row: how far it is from holding when every variable is 0. A demand is the usual case."""
        return np.clip(0.0, self.row_lower, self.row_upper)

    def has_row_out_of_reach(self) -> bool:
        """Whether the bounds alone keep some row from holding."""
        least, most = self.rows.activity_range(self.lower, self.upper)
        allowed = 2 * (self.row_tolerance + ROUNDING * np.abs(self.requirement))
        return bool((np.maximum(least - self.row_upper, self.row_lower - most) > allowed).any())

    @property
    def has_crossed_bounds(self) -> bool:
        return bool((self.lower > self.upper).any() or (self.row_lower > self.row_upper).any())

    def held_by_rows(self) -> np.ndarray:
        """By column: the most that a row whose terms have one sign allows it, as a demand does."""
        rows, most = self.rows, np.full(len(self.cost), np.inf)
        for sign, side in ((1, self.row_upper), (-1, -self.row_lower)):
            is_harmless = (sign * rows.value > 0) & (self.lower[rows.index] >= 0)
            limits = rows.take(numbers := np.flatnonzero(np.isfinite(side) & ~rows.reduce(np.logical_or, ~is_harmless)))
            np.minimum.at(most, limits.index, side[numbers][limits.lines()] / np.abs(limits.value))
        return most

    def at_rest(self) -> np.ndarray:
        """The values nearest to 0 that the bounds allow."""
        return np.clip(0.0, self.lower, self.upper)

    def objective(self, values: np.ndarray) -> float:
        return float((self.cost * values).sum() + self.offset)  # not BLAS, whose idle threads spin

    def turnover(self, values: np.ndarray) -> float:
        """Costs and revenues added up without their signs: the size that rounding errors scale with."""
        return float(np.abs(self.cost * values).sum())

    def admits(self, values: np.ndarray) -> bool:
        terms = self.rows.value * values[self.rows.index]
        activity = self.rows.reduce(np.add, terms)
        excess = np.maximum(self.row_lower - activity, activity - self.row_upper)
        allowed = self.row_tolerance + ROUNDING * self.rows.reduce(np.maximum, np.abs(terms))
        within_bounds = np.maximum(self.lower - values, values - self.upper) <= TOLERANCE
        whole = values[self.integer] == np.round(values[self.integer])
        return bool((excess <= allowed).all() and within_bounds.all() and whole.all())

    def snapped(self, values: np.ndarray) -> np.ndarray:
        """A solver's answer without its noise: within the bounds, and whole where it must be."""
        rounded = np.where(self.integer, np.round(values), values)
        return np.clip(rounded, self.lower, self.upper) + 0.0  # adding 0 turns -0 into 0

    def relaxed(self, columns: np.ndarray) -> "Program":
        """With the marked columns continuous."""
        return replace(self, integer=self.integer & ~columns)

    def without_costs(self) -> "Program":
        return replace(self, cost=np.zeros_like(self.cost), offset=0.0)

    def with_rows(self, rows: Compressed, lower: np.ndarray | float, upper: np.ndarray | float) -> "Program":
        if not (count := len(rows.start) - 1):
            return self
        return replace(
            self,
            rows=self.rows.stacked_on(rows),
            row_lower=np.r_[self.row_lower, np.broadcast_to(lower, count)],
            row_upper=np.r_[self.row_upper, np.broadcast_to(upper, count)],
            row_tolerance=np.r_[self.row_tolerance, np.full(count, TOLERANCE)],
        )

    def without_rows(self, is_dropped: np.ndarray) -> "Program":
        """They are left empty, so that the others keep their numbers."""
        return replace(
            self,
            rows=self.rows.where(~is_dropped[self.rows.lines()]),
            row_lower=np.where(is_dropped, -np.inf, self.row_lower),
            row_upper=np.where(is_dropped, np.inf, self.row_upper),
        )

    def part(self, columns: np.ndarray, rows: np.ndarray) -> "Program":
        """Both are in rising order. The other columns count as 0."""
        if len(columns) == len(self.cost) and len(rows) == len(self.row_lower):
            return self
        position = np.full(len(self.cost), -1, np.int32)
        position[columns] = np.arange(len(columns))
        matrix = self.rows.take(rows)
        matrix = matrix._replace(index=position[matrix.index])
        return Program(
            cost=self.cost[columns],
            offset=self.offset,
            lower=self.lower[columns],
            upper=self.upper[columns],
            integer=self.integer[columns],
            rows=matrix.where(matrix.index >= 0),
            row_lower=self.row_lower[rows],
            row_upper=self.row_upper[rows],
            row_tolerance=self.row_tolerance[rows],
        )

    def around(self, values: np.ndarray, free: np.ndarray) -> "Program":
        """The program in changes to the `free` columns, with only the rows that hold any of them."""
        columns = self.columns.take(free)
        kept, row = np.unique(columns.index, return_inverse=True)
        activity = self.columns.combine(values, len(self.row_lower))[kept]
        sides = np.array([self.row_lower[kept], self.row_upper[kept]]) - activity
        sides[np.abs(sides) < 1e-3 * self.row_tolerance[kept]] = 0.0  # a rounding error would be scaled as a demand
        return Program(
            cost=self.cost[free],
            offset=self.objective(values),
            lower=self.lower[free] - values[free],
            upper=self.upper[free] - values[free],
            integer=self.integer[free],
            rows=Compressed.from_entries(row, columns.lines(), columns.value, len(kept)),
            row_lower=sides[0],
            row_upper=sides[1],
            row_tolerance=self.row_tolerance[kept],
        )


def whole_bounds(
    lower: np.ndarray, upper: np.ndarray, integer: np.ndarray, slack: np.ndarray | float = TOLERANCE
) -> tuple[np.ndarray, np.ndarray]:
    """The bounds, with those of integer columns rounded inwards."""
    return np.where(integer, np.ceil(lower - slack), lower), np.where(integer, np.floor(upper + slack), upper)
