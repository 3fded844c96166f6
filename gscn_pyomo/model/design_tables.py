"""Reads the design that a model holds into tables."""

import math
from dataclasses import dataclass, field
from typing import Any

import pandas as pd
import pyomo.environ as pyo
from pyomo.core.base.block import BlockData as Block

from gscn_pyomo.model.components import FLOWS, SITES, FlowBlock
from gscn_pyomo.network.data import Network

FLOW_TABLES = {"supply": "buy", "production": "make", "transport": "ship", "delivery": "deliver"}
SITE_LISTS = {"suppliers": "select_supplier", "manufacturers": "open_manufacturer", "warehouses": "open_warehouse"}
COST_PARTS = ("material", "production", "fixed", "freight")
_LIMITED_FLOW = {"supplier": "supply", "manufacturer": "production", "warehouse": "delivery"}
_SITE_COLUMNS = ["tier", "site", "material", "open", "throughput", "capacity", "utilisation", "fixed_cost"]


def _no_flows(table: str) -> Any:
    return field(default_factory=lambda: pd.DataFrame(columns=[*FLOWS[FLOW_TABLES[table]], "quantity"]))


@dataclass(eq=False, repr=False, kw_only=True)
class DesignTables:
    """With several demand cases, flow tables gain a `case` column and totals are weighted by `weights`."""

    suppliers: list[tuple[str, str]] = field(default_factory=list)
    manufacturers: list[str] = field(default_factory=list)
    warehouses: list[str] = field(default_factory=list)
    supply: pd.DataFrame = _no_flows("supply")
    production: pd.DataFrame = _no_flows("production")
    transport: pd.DataFrame = _no_flows("transport")
    delivery: pd.DataFrame = _no_flows("delivery")
    sites: pd.DataFrame = field(default_factory=lambda: pd.DataFrame(columns=_SITE_COLUMNS))
    costs: dict[str, float | None] = field(default_factory=lambda: dict.fromkeys(COST_PARTS))
    pollution: dict[str, float | None] = field(default_factory=lambda: dict.fromkeys(("total", "per_product", "limit")))
    service: float | None = None  # the share of demand served
    weights: dict[str, float] = field(default_factory=dict)
    variables: dict[str, float] = field(default_factory=dict)  # the user's own, where not 0
    network: Network | None = None  # for the map


def read_design(model: Block, blocks: list[FlowBlock], cost: float) -> dict[str, Any]:
    """The fields of DesignTables. Rates that a hand-written model does not name are left blank."""
    weights = {block.case: weight if (weight := block.value("weight")) is not None else 1.0 for block in blocks}
    flows = {table: _flows(blocks, table) for table in FLOW_TABLES}
    sites = _sites(blocks, flows)

    def weighted(table: str, column: str) -> float:
        return float(
            (flows[table][column].astype(float) * flows[table]["case"].map(weights).astype(float)).sum(skipna=False)
        )

    freight = sum(weighted(table, "freight") for table in ("supply", "transport", "delivery"))
    fixed = float(sites["fixed_cost"][sites["open"]].sum(skipna=False))
    costs = dict(
        zip(COST_PARTS, (weighted("supply", "cost"), weighted("production", "cost"), fixed, freight), strict=True)
    )
    if abs(rest := cost - sum(costs.values())) > 1e-9 * abs(cost) + 1e-6:
        costs["other"] = rest
    emitted, made = sum(weighted(table, "pollution") for table in flows), weighted("transport", "quantity")
    limits = {_limit(block) for block in blocks}
    pollution = {"total": emitted, "per_product": emitted / made if made else 0.0, "limit": max(limits)}
    demand = sum(weights[block.case] * _total_demand(block) for block in blocks)
    chosen = sites[sites["open"]]
    offers = chosen[chosen["tier"] == "supplier"]
    return {
        "suppliers": list(zip(offers["site"], offers["material"], strict=True)),
        "manufacturers": chosen["site"][chosen["tier"] == "manufacturer"].tolist(),
        "warehouses": chosen["site"][chosen["tier"] == "warehouse"].tolist(),
        **{table: frame if len(blocks) > 1 else frame.drop(columns="case") for table, frame in flows.items()},
        "sites": sites,
        "costs": {name: _known(value) for name, value in costs.items()},
        "pollution": {name: _known(value) for name, value in pollution.items()},
        "service": _known(weighted("delivery", "quantity") / demand if demand else 1.0),
        "weights": weights if len(blocks) > 1 else {},
        "variables": {
            each.getname(True, relative_to=model): each.value for each in own_variables(model, blocks) if each.value
        },
        "network": network if isinstance(network := getattr(blocks[0].sites, "network", None), Network) else None,
    }


