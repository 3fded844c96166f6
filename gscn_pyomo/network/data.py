"""A checked network.

network = Network(manufacturers=plants, warehouses=depots, customers=shops,
                  transport_lanes=inbound, delivery_lanes=outbound, settings={"pollution_limit": 9.5})
"""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from gscn_pyomo.errors import InputError, did_you_mean
from gscn_pyomo.network import checks
from gscn_pyomo.network.geography import lanes_by_distance
from gscn_pyomo.network.problems import Problems
from gscn_pyomo.network.schema import MATERIAL_TABLES, STAGES, TABLES
from gscn_pyomo.network.settings import clean_settings, setting_name

DATA_TABLES = tuple(name for name in TABLES if name != "settings")


class Network:
    """The tables of docs/tables.md as DataFrames, with every optional column filled in.

    Raises InputError, listing every fault. Change a network with `replace`, which checks it again.
    """

    materials: pd.DataFrame
    suppliers: pd.DataFrame
    manufacturers: pd.DataFrame
    warehouses: pd.DataFrame
    customers: pd.DataFrame
    supply_lanes: pd.DataFrame
    transport_lanes: pd.DataFrame
    delivery_lanes: pd.DataFrame
    settings: dict[str, Any]

    def __init__(
        self, *, settings: Mapping[str, Any] | pd.DataFrame | None = None, **tables: pd.DataFrame | None
    ) -> None:
        raw = {name: table for name, table in tables.items() if table is not None}
        for name, table in raw.items():
            if name not in TABLES:
                raise InputError(f'no table is called "{name}".' + did_you_mean(name, TABLES))
            if not isinstance(table, pd.DataFrame):
                raise InputError(f"{name}: expected a DataFrame, not {type(table).__name__}.")
        if isinstance(settings, pd.DataFrame):
            raw["settings"], settings = settings, None
        self._load(raw, settings or {}, Problems())

    @classmethod
    def _from_files(cls, raw: dict[str, pd.DataFrame], overrides: Mapping[str, Any], problems: Problems) -> "Network":
        """For readers, whose own findings are reported together with those of the checks."""
        network = cls.__new__(cls)
        network._load(raw, overrides, problems)
        return network

    def _load(self, raw: dict[str, pd.DataFrame], overrides: Mapping[str, Any], problems: Problems) -> None:
        cleaned = {name: checks.clean_table(TABLES[name], raw[name], problems) for name in raw}
        tables = {name: table for name, table in cleaned.items() if table is not None}
        self.settings = _settings(tables.pop("settings", None), overrides, problems)
        self._by_distance = self._complete(tables, problems)
        checks.match_names(tables, problems)
        if "supply_lanes" in tables and "suppliers" in tables:
            tables["supply_lanes"] = checks.lanes_by_material(tables["supply_lanes"], tables["suppliers"], problems)
        for name, table in tables.items():
            checks.check_duplicates(name, table, TABLES[name].keys, problems)
        if self.integer_flows and "customers" in tables:
            checks.check_whole_demand(tables["customers"], problems)
        problems.raise_if_any()
        for name, table in tables.items():
            setattr(self, name, table.reset_index(drop=True))

    def _complete(self, tables: dict[str, pd.DataFrame], problems: Problems) -> set[str]:
        """Add the tables that may be left out, and return those that came from coordinates."""
        has_materials = any(len(tables.get(name, ())) or name in problems.unreadable for name in MATERIAL_TABLES)
        stages = {stage.table: stage for stage in STAGES}
        by_distance = set()
        for name in DATA_TABLES:
            stage, made = stages.get(name), None
            if name in MATERIAL_TABLES and not has_materials:
                made = pd.DataFrame(columns=[column.name for column in TABLES[name].columns])
            elif name in tables and tables[name].empty and not stage:
                problems.add(name, "the table has no rows. Add at least one.")
                del tables[name]
            elif name in tables or name in problems.unreadable:
                if stage and any(setting.startswith(stage.name) and "_km" in setting for setting in self.settings):
                    problems.warn(name, f"this table is used, so the {stage.name} settings in km are not.")
            elif stage and f"{stage.name}_cost_per_km" in self.settings:
                if f"{stage.origin}s" in tables and f"{stage.destination}s" in tables:
                    made = lanes_by_distance(stage, tables, self.settings, problems)
                    by_distance.add(name)
            else:
                other_way = f", or give coordinates and the setting {stage.name}_cost_per_km" if stage else ""
                problems.add(name, f"this table is missing. Add a file or sheet called {name}{other_way}.")
            if made is not None:
                tables[name] = checks.clean_table(TABLES[name], made, problems)
        return by_distance

    @property
    def pollution_limit(self) -> float | None:
        return self.settings.get("pollution_limit")

    @property
    def integer_flows(self) -> bool:
        return self.settings.get("integer_flows", True)

    def tables(self) -> dict[str, pd.DataFrame]:
        """The tables that define this network: not empty material tables, nor lanes made from coordinates."""
        absent = self._by_distance | set(MATERIAL_TABLES if self.materials.empty else ())
        return {name: getattr(self, name) for name in DATA_TABLES if name not in absent}

    def replace(self, *, settings: Mapping[str, Any] | None = None, **tables: pd.DataFrame) -> "Network":
        """A copy with these tables in place of its own, and these settings over its own."""
        return Network(settings={**self.settings, **(settings or {})}, **{**self.tables(), **tables})

    def size(self) -> str:
        return ", ".join(f"{len(getattr(self, name)):,} {name.replace('_', ' ')}" for name in DATA_TABLES)

    def __repr__(self) -> str:
        return f"Network({self.size()})"


def _settings(table: pd.DataFrame | None, overrides: Mapping[str, Any], problems: Problems) -> dict[str, Any]:
    values, rows = {}, {}
    if table is not None:
        table["setting"] = [setting_name(name) for name in table["setting"]]
        checks.check_duplicates("settings", table, ["setting"], problems)
        values = dict(zip(table["setting"], table["value"], strict=True))
        rows = dict(zip(table["setting"], table.index, strict=True))
    for name, value in overrides.items():
        values[setting_name(name)] = value
        rows.pop(setting_name(name), None)
    return clean_settings(values, rows, problems)
