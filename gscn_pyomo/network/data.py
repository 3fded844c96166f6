"""A checked network.

network = Network(manufacturers=plants, warehouses=depots, customers=shops,
                  transport_lanes=inbound, delivery_lanes=outbound, settings={"pollution_limit": 9.5})
network = Network(sites=sites, demand=orders, lanes=routes)
"""

import copy
import re
import warnings
from collections.abc import Collection, Mapping
from typing import Any, NoReturn

import pandas as pd

from gscn_pyomo.errors import InputError, InputWarning, did_you_mean, printable
from gscn_pyomo.network.accounting import Meanings, settling_line, subject_of
from gscn_pyomo.network.blanks import Blanks
from gscn_pyomo.network.catalogue import ALL_TABLES, BESIDE, is_general_style, tables_for
from gscn_pyomo.network.economics.amendments import cells_of
from gscn_pyomo.network.general.ceilings import Ceilings, find_ceilings
from gscn_pyomo.network.general.checks import check_tables
from gscn_pyomo.network.general.expanding import expand
from gscn_pyomo.network.general.expansion import Expansion
from gscn_pyomo.network.general.kinds import sites_of_kind
from gscn_pyomo.network.general.schema import FURTHER, GENERAL_TABLES
from gscn_pyomo.network.general.upgrade import upgraded, with_blanks
from gscn_pyomo.network.geography import detour, lane_km
from gscn_pyomo.network.history.joining import known_from, with_demand, with_sites
from gscn_pyomo.network.history.matching import check_lanes, flows_of
from gscn_pyomo.network.history.schema import HISTORY
from gscn_pyomo.network.history.summing import Sums, summed
from gscn_pyomo.network.places import check_for_swaps, locate_sites
from gscn_pyomo.network.problems import Problems
from gscn_pyomo.network.raw_tables import Tables, cleaned, has_only_places, labelled_by_name, renamed, settings_of
from gscn_pyomo.network.schema import COLUMNS, MATERIAL_TABLES, STAGES, TABLES
from gscn_pyomo.network.settings import IN_KM, KNOWN, PER_KM
from gscn_pyomo.network.stages import DATA_TABLES, check_stages
from gscn_pyomo.network.what_ifs.schema import WHAT_IFS, placed_rows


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
    options: pd.DataFrame
    curves: pd.DataFrame
    duties: pd.DataFrame
    stock: pd.DataFrame
    rules: pd.DataFrame
    history: pd.DataFrame | None = None  # summed by lane, product and period
    what_ifs: pd.DataFrame | None = None
    _one_each: pd.DataFrame  # the sites, without their rows for single periods
    _expansion: Expansion
    _ceilings: Ceilings

    is_general: bool = False
    name: str = ""  # of its folder or file
    settings: dict[str, Any]
    warnings: list[str]  # what reading assumed or left out
    notes: list[str]  # those of them that change how results are read
    _accounted_for: frozenset[str] = frozenset()  # settings that a formulation reads, or that were warned of
    _taken: frozenset[str] = frozenset()  # those that a formulation reads, which no feature may then count again

    def __init__(
        self, *, settings: Mapping[str, Any] | pd.DataFrame | None = None, **tables: pd.DataFrame | None
    ) -> None:
        self._load_frames(tables, settings, Problems())

    def _load_frames(
        self, tables: Mapping[str, Any], settings: Mapping[str, Any] | pd.DataFrame | None, problems: Problems
    ) -> None:
        raw = {name: table for name, table in tables.items() if table is not None}
        meanings = Meanings(raw.pop(COLUMNS.name, None), ALL_TABLES, problems)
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
        self._load({name: renamed(name, table, meanings) for name, table in raw.items()}, settings or {}, problems)

    @classmethod
    def _from_files(cls, raw: dict[str, pd.DataFrame], overrides: Mapping[str, Any], problems: Problems) -> "Network":
        """For readers, whose own findings are reported together with those of the checks."""
        network = cls.__new__(cls)
        network._load(raw, overrides, problems)
        return network

    def _load(self, raw: Tables, overrides: Mapping[str, Any], problems: Problems) -> None:
        typed = cleaned({name: raw.pop(name) for name in ["settings"] if name in raw}, TABLES, problems)
        self.settings = settings_of(typed.get("settings"), overrides, problems)
        self.warnings, self.notes, self._settled = problems.warnings, problems.notes, problems.settled
        if WHAT_IFS.name in raw:
            self.what_ifs = placed_rows(raw.pop(WHAT_IFS.name), problems)
        raw, sums = self._with_history(raw, problems) if HISTORY.name in raw else (raw, None)
        given = {*raw, *problems.unreadable}
        tables = cleaned(raw, tables_for(given), problems)
        locate_sites(tables, self.settings, problems)
        check_for_swaps(tables, self.settings, problems)
        self._as_typed: dict[str, pd.DataFrame | None] = {}
        self._has_lanes = not has_only_places(tables, self.settings, problems)
        blanks = Blanks(self.settings, problems)
        self._blank_pollution = blanks.of_pollution
        if is_general_style(given):
            self._load_general(tables, blanks, problems)
        else:
            self._as_typed, is_wider = check_stages(tables, self.settings, blanks, problems, self._has_lanes)
            if is_wider or sums:
                self._load_upgraded(tables, blanks, problems, sums)
            else:
                self._keep(tables)
        if sums and self._has_lanes:
            check_lanes(sums.flows, self._expansion, problems)
            problems.raise_if_any()

    def _with_history(self, raw: Tables, problems: Problems) -> tuple[Tables, Sums]:
        """The other tables gain what the history shows."""
        known, is_general = known_from(raw), is_general_style({*raw, *problems.unreadable})
        if problems.unreadable:
            problems.raise_if_any()
        sums = summed(raw.pop(HISTORY.name), known, self.settings, problems)
        self.history = sums.flows.reset_index(drop=True)
        raw = raw if known.has_demand else with_demand(raw, sums, is_general, problems)
        if is_general:
            raw["sites"] = with_sites(raw.get("sites"), sums, problems)
        elif not known.has_demand:
            self.settings.setdefault("integer_flows", False)
        return raw, sums

    def _load_general(self, tables: Tables, blanks: Blanks, problems: Problems) -> None:
        self.is_general = True
        for name in filter(self.settings.__contains__, IN_KM):
            cause = f"general tables have no stages, so give it in a row of lanes. {settling_line('settings', name)}"
            problems.add(f"setting {name}", cause)
        self._one_each, targets = check_tables(tables, self.integer_flows, problems, self._has_lanes)
        if self._has_lanes:
            self._expansion = expand(tables, self._one_each, targets, self.settings, blanks, problems)
            has_limit = self.pollution_limit is not None
            self._ceilings = find_ceilings(self._expansion, self.integer_flows, has_limit, problems)
        self._keep(tables)

    def _load_upgraded(self, tables: Tables, blanks: Blanks, problems: Problems, sums: Sums | None = None) -> None:
        by_distance = [name for name, typed in self._as_typed.items() if typed is None]
        general = upgraded(tables, self.settings, by_distance)
        general = {name: labelled_by_name(name, table) for name, table in general.items()}
        if sums:
            general["sites"] = with_sites(general["sites"], sums, problems)
        general = cleaned(general, GENERAL_TABLES, problems)
        if "lanes" in tables:
            general["lanes"] = with_blanks(pd.concat([general.get("lanes"), tables["lanes"]]))
        general |= {name: tables[name] for name in ("periods", *FURTHER) if name in tables}
        of_stages = IN_KM if "lanes" in tables else [*IN_KM, *PER_KM]
        self.settings = {"integer_flows": True} | {k: v for k, v in self.settings.items() if k not in of_stages}
        self._as_typed = {}
        self._load_general(general, blanks, problems)

    def _keep(self, tables: Tables) -> None:
        for name, table in tables.items():
            setattr(self, name, table.reset_index(drop=True))

    def __getattr__(self, name: str) -> NoReturn:
        if name == "_expansion" and not vars(self).get("_has_lanes", True):
            raise InputError("lanes: this table is missing. Add a file or sheet called lanes; only locate needs none.")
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
        beside = {name: getattr(self, name) for name in BESIDE if getattr(self, name) is not None}
        return self._data_tables() | beside

    def _data_tables(self) -> dict[str, pd.DataFrame]:
        if self.is_general:
            held = {name: getattr(self, name) for name in GENERAL_TABLES if name != "settings"}
            return {name: table for name, table in held.items() if len(table)}
        held = {name: self._as_typed.get(name, getattr(self, name)) for name in DATA_TABLES}
        absent = MATERIAL_TABLES if self.materials.empty else ()
        return {name: table for name, table in held.items() if table is not None and name not in absent}

    def replace(self, *, settings: Mapping[str, Any] | None = None, **tables: pd.DataFrame) -> "Network":
        """A copy with these tables in place of its own, and these settings over its own."""
        changed, problems = Network.__new__(Network), Problems()
        problems.settled, kept = set(self._settled), self._data_tables()
        changed.name, changed.what_ifs = self.name, self.what_ifs
        changed.history = None if HISTORY.name in tables else self.history
        would_outdate_demand = tables.get(HISTORY.name) is not None or "period_length" in (settings or {})
        if self.history is not None and would_outdate_demand and "demand" not in tables:
            raise InputError("a history is summed as it is read, so read the tables again to change it or its periods.")
        changed._load_frames({**kept, **tables}, {**self.settings, **(settings or {})}, problems)
        changed.warnings = list(dict.fromkeys(self.warnings + changed.warnings))
        changed.notes, changed._accounted_for, changed._taken = self.notes, self._accounted_for, self._taken
        changed._blank_pollution |= {name: each for name, each in self._blank_pollution.items() if name not in tables}
        if changed.pollution_limit is not None:
            changed._refuse_blank_pollution()
        return changed

    def _refuse_blank_pollution(self) -> None:
        """For whatever limits or prices pollution."""
        if faults := [fault for each in self._blank_pollution.values() for fault in each]:
            raise InputError(faults)

    def to_general(self) -> "Network":
        """The same network in the general tables, with the same optimum."""
        if self.is_general:
            return self
        general, problems = copy.copy(self), Problems()
        problems.is_saved = True  # its names have passed once
        tables = {name: vars(general).pop(name) for name in DATA_TABLES}
        general._load_upgraded(tables, Blanks(self.settings, problems), problems)
        general._settled = self._settled | problems.settled
        return general

    @staticmethod
    def _in_one_style(networks: dict[str, "Network"]) -> dict[str, "Network"]:
        """So that the design of one can be the start of another."""
        is_any_general = any(each.is_general for each in networks.values())
        return {name: each.to_general() if is_any_general else each for name, each in networks.items()}

    def _has_the_style_of(self, other: "Network") -> bool:
        return self.is_general == other.is_general

    def deciding_on(self, kind: str) -> "Network":
        """The same network, in which each site of that kind may be left out, even if it has no cost."""
        if not self.is_general:
            return self
        is_plain = self.sites["site"].isin(self.sites_of(kind)) & (self.sites["status"] == "")
        is_plain &= cells_of(self.sites, "period") == ""
        return self.replace(sites=self.sites.assign(status=self.sites["status"].mask(is_plain, "candidate")))

    def with_demand_times(self, scale: float) -> "Network":
        """With each demand scaled, and rounded where flows are whole."""
        name, column = ("demand", "quantity") if self.is_general else ("customers", "demand")
        scaled = scale * getattr(self, name)[column]
        return self.replace(
            **{name: getattr(self, name).assign(**{column: scaled.round() if self.integer_flows else scaled})}
        )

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
            km = lane_km(STAGES[-1], self.delivery_lanes, vars(self), detour(self.settings))
            return self.delivery_lanes[["warehouse", "customer"]].assign(km=km)
        spelt_out = self._expansion
        orders = spelt_out.demand[["site", "product"]].drop_duplicates().rename(columns={"site": "to"})
        return spelt_out.lanes.merge(orders)[[*spelt_out.lane_keys, "km"]]

    def _history_flows(self) -> pd.DataFrame:
        return flows_of(self.history, self._expansion)

    def _check_history(self) -> None:
        """Reading did, but the lanes may have been changed since."""
        check_lanes(labelled_by_name(HISTORY.name, self.history), self._expansion, problems := Problems())
        problems.raise_if_any()

    def _unread_settings(self) -> list[str]:
        return [name for name in self.settings if name not in KNOWN and name not in self._accounted_for]

    def _settings_for_features(self) -> dict[str, Any]:
        return {name: value for name, value in self.settings.items() if name not in self._taken}

    def _read_by(self, parameters: Collection[str], taken: Collection[str] = ()) -> "Network":
        """The network for a formulation with these parameters, which must read each setting that could matter."""
        own = self._unread_settings()
        if not own and not taken:
            return self
        unused, faults = [], []
        for name in (name for name in own if name not in parameters):
            text = f'the setting "{name}" is not used by this formulation.' + did_you_mean(name, [*parameters, *KNOWN])
            subject = subject_of(name) if re.search(r"\d", str(self.settings[name])) else None
            line = settling_line("settings", name.replace("_", " "), ["the name of one of our settings"])
            if subject:
                faults.append(f"{text} It speaks of {subject}, and the result would leave it out. {line}")
            else:
                unused.append(text)
        if faults:
            raise InputError(faults)
        for text in unused:
            warnings.warn(printable(text), InputWarning, stacklevel=3)
        network = copy.copy(self)
        network.warnings, network._accounted_for = self.warnings + unused, self._accounted_for | set(own)
        network._taken = self._taken | set(taken)
        return network

    def size(self) -> str:
        if not self._has_lanes:
            return f"{len(self._one_each):,} sites, {len(self.demand):,} demands, no lanes"
        if self.is_general:
            spelt_out = self._expansion
            counts = {"site": spelt_out.sites, "product": spelt_out.weight, "period": spelt_out.periods}
            counts |= {"demand": spelt_out.demand, "lane": spelt_out.lanes.drop_duplicates(["from", "to", "mode"])}
            return ", ".join(f"{len(each):,} {noun}{'s' * (len(each) != 1)}" for noun, each in counts.items())
        return ", ".join(f"{len(getattr(self, name)):,} {name.replace('_', ' ')}" for name in DATA_TABLES)

    def __repr__(self) -> str:
        return f"Network({self.size()})"
