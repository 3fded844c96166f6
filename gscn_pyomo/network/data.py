"""A checked network.

network = Network(manufacturers=plants, warehouses=depots, customers=shops,
                  transport_lanes=inbound, delivery_lanes=outbound, settings={"pollution_limit": 9.5})
network = Network(sites=sites, demand=orders, lanes=routes)
"""

import copy
import warnings
from collections.abc import Collection, Mapping, Sequence
from typing import Any, NoReturn

import pandas as pd

from gscn_pyomo.errors import InputError, InputWarning, did_you_mean, printable
from gscn_pyomo.network import checks
from gscn_pyomo.network.catalogue import ALL_TABLES, is_general_style, tables_for
from gscn_pyomo.network.general.ceilings import Ceilings, find_ceilings
from gscn_pyomo.network.general.checks import check_tables
from gscn_pyomo.network.general.emission_factors import Factor, with_factors
from gscn_pyomo.network.general.expansion import Expansion, expand
from gscn_pyomo.network.general.kinds import sites_of_kind
from gscn_pyomo.network.general.schema import GENERAL_TABLES
from gscn_pyomo.network.general.upgrade import upgraded
from gscn_pyomo.network.geography import delivery_km, detour
from gscn_pyomo.network.names import as_name
from gscn_pyomo.network.places import locate_sites
from gscn_pyomo.network.problems import Label, Problems
from gscn_pyomo.network.schema import MATERIAL_TABLES, Table
from gscn_pyomo.network.settings import IN_KM, KNOWN, clean_settings, setting_name
from gscn_pyomo.network.stages import DATA_TABLES, check_stages

Tables = dict[str, pd.DataFrame]