def own_variables(model: Block, blocks: list[FlowBlock]) -> list[Any]:
    standard = {id(block.variables(name)) for block in blocks for name in SITES | FLOWS}
    components = model.component_objects(pyo.Var, active=True)
    return [each for component in components if id(component) not in standard for each in component.values()]


def _known(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None


def _rate(block: FlowBlock, name: str, index: Any) -> float:
    return math.nan if (value := block.value(name, index)) is None else value


def _limit(block: FlowBlock) -> float:
    cap, limit = block.flows.component("pollution_cap"), block.value("pollution_limit")
    return limit if cap is not None and cap.active and limit is not None else math.inf


def _total_demand(block: FlowBlock) -> float:
    demand = block.flows.component("demand")
    return sum(map(pyo.value, demand.values())) if demand is not None else math.nan


def _flows(blocks: list[FlowBlock], table: str) -> pd.DataFrame:
    rows = []
    for block in blocks:
        for index, flow in block.variables(FLOW_TABLES[table]).items():
            if not (quantity := flow.value):
                continue
            if table == "production":
                keys, rates = (
                    (index,),
                    (_rate(block, "unit_cost", index), 0.0, _rate(block, "manufacturer_pollution", index)),
                )
            else:
                price, emitted = 0.0, block.value(f"{table}_pollution", index) or 0.0
                if table == "supply":
                    price, emitted = (
                        _rate(block, "price", index[:2]),
                        emitted + _rate(block, "supplier_pollution", index[:2]),
                    )
                keys, rates = index, (price, _rate(block, f"{table}_cost", index), emitted)
            rows.append((block.case, *keys, quantity, *(quantity * rate for rate in rates)))
    frame = pd.DataFrame(rows, columns=["case", *FLOWS[FLOW_TABLES[table]], "quantity", "cost", "freight", "pollution"])
    if (frame["quantity"] % 1 == 0).all():
        frame["quantity"] = frame["quantity"].astype("int64")
    return frame.drop(columns={"supply": [], "production": ["freight"]}.get(table, ["cost"]))


def _sites(blocks: list[FlowBlock], flows: dict[str, pd.DataFrame]) -> pd.DataFrame:
    """Every candidate site. Throughput is that of its busiest case."""
    rows = []
    for block in {id(block.sites): block for block in blocks}.values():
        cases = [other.case for other in blocks if other.sites is block.sites]
        for variable, keys in SITES.items():
            tier, frame = keys[0], flows[_LIMITED_FLOW[keys[0]]]
            by_case = frame[frame["case"].isin(cases)].groupby(["case", *keys])["quantity"].sum()
            busiest = by_case.groupby(level=list(keys)).max().to_dict()
            for index, decision in block.variables(variable).items():
                site, material = index if tier == "supplier" else (index, "")
                used, capacity = busiest.get(index, 0), _rate(block, f"{tier}_capacity", index)
                share = used / capacity if 0 < capacity < math.inf else math.nan
                fixed_cost = _rate(block, f"{tier}_fixed_cost", index) * (decision.value or 1)
                rows.append((tier, site, material, bool(decision.value), used, capacity, share, fixed_cost))
    return pd.DataFrame(rows, columns=_SITE_COLUMNS).astype({"open": bool})
