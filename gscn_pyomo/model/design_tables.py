"""Reads the design that a model holds into tables."""

import math
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyomo.environ as pyo
from pyomo.core.base.block import BlockData as Block

from gscn_pyomo.model.activity import Activity
from gscn_pyomo.model.components import FLOWS, SITES, FlowBlock
from gscn_pyomo.model.general_design import NOISE, general_activity, general_totals
from gscn_pyomo.model.stage_view import stage_activity
from gscn_pyomo.network.data import Network
from gscn_pyomo.pyomo_internals import members, nonzero_values

FLOW_TABLES = {"supply": "buy", "production": "make", "transport": "ship", "delivery": "deliver"}
SITE_LISTS = {"suppliers": "select_supplier", "manufacturers": "open_manufacturer", "warehouses": "open_warehouse"}
COST_PARTS = ("material", "production", "fixed", "freight")
_LIMITED_FLOW = {"supplier": "supply", "manufacturer": "production", "warehouse": "delivery"}


class _Flow(NamedTuple):
    case: str
    keys: tuple[str, ...]
    quantity: float
    cost: float
    freight: float
    pollution: float


class _Site(NamedTuple):
    tier: str
    site: str
    material: str
    open: bool
    throughput: float
    capacity: float  # NaN if unlimited
    utilisation: float
    fixed_cost: float
    handling_cost: float  # of all that passes it; the column is left out if no site has any


def _no_flows(table: str) -> Any:
    return field(default_factory=lambda: _frame(table, [], False))


@dataclass(eq=False, repr=False, kw_only=True)
class DesignTables:
    """With several demand cases, flow tables gain a `case` column and totals are weighted by `weights`."""

    # What `activity` is made from. A small solve takes less time than that does, so it waits until it is asked for.
    _activity: Callable[[], Activity] | Activity | None = None
    # The same design by the article's tiers and stages; empty for a general network, but for `sites`.
    suppliers: list[tuple[str, str]] = field(default_factory=list)
    manufacturers: list[str] = field(default_factory=list)
    warehouses: list[str] = field(default_factory=list)
    supply: pd.DataFrame = _no_flows("supply")
    production: pd.DataFrame = _no_flows("production")
    transport: pd.DataFrame = _no_flows("transport")
    delivery: pd.DataFrame = _no_flows("delivery")
    sites: pd.DataFrame = field(default_factory=lambda: pd.DataFrame(columns=_Site._fields[:-1]))
    costs: dict[str, float | None] = field(default_factory=lambda: dict.fromkeys(COST_PARTS))
    pollution: dict[str, float | None] = field(default_factory=lambda: dict.fromkeys(("total", "per_product", "limit")))
    service: float | None = None  # the share of demand served
    weights: dict[str, float] = field(default_factory=dict)
    variables: dict[str, float] = field(default_factory=dict)  # the user's own, where not 0
    network: Network | None = None

    @property
    def activity(self) -> Activity | None:
        """None for a model that we did not build."""
        if callable(self._activity):
            self._activity = self._activity()
        return self._activity


def read_design(model: Block, blocks: list[FlowBlock], cost: float) -> dict[str, Any]:
    """The fields of DesignTables. Rates that a hand-written model does not name are left blank."""
    variables = {
        each.getname(True, relative_to=model): each.value for each in own_variables(model, blocks) if each.value
    }
    if not blocks:
        return {"variables": variables}
    weights = {block.case: weight if (weight := block.value("weight")) is not None else 1.0 for block in blocks}
    fields = (_read_general if blocks[0].is_general else _read_stages)(blocks, weights, network_of(model, blocks))
    costs, pollution = fields["costs"], fields["pollution"] | {"limit": max(map(_limit, blocks))}
    if abs(rest := cost - sum(costs.values())) > 1e-9 * sum(map(abs, [cost, *costs.values()])):
        costs["other"] = rest
    return fields | {
        "costs": {name: _known(value) for name, value in costs.items()},
        "pollution": {name: _known(value) for name, value in pollution.items()},
        "service": _known(fields["service"]),
        "weights": weights if len(blocks) > 1 else {},
        "variables": variables,
        "network": network_of(model, blocks),
    }


def _read_general(blocks: list[FlowBlock], weights: dict[str, float], _: Network | None) -> dict[str, Any]:
    activity = general_activity(blocks)
    costs, pollution, service = general_totals(activity.over_cases(weights if len(blocks) > 1 else {}))
    sites = activity.sites.drop(columns="is_decision")
    return {"_activity": activity, "sites": sites, "costs": costs, "pollution": pollution, "service": service}


