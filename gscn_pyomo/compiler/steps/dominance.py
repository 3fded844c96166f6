"""Once their steps are slopes, the modes of a lane differ only in rates, and one mostly beats the others."""

import numpy as np

from gscn_pyomo.compiler.program import Program
from gscn_pyomo.compiler.recognition.groups import best_member, marked, numbered, random_keys


def needed_columns(program: Program) -> np.ndarray:
    """`program` is in normal form. Some best design leaves all other columns at 0."""
    is_open = (program.lower != 0) | (program.upper != 0)
    columns = np.flatnonzero(is_open & (program.lower == 0) & ~program.binary)
    rival = columns[_cheapest_alike(program, columns)]
    is_dearer = (rival != columns) & np.isinf(program.upper[rival]) & (program.cost[rival] <= program.cost[columns])
    is_dearer &= program.integer[columns] >= program.integer[rival]
    columns, rival = columns[is_dearer], rival[is_dearer]

    # What the column carries can go by its rival, unless that takes more of a limit, or changes an equation.
    matrix = program.rows.matrix(len(is_open))
    change = (matrix[:, rival] - matrix[:, columns]).tocoo()
    does_harm = np.where(change.data > 0, np.isfinite(program.row_upper[change.row]), _has_floor(program)[change.row])
    is_open[columns[~marked(change.col[does_harm], len(columns))]] = False
    return np.flatnonzero(is_open)


def _has_floor(program: Program) -> np.ndarray:
    return np.isfinite(program.row_lower)


def _cheapest_alike(program: Program, columns: np.ndarray) -> np.ndarray:
    """By column: the place of the cheapest among those that are of use in the same rows."""
    rows = program.rows
    useful = rows.where((rows.value < 0) | _has_floor(program)[rows.lines()])
    key = np.zeros(len(program.cost), np.int64)
    np.add.at(key, useful.index, random_keys(len(program.row_lower))[useful.lines()])
    group = numbered(key[columns] >> 2)  # so that the span of the keys fits too
    return best_member(group, program.cost[columns], len(columns))[group]
