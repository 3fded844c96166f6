"""The table of what-ifs: reading it, and applying one case to a network."""

import re
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from gscn_pyomo.errors import InputError, did_you_mean
from gscn_pyomo.network.checks import is_there_today
from gscn_pyomo.network.data import Network, labelled_by_name
from gscn_pyomo.network.economics.amendments import cells_of
from gscn_pyomo.network.names import Declared, as_name
from gscn_pyomo.network.problems import Problems
from gscn_pyomo.network.reading.numerals import doubtful_mark, parse, unit_in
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


class Case(NamedTuple):
    network: Network
    held: list[tuple[str, str, bool]]  # site, period, and whether it is open then


def _is_relative(typed: str) -> bool:
    return bool(re.search(r"^[x×*+]\s*[\d.]|%$", typed))


def _changed(current: Any, typed: str) -> Any:
    """20% and -20% are changes, x1.2 is a factor, +50 adds, and a plain number is the new value."""
    sign, digits, percent = re.fullmatch(r"([x×*=]?)\s*(.*?)\s*(%?)", typed, re.DOTALL).groups()  # type: ignore[union-attr]
    number = parse(digits, ".")
    if isinstance(number, str) or number != number or doubtful_mark(digits) == "," or unit_in(digits):
        raise InputError(f'"{typed}" is not a clear value. Write one like 1500, +50, +20% or x1.2, with no unit.')
    if number < 0 and not sign and not percent:
        raise InputError(f'"{typed}" may lower the number or set it. Write the new number, or a change such as -20%.')
    if not _is_relative(typed):
        return number
    if current is None or not np.isfinite(np.asarray(current, float)).any():
        raise InputError(f'"{typed}" is relative, but there is no number to change.')
    if percent:
        return current * (number / 100 if sign else 1 + number / 100)
    return current * number if sign else current + number


def _general_targets(network: Network, change: Change) -> tuple[str, pd.DataFrame, pd.Series]:
    """The table to change, and its rows. Demand is spelt out for each period, as a change may name one."""
    is_demand, sites, targets = change.what == "demand", network._expansion.sites, network._expansion.targets
    name, table = ("demand", network._expansion.demand) if is_demand else ("sites", network.sites)
    if is_demand and not change.target:
        return name, table, table["site"] != ""
    columns = {"site": table["site"], "kind": table["site"].map(sites.set_index("site")["kind"])}
    columns |= {axis: table[axis] for axis in ("product", "period") if is_demand}
    for members in [targets.sites, targets.products][: 1 + is_demand]:
        labelled = [word for grouping, words in members.groupings.items() if ":" in grouping for word in set(words)]
        if change.target and (fitting := Declared(labelled).matches(change.target)):
            return name, table, table[members.key].isin(members.names[members.meant_by(fitting[0])])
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


def _change_rows(network: Network, change: Change) -> dict[str, pd.DataFrame]:
    """The tables that a change to sites or demand leaves."""
    name, table, rows = _targets(network, change)
    if change.what in ("open", "close"):
        return {name: _with(name, table, rows, "status", change.what)}
    if change.what == "demand":
        column = "quantity" if name == "demand" else "demand"
        values = _changed(table.loc[rows.to_numpy(), column], change.value)
        return {name: _with(name, table, rows, column, np.round(values) if network.integer_flows else values)}
    limited = {name: (table, rows)}
    if network.is_general:  # a supplier's capacity is that of its production
        production, options = (network._expansion.spelt_out[each] for each in ("production", "options"))
        production = production if len(network.production) else network.production
        in_runs = production["site"].isin(table["site"][rows]) & np.isfinite(production["capacity"])
        is_own = rows & (np.isfinite(table["capacity"]) | ~table["site"].isin(production["site"][in_runs]))
        if not _is_relative(change.value):
            in_runs &= ~production["site"].isin(table["site"][is_own])
            if production[in_runs].drop_duplicates(["site", "recipe"])["site"].duplicated().any():
                raise InputError(
                    f'"{change.target}" has a capacity for each recipe. Change them by a share, such as -20%.'
                )
        is_own &= np.isfinite(table["capacity"]) | ~(_is_relative(change.value) & in_runs.any())
        in_options = options["site"].isin(table["site"][rows]) & np.isfinite(options.get("capacity", np.nan))
        is_own &= np.isfinite(table["capacity"]) | ~(_is_relative(change.value) & in_options.any())
        limited = {name: (table, is_own), "production": (production, in_runs), "options": (options, in_options)}
    return {
        name: _with(name, table, rows, "capacity", _changed(table.loc[rows, "capacity"], change.value))
        for name, (table, rows) in limited.items()
        if rows.any()
    }


def _with(name: str, table: pd.DataFrame, rows: pd.Series, column: str, values: Any) -> pd.DataFrame:
    changed = labelled_by_name(name, table).copy()
    changed.loc[rows.to_numpy(), column] = np.asarray(values) if np.ndim(values) else values
    return changed


def _held_from(network: Network, change: Change) -> Case:
    """A site that opens or closes in a period is in its other state until then."""
    periods = network.periods["period"].tolist() if network.is_general else []
    if len(named := Declared(periods).matches(change.value)) != 1:
        raise InputError(f'{change.what} takes a period or nothing, and no period is called "{change.value}".')
    _, sites, rows = _targets(network, change)
    first, opens = periods.index(named[0]), change.what == "open"
    rows &= cells_of(sites, "period") == ""
    if first and (is_there_today(sites[rows]) == opens).any():
        raise InputError(
            f'"{change.target}" is {"there" if opens else "not there"} today, so it cannot {change.what} later.'
        )
    if not first:
        return Case(network.replace(**_change_rows(network, change)), [])
    held = [(site, period, (at >= first) == opens) for site in sites["site"][rows] for at, period in enumerate(periods)]
    return Case(
        network.replace(sites=_with("sites", sites, rows, "status", "candidate" if opens else "existing")), held
    )


def apply_case(network: Network, changes: list[Change], settings_in_use: list[str]) -> Case:
    held = []
    for change in changes:
        try:
            if change.what in ("open", "close") and change.value:
                network, more = _held_from(network, change)
                held += more
            elif change.what in _TIERS_OF:
                network = network.replace(**_change_rows(network, change))
            else:
                network = network.replace(settings={change.what: _new_setting(network, change, settings_in_use)})
        except InputError as error:
            raise InputError([f"{change.place}: {problem}" for problem in error.problems]) from None
    return Case(network, held)


def _new_setting(network: Network, change: Change, settings_in_use: list[str]) -> Any:
    if change.what not in settings_in_use:
        hint = did_you_mean(change.what, [*_TIERS_OF, *settings_in_use], f"Use {', '.join(_TIERS_OF)} or a setting.")
        raise InputError(f'"{change.what}" is not a change.{hint}')
    if change.target or not change.value:
        raise InputError(f"{change.what} takes a value, and no target.")
    current = network.settings.get(change.what)
    return (
        _changed(None if current is None else float(current), change.value)
        if _is_relative(change.value)
        else change.value
    )
