"""Reads the design that a general model holds. Rates are the model's own, as the user may have changed them."""

import math
from typing import Any

import numpy as np
import pandas as pd
import pyomo.environ as pyo

from gscn_pyomo.model.activity import Activity, table_of
from gscn_pyomo.model.building import key
from gscn_pyomo.model.components import GENERAL_VARIABLES, FlowBlock
from gscn_pyomo.network.checks import EXISTED, is_there_today
from gscn_pyomo.network.general.expansion import Expansion
from gscn_pyomo.network.general.kinds import roles
from gscn_pyomo.pyomo_internals import nonzero_values

COST_PARTS = ("fixed", "opening", "closing", "production", "handling", "freight", "holding", "unmet")
NOISE = 1e-6  # what another solver may leave in a closed site's decision


def general_activity(blocks: list[FlowBlock]) -> Activity:
    tables: Expansion = blocks[0].sites.network._expansion

    def of_all_cases(name: str, read: Any) -> pd.DataFrame:
        parts = [read(block, tables).assign(**({"case": block.case} if len(blocks) > 1 else {})) for block in blocks]
        return table_of(name, pd.concat(parts))

    places, flows = _places(tables), of_all_cases("flows", _flows)
    recipes = tables.recipes.assign(weight=tables.recipes["product"].map(tables.weight))
    return Activity(
        periods=tables.periods,
        places=places,
        sites=_sites(blocks[0], tables, places, flows),
        flows=flows,
        runs=of_all_cases("runs", _runs),
        stock=of_all_cases("stock", _stock),
        deliveries=of_all_cases("deliveries", _deliveries),
        recipes=table_of("recipes", recipes),
    )


def _places(tables: Expansion) -> pd.DataFrame:
    """A site without a kind goes by what it does."""
    role = {site: name for name, sites in roles(tables).items() for site in sites}
    kinds = [
        kind or role.get(site, "site") for site, kind in zip(tables.sites["site"], tables.sites["kind"], strict=True)
    ]
    return table_of("places", tables.sites.assign(name=tables.sites["site"], kind=kinds))


def _in_use(block: FlowBlock, name: str) -> pd.DataFrame:
    keys = list(block.variable_names[name])
    used = nonzero_values(block.variables(name))
    rows = pd.DataFrame([index if len(keys) > 1 else (index,) for index, _ in used], columns=keys, dtype=object)
    rows = rows.assign(**{each: "" for each in GENERAL_VARIABLES[name] if each not in keys})
    return rows.assign(quantity=np.array([value for _, value in used], float))


def _rates(block: FlowBlock, name: str, rows: pd.DataFrame, *keys: str) -> np.ndarray:
    """NaN where the model has none."""
    rates = block.flows.component(name)
    rates = block.sites.component(name) if rates is None else rates
    names = zip(*(rows[each].tolist() for each in keys), strict=True)
    indices = [each if name.startswith("lane") else key(*each) for each in names]
    return np.array([pyo.value(rates[index]) if index in (rates or ()) else math.nan for index in indices], float)


def _flows(block: FlowBlock, tables: Expansion) -> pd.DataFrame:
    rows = _in_use(block, "flow")
    weight = rows["quantity"] * rows["product"].map(tables.weight).astype(float)
    return rows.assign(
        weight=weight,
        freight=rows["quantity"] * _rates(block, "lane_cost", rows, *tables.lane_keys),
        pollution=rows["quantity"] * _rates(block, "lane_pollution", rows, *tables.lane_keys),
        handling_cost=weight * _rates(block, "site_handling_cost", rows, "from"),
        handling_pollution=weight * _rates(block, "site_pollution", rows, "from"),
    )


def _runs(block: FlowBlock, tables: Expansion) -> pd.DataFrame:
    rows = _in_use(block, "run")
    return rows.assign(
        cost=rows["quantity"] * _rates(block, "run_cost", rows, "site", "recipe"),
        pollution=rows["quantity"] * _rates(block, "run_pollution", rows, "site", "recipe"),
    )


def _stock(block: FlowBlock, tables: Expansion) -> pd.DataFrame:
    rows = _in_use(block, "stock")
    weight = rows["quantity"] * rows["product"].map(tables.weight).astype(float)
    return rows.assign(weight=weight, cost=weight * _rates(block, "site_holding_cost", rows, "site"))


def _deliveries(block: FlowBlock, tables: Expansion) -> pd.DataFrame:
    rows, order = tables.demand, ("site", "product", "period")
    unmet = _rates(block, "unmet", rows, *order)
    delivered = _rates(block, "demand", rows, *order) - unmet
    return rows.assign(
        quantity=delivered,
        unmet=unmet,
        unmet_cost=unmet * _rates(block, "unmet_penalty", rows, *order),
        returned=delivered * rows["return_share"].to_numpy(),
    )


