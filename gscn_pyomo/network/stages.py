"""Completes and checks the article's tables, and tells whether they go beyond its three stages."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from gscn_pyomo.network import checks
from gscn_pyomo.network.geography import lanes_by_distance
from gscn_pyomo.network.problems import Problems
from gscn_pyomo.network.schema import DIRECT, MATERIAL_TABLES, SITE_TABLES, STAGES, TABLES, Stage
from gscn_pyomo.network.settings import KNOWN

Tables = dict[str, pd.DataFrame]
DATA_TABLES = tuple(name for name in TABLES if name not in ("settings", DIRECT.table))
_FURTHER_LANES = (DIRECT.table, "lanes")


class Shape(NamedTuple):
    by_distance: set[str]  # the lane tables that were made from coordinates
    is_wider: bool  # only a general network can hold it


def check_stages(tables: Tables, settings: Mapping[str, Any], problems: Problems) -> Shape:
    """Changes `tables` in place, and raises if any check fails."""
    for name in _FURTHER_LANES:
        if name in tables and tables[name].empty:
            del tables[name]
    optional = _optional_tables(tables, settings, problems)
    is_wider = bool(optional) or any(map(_says_more, tables, tables.values()))
    if settings.get("emission_factors"):
        is_wider |= any(table["mode"].any() for table in tables.values() if "mode" in table)
        if not is_wider:
            problems.warn("setting emission_factors", "ignored, as no lane has a mode.")
    if not is_wider:
        _drop_widening_columns(tables, problems)
    by_distance = _complete(tables, settings, optional, problems)
    _check(tables, settings.get("integer_flows", True), problems)
    # Lanes are made only now, so that no fault is reported in a table that the user did not write.
    made = {stage.table: lanes_by_distance(stage, tables, settings, problems) for stage in by_distance}
    problems.raise_if_any()
    tables |= {name: checks.clean_table(TABLES[name], lanes, problems) for name, lanes in made.items()}
    if "supply_lanes" in tables:
        checks.check_purchases(tables["suppliers"], tables["supply_lanes"], problems)
    problems.raise_if_any()
    return Shape(set(made), is_wider)


def _optional_tables(tables: Tables, settings: Mapping[str, Any], problems: Problems) -> set[str]:
    """Those that a network with further lanes, or with a whole tier left out, can do without."""
    given = {*tables, *problems.unreadable}
    given |= {stage.table for stage in STAGES if f"{stage.name}_cost_per_km" in settings}
    optional = set()
    if given & set(_FURTHER_LANES):
        optional |= {"transport_lanes", "delivery_lanes"} | ({"supply_lanes"} if "lanes" in given else set())
        if not given & {"warehouses", "transport_lanes", "delivery_lanes"}:
            optional.add("warehouses")
    if "warehouses" in given and not given & {"manufacturers", "transport_lanes", DIRECT.table, *MATERIAL_TABLES}:
        optional |= {"manufacturers", "transport_lanes"}
    return optional


def _widening_columns(name: str, table: pd.DataFrame) -> list[str]:
    columns = TABLES[name].columns if name in TABLES else ()
    return [column.name for column in columns if column.widens and column.name in table]


def _keys(name: str, table: pd.DataFrame) -> list[str]:
    return TABLES[name].keys + [column for column in _widening_columns(name, table) if column != "capacity"]


def _says_more(name: str, table: pd.DataFrame) -> bool:
    """A lane has a capacity, or only a mode, product or period tells two rows apart."""
    if not (columns := _widening_columns(name, table)):
        return False
    is_capped = "capacity" in columns and np.isfinite(table["capacity"]).any()
    return bool(is_capped or table.duplicated(TABLES[name].keys).sum() > table.duplicated(_keys(name, table)).sum())


def _drop_widening_columns(tables: Tables, problems: Problems) -> None:
    for name, table in tables.items():
        for column in _widening_columns(name, table):
            if column != "capacity" and (table[column] != "").any():
                problems.warn(name, "it tells no two rows apart, so it is ignored.", None, column)
            del table[column]


def _complete(tables: Tables, settings: Mapping[str, Any], optional: set[str], problems: Problems) -> list[Stage]:
    """Add the tables that may be left out, and return the stages whose lanes come from coordinates."""
    has_materials = any(len(tables.get(name, ())) or name in problems.unreadable for name in MATERIAL_TABLES)
    stages = {stage.table: stage for stage in STAGES}
    by_distance = []
    for name in DATA_TABLES:
        stage = stages.get(name)
        in_km = [each for each in settings if stage and each in KNOWN and each.startswith(stage.name)]
        if name in MATERIAL_TABLES and not has_materials:
            tables[name] = checks.empty_table(TABLES[name], problems)
            if in_km:
                problems.warn(f"setting {', '.join(in_km)}", "ignored, as the network has no suppliers.")
        elif name in tables and tables[name].empty and not stage:
            problems.add(name, "the table has no rows. Add at least one.")
            del tables[name]
        elif name in tables or name in problems.unreadable:
            if in_km:
                problems.warn(name, f"this table is used, so the settings in km are not: {', '.join(in_km)}.")
        elif stage and f"{stage.name}_cost_per_km" in settings:
            if f"{stage.origin}s" in tables and f"{stage.destination}s" in tables:
                by_distance.append(stage)
        elif name not in optional:
            other_way = f", or give coordinates and the setting {stage.name}_cost_per_km" if stage else ""
            problems.add(name, f"this table is missing. Add a file or sheet called {name}{other_way}.")
    return by_distance


def _check(tables: Tables, integer_flows: bool, problems: Problems) -> None:
    checks.match_names(tables, problems)
    if "supply_lanes" in tables and "suppliers" in tables:
        tables["supply_lanes"] = checks.lanes_by_material(tables["supply_lanes"], tables["suppliers"], problems)
    for name in filter(TABLES.__contains__, tables):
        checks.check_duplicates(name, tables[name], _keys(name, tables[name]), problems)
        if name in SITE_TABLES:
            checks.check_minimums(name, tables[name], problems)
    if integer_flows and "customers" in tables:
        checks.check_whole_demand("customers", tables["customers"]["demand"], problems)
