"""Changes of variables in a program, kept so that they can be undone. Columns and rows keep their numbers."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gscn_pyomo.compiler.compressed import CANCELLATION, Compressed
from gscn_pyomo.compiler.program import ROUNDING, TOLERANCE, Program, whole_bounds


class Substitution(NamedTuple):
    """old[columns] = constant + own * new[columns] + terms · new, within the bounds that these columns had.

    `own` is 0 for a column that is gone.
    """

    columns: np.ndarray
    constant: np.ndarray
    own: np.ndarray
    terms: Compressed
    lower: np.ndarray
    upper: np.ndarray

    def undo(self, values: np.ndarray) -> None:
        old = self.constant + self.own * values[self.columns] + self.terms.dot(values)
        values[self.columns] = np.clip(old, self.lower, self.upper)

    def redo(self, values: np.ndarray) -> None:
        if self.own.any():
            values[self.columns] = (values[self.columns] - self.constant - self.terms.dot(values)) / self.own

    def in_units(self, unit: np.ndarray) -> "Substitution":
        """For variables that count so many of the present ones."""
        mine, terms = unit[self.columns], self.terms
        terms = terms._replace(value=terms.value * unit[terms.index] / mine[terms.lines()])
        return Substitution(self.columns, self.constant / mine, self.own, terms, self.lower / mine, self.upper / mine)


class Draft:
    """A program that is being rewritten. Columns and rows that are gone are left empty."""

    def __init__(self, program: Program) -> None:
        self.program = program
        self.substitutions: list[Substitution] = []
        self.live_columns = np.ones(len(program.cost), bool)
        self.live_rows = np.ones(len(program.row_lower), bool)
        self.is_scaled = False  # until then, noise cannot be told from data

    def allowing(self, slack: np.ndarray) -> np.ndarray:
        return slack if self.is_scaled else np.zeros_like(slack)

    def tighten(self, columns: np.ndarray, low: np.ndarray, high: np.ndarray, slack: np.ndarray) -> None:
        if not len(columns):
            return
        program = self.program
        slack = self.allowing(np.minimum(slack, TOLERANCE))
        low, high = whole_bounds(low, high, program.integer[columns], slack + ROUNDING * _size(low, high))
        lower, upper = narrowed(program.lower, program.upper, columns, low, high, slack)
        self.program = replace(program, lower=lower, upper=upper)

    def set_sides(self, numbers: np.ndarray, low: np.ndarray | float, high: np.ndarray | float) -> None:
        lower, upper = self.program.row_lower.copy(), self.program.row_upper.copy()
        lower[numbers], upper[numbers] = low, high
        self.program = replace(self.program, row_lower=lower, row_upper=upper)

    def rewrite_rows(
        self, numbers: np.ndarray, rows: Compressed, low: np.ndarray | float, high: np.ndarray | float
    ) -> None:
        old = self.program.rows
        source = np.arange(len(old.start) - 1)
        source[numbers] = len(source) + np.arange(len(numbers))
        self.program = replace(self.program, rows=old.stacked_on(rows).take(source))
        self.set_sides(numbers, low, high)

    def move_constants(self, numbers: np.ndarray, constant: np.ndarray) -> None:
        """Take a constant term of each of these rows over to its sides."""
        program, tolerance = self.program, self.program.row_tolerance.copy()
        tolerance[numbers] += ROUNDING * np.abs(constant)
        self.program = replace(program, row_tolerance=tolerance)
        sides = (program.row_lower[numbers], program.row_upper[numbers])
        self.set_sides(numbers, *(_shifted(side, constant, self.allowing(tolerance[numbers])) for side in sides))

    def drop_rows(self, numbers: np.ndarray) -> bool:
        if len(numbers):
            self.live_rows[numbers] = False
            self.rewrite_rows(numbers, Compressed.empty(len(numbers)), -np.inf, np.inf)
        return bool(len(numbers))

    def substitute(
        self, columns: np.ndarray, constant: np.ndarray | float, terms: Compressed | None = None, own: float = 0.0
    ) -> bool:
        """Replace each of the columns, in the rows and in the objective. The caller sets any new bounds."""
        if not len(columns):
            return False
        program = self.program
        constant = np.broadcast_to(constant, len(columns))
        terms = Compressed.empty(len(columns)) if terms is None else terms
        bounds = program.lower[columns], program.upper[columns]
        self.substitutions.append(Substitution(columns, constant, np.full(len(columns), own), terms, *bounds))
        self.live_columns[columns] = bool(own)
        place, factor = np.full(len(program.cost), -1), np.ones(len(program.cost))
        place[columns], factor[columns] = np.arange(len(columns)), own

        replaced = program.rows.where(place[program.rows.index] >= 0)
        moved = replaced.value * constant[place[replaced.index]]
        shift = replaced.reduce(np.add, moved)
        tolerance = program.row_tolerance + ROUNDING * replaced.reduce(np.maximum, np.abs(moved))
        rows = program.rows._replace(value=program.rows.value * factor[program.rows.index])
        rows = _with_terms(rows.where(rows.value != 0), replaced, terms.take(place[replaced.index]))

        passed_on = terms.combine(program.cost[columns], len(program.cost))
        cost = program.cost * factor + passed_on
        cost[np.abs(cost) <= CANCELLATION * np.abs(passed_on)] = 0
        self.program = replace(
            program,
            cost=cost,
            offset=program.offset + float((program.cost[columns] * constant).sum()),
            rows=rows,
            row_lower=_shifted(program.row_lower, shift, self.allowing(tolerance)),
            row_upper=_shifted(program.row_upper, shift, self.allowing(tolerance)),
            row_tolerance=tolerance,
        )
        return True


def _size(low: np.ndarray, high: np.ndarray) -> np.ndarray:
    return np.abs(np.nan_to_num([low, high], posinf=0, neginf=0)).max(axis=0)


def narrowed(
    lower: np.ndarray, upper: np.ndarray, places: np.ndarray, low: np.ndarray, high: np.ndarray, slack: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Ranges cut down to [low, high]. A new end that comes within `slack` of the other end meets it."""
    lower, upper, noise = lower.copy(), upper.copy(), ROUNDING * _size(low, high)
    meets = (low - slack - noise <= upper[places]) & (low + noise >= upper[places])
    np.maximum.at(lower, places, np.where(meets, upper[places], low))
    meets = (high + slack + noise >= lower[places]) & (high - noise <= lower[places])
    np.minimum.at(upper, places, np.where(meets, lower[places], high))
    return lower, upper


def _with_terms(rows: Compressed, replaced: Compressed, terms: Compressed) -> Compressed:
    """`terms` has a line for each entry of `replaced`, which stands for that entry's column."""
    if not len(terms.index):
        return rows
    entry = terms.lines()
    return Compressed.from_terms(
        np.r_[rows.lines(), replaced.lines()[entry]],
        np.r_[rows.index, terms.index],
        np.r_[rows.value, replaced.value[entry] * terms.value],
        len(rows.start) - 1,
    )


def _shifted(side: np.ndarray, shift: np.ndarray, tolerance: np.ndarray) -> np.ndarray:
    """Rounding, or variables fixed at a solver's noise, would leave a side a hair from 0 and hide the row's pattern."""
    side = side - shift
    is_noise = np.abs(side) <= np.maximum(tolerance / 2, CANCELLATION * np.abs(shift))
    return np.where((shift != 0) & is_noise, 0.0, side)
