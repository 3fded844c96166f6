"""Fixed charges on lanes: sum(a * flow) <= M * used, where `used` is a binary that is no site.

With M cut to what the lanes can carry, the LP spreads each charge over that amount. The kernels do the same, by holding
the row's multiplier at the charge over M.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gscn_pyomo.compiler.program import Program


class Charges(NamedTuple):
    """Those whose binary is in no other row."""

    row: np.ndarray
    column: np.ndarray  # of the binary
    dual: np.ndarray

    def held_in(self, duals: np.ndarray) -> np.ndarray:
        """A copy of `duals`, by row, in which each charge is spread over its lanes."""
        duals = duals.copy()
        duals[self.row] = self.dual
        return duals


def find_charges(program: Program, is_other: np.ndarray, most: np.ndarray) -> tuple[Program, Charges]:
    """By column, `is_other` marks what is neither site nor flow, and `most` bounds the flows; it is NaN elsewhere."""
    is_switch = is_other & program.binary & (program.lower < program.upper)
    is_at_most = (program.row_upper == 0) & np.isinf(program.row_lower)
    is_at_least = (program.row_lower == 0) & np.isinf(program.row_upper)
    numbers = np.flatnonzero((is_at_most | is_at_least) & program.rows.holds_any(is_switch))
    rows = program.rows.take(numbers)
    rows = rows._replace(value=rows.value * np.where(is_at_most[numbers], 1, -1)[rows.lines()])
    switches, flows = rows.where(rows.value < 0), rows.where(rows.value > 0)
    usable = flows.dot(most)
    fits = (switches.counts() == 1) & switches.holds_any(is_switch) & (usable > 0)
    numbers, usable, column = numbers[fits], usable[fits], switches.take(np.flatnonzero(fits)).index

    switch_of_row = np.full(len(program.row_lower), -1)
    switch_of_row[numbers] = column
    entries = np.flatnonzero(program.rows.index == switch_of_row[program.rows.lines()])
    value = program.rows.value.copy()
    value[entries] = np.sign(value[entries]) * np.minimum(np.abs(value[entries]), usable)

    is_plain = (np.bincount(program.rows.index)[column] == 1) & (program.cost[column] >= 0)
    charges = Charges(numbers[is_plain], column[is_plain], (program.cost[column] / value[entries])[is_plain])
    return replace(program, rows=program.rows._replace(value=value)), charges
