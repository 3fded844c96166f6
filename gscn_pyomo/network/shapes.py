"""Finds the table in a grid of cells: under its header row, or laid out as a matrix of lanes."""

import re
from collections.abc import Sequence
from itertools import zip_longest
from typing import Any

import numpy as np
import pandas as pd

from gscn_pyomo.network.checks import as_name
from gscn_pyomo.network.headers import locate_columns, meaning
from gscn_pyomo.network.numerals import parse
from gscn_pyomo.network.problems import Problems
from gscn_pyomo.network.schema import STAGES, Stage, Table
from gscn_pyomo.network.settings import KNOWN, setting_name
from gscn_pyomo.network.sources import Grid

MOST_TITLE_ROWS = 40
TOTAL = re.compile(r"(grand |sub ?-?)?(totals?|sum|summe|gesamt|totale|totaal|итого|合计|合計)( \w+)? ?:?", re.I)


def _is_blank(row: Sequence[Any]) -> bool:
    return not any(cell.strip() if isinstance(cell, str) else cell is not None for cell in row)


def _as_number(name: str) -> str:
    """One spelling for 7, 007 and 7.0."""
    return as_name(float(name)) if re.fullmatch(r"\d+(\.\d*)?", name) else name


def find_table(table: Table, grid: Grid, declared: dict[str, set[str]], problems: Problems) -> pd.DataFrame | None:
    """The cells as saved, by known column, indexed by row number. `declared` holds the sites' names."""
    top = grid.rows[:MOST_TITLE_ROWS]
    required = {column.name for column in table.columns if column.required}
    named = [{meaning(table, cell) for cell in row[:200]} - {None} for row in top]
    header = next((i for i, names in enumerate(named) if required <= names), None)
    stage = next((stage for stage in STAGES if stage.table == table.name), None)
    if header is None and stage and max(map(len, named), default=0) < 2:
        return _matrix(stage, grid, declared, problems)
    if header is None and table.name == "settings":
        filled = next((i for i, row in enumerate(top) if not _is_blank(row)), None)
        if filled is None or setting_name(as_name(top[filled][0])) in KNOWN:  # a list without a header
            return _below(grid, filled or 0, {"setting": 0, "value": 1}, 2, table, problems)
    if header is None and any(named):
        header = max(range(len(named)), key=lambda i: len(named[i]))
    if header is None:
        empty = all(map(_is_blank, top))
        cause = "it is empty" if empty else "no header row was found"
        problems.add(table.name, f"{cause}. Start with a row that names the columns {', '.join(sorted(required))}.", 1)
        return None

    def holds_numbers(position: int) -> bool:
        cells = [parse(row[position], ".") for row in grid.rows[header + 1 : header + 200] if position < len(row)]
        return sum(isinstance(cell, float) and cell == cell for cell in cells) > sum(
            isinstance(cell, str) for cell in cells
        )

    positions = locate_columns(table, top[header], header + 1, holds_numbers, problems)
    if missing := sorted(required - set(positions)):
        problems.add(table.name, f"no column is called {' or '.join(missing)}. Add it, or rename it.", header + 1)
        return None
    return _below(
        grid, header + 1 + _has_units_row(table, grid, header, positions), positions, len(top[header]), table, problems
    )


def _has_units_row(table: Table, grid: Grid, header: int, positions: dict[str, int]) -> bool:
    """Under the header, a row with no name in it and no digits, such as ",kg,EUR"."""
    cells = [as_name(cell) for row in grid.rows[header + 1 : header + 2] for cell in row]
    names = [cells[at] for key, at in positions.items() if key in table.keys and at < len(cells)]
    return bool(names) and set(names) <= {"", "-"} and not any(re.search(r"(?<![Oo])\d", cell) for cell in cells)


def _filled_rows(grid: Grid, first: int, width: int, table: str, problems: Problems) -> list[int]:
    """The positions of the rows that hold anything, from `first` on."""
    rows = grid.rows
    filled = [i for i in range(first, len(rows)) if rows[i] and (_stripped(rows[i][0]) or not _is_blank(rows[i]))]
    spilling = (
        [i + 1 for i in filled if len(rows[i]) > width and not _is_blank(rows[i][width:])] if grid.delimiter else []
    )
    cause = f"the row has more fields than the header's {width}. Put quotes round any value with a separator in it."
    problems.add_cells(table, str(width + 1), spilling, lambda _: cause)
    return filled


def _stripped(cell: Any) -> str:
    return cell.strip() if isinstance(cell, str) else ""


def _below(
    grid: Grid, first: int, positions: dict[str, int], width: int, table: Table, problems: Problems
) -> pd.DataFrame:
    filled = _filled_rows(grid, first, width, table.name, problems)
    rows = [grid.rows[i] for i in filled]
    cells = {name: [row[at] if at < len(row) else None for row in rows] for name, at in positions.items()}
    return pd.DataFrame(cells, index=np.array(filled, int) + 1, dtype=object)


def _matrix(stage: Stage, grid: Grid, declared: dict[str, set[str]], problems: Problems) -> pd.DataFrame | None:
    """One row for each filled cell, indexed by (row number, destination)."""
    origins, ends = ({*map(_as_number, declared.get(key, ()))} for key in (stage.origin, stage.destination))

    def heads_a_matrix(row: Sequence[Any], known: set[str]) -> bool:
        names = [_as_number(as_name(cell)) for cell in row[1:] if as_name(cell)]
        return bool(names) and sum(name in known for name in names) >= len(names) / 2

    top = grid.rows[:MOST_TITLE_ROWS]
    header = next((i for i, row in enumerate(top) if heads_a_matrix(row, ends)), None)
    if header is not None and _as_number(as_name(top[header][0])) in origins and header == 0 and len(top[0]) <= 4:
        header = None  # the first lane of a list that has no header
    if header is None:
        if stage.origin in declared and stage.destination in declared:
            turned = any(heads_a_matrix(row, origins) for row in top)
            cause = "the matrix is the wrong way round" if turned else "no header row was found"
            cause = "it is empty" if all(map(_is_blank, top)) else cause
            problems.add(
                stage.table,
                f"{cause}. Give the columns {stage.origin}, {stage.destination} and unit_cost, or a matrix with "
                f"{stage.origin}s down the side and {stage.destination}s across the top.",
                1,
            )
        return None
    filled = _filled_rows(grid, header + 1, len(top[header]), stage.table, problems)
    columns = list(zip_longest(top[header], *(grid.rows[i] for i in filled)))
    columns = columns[next((i for i, column in enumerate(columns) if not _is_blank(column[1:])), 0) :]
    sides = [as_name(cell) for cell in columns[0][1:]]
    is_site = [_as_number(name) in origins or not TOTAL.fullmatch(name) for name in sides]
    lanes, places = [], []
    for end, *cells in columns[1:]:
        end = as_name(end)
        if _as_number(end) in ends or not TOTAL.fullmatch(end):
            for i, cell in enumerate(cells):
                if is_site[i] and cell is not None and (not isinstance(cell, str) or cell.strip()):
                    lanes.append((sides[i], end, cell))
                    places.append((filled[i] + 1, end))
    index = pd.Index(places, tupleize_cols=False, dtype=object)
    frame = pd.DataFrame(lanes, index=index, columns=[stage.origin, stage.destination, "unit_cost"], dtype=object)
    return frame.iloc[np.argsort([row for row, _ in places], kind="stable")]
