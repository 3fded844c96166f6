"""Reads lanes that are laid out as a matrix: origins down the side and destinations across the top, or the reverse."""

import re
from collections.abc import Iterable, Mapping

import pandas as pd

from gscn_pyomo.network.names import Declared, as_name
from gscn_pyomo.network.problems import Problems
from gscn_pyomo.network.reading.columns import SavedColumn
from gscn_pyomo.network.reading.grids import Cell, Grid, is_blank
from gscn_pyomo.network.reading.headers import Fit, readings
from gscn_pyomo.network.reading.rows import MOST_TITLE_ROWS, TOTAL, Found, filled_rows, read_titles
from gscn_pyomo.network.schema import Stage, Table
from gscn_pyomo.network.units.words import LENGTH, read_unit

WIDEST_LIST = 4
MOST_LEADING_COLUMNS = 4  # before the origins' own: an index, a region


def read_matrix(
    table: Table, stage: Stage, grid: Grid, declared: Mapping[str, Declared], problems: Problems
) -> Found | None:
    """One row for each filled cell, indexed by (row number, header)."""
    if stage.origin not in declared or stage.destination not in declared:
        return None  # the fault is in those tables
    keys, top = [stage.origin, stage.destination], grid.rows[:MOST_TITLE_ROWS]
    if _has_destinations_down_the_side(stage, grid, declared):
        keys.reverse()
    origins, ends = (declared[key] for key in keys)  # down the side, and across the top
    header = next((i for i, row in enumerate(top) if _mostly_of(ends, row[1:])), None)
    if header == 0 and origins.matches(as_name(top[0][0])) and len(top[0]) <= WIDEST_LIST:
        header = None  # the first lane of a list that has no header
    if header is None:
        _report_no_matrix(stage, grid, problems)
        return None

    width = len(top[header]) if grid.delimiter else max(map(len, grid.rows))
    headers = [*map(as_name, top[header]), *[""] * (width - len(top[header]))]
    columns = [SavedColumn(grid, position, text, header + 1) for position, text in enumerate(headers)]
    side = _origins_column(columns, origins, ends)
    for column in columns[: side.position]:
        if len(set(column.sample())) > 1 and not column.is_saved_index():
            problems.warn(stage.table, "it stands before the origins, so it is ignored.", header + 1, column.label)
    titles = read_titles(stage.table, top[:header], problems)
    above = [as_name(cell) for row in top[:header] for cell in row]
    measure = _measure(table, [side.header, *reversed(above), problems.sources.get(stage.table, "").split(", ")[-1]])
    is_of_sites = any(each.column.kind == "name" for each in readings(table, side.header)[:1])  # as in "from / to"
    label = "" if is_of_sites and not read_unit(side.header).above else side.header

    targets = [column for column in columns[side.position + 1 :] if _is_site(ends, column.header)]
    lanes, places = [], []
    for position in filled_rows(grid, header + 1, width, stage.table, problems):
        row = [*grid.rows[position], *[None] * (width - len(grid.rows[position]))]
        if not _is_site(origins, origin := as_name(row[side.position])):
            continue
        for target in targets:
            cell = row[target.position]
            if cell is not None and (not isinstance(cell, str) or cell.strip()):
                lanes.append((origin, target.header, cell))
                places.append((position + 1, target.label))
    index = pd.Index(places, tupleize_cols=False, dtype=object)
    frame = pd.DataFrame(lanes, index=index, columns=[*keys, measure], dtype=object)
    return Found(frame, {measure: label}, grid.delimiter, titles)


def _measure(table: Table, labels: list[str]) -> str:
    """Costs, unless the corner, a title or the file's name says that it holds distances."""
    for label in labels:
        unit, named = read_unit(label), {each.column.name for each in readings(table, label) if each.fit < Fit.LOOSE}
        if re.search(r"(?i)cost|freight|rate|price|tariff", label):
            break
        if "distance" in named or "distance" in label.casefold() or any(word.family == LENGTH for word in unit.above):
            return "distance"
    return "unit_cost"


def _has_destinations_down_the_side(stage: Stage, grid: Grid, declared: Mapping[str, Declared]) -> bool:
    """In general tables any site may be an origin, so there they are the sites that have demand."""
    origins, ends = declared[stage.origin], declared[stage.destination]
    top = grid.rows[:MOST_TITLE_ROWS]
    header = next((i for i, row in enumerate(top) if _mostly_of(origins, row[1:]) or _mostly_of(ends, row[1:])), None)
    if header is None:
        return False
    if stage.name:
        return not _mostly_of(ends, top[header][1:])
    ordering, side = declared.get("ordering", Declared(())), [row[0] for row in grid.rows[header + 1 :] if row]
    return _mostly_of(ordering, side) and not any(ordering.matches(as_name(cell)) for cell in top[header][1:])


def _mostly_of(known: Declared, cells: Iterable[Cell]) -> bool:
    names = list(filter(None, map(as_name, cells)))
    return bool(names) and sum(bool(known.matches(name)) for name in names) >= len(names) / 2


def _is_site(known: Declared, name: str) -> bool:
    return bool(known.matches(name)) or not TOTAL.fullmatch(name)


def _origins_column(columns: list[SavedColumn], origins: Declared, ends: Declared) -> SavedColumn:
    """The last that holds origins before the destinations begin; failing that, the first that holds anything."""
    filled = [column for column in columns if column.sample()] or columns
    leading = [filled[0]]
    for column in filled[1:MOST_LEADING_COLUMNS]:
        if ends.matches(column.header):
            break
        leading.append(column)
    return next((column for column in reversed(leading) if _mostly_of(origins, column.sample())), filled[0])


def _report_no_matrix(stage: Stage, grid: Grid, problems: Problems) -> None:
    cause = "it is empty" if all(map(is_blank, grid.rows[:MOST_TITLE_ROWS])) else "no header row was found"
    sides = (f"{key}s" for key in stage[1:]) if stage.name else ("origins", "destinations")
    problems.add(
        stage.table,
        f"{cause}. Give the columns {stage.origin}, {stage.destination} and unit_cost, or a matrix with "
        "{} down the side and {} across the top.".format(*sides),
        1,
    )
