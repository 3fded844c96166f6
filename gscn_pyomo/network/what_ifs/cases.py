"""Reads a table of what-ifs, and applies one case of it."""

import re
from collections.abc import Collection, Iterable, Mapping
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import pandas as pd

from gscn_pyomo.errors import InputError, did_you_mean
from gscn_pyomo.network.data import Network
from gscn_pyomo.network.problems import Problems
from gscn_pyomo.network.reading.conversion import as_typed
from gscn_pyomo.network.reading.layouts import table_called
from gscn_pyomo.network.reading.shapes import find_table
from gscn_pyomo.network.reading.sources import WORKBOOK_SUFFIXES, read_text_grid
from gscn_pyomo.network.settings import DIMENSIONS, setting_name
from gscn_pyomo.network.units.dimensions import SHARE
from gscn_pyomo.network.what_ifs.schema import WHAT_IFS, placed_rows
from gscn_pyomo.network.what_ifs.selection import conditions_in
from gscn_pyomo.network.what_ifs.shorthand import TIERS_OF, edits_for
from gscn_pyomo.network.what_ifs.tables import edited
from gscn_pyomo.network.what_ifs.values import REMOVE, Edit, check_has_no_unit, value_of

KEEP = "keep"  # as a change: the case keeps the sites of the network as it is
_ONE_NUMBER = re.compile(r"[xX×*=]?\s*[+-]?[\d.,]+(e[+-]?\d+)?\s*%?")
Given: TypeAlias = str | Path | pd.DataFrame | Iterable[Mapping[str, Any]]


class Row(NamedTuple):
    """Of the table, as it was typed."""

    place: str
    case: str = ""
    table: str = ""
    column: str = ""
    where: str = ""
    change: str = ""
    target: str = ""
    value: str = ""

    @property
    def keeps_sites(self) -> bool:
        return setting_name(self.change) in (KEEP, f"{KEEP}_sites")

    @property
    def is_a_setting(self) -> bool:
        if self.change:
            return setting_name(self.change) not in TIERS_OF and not self.keeps_sites
        return table_called(self.table) == "settings"

    def __str__(self) -> str:
        if self.keeps_sites:
            return "keeps the recommended sites"
        subject = (self.change, self.target) if self.change else (self.table * (not self.is_a_setting), self.column)
        return " ".join(filter(None, [*subject, self.value, self.where and f"where {self.where}"]))


def read_rows(given: Given) -> list[Row]:
    problems = Problems()
    if isinstance(given, str | Path):
        path = Path(given)
        if path.suffix.lower() in WORKBOOK_SUFFIXES:
            raise InputError(f"{path.name}: save the what-ifs as CSV, or as a sheet called what_ifs beside the tables.")
        problems.sources[WHAT_IFS.name] = path.name
        found = find_table(WHAT_IFS, read_text_grid(path, None, problems), {}, problems)
        problems.raise_if_any()
        assert found
        frame = as_typed(found)
    else:
        frame = given if isinstance(given, pd.DataFrame) else pd.DataFrame(list(given))
    rows = [Row(*cells) for cells in placed_rows(frame, problems).itertuples()]
    if unclear := [row for row in rows if bool(row.table) == bool(row.change)]:
        raise InputError([f"{row.place}: give a table and a column, or else a change." for row in unclear])
    return rows


def by_case(rows: Iterable[Row]) -> dict[str, list[Row]]:
    cases: dict[str, list[Row]] = {}
    for row in rows:
        if not row.case:
            raise InputError(f"{row.place}: the case is missing. Name it; rows with one name apply together.")
        cases.setdefault(row.case, []).append(row)
    return cases


def apply_case(network: Network, rows: Iterable[Row], settings_in_use: Collection[str]) -> Network:
    """The settings go first, as those of the article's stages are spent once an edit needs the general tables."""
    for row in sorted(rows, key=lambda row: not row.is_a_setting):
        try:
            network = _applied(network, row, settings_in_use)
        except InputError as error:
            raise InputError([f"{row.place}: {problem}" for problem in error.problems]) from None
    return network


def _applied(network: Network, row: Row, settings_in_use: Collection[str]) -> Network:
    if (row.change and (row.where or row.column)) or (row.table and row.target):
        raise InputError("where and column go with a table, and target with a change.")
    if row.keeps_sites:
        return network
    if row.is_a_setting:
        return _with_setting(network, row, settings_in_use)
    if row.change:
        edits = edits_for(network, setting_name(row.change), row.target, row.value)
    else:
        edits = [Edit(row.table, row.column, conditions_in(row.where), row.value)]
    for edit in edits:
        network = edited(network, edit)
    return network


def _setting_of(row: Row) -> str:
    """As it was typed: in the place of a column, or as the row of the table of settings."""
    named = [each.text for each in conditions_in(row.where) if each.column.casefold() == "setting"]
    if len(named) == 1 and row.column.casefold() in ("", "value"):
        return named[0]
    if row.target or row.where or not row.value:
        raise InputError(f"{row.change or row.column or 'a setting'} takes a value, and no target.")
    return row.change or row.column


def _with_setting(network: Network, row: Row, settings_in_use: Collection[str]) -> Network:
    if (name := setting_name(typed := _setting_of(row))) not in settings_in_use:
        hint = did_you_mean(name, [*TIERS_OF, *settings_in_use], f"Use {', '.join(TIERS_OF)} or a setting.")
        raise InputError(f'"{name}" is not a {"change" if row.change else "setting"}.{hint}')
    # A formulation's setting may be a word or a list, and one with a dimension may still be "none".
    is_number = bool(re.search(r"\d", row.value) if name in DIMENSIONS else _ONE_NUMBER.fullmatch(row.value))
    value = value_of(row.value, is_number, is_share=name in DIMENSIONS and DIMENSIONS[name].measure == SHARE)
    current = pd.to_numeric(pd.Series([network.settings.get(name)], dtype=object), errors="coerce")
    if (value.how == REMOVE and name not in network.settings) or not value.changes(current).all():
        raise InputError(f"it touches nothing, as the network has no {name} to change. Set one, such as 100.")
    if not is_number:
        return network.replace(settings={name: value.amount})
    check_has_no_unit(typed, name, value)
    new = float((value.as_number() if isinstance(value.amount, str) else value).applied_to(current)[0])
    return network.replace(settings={name: int(new) if new.is_integer() else new})
