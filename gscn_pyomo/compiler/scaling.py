"""Gives rows and columns units in which their numbers are moderate, so that no tolerance depends on the user's.

Every unit is a power of two, which loses no precision. Numbers that are moderate already stay as they are.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gscn_pyomo.compiler.compressed import Compressed
from gscn_pyomo.compiler.program import TOLERANCE, Program


class Moderate(NamedTuple):
    """A range in which absolute tolerances of about 1e-7 work, and where a number outside it is brought."""

    least: float
    most: float
    target: float

    def unit_for(self, size: np.ndarray | float) -> np.ndarray:
        within = (self.least <= size) & (size <= self.most)
        return np.where(within, 1.0, np.exp2(np.round(np.log2(size / self.target))))


AMOUNTS = Moderate(0.25, 1e4, 100)
COEFFICIENTS = Moderate(0.125, 1e3, 1)
MOST_ROUNDS = 12  # of passing sizes on from row to row


class Scaled(NamedTuple):
    program: Program
    column_unit: np.ndarray  # a scaled value times this is the original one
    row_unit: np.ndarray
    size: np.ndarray  # by column: a typical value, in the new units


def scaled(program: Program) -> Scaled:
    """Integer columns keep their unit, and so do those that share one with them."""
    family = _families(program)
    size = _typical_sizes(program, family)
    has_integers = np.bincount(family, program.integer, len(family)) > 0
    column_unit = np.where(has_integers[family], 1.0, AMOUNTS.unit_for(size))
    if (column_unit != 1).any():
        program = replace(
            program,
            cost=program.cost * column_unit,
            lower=program.lower / column_unit,
            upper=program.upper / column_unit,
            rows=program.rows._replace(value=program.rows.value * column_unit[program.rows.index]),
        )
    program, row_unit = with_scaled_rows(program)
    return Scaled(program, column_unit, row_unit, size / column_unit)


def with_scaled_rows(program: Program) -> tuple[Program, np.ndarray]:
    """A row is judged by its quantities where it has any, since a binary's coefficient may be a big M."""
    rows = program.rows
    of_quantity = ~program.binary[rows.index]
    judged = rows.where(of_quantity | ~rows.reduce(np.logical_or, of_quantity)[rows.lines()])
    mean_log = judged.reduce(np.add, np.log2(np.abs(judged.value))) / np.maximum(judged.counts(), 1)
    is_broken = (rows.counts() == 0) & (program.requirement != 0)  # a demand that no lane reaches
    unit = COEFFICIENTS.unit_for(np.where(is_broken, np.abs(program.requirement), np.exp2(mean_log)))
    if (unit == 1).all():
        return program, unit
    in_units = replace(
        program,
        rows=rows._replace(value=rows.value / unit[rows.lines()]),
        row_lower=program.row_lower / unit,
        row_upper=program.row_upper / unit,
        row_tolerance=np.minimum(program.row_tolerance / unit, TOLERANCE),
    )
    return in_units, unit


def _families(program: Program) -> np.ndarray:
    """A label for each column. Quantities that a row simply adds up are in one unit, and must stay so."""
    quantities = program.rows.where(~program.binary[program.rows.index])
    magnitude = np.abs(quantities.value)
    line = quantities.lines()
    # A recipe has two such sums, what is bought and what is made, so both ends of a row's range are taken.
    lightest = quantities.where(magnitude == quantities.reduce(np.minimum, magnitude)[line])
    heavier = magnitude > quantities.reduce(np.minimum, magnitude)[line]
    heaviest = quantities.where(heavier & (magnitude == quantities.reduce(np.maximum, magnitude)[line]))
    return lightest.stacked_on(heaviest).components(len(program.cost))


def _typical_sizes(program: Program, family: np.ndarray) -> np.ndarray:
    """By column. Demands give sizes, which rows pass on; limits come last, as they may be loose."""
    rows, binary = program.rows, program.binary
    is_quantity = ~binary[rows.index]
    sizes = _Sizes(rows.where(is_quantity), family)
    sizes.learn(_log(program.requirement))
    sides = np.maximum(_finite_size(program.row_lower), _finite_size(program.row_upper))
    limit = np.maximum(sides, rows.reduce(np.maximum, np.abs(rows.value) * ~is_quantity))
    is_equation = program.row_lower == program.row_upper
    for _ in range(MOST_ROUNDS):
        if not sizes.is_wanting():
            break
        known_terms = sizes.of_known_terms()
        for evidence in (np.where(is_equation, known_terms, np.nan), known_terms, _log(limit)):
            if sizes.learn(evidence):
                break
        else:
            break
    bounds = np.maximum(_finite_size(program.lower), _finite_size(program.upper))
    log_size = sizes.log[family]
    log_size = np.where(np.isnan(log_size), np.nan_to_num(_log(bounds)), log_size)
    return np.where(binary, 1.0, np.exp2(log_size))


class _Sizes:
    """What is known so far of each family's typical value, as a logarithm; NaN for nothing."""

    def __init__(self, quantities: Compressed, family: np.ndarray) -> None:
        self.log = np.full(len(family), np.nan)
        self._row_count = len(quantities.start) - 1
        self._row = quantities.lines()
        self._family = family[quantities.index]
        self._log_coefficient = np.log2(np.abs(quantities.value))

    def is_wanting(self) -> bool:
        """Whether any family is unknown. Rows without one are set aside, to keep later rounds short."""
        wanting = np.zeros(self._row_count, bool)
        wanting[self._row[np.isnan(self.log)[self._family]]] = True
        kept = wanting[self._row]
        self._row, self._family = self._row[kept], self._family[kept]
        self._log_coefficient = self._log_coefficient[kept]
        return bool(wanting.any())

    def of_known_terms(self) -> np.ndarray:
        """By row."""
        return _means(self._row, self._log_coefficient + self.log[self._family], self._row_count)

    def learn(self, row_size: np.ndarray) -> bool:
        """Size each unknown family so that its terms are as large as their rows; true if any was."""
        found = _means(self._family, row_size[self._row] - self._log_coefficient, len(self.log))
        fresh = np.isnan(self.log) & ~np.isnan(found)
        self.log[fresh] = found[fresh]
        return bool(fresh.any())


def _means(group: np.ndarray, values: np.ndarray, groups: int) -> np.ndarray:
    known = ~np.isnan(values)
    count = np.bincount(group[known], minlength=groups)
    return np.bincount(group[known], values[known], groups) / np.where(count > 0, count, np.nan)


def _finite_size(numbers: np.ndarray) -> np.ndarray:
    return np.where(np.isfinite(numbers), np.abs(numbers), 0.0)


def _log(numbers: np.ndarray) -> np.ndarray:
    return np.log2(np.where(numbers != 0, np.abs(numbers), np.nan))
