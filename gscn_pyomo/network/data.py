"""A checked network.

network = Network(manufacturers=plants, warehouses=depots, customers=shops,
                  transport_lanes=inbound, delivery_lanes=outbound, settings={"pollution_limit": 9.5})
"""

import copy
import warnings
from collections.abc import Collection, Mapping
from typing import Any

import pandas as pd

from gscn_pyomo.errors import InputError, InputWarning, did_you_mean, printable
from gscn_pyomo.network import checks
from gscn_pyomo.network.geography import lanes_by_distance
from gscn_pyomo.network.problems import Label, Problems
from gscn_pyomo.network.schema import MATERIAL_TABLES, SITE_TABLES, STAGES, TABLES, Stage
from gscn_pyomo.network.settings import KNOWN, clean_settings, setting_name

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
    warnings: list[str]  # what reading assumed or left out
    notes: list[str]  # those of them that change how results are read
    _accounted_for: frozenset[str] = frozenset()  # settings that a formulation reads, or that were warned of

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
        by_distance = self._complete(tables, problems)
        _check(tables, self.integer_flows, problems)
        # Lanes are made only now, so that no fault is reported in a table that the user did not write.
        made = {stage.table: lanes_by_distance(stage, tables, self.settings, problems) for stage in by_distance}
        problems.raise_if_any()
        tables |= {name: checks.clean_table(TABLES[name], lanes, problems) for name, lanes in made.items()}
        checks.check_purchases(tables["suppliers"], tables["supply_lanes"], problems)
        problems.raise_if_any()
        self._by_distance, self.warnings, self.notes = set(made), problems.warnings, problems.notes
        for name, table in tables.items():
            setattr(self, name, table.reset_index(drop=True))

    def _complete(self, tables: dict[str, pd.DataFrame], problems: Problems) -> list[Stage]:
        """Add the tables that may be left out, and return the stages whose lanes come from coordinates."""
        has_materials = any(len(tables.get(name, ())) or name in problems.unreadable for name in MATERIAL_TABLES)
        stages = {stage.table: stage for stage in STAGES}
        by_distance = []
        for name in DATA_TABLES:
            stage = stages.get(name)
            in_km = [each for each in self.settings if stage and each in KNOWN and each.startswith(stage.name)]
            if name in MATERIAL_TABLES and not has_materials:
                empty = pd.DataFrame(columns=[column.name for column in TABLES[name].columns])
                tables[name] = checks.clean_table(TABLES[name], empty, problems)
                if in_km:
                    problems.warn(f"setting {', '.join(in_km)}", "ignored, as the network has no suppliers.")
            elif name in tables and tables[name].empty and not stage:
                problems.add(name, "the table has no rows. Add at least one.")
                del tables[name]
            elif name in tables or name in problems.unreadable:
                if in_km:
                    problems.warn(name, f"this table is used, so the settings in km are not: {', '.join(in_km)}.")
            elif stage and f"{stage.name}_cost_per_km" in self.settings:
                if f"{stage.origin}s" in tables and f"{stage.destination}s" in tables:
                    by_distance.append(stage)
            else:
                other_way = f", or give coordinates and the setting {stage.name}_cost_per_km" if stage else ""
                problems.add(name, f"this table is missing. Add a file or sheet called {name}{other_way}.")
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
        changed = Network(settings={**self.settings, **(settings or {})}, **{**self.tables(), **tables})
        changed.warnings = list(dict.fromkeys(self.warnings + changed.warnings))
        changed.notes, changed._accounted_for = self.notes, self._accounted_for
        return changed

    def _read_by(self, parameters: Collection[str]) -> "Network":
        """The network for a formulation with these parameters, with a warning for each setting that goes unused."""
        own = [name for name in self.settings if name not in KNOWN and name not in self._accounted_for]
        if not own:
            return self
        unused = [
            f'the setting "{name}" is not used by this formulation.' + did_you_mean(name, parameters)
            for name in own
            if name not in parameters
        ]
        for text in unused:
            warnings.warn(printable(text), InputWarning, stacklevel=3)
        network = copy.copy(self)
        network.warnings, network._accounted_for = self.warnings + unused, self._accounted_for | set(own)
        return network

    def size(self) -> str:
        return ", ".join(f"{len(getattr(self, name)):,} {name.replace('_', ' ')}" for name in DATA_TABLES)

    def __repr__(self) -> str:
        return f"Network({self.size()})"


def labelled_by_name(name: str, table: pd.DataFrame) -> pd.DataFrame:
    """For a table that is in no file: its faults are then placed by the names in a row, and not by a number."""
    keys = [key for key in TABLES[name].keys if key in table]
    rows = zip(*(table[key].tolist() for key in keys), strict=True)
    labels = [Label(", ".join(f'{key} "{value}"' for key, value in zip(keys, row, strict=True))) for row in rows]
    return table.set_axis(pd.Index(labels, dtype=object))


def _check(tables: dict[str, pd.DataFrame], integer_flows: bool, problems: Problems) -> None:
    checks.match_names(tables, problems)
    if "supply_lanes" in tables and "suppliers" in tables:
        tables["supply_lanes"] = checks.lanes_by_material(tables["supply_lanes"], tables["suppliers"], problems)
    for name, table in tables.items():
        checks.check_duplicates(name, table, TABLES[name].keys, problems)
        if name in SITE_TABLES:
            checks.check_minimums(name, table, problems)
    if integer_flows and "customers" in tables:
        checks.check_whole_demand(tables["customers"], problems)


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
