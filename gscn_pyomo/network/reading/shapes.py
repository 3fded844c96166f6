"""Finds the table in a grid of cells: under its header row, or laid out as a matrix of lanes."""

import re
from collections.abc import Mapping

import numpy as np
import pandas as pd

from gscn_pyomo.network.general.schema import LANES
from gscn_pyomo.network.names import Declared, as_name
from gscn_pyomo.network.problems import Problems
from gscn_pyomo.network.reading.columns import SavedColumn, locate_columns
from gscn_pyomo.network.reading.cross_tables import demand_across
from gscn_pyomo.network.reading.grids import Grid, is_blank
from gscn_pyomo.network.reading.headers import Fit, readings
from gscn_pyomo.network.reading.matrices import read_matrix
from gscn_pyomo.network.reading.rows import MOST_TITLE_ROWS, Found, filled_rows, report_title_rows
from gscn_pyomo.network.reading.scales import names_a_scale
from gscn_pyomo.network.schema import DIRECT, STAGES, Table
from gscn_pyomo.network.settings import KNOWN, setting_name

WIDEST_HEADER = 200
_MATRICES = {stage.table: stage for stage in (*STAGES, DIRECT, LANES)}


def find_table(table: Table, grid: Grid, declared: Mapping[str, Declared], problems: Problems) -> Found | None:
    """`declared` holds the sites' names, by which a matrix is recognised."""
    if table.name == "demand" and (across := demand_across(grid, declared, problems)):
        return across
    top = grid.rows[:MOST_TITLE_ROWS]
    required = {column.name for column in table.columns if column.required}
    named = _columns_named(table, grid, Fit.QUALIFIED)
    header = _header_row(named, required)
    if header is None:
        header = _header_row(_columns_named(table, grid, Fit.LOOSE), required)
    if header is None and table.name in _MATRICES and max(map(len, named), default=0) < 2:
        return read_matrix(_MATRICES[table.name], grid, declared, problems)
    if header is None and table.name == "settings":
        first = next((i for i, row in enumerate(top) if not is_blank(row)), None)
        if first is None or setting_name(as_name(top[first][0])) in KNOWN:
            return _list(table, grid, ["setting", "value"], first or 0, problems)  # it has no header
    if header is None and any(named):
        header = _header_row(named, set())
    if header is None:
        cause = "it is empty" if all(map(is_blank, top)) else "no header row was found"
        problems.add(table.name, f"{cause}. Start with a row that names the columns {', '.join(sorted(required))}.", 1)
        return None
    report_title_rows(table.name, top[:header], problems)
    return _list(table, grid, list(map(as_name, top[header])), header + 1, problems)


def _columns_named(table: Table, grid: Grid, worst: Fit) -> list[set[str]]:
    """For each of the first rows, the columns that its cells name."""
    named = []
    for row in grid.rows[:MOST_TITLE_ROWS]:
        options = [[each.column for each in readings(table, cell) if each.fit <= worst] for cell in row[:WIDEST_HEADER]]
        if worst < Fit.LOOSE:
            named.append({columns[0].name for columns in options if columns})
        else:  # a title such as "Demand by customer" names both, but in one cell
            is_header = len({as_name(cell) for cell, columns in zip(row, options, strict=False) if columns}) > 1
            named.append({column.name for columns in options for column in columns if is_header})
    return named


def _header_row(named: list[set[str]], required: set[str]) -> int | None:
    """A title may name a column or two, so the row that names most wins."""
    candidates = [i for i, names in enumerate(named) if required <= names]
    return max(candidates, key=lambda i: len(named[i]), default=None)


def _list(table: Table, grid: Grid, headers: list[str], first: int, problems: Problems) -> Found | None:
    """The rows from position `first` on, under these headers."""
    header_row, width = max(first, 1), len(headers)
    if not grid.delimiter:
        headers = headers + [""] * (max(map(len, grid.rows), default=0) - width)
    units = _units_row(table, grid, headers, first)
    first += units is not None
    saved = [SavedColumn(grid, position, header, first) for position, header in enumerate(headers)]
    columns = locate_columns(table, saved, header_row, problems)
    if missing := sorted({column.name for column in table.columns if column.required} - set(columns)):
        problems.add(table.name, f"no column is called {' or '.join(missing)}. Add it, or rename it.", header_row)
        return None
    filled = filled_rows(grid, first, width, table.name, problems)
    rows = [grid.rows[i] for i in filled]
    cells, labels = {}, {}
    for name, (_, at, header, _) in columns.items():
        cells[name] = np.fromiter((row[at] if at < len(row) else None for row in rows), object, len(rows))
        labels[name] = f"{header} ({units[at]})" if units and at < len(units) and units[at] else header
    frame = pd.DataFrame(cells, index=np.array(filled, int) + 1, dtype=object)
    return Found(frame if grid.delimiter else _without_banners(table, frame, problems), labels, grid.delimiter)


def _units_row(table: Table, grid: Grid, headers: list[str], position: int) -> list[str] | None:
    """Under the header, a row with no name and no numbers in it, such as ",kg,EUR". A merged header reaches into it."""
    row = grid.rows[position] if position < len(grid.rows) else []
    cells = ["" if as_name(cell) == header else as_name(cell) for cell, header in zip(row, headers, strict=False)]
    is_key = [any(each.column.kind == "name" for each in readings(table, header)[:1]) for header in headers]
    names = {cell for cell, key in zip(cells, is_key, strict=False) if key}
    has_number = any(re.search(r"(?<![Oo])\d", cell) and not names_a_scale(cell) for cell in cells)
    return cells if names and names <= {"", "-"} and not has_number else None


def _without_banners(table: Table, frame: pd.DataFrame, problems: Problems) -> pd.DataFrame:
    """A heading or a footnote that is merged across the whole table is no row of it."""
    numeric = [column.name for column in table.columns if column.kind == "number" and column.name in frame]
    if not numeric:
        return frame
    is_banner = frame.eq(frame[numeric[0]], axis=0).all(axis=1) & frame[numeric[0]].map(type).eq(str)
    for row, text in frame.loc[is_banner, numeric[0]].items():
        problems.warn(table.name, f'"{text}" runs across the table, so it is taken for a remark.', row)
    return frame[~is_banner]