def _read_stages(blocks: list[FlowBlock], weights: dict[str, float], network: Network | None) -> dict[str, Any]:
    flows = {table: _flows(blocks, table) for table in FLOW_TABLES}
    sites = _sites(blocks, flows, weights)

    def weighted(table: str, amount: str) -> float:
        return sum(weights[flow.case] * getattr(flow, amount) for flow in flows[table])

    chosen = [site for site in sites if site.open]
    costs = {
        "material": weighted("supply", "cost"),
        "production": weighted("production", "cost"),
        "fixed": sum(site.fixed_cost for site in chosen),
        "freight": sum(weighted(table, "freight") for table in flows),
    }
    if has_handling := any(site.handling_cost for site in sites):
        costs["handling"] = sum(site.handling_cost for site in sites)
    emitted, made = sum(weighted(table, "pollution") for table in flows), weighted("transport", "quantity")
    pollution = {"total": emitted, "per_product": emitted / made if made else 0.0}
    demand = sum(weights[block.case] * _total_demand(block) for block in blocks)
    tables = {table: _frame(table, rows, len(blocks) > 1) for table, rows in flows.items()}
    site_table = pd.DataFrame(sites, columns=_Site._fields).drop(columns=[] if has_handling else "handling_cost")
    return {
        "_activity": partial(stage_activity, tables, site_table, network),
        "suppliers": [(site.site, site.material) for site in chosen if site.tier == "supplier"],
        "manufacturers": [site.site for site in chosen if site.tier == "manufacturer"],
        "warehouses": [site.site for site in chosen if site.tier == "warehouse"],
        **tables,
        "sites": site_table,
        "costs": costs,
        "pollution": pollution,
        "service": weighted("delivery", "quantity") / demand if demand else 1.0,
    }


def network_of(model: Block, blocks: list[FlowBlock]) -> Network | None:
    """The tables that the model was built from, if it was."""
    held = (getattr(block, "network", None) for block in (*(each.sites for each in blocks), model.model()))
    return next((network for network in held if isinstance(network, Network)), None)


def own_variables(model: Block, blocks: list[FlowBlock]) -> list[Any]:
    standard = {id(block.variables(name)) for block in blocks for name in block.variable_names}
    components = model.component_objects(pyo.Var, active=True)
    own = [component for component in components if id(component) not in standard and not component.is_reference()]
    return [each for component in own for each in members(component).values()]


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


def _flows(blocks: list[FlowBlock], table: str) -> list[_Flow]:
    rows = []
    for block in blocks:
        for index, quantity in nonzero_values(block.variables(FLOW_TABLES[table])):
            if table == "production":
                rates = _rate(block, "unit_cost", index), 0.0, _rate(block, "manufacturer_pollution", index)
            else:
                price, emitted = 0.0, _rate(block, f"{table}_pollution", index)
                if table == "supply":
                    price, emitted = (
                        _rate(block, "price", index[:2]),
                        emitted + _rate(block, "supplier_pollution", index[:2]),
                    )
                rates = price, _rate(block, f"{table}_cost", index), emitted
            keys = (index,) if table == "production" else index
            rows.append(_Flow(block.case, keys, quantity, *(quantity * rate for rate in rates)))
    return rows


def _frame(table: str, flows: list[_Flow], with_case: bool) -> pd.DataFrame:
    names = {"case": [flow.case for flow in flows]} if with_case else {}
    names |= {key: [flow.keys[i] for flow in flows] for i, key in enumerate(FLOWS[FLOW_TABLES[table]])}
    shown = {"supply": ["cost", "freight"], "production": ["cost"]}.get(table, ["freight"])
    amounts = {
        name: np.array([getattr(flow, name) for flow in flows], float) for name in ("quantity", *shown, "pollution")
    }
    if not (amounts["quantity"] % 1).any() and (np.abs(amounts["quantity"]) < 2**63).all():
        amounts["quantity"] = amounts["quantity"].astype(np.int64)
    return pd.DataFrame({name: np.array(column, object) for name, column in names.items()} | amounts)


def _sites(blocks: list[FlowBlock], flows: dict[str, list[_Flow]], weights: dict[str, float]) -> list[_Site]:
    """Every candidate site. Throughput is that of its busiest case."""
    rows = []
    for variable, keys in SITES.items():
        tier, passing = keys[0], defaultdict[Any, float](float)
        for flow in flows[_LIMITED_FLOW[tier]]:
            passing[flow.case, flow.keys[: len(keys)]] += flow.quantity
        for block in {id(block.sites): block for block in blocks}.values():
            cases = [other for other in blocks if other.sites is block.sites]
            for index, decision in block.variables(variable).items():
                key = index if tier == "supplier" else (index,)
                used, capacity = max(passing[case.case, key] for case in cases), _rate(block, f"{tier}_capacity", index)
                share = used / capacity if capacity > 0 else math.nan
                is_open = abs(decision.value or 0) > NOISE
                fixed_cost = _rate(block, f"{tier}_fixed_cost", index) * (decision.value if is_open else 1)
                handling = sum(
                    weights[case.case] * passing[case.case, key] * (case.value(f"{tier}_handling_cost", index) or 0)
                    for case in cases
                )
                rows.append(_Site(tier, key[0], (*key, "")[1], is_open, used, capacity, share, fixed_cost, handling))
    return rows