class Network:
    """The tables of docs/tables.md as DataFrames, with every optional column filled in.

    It has the article's tables or, if `is_general`, the general ones.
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

    sites: pd.DataFrame
    products: pd.DataFrame
    periods: pd.DataFrame
    recipes: pd.DataFrame
    production: pd.DataFrame
    demand: pd.DataFrame
    lanes: pd.DataFrame
    _expansion: Expansion
    _ceilings: Ceilings
    _factors: Sequence[Factor] = ()  # the published ones in use

    is_general: bool = False
    settings: dict[str, Any]
    warnings: list[str]  # what reading assumed or left out
    notes: list[str]  # those of them that change how results are read
    _accounted_for: frozenset[str] = frozenset()  # settings that a formulation reads, or that were warned of

    def __init__(
        self, *, settings: Mapping[str, Any] | pd.DataFrame | None = None, **tables: pd.DataFrame | None
    ) -> None:
        raw = {name: table for name, table in tables.items() if table is not None}
        for name, table in raw.items():
            if name not in ALL_TABLES:
                raise InputError(f'no table is called "{name}".' + did_you_mean(name, ALL_TABLES))
            if name not in tables_for(raw):
                style = "the general tables" if is_general_style(raw) else "the article's tables"
                raise InputError(f'"{name}" is not one of {style}, which are {", ".join(tables_for(raw))}.')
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

    def _load(self, raw: Tables, overrides: Mapping[str, Any], problems: Problems) -> None:
        given = {*raw, *problems.unreadable}
        tables = _cleaned(raw, tables_for(given), problems)
        self.settings = _settings(tables.pop("settings", None), overrides, problems)
        locate_sites(tables, problems)
        self.warnings, self.notes, self._by_distance = problems.warnings, problems.notes, set[str]()
        if is_general_style(given):
            self._load_general(tables, problems)
            return
        shape = check_stages(tables, self.settings, problems)
        if shape.is_wider:
            self._load_upgraded(tables, shape.by_distance, problems)
            return
        self._by_distance = shape.by_distance
        self._keep(tables)

    def _load_general(self, tables: Tables, problems: Problems) -> None:
        self.is_general = True
        if in_km := [name for name in self.settings if name in IN_KM]:
            problems.warn(f"setting {', '.join(in_km)}", "ignored, as general lanes have their rates in their rows.")
        check_tables(tables, self.integer_flows, problems)
        lanes, self._factors = with_factors(tables["lanes"], self.settings, problems)
        self._expansion = expand(tables | {"lanes": lanes}, self.integer_flows, detour(self.settings), problems)
        self._ceilings = find_ceilings(self._expansion, self.integer_flows, self.pollution_limit is not None, problems)
        self._keep(tables)

    def _load_upgraded(self, tables: Tables, by_distance: Collection[str], problems: Problems) -> None:
        general = upgraded(tables, self.settings, by_distance)
        general = {name: labelled_by_name(name, table) for name, table in general.items()}
        general = _cleaned(general, GENERAL_TABLES, problems)
        if "lanes" in tables:
            general["lanes"] = pd.concat([general.get("lanes"), tables["lanes"]])
        self.settings = {"integer_flows": True} | {k: v for k, v in self.settings.items() if k not in IN_KM}
        self._load_general(general, problems)

    def _keep(self, tables: Tables) -> None:
        for name, table in tables.items():
            setattr(self, name, table.reset_index(drop=True))

    def __getattr__(self, name: str) -> NoReturn:
        if name in ALL_TABLES and "settings" in vars(self):
            needed = "the article's tables" if self.is_general else "the general tables (see `gscn convert --general`)"
            raise AttributeError(f"this network has no {name} table. What reads it needs {needed}.")
        raise AttributeError(f"a Network has no attribute {name!r}")

    @property
    def pollution_limit(self) -> float | None:
        return self.settings.get("pollution_limit")

    @property
    def integer_flows(self) -> bool:
        return self.settings.get("integer_flows", not self.is_general)

    def tables(self) -> dict[str, pd.DataFrame]:
        """The tables that define this network: not the empty optional ones, nor lanes made from coordinates."""
        if self.is_general:
            held = {name: getattr(self, name) for name in GENERAL_TABLES if name != "settings"}
            return {name: table for name, table in held.items() if len(table)}
        absent = self._by_distance | set(MATERIAL_TABLES if self.materials.empty else ())
        return {name: getattr(self, name) for name in DATA_TABLES if name not in absent}

    def replace(self, *, settings: Mapping[str, Any] | None = None, **tables: pd.DataFrame) -> "Network":
        """A copy with these tables in place of its own, and these settings over its own."""
        changed = Network(settings={**self.settings, **(settings or {})}, **{**self.tables(), **tables})
        changed.warnings = list(dict.fromkeys(self.warnings + changed.warnings))
        changed.notes, changed._accounted_for = self.notes, self._accounted_for
        return changed

    def to_general(self) -> "Network":
        """The same network in the general tables, with the same optimum."""
        if self.is_general:
            return self
        general, problems = copy.copy(self), Problems()
        tables = {name: vars(general).pop(name) for name in DATA_TABLES}
        general._load_upgraded(tables, self._by_distance, problems)
        return general

    def sites_of(self, kind: str) -> list[str]:
        """The names of the sites of one kind or tier; see docs/general.md."""
        if self.is_general:
            return sites_of_kind(self._expansion, kind)
        if kind not in ("supplier", "manufacturer", "warehouse", "customer"):
            raise InputError(f'no tier is called "{kind}". Name supplier, manufacturer, warehouse or customer.')
        return getattr(self, f"{kind}s")[kind].unique().tolist()

    def delivery_distances(self) -> pd.DataFrame:
        """The lanes that bring a customer what it orders, each with its `km`, which is NaN if it is unknown."""
        if not self.is_general:
            return delivery_km(self.delivery_lanes, self.warehouses, self.customers, self.settings)
        spelt_out = self._expansion
        orders = spelt_out.demand[["site", "product"]].drop_duplicates().rename(columns={"site": "to"})
        return spelt_out.lanes.merge(orders)[[*spelt_out.lane_keys, "km"]]

    def _read_by(self, parameters: Collection[str]) -> "Network":
        """The network for a formulation with these parameters, with a warning for each setting that goes unused."""
        own = [name for name in self.settings if name not in KNOWN and name not in self._accounted_for]
        if not own:
            return self
        unused = [
            f'the setting "{name}" is not used by this formulation.' + did_you_mean(name, [*parameters, *KNOWN])
            for name in own
            if name not in parameters
        ]
        for text in unused:
            warnings.warn(printable(text), InputWarning, stacklevel=3)
        network = copy.copy(self)
        network.warnings, network._accounted_for = self.warnings + unused, self._accounted_for | set(own)
        return network

    def size(self) -> str:
        if self.is_general:
            spelt_out = self._expansion
            counts = {"site": self.sites, "product": spelt_out.weight, "period": spelt_out.periods}
            counts |= {"demand": spelt_out.demand, "lane": spelt_out.lanes.drop_duplicates(["from", "to", "mode"])}
            return ", ".join(f"{len(each):,} {noun}{'s' * (len(each) != 1)}" for noun, each in counts.items())
        return ", ".join(f"{len(getattr(self, name)):,} {name.replace('_', ' ')}" for name in DATA_TABLES)

    def __repr__(self) -> str:
        return f"Network({self.size()})"


def labelled_by_name(name: str, table: pd.DataFrame) -> pd.DataFrame:
    """For a table that is in no file: its faults are then placed by the names in a row, and not by a number."""
    keys = [key for key in ALL_TABLES[name].keys if key in table]
    rows = zip(*(_in_words(key, table[key]) for key in keys), strict=True)
    labels = [Label(", ".join(filter(None, parts))) for parts in rows]
    return table.set_axis(pd.Index(labels, dtype=object))


def _in_words(key: str, names: pd.Series) -> list[str]:
    """Each name is worded once, as a million lanes have only a few thousand."""
    codes, distinct = pd.factorize(names.to_numpy(object), use_na_sentinel=False)
    words = [f'{key} "{name}"' if as_name(name) else "" for name in distinct]
    return [words[code] for code in codes.tolist()]


def _cleaned(raw: Tables, schema: Mapping[str, Table], problems: Problems) -> Tables:
    cleaned = {name: checks.clean_table(schema[name], raw[name], problems) for name in raw}
    return {name: table for name, table in cleaned.items() if table is not None}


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
