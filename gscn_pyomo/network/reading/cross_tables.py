"""Reads tables that have names across the top: demand by period or product, and a matrix of lanes with margins."""

import re
from collections.abc import Mapping

import pandas as pd

from gscn_pyomo.errors import some_of
from gscn_pyomo.network.accounting import subject_of
from gscn_pyomo.network.general.schema import GENERAL_TABLES
from gscn_pyomo.network.names import Declared, as_name
from gscn_pyomo.network.problems import Problems
from gscn_pyomo.network.reading.columns import SavedColumn, locate_columns
from gscn_pyomo.network.reading.grids import Grid, Row, is_blank
from gscn_pyomo.network.reading.headers import Fit, plain, readings, stated_meaning
from gscn_pyomo.network.reading.rows import MOST_TITLE_ROWS, TOTAL, UNIT, Found, filled_rows, read_titles
from gscn_pyomo.network.schema import Table
from gscn_pyomo.network.units.words import read_unit

DEMAND, SITES = GENERAL_TABLES["demand"], GENERAL_TABLES["sites"]
_SAYS_DEMAND = re.compile(r"(?i)[(\[].*?[)\]]|(?<![^\W_])(demand|quantity|qty|volume|forecast)(?![^\W_])")
_MONTHS = "jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec"
_LIKE_A_PERIOD = re.compile(
    rf"(?i).*(?<!\d)(19|20)\d\d(?!\d).*|(fy|y|q|h|m|w|t|year|quarter|month|week|period)? ?\d+|({_MONTHS})\w*\W*\d*"
)
_NAMES_TIME = re.compile(rf"(?i)(19|20)\d\d|^(fy|[yqhmwt]) ?\d|year|quarter|month|week|period|{_MONTHS}")
_SEASON = re.compile(r"(?i)\b(spring|summer|autumn|fall|winter|peak|low|high|base)\b")
_OF_A_CUSTOMER = re.compile(
    r"(?i)\b(population|phone|zip|post ?code|priority|lat|latitude|lon|lng|longitude|id|code)\b"
)
_SUPPLY = ("supply", "available")


def demand_across(table: Table, grid: Grid, declared: Mapping[str, Declared], problems: Problems) -> Found | None:
    """None for a plain list. Otherwise one row for each filled cell, indexed by (row number, header)."""
    top = grid.rows[:MOST_TITLE_ROWS]
    header = next((i for i, row in enumerate(top) if _is_demand_header(table, row, declared)), None)
    if header is None:
        return None
    width = len(top[header]) if grid.delimiter else max(map(len, grid.rows))
    headers = [*map(as_name, top[header]), *[""] * (width - len(top[header]))]
    saved = [SavedColumn(grid, position, text, header + 1) for position, text in enumerate(headers)]
    meanings = [_meaning(table, column.header, declared) for column in saved]
    across = [
        column for column, meaning in zip(saved, meanings, strict=True) if _is_across(table, column, meaning, declared)
    ]
    if not across or ("quantity" in meanings) or {"product", "period"} <= set(meanings):
        return None
    if len(across) == 1 and _bare(across[0].header) != across[0].header and not _axis_named(across, declared):
        return None  # such as "Demand 2027", where that is all there is
    beside = [column for column in saved if column not in across and not TOTAL.fullmatch(column.header)]
    columns = locate_columns(table, beside, header + 1, declared, problems)
    if "site" not in columns:
        return None
    titles = read_titles("demand", top[:header], problems)
    units = {column.position: _unit_of(column.header, declared) for column in across}

    axis = _axis(across, columns, declared, header + 1, problems)
    rows, places = [], []
    for position in filled_rows(grid, header + 1, width, "demand", problems):
        row = [*grid.rows[position], *[None] * (width - len(grid.rows[position]))]
        if TOTAL.fullmatch(site := as_name(row[columns["site"].position])) and not _is_known(site, declared, "site"):
            continue
        shared = [row[column.position] for column in columns.values()]
        for column in across:
            if as_name(row[column.position]) not in ("", "-"):
                rows.append([*shared, _declared_name(column.header, axis, declared), row[column.position]])
                rows[-1].append(units[column.position])
                places.append((position + 1, column.label))
    problems.beside |= {("demand", name) for name in columns}
    index = pd.Index(places, tupleize_cols=False, dtype=object)
    frame = pd.DataFrame(rows, index=index, columns=[*columns, axis, "quantity", "across"], dtype=object)
    across_units, beside_units = frame.pop("across"), frame.get(UNIT.format("quantity"))
    if across_units.any():
        frame[UNIT.format("quantity")] = across_units if beside_units is None else across_units + " " + beside_units
    labels = {name: column.header for name, column in columns.items()}
    return Found(frame, labels | {"quantity": "demand"}, grid.delimiter, titles)


def _unit_of(header: str, declared: Mapping[str, Declared]) -> str:
    """What stands in its brackets, unless that is part of a product's name."""
    in_brackets = " ".join(re.findall(r"[(\[].*?[)\]]", header))
    return in_brackets if read_unit(in_brackets) and not _is_known(header, declared, "product") else ""


def _is_known(name: str, declared: Mapping[str, Declared], key: str) -> bool:
    return key in declared and bool(declared[key].matches(name))


def _bare(header: str) -> str:
    return _SAYS_DEMAND.sub("", header).strip(" _-:,")


def _declared_name(header: str, axis: str, declared: Mapping[str, Declared]) -> str:
    return header if _is_known(header, declared, axis) else _bare(header)


