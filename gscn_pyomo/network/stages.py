"""Completes and checks the article's tables, and tells whether they go beyond its three stages."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from gscn_pyomo.network import checks
from gscn_pyomo.network.accounting import settling_line
from gscn_pyomo.network.blanks import Blanks
from gscn_pyomo.network.catalogue import ARTICLE_TABLES, BESIDE_STAGES
from gscn_pyomo.network.economics import usage
from gscn_pyomo.network.economics.schema import OF_LANES
from gscn_pyomo.network.economics.shipments import OWN_PRICES, has_any
from gscn_pyomo.network.general.schema import FURTHER
from gscn_pyomo.network.geography import Rates, detour, lanes_by_distance, stage_rates, with_distances
from gscn_pyomo.network.names import folded
from gscn_pyomo.network.problems import Problems
from gscn_pyomo.network.schema import DIRECT, MATERIAL_TABLES, SITE_TABLES, STAGES, TABLES, Stage
from gscn_pyomo.network.settings import IN_KM, PER_KM

Tables = dict[str, pd.DataFrame]
DATA_TABLES = tuple(name for name in TABLES if name not in ("settings", DIRECT.table))
UNNAMED_MATERIAL = "Material"
_FURTHER_LANES = (DIRECT.table, "lanes")
_IDLE_ALONE = ("shipments", "transit_days")  # they cost nothing without another column or setting


class Shape(NamedTuple):
    as_typed: dict[str, pd.DataFrame | None]  # the lane tables that distances filled in; None for one that they made
    is_wider: bool  # only a general network can hold it


def check_stages(
    tables: Tables, settings: Mapping[str, Any], blanks: Blanks, problems: Problems, has_lanes: bool
) -> Shape:
    """Changes `tables` in place, and raises if any check fails."""
    for name in (*_FURTHER_LANES, *BESIDE_STAGES):
        if name in tables and tables[name].empty:
            del tables[name]
    _name_the_only_material(tables, problems)
    optional = _optional_tables(tables, settings, problems) if has_lanes else set(DATA_TABLES) - {"customers"}
    is_wider = bool(optional) or any(map(_says_more, tables, tables.values()))
    is_wider |= any(name in settings for name in usage.SETTINGS)
    if settings.get("emission_factors"):
        is_wider |= any(table["mode"].any() for table in tables.values() if "mode" in table)
        if not is_wider:
            problems.doubt("setting emission_factors", "no lane has a mode, so none would pollute. Add the modes.")
    if not is_wider:
        _drop_widening_columns(tables, problems)
    by_distance = _complete(tables, settings, optional, problems)
    _check(tables, settings.get("integer_flows", True), problems)
    problems.raise_if_any()
    # Lanes are made only now, so that no fault is reported in a table that the user did not write.
    as_typed = _apply_distances(tables, settings, by_distance, problems)
    _fill_blanks(tables, settings, blanks)
    if "supply_lanes" in tables:
        checks.check_purchases(tables["suppliers"], tables["supply_lanes"], problems)
    problems.raise_if_any()
    return Shape(as_typed, is_wider)


def _name_the_only_material(tables: Tables, problems: Problems) -> None:
    """Suppliers that name none sell the only one. With no table of materials, a product takes one unit of it."""
    offers = tables.get("suppliers")
    if offers is None or not (is_blank := offers["material"] == "").any() or "materials" in problems.unreadable:
        return
    if "materials" not in tables and is_blank.all():
        recipe = pd.DataFrame({"material": [UNNAMED_MATERIAL], "per_product": [1.0]})
        tables["materials"] = checks.clean_table(TABLES["materials"], recipe, problems)
    if len(tables.get("materials", ())) == 1:
        offers.loc[is_blank, "material"] = tables["materials"]["material"].iloc[0]
    else:
        problems.add_all("suppliers", "material", offers.index[is_blank], "the name is missing. Fill it in.")


def _apply_distances(
    tables: Tables, settings: Mapping[str, Any], to_make: list[Stage], problems: Problems
) -> dict[str, pd.DataFrame | None]:
    as_typed: dict[str, pd.DataFrame | None] = {}
    used = set()
    for stage in (*STAGES, DIRECT):
        rates = stage_rates(stage, settings)
        if stage in to_make:
            made = lanes_by_distance(stage, tables, rates, detour(settings), problems)
            problems.raise_if_any()
            tables[stage.table], as_typed[stage.table] = checks.clean_table(TABLES[stage.table], made, problems), None
            used |= {name for name, _ in rates.values()}
        elif _has_real_costs(tables.get(stage.table)):
            tables[stage.table] = _with_stage_rates(tables[stage.table], rates)
            used |= {name for name, _ in rates.values()}
        elif len(typed := tables.get(stage.table, ())):
            tables[stage.table], applied = with_distances(stage, tables, rates, detour(settings), problems)
            as_typed |= {stage.table: typed} if tables[stage.table] is not typed else {}
            used |= applied
    for name in [name for name in (*IN_KM, *PER_KM) if name in settings and name not in used]:
        if name in IN_KM or "lanes" not in tables:
            cause = (
                f"no lane takes it, as each has a rate of its own or there are none. {settling_line('settings', name)}"
            )
            problems.doubt(f"setting {name}", cause)
    problems.raise_if_any()
    return as_typed


def _has_real_costs(lanes: pd.DataFrame | None) -> bool:
    """Its blanks are then left to the rules of general lanes."""
    columns = [column.name for column in OF_LANES if column.name not in _IDLE_ALONE]
    return lanes is not None and bool(has_any(lanes, *columns).any())


def _with_stage_rates(lanes: pd.DataFrame, rates: Rates) -> pd.DataFrame:
    own = {"cost_per_km": ("unit_cost", *OWN_PRICES), "pollution_per_km": ("pollution", "pollution_per_load_km")}
    for name, (_, rate) in rates.items():
        takes_it = ~has_any(lanes, name, *own.get(name, ()), "period")
        lanes = lanes.assign(**{name: np.where(takes_it, rate, lanes.get(name, np.nan))})
    return lanes


def _fill_blanks(tables: Tables, settings: Mapping[str, Any], blanks: Blanks) -> None:
    for name, table in tables.items():
        if name in ("lanes", *BESIDE_STAGES) or (name.endswith("lanes") and _has_real_costs(table)):
            continue
        if name in SITE_TABLES and has_any(table, "period", "cost_curve").any():
            continue
        kinds = [table["material"]] if "material" in table else []
        could_win = (table["status"] != "closed").to_numpy() if "status" in table else True
        takes_factors = settings.get("emission_factors") and "mode" in table
        filled = {}
        if "pollution" in table and not takes_factors:
            filled["pollution"] = blanks.fill(name, table, "pollution", kinds, could_win)
        if "unit_cost" in table:
            has_no_other = table["handling_cost"].to_numpy() == 0 if "handling_cost" in table else True
            filled["unit_cost"] = blanks.fill(name, table, "unit_cost", (), could_win & has_no_other)
        tables[name] = table.assign(**filled)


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
    columns = ARTICLE_TABLES[name].columns if name in TABLES else ()
    return [column.name for column in columns if column.widens and column.name in table]


def _keys(name: str, table: pd.DataFrame) -> list[str]:
    return TABLES[name].keys + [
        column for column in _widening_columns(name, table) if column in ("mode", "product", "period")
    ]


def _says_more(name: str, table: pd.DataFrame) -> bool:
    """It has a number that the article's model has no place for, several products or periods, or rival modes."""
    if name in BESIDE_STAGES:
        return bool(
            name in FURTHER
            or has_any(table, *(each.name for each in ARTICLE_TABLES[name].columns if each.is_rare)).any()
        )
    if not (columns := _widening_columns(name, table)):
        return False
    is_of_the_article = {each.name for each in TABLES[name].columns}
    if has_any(table, *(each for each in columns if each not in (*is_of_the_article, *_IDLE_ALONE))).any():
        return True
    if any(np.isfinite(table[column]).any() for column in ("capacity", "unmet_cost") if column in columns):
        return True
    if "pollution" in columns and table["pollution"].any():
        return True
    if any(
        len({*map(folded, table[column].unique())} - {""}) > 1 for column in ("product", "period") if column in columns
    ):
        return True
    return bool(table.duplicated(TABLES[name].keys).sum() > table.duplicated(_keys(name, table)).sum())