def _sites(block: FlowBlock, tables: Expansion, places: pd.DataFrame, flows: pd.DataFrame) -> pd.DataFrame:
    """Throughput is that of the busiest case."""
    sites = tables.sites.assign(kind=places["kind"].to_numpy())
    sites = sites[sites["is_decision"] | sites["site"].isin(flows["from"])]
    rows = sites[["site", "kind", "is_decision", "status", EXISTED]].merge(
        pd.DataFrame({"period": tables.periods}), how="cross"
    )
    decision = np.nan_to_num(_rates(block, "open", rows, "site", "period"), nan=1.0)
    is_open = pd.Series(decision > NOISE)
    at_start = ~rows["is_decision"] | is_there_today(rows)
    was_open = is_open.shift(fill_value=False).where(rows["period"] != tables.periods[0], at_start)
    opens, closes = is_open & ~was_open, was_open & ~is_open

    def paid(name: str, when: pd.Series) -> np.ndarray:
        return np.where(when, np.nan_to_num(_rates(block, f"site_{name}", rows, "site")), 0.0)

    by_case = flows.groupby(["from", "period", *["case"] * ("case" in flows)])["weight"].sum()
    busiest = by_case.groupby(level=[0, 1]).max()
    throughput = busiest.reindex(pd.MultiIndex.from_frame(rows[["site", "period"]]), fill_value=0.0).to_numpy(float)
    capacity = _rates(block, "site_capacity", rows, "site")
    described = rows.assign(
        open=is_open,
        change=np.select([opens, closes], ["opens", "closes"], ""),
        throughput=throughput,
        capacity=capacity,
        utilisation=throughput / np.where(capacity > 0, capacity, math.nan),
        fixed_cost=paid("fixed_cost", is_open) * decision,
        opening_cost=paid("opening_cost", opens),
        closing_cost=paid("closing_cost", closes),
        fixed_pollution=paid("fixed_pollution", is_open) * decision,
    )
    return table_of("sites", described)


def charges(activity: Activity) -> pd.DataFrame:
    """Every cost and emission: its part, and the period, mode and product that it belongs to, where it has one."""
    flows, sites, recipes = activity.flows, activity.sites, activity.recipes
    # A run is charged to the product that it is named after, or else to what it yields most of, or disposes of.
    ranked = recipes.assign(is_own=recipes["recipe"] == recipes["product"]).sort_values(["is_own", "yields", "uses"])
    product_of = dict(zip(ranked["recipe"], ranked["product"], strict=True))
    runs = activity.runs.assign(product=activity.runs["recipe"].map(product_of))
    parts = {
        "fixed": sites[["period"]].assign(cost=sites["fixed_cost"], pollution=sites["fixed_pollution"]),
        "opening": sites[["period"]].assign(cost=sites["opening_cost"]),
        "closing": sites[["period"]].assign(cost=sites["closing_cost"]),
        "production": runs[["period", "product", "cost", "pollution"]],
        "handling": flows[["period", "product"]].assign(
            cost=flows["handling_cost"], pollution=flows["handling_pollution"]
        ),
        "freight": flows[["period", "mode", "product", "pollution"]].assign(cost=flows["freight"]),
        "holding": activity.stock[["period", "product", "cost"]],
        "unmet": activity.deliveries[["period", "product"]].assign(cost=activity.deliveries["unmet_cost"]),
    }
    blank = {"mode": "", "product": "", "pollution": 0.0}
    filled = [
        rows.assign(part=part, **{name: value for name, value in blank.items() if name not in rows})
        for part, rows in parts.items()
    ]
    return pd.concat(filled, ignore_index=True)[["part", "period", "mode", "product", "cost", "pollution"]]


def general_totals(activity: Activity) -> tuple[dict[str, float], dict[str, float], float]:
    """Costs by part, pollution, and the share of demand served. `activity` has no cases."""
    ledger, deliveries = charges(activity), activity.deliveries
    costs = {part: float(ledger["cost"][ledger["part"] == part].sum(skipna=False)) for part in COST_PARTS}
    emitted, delivered = ledger["pollution"].sum(skipna=False), deliveries["quantity"].sum()
    by_period = deliveries.groupby("period")["quantity"].sum()
    per_unit = ledger.groupby("period")["pollution"].sum().reindex(by_period.index, fill_value=0.0) / by_period
    pollution = {
        "total": emitted,
        "per_product": emitted / delivered if delivered else 0.0,
        "highest": max(per_unit[by_period > NOISE], default=0.0),
    }
    demand = delivered + deliveries["unmet"].sum()
    return costs, pollution, delivered / demand if demand else 1.0
