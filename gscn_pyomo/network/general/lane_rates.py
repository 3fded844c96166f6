"""Each lane's cost and pollution for a unit of weight: from its rows, the settings, or a published factor."""

import math
from typing import Any

import numpy as np
import pandas as pd

from gscn_pyomo.network.accounting import settling_line
from gscn_pyomo.network.blanks import Blanks
from gscn_pyomo.network.general.emission_factors import Factor, with_factors
from gscn_pyomo.network.general.lanes import LaneRows, Lanes, joined
from gscn_pyomo.network.problems import Problems

_RATES = {"unit_cost": "cost_per_km", "pollution": "pollution_per_km"}


def priced_lanes(
    rows: LaneRows,
    by_product: list[Lanes],
    sites: pd.DataFrame,
    products: list[str],
    settings: dict[str, Any],
    blanks: Blanks,
    problems: Problems,
) -> tuple[pd.DataFrame, list[Factor]]:
    """The lanes of an Expansion, and the published factors that they took."""
    lanes, table, site = joined(by_product), rows.rows, sites["site"].to_numpy(object)
    names = {
        "from": site[lanes.origin],
        "to": site[lanes.end],
        "mode": table["mode"].to_numpy(object)[lanes.row],
        "product": np.repeat(np.array(products, object), [len(part.row) for part in by_product]),
        "row_product": table["capacity_of"].to_numpy(object)[lanes.row],
    }
    km = rows.km(lanes, table)
    priced = pd.DataFrame(names, index=table.index[lanes.row], dtype=object).assign(
        **{name: rows.rates(lanes, km, name, per_km, settings.get(per_km)) for name, per_km in _RATES.items()},
        km=km,
        capacity=table["capacity"].fillna(math.inf).to_numpy()[lanes.row],
    )
    _check_rates_are_used(table, priced, settings, problems)
    published, factors = with_factors(priced, settings, problems)
    rows.check_measured(lanes, km, published > 0)
    priced["pollution"] = np.where(np.isnan(published), priced["pollution"], published * np.nan_to_num(km))

    tier = _tiers(sites, lanes)
    between = [tier[lanes.origin] * (tier.max(initial=0) + 1) + tier[lanes.end]]
    may_be_used = (sites["status"] != "closed").to_numpy()[lanes.origin]
    return priced.assign(**{name: blanks.fill("lanes", priced, name, between, may_be_used) for name in _RATES}), factors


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
    has_other_use = table[["pollution_per_km", "max_km"]].notna().any(axis=None) or any(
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