def _drop_widening_columns(tables: Tables, problems: Problems) -> None:
    for name in filter(tables.__contains__, BESIDE_STAGES):
        problems.warn(name, "it holds nothing that these tables need, so it is ignored.")
        del tables[name]
    for name, table in tables.items():
        for column in checks.labels_of(ARTICLE_TABLES[name], table):
            problems.warn(name, checks.NOT_KNOWN, None, column)
            del table[column]
        for column in _widening_columns(name, table):
            if column in _IDLE_ALONE and table[column].notna().any():
                problems.warn(name, "no cost goes by it, so it is ignored.", None, column)
            elif table[column].dtype == object and (table[column] != "").any():
                problems.warn(name, "it tells no two rows apart, so it is ignored.", None, column)
            del table[column]


def _complete(tables: Tables, settings: Mapping[str, Any], optional: set[str], problems: Problems) -> list[Stage]:
    """Add the tables that may be left out, and return the stages whose lanes come from coordinates."""
    has_materials = any(len(tables.get(name, ())) or name in problems.unreadable for name in MATERIAL_TABLES)
    stages = {stage.table: stage for stage in STAGES}
    by_distance = []
    for name in DATA_TABLES:
        stage = stages.get(name)
        if name in MATERIAL_TABLES and not has_materials:
            tables[name] = checks.empty_table(TABLES[name])
        elif name in tables and tables[name].empty and not stage:
            problems.add(name, "the table has no rows. Add at least one.")
            del tables[name]
        elif name in tables or name in problems.unreadable:
            continue
        elif (
            stage
            and "cost_per_km" in stage_rates(stage, settings)
            and "lanes" not in tables
            or (stage and f"{stage.name}_cost_per_km" in settings)
        ):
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
        unzoned = tables[name][~has_any(tables[name], "min_km")]
        checks.check_duplicates(name, unzoned, _keys(name, tables[name]), problems)
        if name in SITE_TABLES:
            checks.check_minimums(name, tables[name], problems)
    if integer_flows and "customers" in tables:
        checks.check_whole_demand("customers", tables["customers"]["demand"], problems)
