"""Reads what the rows of a program imply about sums of flows. Constraint names play no part."""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gscn_pyomo.compiler.program import Program

NOTHING = np.zeros(0, np.int64)


class Match(NamedTuple):
    """A row rewritten as: lower <= sum of the first flows - rate * sum of the second + rest <= upper."""

    row: int
    rate: float
    lower: float
    upper: float
    rest: np.ndarray  # columns
    rest_coefficients: np.ndarray


def with_implied_bounds(program: Program, is_flow: np.ndarray) -> Program:
    """Give unbounded variables the upper bounds that rows without flows imply, as in overtime <= 400 * open."""
    if np.isfinite(program.upper[~is_flow]).all():
        return program
    numbers = np.flatnonzero(~program.rows.reduce(np.logical_or, is_flow[program.rows.index]))
    rows, upper = program.rows.take(numbers), program.upper.copy()
    least, most = rows.activity_range(program.lower, upper)
    line = rows.lines()
    with np.errstate(invalid="ignore"):
        room = np.where(
            rows.value > 0, (program.row_upper[numbers] - least)[line], (program.row_lower[numbers] - most)[line]
        )
        implied = program.lower[rows.index] + room / rows.value
    useful = np.isinf(upper[rows.index]) & np.isfinite(implied) & (implied > program.lower[rows.index])
    np.minimum.at(upper, rows.index[useful], implied[useful])
    return replace(program, upper=np.where(program.integer, np.floor(upper + 1e-9), upper))


class Patterns:
    def __init__(self, program: Program, is_flow: np.ndarray, is_site: np.ndarray) -> None:
        self.program, self.is_flow = program, is_flow
        self.is_constant = (program.lower == program.upper) & ~is_flow & ~is_site
        # Rows are indexed by a hash of the flows in them; a match is then checked term by term.
        self._hash = np.random.default_rng(0).integers(1, 1 << 62, len(is_flow)) * is_flow
        self._rows = defaultdict(list)
        for row, key in enumerate(program.rows.reduce(np.add, self._hash[program.rows.index]).tolist()):
            self._rows[key].append(row)
        self._coefficient = np.zeros(len(is_flow))

    def matches(self, first: np.ndarray, second: np.ndarray = NOTHING) -> Iterator[Match]:
        """The rows that hold just these flows, each group with one coefficient. `first` is not empty."""
        program, flows = self.program, np.concatenate([first, second])
        for row in self._rows.get(int(self._hash[flows].sum()), ()):
            columns, values = program.rows.line(row)
            self._coefficient[columns] = values
            found = self._coefficient[flows].tolist()
            self._coefficient[columns] = 0
            scale, other = found[0], found[-1] if len(second) else -found[0]
            if not scale or not other or found != [scale] * len(first) + [other] * len(second):
                continue
            rest, coefficients, constant = NOTHING, values[:0], 0.0
            if len(columns) > len(flows):
                aside, fixed = ~self.is_flow[columns], self.is_constant[columns]
                constant = float(values[fixed] @ program.lower[columns[fixed]])
                rest, coefficients = columns[aside & ~fixed], values[aside & ~fixed] / scale
            sides = (program.row_lower[row] - constant) / scale, (program.row_upper[row] - constant) / scale
            yield Match(row, -other / scale, min(sides), max(sides), rest, coefficients)

    def implied(self, match: Match) -> tuple[float, float]:
        """The range of the flows alone, whatever values the rest take."""
        if not len(match.rest):
            return match.lower, match.upper
        ends = match.rest_coefficients * [self.program.lower[match.rest], self.program.upper[match.rest]]
        return match.lower - ends.max(axis=0).sum(), match.upper - ends.min(axis=0).sum()

    def closed_with(self, site: int) -> np.ndarray:
        """By column: whether closing the site forces it to zero, through any short chain of rows."""
        program = self.program
        upper = program.upper.copy()
        upper[site], fresh = 0, np.array([site])
        for _ in range(4):
            numbers = np.unique(program.columns.take(fresh).index)
            rows = program.rows.take(numbers)
            least, most = rows.activity_range(program.lower, upper)
            line = rows.lines()
            held_down = np.where(
                rows.value > 0, (least >= program.row_upper[numbers])[line], (most <= program.row_lower[numbers])[line]
            )
            fresh = np.unique(rows.index[held_down & (program.lower[rows.index] == 0) & (upper[rows.index] > 0)])
            upper[fresh] = 0
        return (upper == 0) & (program.lower == 0)

    def capacity(self, groups: list[np.ndarray], site: int) -> tuple[float, bool, list[int]]:
        """A site_arc's capacity, whether the site must be open for it, and the rows that say only this.

        `groups` are sets of flows that each add up to what passes the site_arc.
        """
        capacity, linked, whole_rows = math.inf, False, []
        for match in (match for flows in groups if len(flows) for match in self.matches(flows)):
            switched = match.rest.tolist() == [site] and match.upper == 0 and match.rest_coefficients[0] < 0
            linked |= switched
            capacity = min(capacity, -match.rest_coefficients[0] if switched else self.implied(match)[1])
            if (switched and match.lower == -math.inf) or (not len(match.rest) and match.lower <= 0 <= match.upper):
                whole_rows.append(match.row)
        if site >= 0 and not linked and capacity > 0:
            linked = bool(self.closed_with(site)[groups[0]].all())
        return max(capacity, 0.0), linked or (site >= 0 and capacity <= 0), whole_rows
