"""Checks the lanes' further columns, and fills in what they take from the sites and the products."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from gscn_pyomo.network.accounting import settling_line
from gscn_pyomo.network.economics.amendments import is_filled
from gscn_pyomo.network.economics.curves import Curves, zone_for
from gscn_pyomo.network.problems import Problems

FOR_EACH_LOAD = ("cost_per_load", "cost_per_load_km", "pollution_per_load_km")
OWN_PRICES = ("cost_per_load", "cost_per_load_km", "cost_curve")  # that may stand in the place of a rate


def has_any(table: pd.DataFrame, *columns: str) -> np.ndarray:
    """By row: whether any of these cells is filled."""
    filled = np.zeros(len(table), bool)
    for name in filter(table.__contains__, columns):
        filled |= is_filled(table[name]).to_numpy()
    return filled


def needs_km(lanes: pd.DataFrame, curves: Curves) -> np.ndarray:
    by_km = [name for name, zones in curves.items() if any(zone.needs_km for zone in zones)]
    rates = lanes.reindex(columns=FOR_EACH_LOAD[1:]).fillna(0.0)
    return (rates.any(axis=1) | ("cost_curve" in lanes and lanes["cost_curve"].isin(by_km))).to_numpy()


def check_shipments(lanes: pd.DataFrame, curves: Curves, problems: Problems) -> None:
    """`lanes` have inherited their cells."""
    for name in filter(lanes.__contains__, FOR_EACH_LOAD):
        cause = "it is for each load, but nothing says what one load takes. Give a load_size."
        rows = lanes.index[has_any(lanes, name) & ~has_any(lanes, "load_size")].unique()
        problems.add_all("lanes", name, rows, cause)
    zoned = [name for name, zones in curves.items() if any(zone.min_km or zone.max_km < np.inf for zone in zones)]
    if not zoned or "cost_curve" not in lanes:
        return
    rows = lanes[lanes["cost_curve"].isin(zoned)]
    for row, origin, end, km, curve in rows[["from", "to", "km", "cost_curve"]].itertuples():
        if zone_for(curves[curve], km) is None:
            cause = (
                f'no zone of "{curve}" covers the {km:,.0f} km from "{origin}" to "{end}". Add one, or give a max_km.'
            )
            problems.add_all("lanes", "cost_curve", [row], cause)


def with_shipments(lanes: pd.DataFrame, sites: pd.DataFrame) -> pd.DataFrame:
    """Blank shipments are those of the receiving site, or else 1. Both tables have a period, or neither."""
    if "shipments" not in sites and "shipments" not in lanes:
        return lanes
    shipments = lanes["shipments"].to_numpy() if "shipments" in lanes else np.full(len(lanes), np.nan)
    if "shipments" in sites:
        when = ["period"] if "period" in lanes else []
        place = pd.MultiIndex.from_frame(sites[["site", *when]]).get_indexer(
            pd.MultiIndex.from_frame(lanes[["to", *when]])
        )
        shipments = np.where(np.isnan(shipments), sites["shipments"].to_numpy()[place], shipments)
    return lanes.assign(shipments=np.nan_to_num(shipments, nan=1.0))


def check_values(name: str, column: str, lanes: pd.DataFrame, products: pd.DataFrame, problems: Problems) -> None:
    """These lanes pay by the value of their products. They are indexed by the rows of the table that says so."""
    valued = products["product"][products["value"].notna()] if "value" in products else ()
    lacking = lanes["product"][~lanes["product"].isin(valued).to_numpy()]
    lacking = lacking[~lacking.index.duplicated()]

    def cause(i: int) -> str:
        product = f'"{lacking.iloc[i]}"' if lacking.iloc[i] else "the product"
        return f"it goes by value, and {product} has none. Give it a value in products, with 0 if it pays nothing."

    problems.add_cells(name, column, lacking.index, cause)


def check_transit(lanes: pd.DataFrame, products: pd.DataFrame, settings: Mapping[str, Any], problems: Problems) -> None:
    slow = lanes[lanes["transit_days"] > 0] if "transit_days" in lanes else lanes[:0]
    if settings.get("holding_rate") and "transit_days" not in lanes:
        cause = "it prices goods in transit, and no lane has transit_days. Stock has the holding_cost of its site."
        problems.add("setting holding_rate", f"{cause} {settling_line('settings', 'holding_rate')}")
    elif settings.get("holding_rate"):
        check_values("lanes", "transit_days", slow, products, problems)
    elif len(slow) and "holding_rate" not in settings:
        problems.warn("lanes", "time in transit costs nothing without the setting holding_rate.", None, "transit_days")
