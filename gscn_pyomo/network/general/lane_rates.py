"""Each lane's cost and pollution for a unit of weight: from its rows, the settings, or a published factor."""

import math
from typing import Any

import numpy as np
import pandas as pd

from gscn_pyomo.network.accounting import settling_line
from gscn_pyomo.network.blanks import Blanks
from gscn_pyomo.network.economics.amendments import AVAILABLE, Varying, cells_of, in_every_period, loosest
from gscn_pyomo.network.economics.curves import Curves
from gscn_pyomo.network.economics.duties import duty_rates
from gscn_pyomo.network.economics.shipments import (
    OWN_PRICES,
    check_shipments,
    check_transit,
    check_values,
    has_any,
    needs_km,
    with_shipments,
)
from gscn_pyomo.network.economics.targets import Targets
from gscn_pyomo.network.general.emission_factors import Factor, with_factors
from gscn_pyomo.network.general.expansion import in_each
from gscn_pyomo.network.general.lanes import LaneRows, Lanes, joined
from gscn_pyomo.network.general.schema import GENERAL_TABLES
from gscn_pyomo.network.problems import Problems

_RATES = {"unit_cost": "cost_per_km", "pollution": "pollution_per_km"}


def priced_lanes(
    rows: LaneRows,
    parts: dict[tuple[str, str], Lanes],
    sites: pd.DataFrame,
    curves: Curves,
    settings: dict[str, Any],
    blanks: Blanks,
    problems: Problems,
) -> tuple[pd.DataFrame, list[Factor]]:
    """The lanes of an Expansion, and the published factors that they took. `parts` go by product and period."""
    lanes, table, site = joined(list(parts.values())), rows.rows, sites["site"].to_numpy(object)
    product, period = np.repeat(np.array(list(parts), object), [len(part.row) for part in parts.values()], axis=0).T
    names = {"from": site[lanes.origin], "to": site[lanes.end], "mode": table["mode"].to_numpy(object)[lanes.row]}
    names |= {"product": product} | ({"period": period} if rows.has_periods else {})
    km, further = rows.km(lanes, table), {name: table[name].array[lanes.row] for name in rows.further_columns}
    priced = pd.DataFrame(names, index=table.index[lanes.row], dtype=object).assign(**further)
    has_other = {"unit_cost": has_any(priced, *OWN_PRICES), "pollution": has_any(priced, "pollution_per_load_km")}
    for name, per_km in _RATES.items():
        priced[name] = rows.rates(lanes, km, name, per_km, np.where(has_other[name], 0.0, settings.get(per_km, np.nan)))
    priced = priced.assign(km=km, capacity=table["capacity"].fillna(math.inf).to_numpy()[lanes.row])
    rows.check_measured(lanes, km, needs_km(priced, curves))
    _check_rates_are_used(table, priced, settings, problems)
    published, for_a_load, factors = with_factors(priced, settings, problems)
    rows.check_measured(lanes, km, published > 0)
    priced["pollution"] = np.where(np.isnan(published), priced["pollution"], published * np.nan_to_num(km))
    if not np.isnan(for_a_load).all():
        priced["pollution_per_load_km"] = np.where(
            np.isnan(for_a_load), priced.get("pollution_per_load_km"), for_a_load
        ).astype(float)

    tier = _tiers(sites, lanes)
    between = [tier[lanes.origin] * (tier.max(initial=0) + 1) + tier[lanes.end]]
    may_be_used = (sites["status"] != "closed").to_numpy()[lanes.origin]
    could_win = {"unit_cost": may_be_used & ~has_any(priced, "min_charge", "fixed_cost"), "pollution": may_be_used}
    filled = {name: blanks.fill("lanes", priced, name, between, could_win[name], has_other[name]) for name in _RATES}
    return priced.assign(**filled), factors


def lanes_in_full(
    lanes: pd.DataFrame,
    tables: dict[str, pd.DataFrame],
    sites: Varying,
    curves: Curves,
    targets: Targets,
    settings: dict[str, Any],
    problems: Problems,
) -> Varying:
    """`lanes` are priced. They gain their shipments and their rate of duty, which may vary by period too."""
    periods, duties = targets.periods.names, tables["duties"]
    check_shipments(lanes, curves, problems)
    check_transit(lanes, tables["products"], settings, problems)
    if "duty_rate" in lanes:
        check_values("lanes", "duty_rate", lanes[lanes["duty_rate"] > 0], tables["products"], problems)
    is_dated = (
        "period" in lanes
        or cells_of(duties, "period").any()
        or (sites.by_period is not None and "shipments" in sites.loosest)
    )
    if not is_dated and duties.empty:
        return Varying(with_shipments(lanes, sites.loosest))
    rows = lanes if "period" in lanes else in_each(lanes, periods if is_dated else periods[:1])
    if len(duties):
        rates = duty_rates(duties, rows, sites.loosest, targets, problems)
        own = rows["duty_rate"].to_numpy() if "duty_rate" in rows else np.full(len(rows), np.nan)
        dutiable = rows.set_axis(rates.index)[np.isnan(own) & (rates.to_numpy() > 0)]
        check_values("duties", "rate", dutiable, tables["products"], problems)
        rows = rows.assign(duty_rate=np.where(np.isnan(own), rates, own))
    if not is_dated:
        return Varying(with_shipments(rows.drop(columns=["period", AVAILABLE]), sites.loosest))
    rows = with_shipments(rows, in_each(sites.loosest, periods) if sites.by_period is None else sites.by_period)
    keys = ["from", "to", "mode", "product"]
    return Varying(loosest(GENERAL_TABLES["lanes"], rows, keys), in_every_period(rows, keys, periods))


def _tiers(sites: pd.DataFrame, lanes: Lanes) -> np.ndarray:
    """By site: a number for its kind or, where it has none, for whether lanes leave it and enter it."""
    leaves, enters = (np.bincount(ends, minlength=len(sites)) > 0 for ends in (lanes.origin, lanes.end))
    return np.where(sites["kind"] == "", leaves + 2 * enters, 4 + pd.factorize(sites["kind"])[0])


def _check_rates_are_used(
    table: pd.DataFrame, priced: pd.DataFrame, settings: dict[str, Any], problems: Problems
) -> None:
    for name, per_km in _RATES.items():
        if per_km in settings and not table[[name, per_km]].isna().all(axis=1).any():
            cause = f"no lane takes it, as each has a rate of its own. {settling_line('settings', per_km)}"
            problems.add(f"setting {per_km}", cause)
    has_other_use = has_any(table, "pollution_per_km", "max_km", "min_charge", "fixed_cost").any() or any(
        name in settings for name in ("pollution_per_km", "emission_factors")
    )
    if len(priced) and priced["unit_cost"].isna().all() and table["distance"].notna().any() and not has_other_use:
        problems.add("lanes", "it has distances, but no rate. Give a cost_per_km, in a column or as a setting.")


def without_plain_blanks(table: pd.DataFrame, overlapping: pd.Index, settings: dict[str, Any]) -> pd.DataFrame:
    """The table as a Network holds it: a blank stays only where it may stand for another row's cell, or a setting."""
    usual = {"max_km": math.inf, "capacity": math.inf}
    usual |= {} if "cost_per_km" in settings else {"unit_cost": 0.0, "cost_per_km": 0.0}
    is_plain = ~table.index.isin(overlapping)
    return table.assign(
        **{name: np.where(table[name].isna() & is_plain, blank, table[name]) for name, blank in usual.items()}
    )