def _meaning(table: Table, header: str, declared: Mapping[str, Declared]) -> str | None:
    """The column of a list that a header names, unless it names a product or a period."""
    if any(_is_known(name, declared, axis) for name in (header, _bare(header)) for axis in ("product", "period")):
        return None
    reading = next(iter(readings(table, header)), None)
    if reading is None or (reading.column.kind == "name" and reading.fit == Fit.LOOSE):
        return None
    is_dated = reading.column.name == "quantity" and _LIKE_A_PERIOD.fullmatch(_bare(header))
    return None if is_dated else reading.column.name


def _is_demand_header(table: Table, row: Row, declared: Mapping[str, Declared]) -> bool:
    names = list(map(as_name, row))
    if len(set(filter(None, names))) > 1 and any(_meaning(table, name, declared) == "site" for name in names):
        return True
    has_corner = len(names) > 1 and not names[0]
    return has_corner and any(_is_known(names[1], declared, axis) for axis in ("product", "period"))


def _is_across(table: Table, column: SavedColumn, meaning: str | None, declared: Mapping[str, Declared]) -> bool:
    """A price or a population beside the years is neither a product nor a period."""
    is_named = bool(column.header) and not TOTAL.fullmatch(column.header) and not column.is_saved_index()
    if not _axis_named([column], declared):
        is_other = _OF_A_CUSTOMER.search(column.header) or subject_of(_bare(column.header)) in ("money", "a limit")
        is_named &= not is_other and not stated_meaning(table, column.header)
    return meaning is None and is_named and (column.holds_numbers() or not column.sample())


def _axis_named(across: list[SavedColumn], declared: Mapping[str, Declared]) -> str | None:
    names = [name for column in across for name in (column.header, _bare(column.header))]
    return next((axis for axis in ("period", "product") if any(_is_known(n, declared, axis) for n in names)), None)


def _axis(
    across: list[SavedColumn],
    beside: Mapping[str, SavedColumn],
    declared: Mapping[str, Declared],
    row: int,
    problems: Problems,
) -> str:
    """Whether periods or products stand across the top."""
    if "product" in beside or "period" in beside:
        return "period" if "product" in beside else "product"
    if axis := _axis_named(across, declared):
        return axis
    axis = "period" if all(_LIKE_A_PERIOD.fullmatch(_bare(column.header)) for column in across) else "product"
    names = some_of([column.header for column in across])
    if axis == "product" and any(
        _LIKE_A_PERIOD.fullmatch(_bare(each.header)) or _SEASON.search(each.header) for each in across
    ):
        problems.add(
            "demand", f"the columns {names} may be products or periods. List them in one of those tables.", row
        )
    elif axis == "period" and not all(_NAMES_TIME.search(column.header) for column in across):
        problems.add(
            "demand", f"the columns {names} may be periods or products. List them in one of those tables.", row
        )
    return axis


def split_margins(grid: Grid, problems: Problems) -> dict[str, Grid]:
    """A matrix of lanes with a row of demand and columns about its origins, as the three tables that it stands for.

    Each keeps the numbers of the rows, so that a fault is placed in the file as it is.
    """
    rows = grid.rows
    wanted = next((i for i, row in enumerate(rows) if row and _names_demand(row[0])), None)
    header = next((i for i, row in enumerate(rows[:MOST_TITLE_ROWS]) if len(set(filter(as_name, row[1:]))) > 1), None)
    if wanted is None or header is None or wanted <= header:
        return {"lanes": grid}
    headers = list(map(as_name, rows[header]))
    margins = [at for at, name in enumerate(headers) if at and _of_a_site(name)]
    ends = [at for at, name in enumerate(headers) if at and name and at not in margins and not TOTAL.fullmatch(name)]
    is_origin = [
        i > header and i != wanted and not is_blank(row) and not TOTAL.fullmatch(as_name(row[0]))
        for i, row in enumerate(rows)
    ]

    def cells(row: Row, positions: list[int]) -> list[object]:
        return [row[at] if at < len(row) else None for at in positions]

    lanes: list[Row] = [cells(row, [0, *ends]) if i == header or is_origin[i] else [] for i, row in enumerate(rows)]
    lanes[:header] = rows[:header]
    sites: list[Row] = [cells(row, [0, *margins]) if is_origin[i] else [] for i, row in enumerate(rows)]
    sites[header] = ["site", *("capacity" if plain(headers[at]) in _SUPPLY else headers[at] for at in margins)]
    sites += [[headers[at]] for at in ends]
    demand: list[Row] = [["site", rows[wanted][0]], *zip(cells(headers, ends), cells(rows[wanted], ends), strict=True)]
    problems.sources["sites"] = problems.sources["lanes"]
    problems.sources["demand"] = f"{problems.sources['lanes']}, row {wanted + 1} (read downwards)"
    return {name: Grid(own, grid.delimiter) for name, own in (("sites", sites), ("demand", demand), ("lanes", lanes))}


def _names_demand(cell: object) -> bool:
    reading = next(iter(readings(DEMAND, cell)), None)
    is_quantity = reading is not None and reading.column.name == "quantity" and reading.fit < Fit.LOOSE
    return is_quantity or plain(as_name(cell)) in ("requirement", "requirements", "required")


def _of_a_site(header: str) -> bool:
    is_column = any(each.column.kind != "name" and each.fit < Fit.LOOSE for each in readings(SITES, header))
    return is_column or plain(header) in _SUPPLY
