"""The table of what-ifs: reading it, and applying one case to a network."""

import re
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from gscn_pyomo.errors import InputError, did_you_mean
from gscn_pyomo.network.data import Network, labelled_by_name
from gscn_pyomo.network.names import as_name
from gscn_pyomo.network.problems import Problems
from gscn_pyomo.network.reading.numerals import doubtful_mark, parse
from gscn_pyomo.network.reading.shapes import find_table
from gscn_pyomo.network.reading.sources import read_text_grid
from gscn_pyomo.network.schema import Column, Table
from gscn_pyomo.network.settings import setting_name

WHAT_IFS = Table(
    "what-ifs",
    (
        Column("case", "name", True, "", ("scenario", "name", "what if")),
        Column("change", "name", True, "", ("what", "action")),
        Column("target", "text", False, "", ("site", "where")),
        Column("value", "text", False, "", ("amount", "by")),
    ),
)
_SITE_TIERS = ("supplier", "manufacturer", "warehouse")
_TIERS_OF = {"demand": ("customer",), "capacity": _SITE_TIERS, "open": _SITE_TIERS, "close": _SITE_TIERS}


class Change(NamedTuple):
    place: str
    what: str
    target: str
    value: str


def read_cases(table: str | Path | pd.DataFrame) -> dict[str, list[Change]]:
    problems = Problems()
    if isinstance(table, pd.DataFrame):
        frame = table
        if not {"case", "change"} <= set(frame):
            raise InputError("what-ifs: the table needs the columns case and change, and may have target and value.")
    else:
        problems.sources[WHAT_IFS.name] = Path(table).name
        found = find_table(WHAT_IFS, read_text_grid(Path(table), None, problems), {}, problems)
        problems.raise_if_any()
        assert found
        frame = found.cells
    cases: dict[str, list[Change]] = {}
    for row, *cells in frame.reindex(columns=[column.name for column in WHAT_IFS.columns]).itertuples():
        case, what, target, value = map(as_name, cells)
        if not case or not what:
            problems.add(WHAT_IFS.name, "each row needs a case and a change.", row)
        cases.setdefault(case, []).append(Change(problems.place(WHAT_IFS.name, row), setting_name(what), target, value))
    if not cases:
        problems.add(WHAT_IFS.name, "the table has no rows. Add at least one.")
    problems.raise_if_any()
    return cases


def _changed(current: Any, typed: str) -> Any:
    """20% and -20% are changes, x1.2 is a factor, and a plain number is the new value."""
    factor, digits, percent = re.fullmatch(r"([x×*]?)\s*(.*?)\s*(%?)", typed, re.DOTALL).groups()  # type: ignore[union-attr]
    number = parse(digits, ".")
    if isinstance(number, str) or number != number or doubtful_mark(digits) == ",":
        raise InputError(f'"{typed}" is not a clear value. Write one like 1500, +20% or x1.2.')
    if (factor or percent) and current is None:
        raise InputError(f'"{typed}" is relative, but there is no number to change.')
    if percent:
        return current * (number / 100 if factor else 1 + number / 100)
    return current * number if factor else number


def _general_targets(network: Network, change: Change) -> tuple[str, pd.DataFrame, pd.Series]:
    """The table to change, and its rows. Demand is spelt out for each period, as a change may name one."""
    is_demand, sites = change.what == "demand", network.sites
    name, table = ("demand", network._expansion.demand) if is_demand else ("sites", sites)
    if is_demand and not change.target:
        return name, table, table["site"] != ""
    columns = {"site": table["site"], "kind": table["site"].map(sites.set_index("site")["kind"])}
    columns |= {axis: table[axis] for axis in ("product", "period") if is_demand}
    prefix, _, rest = change.target.partition(":")
    target = change.target
    if prefix.strip().casefold() in columns:
        columns, target = {prefix.strip().casefold(): columns[prefix.strip().casefold()]}, rest.strip()
    holders = [noun for noun, column in columns.items() if target and (column == target).any()]
    if len(holders) > 1:
        raise InputError(f'"{target}" is a {" and a ".join(holders)}. Write it as {holders[0]}:{target}.')
    if not holders:
        known = {each for column in columns.values() for each in column.unique() if each}
        raise InputError(f'no {" or ".join(columns)} in {name} is called "{target}".' + did_you_mean(target, known))
    return name, table, columns[holders[0]] == target


def _targets(network: Network, change: Change) -> tuple[str, pd.DataFrame, pd.Series]:
    if network.is_general:
        return _general_targets(network, change)
    tables = network.tables()
    tiers, name = _TIERS_OF[change.what], change.target
    prefix, _, rest = name.partition(":")
    if prefix.strip().casefold() in tiers:
        tiers, name = (prefix.strip().casefold(),), rest.strip()
    tiers = tuple(tier for tier in tiers if f"{tier}s" in tables)
    if not name and len(tiers) == 1:
        return f"{tiers[0]}s", tables[f"{tiers[0]}s"], tables[f"{tiers[0]}s"][tiers[0]] != ""
    holders = [tier for tier in tiers if (tables[f"{tier}s"][tier] == name).any()]
    if len(holders) > 1:
        raise InputError(f'"{name}" is a {" and a ".join(holders)}. Write it as {holders[0]}:{name}.')
    if not holders:
        known = [each for tier in tiers for each in tables[f"{tier}s"][tier]]
        raise InputError(f'no {" or ".join(_TIERS_OF[change.what])} is called "{name}".' + did_you_mean(name, known))
    return f"{holders[0]}s", tables[f"{holders[0]}s"], tables[f"{holders[0]}s"][holders[0]] == name


def apply_case(network: Network, changes: list[Change], settings_in_use: list[str]) -> Network:
    tables, settings = network.tables(), dict(network.settings)
    for change in changes:
        try:
            if change.what in _TIERS_OF:
                name, table, rows = _targets(network, change)
                tables[name], rows = labelled_by_name(name, table).copy(), rows.to_numpy()
                if change.what in ("open", "close"):
                    tables[name].loc[rows, "status"] = change.what
                else:
                    column = "quantity" if name == "demand" else change.what
                    values = _changed(tables[name].loc[rows, column], change.value)
                    whole = change.what == "demand" and network.integer_flows
                    tables[name].loc[rows, column] = np.round(values) if whole else values
            elif change.what not in settings_in_use:
                hint = did_you_mean(
                    change.what, [*_TIERS_OF, *settings_in_use], f"Use {', '.join(_TIERS_OF)} or a setting."
                )
                raise InputError(f'"{change.what}" is not a change.{hint}')
            elif change.target or not change.value:
                raise InputError(f"{change.what} takes a value, and no target.")
            else:
                relative = re.search(r"^[x×*]\s*\d|%$", change.value)
                settings[change.what] = _changed(settings.get(change.what), change.value) if relative else change.value
            network = network.replace(settings=settings, **tables)
        except InputError as error:
            raise InputError([f"{change.place}: {problem}" for problem in error.problems]) from None
    return network
