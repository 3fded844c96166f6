"""Finds the table in a grid of cells: under its header row, or laid out as a matrix of lanes."""

import re
from collections.abc import Mapping
from operator import itemgetter

import numpy as np
import pandas as pd

from gscn_pyomo.network.general.schema import LANES
from gscn_pyomo.network.names import Declared, as_name
from gscn_pyomo.network.problems import Problems
from gscn_pyomo.network.reading.columns import SavedColumn, locate_columns
from gscn_pyomo.network.reading.cross_tables import demand_across
from gscn_pyomo.network.reading.grids import Grid, is_blank
from gscn_pyomo.network.reading.headers import Fit, readings, stated_meaning
from gscn_pyomo.network.reading.matrices import read_matrix
from gscn_pyomo.network.reading.rows import MOST_TITLE_ROWS, Found, filled_rows, read_titles
from gscn_pyomo.network.schema import DIRECT, STAGES, Table
from gscn_pyomo.network.settings import DIMENSIONS, KNOWN, setting_name
from gscn_pyomo.network.units.titles import clauses_of
from gscn_pyomo.network.units.words import names_a_scale

WIDEST_HEADER = 200
MOST_FOOTNOTES = 5
_FOOTNOTE = re.compile(r"(?i)^\*|^notes?:|\w (in|per) \S")
_MATRICES = {stage.table: stage for stage in (*STAGES, DIRECT, LANES)}


def find_table(table: Table, grid: Grid, declared: Mapping[str, Declared], problems: Problems) -> Found | None:
    """`declared` holds the sites' names, by which a matrix is recognised."""
    if table.name == "demand" and (across := demand_across(table, grid, declared, problems)):
        return across
    top = grid.rows[:MOST_TITLE_ROWS]
    required = {column.name for column in table.columns if column.required}
    named = _columns_named(table, grid, Fit.QUALIFIED)
    header = _header_row(named, required)
    if header is None:
        header = _header_row(_columns_named(table, grid, Fit.LOOSE), required)
    is_a_list = max(map(len, named), default=0) > 1 or _has_a_rate_in_third_place(table, grid)
    if header is None and table.name in _MATRICES and not is_a_list:
        return read_matrix(table, _MATRICES[table.name], grid, declared, problems)
    if header is None and table.name == "settings":
        first = next((i for i, row in enumerate(top) if not is_blank(row)), None)
        if first is None or setting_name(as_name(top[first][0])) in KNOWN | DIMENSIONS:
            return _list(table, grid, ["setting", "value"], first or 0, declared, problems)  # it has no header
    if header is None and any(named):
        header = _header_row(named, set())
    if header is None:
        cause = "it is empty" if all(map(is_blank, top)) else "no header row was found"
        problems.add(table.name, f"{cause}. Start with a row that names the columns {', '.join(sorted(required))}.", 1)
        return None
    titles = read_titles(table.name, top[:header], problems)
    found = _list(table, grid, list(map(as_name, top[header])), header + 1, declared, problems)
    return found and found._replace(titles=[*titles, *found.titles])


def _has_a_rate_in_third_place(table: Table, grid: Grid) -> bool:
    """As a list of lanes has whose ends go by words of the user's own."""
    cells = [cell for row in grid.rows[:MOST_TITLE_ROWS] for cell in row[2:4]]
    return any(each.column.dimension and each.fit < Fit.LOOSE for cell in cells for each in readings(table, cell))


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


def _list(
    table: Table, grid: Grid, headers: list[str], first: int, declared: Mapping[str, Declared], problems: Problems
) -> Found | None:
    """The rows from position `first` on, under these headers."""
    header_row, width = max(first, 1), len(headers)
    if not grid.delimiter:
        headers = headers + [""] * (max(map(len, grid.rows), default=0) - width)
    units = _units_row(table, grid, headers, first)
    first += units is not None
    saved = [SavedColumn(grid, position, header, first) for position, header in enumerate(headers)]
    columns = locate_columns(table, saved, header_row, declared, problems)
    if missing := sorted({column.name for column in table.columns if column.required} - set(columns)):
        problems.add(table.name, f"no column is called {' or '.join(missing)}. Add it, or rename it.", header_row)
        return None
    filled = filled_rows(grid, first, width, table.name, problems)
    rows = [grid.rows[i] for i in filled]
    cells, labels, shortest = {}, {}, min(map(len, rows), default=0)
    for name, (_, at, header, _) in columns.items():
        own = map(itemgetter(at), rows) if at < shortest else (row[at] if at < len(row) else None for row in rows)
        cells[name] = np.fromiter(own, object, len(rows))
        labels[name] = f"{header} ({units[at]})" if units and at < len(units) and units[at] else header
        if "(" in (means := stated_meaning(table, header) or ""):
            labels[name] = means
    frame = pd.DataFrame(cells, index=np.array(filled, int) + 1, dtype=object)
    remarks = _remarks(table, frame, bool(grid.delimiter), problems)
    titles = [clause for text in remarks for clause in clauses_of(text)]
    return Found(frame.drop(remarks.index) if len(remarks) else frame, labels, grid.delimiter, titles)


def _units_row(table: Table, grid: Grid, headers: list[str], position: int) -> list[str] | None:
    """Under the header, a row with no name and no numbers in it, such as ",kg,EUR". A merged header reaches into it."""
    row = grid.rows[position] if position < len(grid.rows) else []
    cells = ["" if as_name(cell) == header else as_name(cell) for cell, header in zip(row, headers, strict=False)]
    is_key = [
        not header or any(each.column.kind == "name" for each in readings(table, header)[:1]) for header in headers
    ]
    names = {cell for cell, key in zip(cells, is_key, strict=False) if key}
    has_number = any(re.search(r"(?<![Oo])\d", cell) and not names_a_scale(cell) for cell in cells)
    return cells if names and names <= {"", "-"} and not has_number else None


def _remarks(table: Table, frame: pd.DataFrame, is_text: bool, problems: Problems) -> pd.Series:
    """No rows of the table: a heading that is merged across it, and a footnote that names a unit."""
    numeric = [column.name for column in table.columns if column.kind == "number" and column.name in frame]
    if not numeric:
        return pd.Series(dtype=object)
    banners = frame[numeric[0]][:0]
    if not is_text:
        banners = frame[numeric[0]][
            frame.eq(frame[numeric[0]], axis=0).all(axis=1) & frame[numeric[0]].map(type).eq(str)
        ]
    for row, text in banners.items():
        problems.warn(table.name, f'"{text}" runs across the table, so it is taken for a remark.', row)
    last = {row: list(filter(None, map(as_name, cells))) for row, *cells in frame[-MOST_FOOTNOTES:].itertuples()}
    notes = {row: cells[0] for row, cells in last.items() if len(cells) == 1 and _FOOTNOTE.search(cells[0])}
    notes = {row: text for row, text in notes.items() if any(clauses_of(text))}
    return pd.Series(banners.to_dict() | notes, dtype=object)
