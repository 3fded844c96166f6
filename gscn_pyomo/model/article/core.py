"""The article's model of docs/model.md in plain Pyomo.

model = build_model(network)
model.one_hub = pyo.Constraint(expr=model.open_warehouse["W1"] + model.open_warehouse["W2"] <= 1)
"""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any

import pandas as pd
import pyomo.environ as pyo
from pyomo.core.base.block import BlockData as Block

from gscn_pyomo.model.article.shape import FLOWS, SITES
from gscn_pyomo.model.article.view import RATES, ArticleView
from gscn_pyomo.model.building import (
    Expression,
    add_pollution_cap,
    parameter_over,
    products,
    set_of,
    total,
    variable_over,
)
from gscn_pyomo.model.ledger import FLOW_LEDGER, SITE_LEDGER, Ledger, Place
from gscn_pyomo.network.data import Network
from gscn_pyomo.pyomo_internals import members

Outflows = dict[str, Mapping[Any, list[Expression]]]  # by tier and site
_OFFER = ["supplier", "material"]


def add_sites(block: Block, network: Network) -> ArticleView:
    block.materials = _set(network.materials, ["material"])
    block.offers = _set(network.suppliers, _OFFER)
    block.manufacturers = _set(network.manufacturers, ["manufacturer"])
    block.warehouses = _set(network.warehouses, ["warehouse"])
    block.customers = _set(network.customers, ["customer"])

    block.supplier_fixed_cost = parameter_over(block.offers, network.suppliers["fixed_cost"])
    block.manufacturer_fixed_cost = parameter_over(block.manufacturers, network.manufacturers["fixed_cost"])
    block.warehouse_fixed_cost = parameter_over(block.warehouses, network.warehouses["fixed_cost"])

    block.select_supplier = pyo.Var(block.offers, domain=pyo.Binary)
    block.open_manufacturer = pyo.Var(block.manufacturers, domain=pyo.Binary)
    block.open_warehouse = pyo.Var(block.warehouses, domain=pyo.Binary)
    for decision, table in (
        (block.select_supplier, network.suppliers),
        (block.open_manufacturer, network.manufacturers),
        (block.open_warehouse, network.warehouses),
    ):
        for site, status in zip(decision.values(), table["status"], strict=True):
            if status:
                site.fix(int(status == "open"))

    block.fixed_cost = pyo.Expression(expr=0)
    block._site_ledger = ledger = Ledger(block, SITE_LEDGER, block.fixed_cost, [""])
    ledger.open_kind("fixed", None)
    _enter_rates(block, ledger, SITES)
    return ArticleView(block, block)


def add_flows(block: Block, network: Network, sites: Block) -> ArticleView:
    _add_flow_data(block, network, sites)
    amount = pyo.NonNegativeIntegers if network.integer_flows else pyo.NonNegativeReals
    block.buy = variable_over(block.supply_lanes, domain=amount)
    block.make = variable_over(sites.manufacturers, domain=amount)
    block.ship = variable_over(block.transport_lanes, domain=amount)
    block.deliver = variable_over(block.delivery_lanes, domain=amount)

    block.flow_cost = pyo.Expression(expr=0)
    block._flow_ledger = ledger = Ledger(block, FLOW_LEDGER, block.flow_cost, [""], sites._site_ledger)
    block._core_rows = {*ArticleView.NETWORK_ROWS, *(f"{tier}_minimum" for tier, *_ in SITES.values())}
    _enter_rates(block, ledger, FLOWS)
    block.total_pollution = pyo.Expression(expr=ledger.pollution_in(""))
    block.total_made = pyo.Expression(expr=total(block.make.values()))

    view, outflows = ArticleView(block, sites), _add_flow_constraints(block, network, sites)
    _add_handling_costs(view, network, outflows)
    _add_minimums(block, network, sites, outflows)
    add_pollution_cap(block, network.pollution_limit, {None: (block.total_pollution, block.total_made)})
    return view


def _enter_rates(block: Block, ledger: Ledger, variables: Iterable[str]) -> None:
    for variable in map(block.component, variables):
        for measure, kind, name in RATES[variable.local_name]:
            parameter = block.component(name)
            if not parameter.mutable:
                continue
            rates = [parameter[lane[:2]] for lane in variable] if kind == "material" else members(parameter).values()
            ledger.rates(measure, kind, variable, list(products(rates, members(variable).values())))


def _add_flow_data(block: Block, network: Network, sites: Block) -> None:
    block.supply_lanes = _set(network.supply_lanes, [*_OFFER, "manufacturer"])
    block.transport_lanes = _set(network.transport_lanes, ["manufacturer", "warehouse"])
    block.delivery_lanes = _set(network.delivery_lanes, ["warehouse", "customer"])

    block.demand = parameter_over(sites.customers, network.customers["demand"])
    block.per_product = parameter_over(sites.materials, network.materials["per_product"])
    block.price = parameter_over(sites.offers, network.suppliers["price"])
    block.unit_cost = parameter_over(sites.manufacturers, network.manufacturers["unit_cost"])
    block.supplier_capacity = _capacity(sites.offers, network.suppliers["capacity"])
    block.manufacturer_capacity = _capacity(sites.manufacturers, network.manufacturers["capacity"])
    block.warehouse_capacity = _capacity(sites.warehouses, network.warehouses["capacity"])
    block.supplier_pollution = parameter_over(sites.offers, network.suppliers["pollution"])
    block.manufacturer_pollution = parameter_over(sites.manufacturers, network.manufacturers["pollution"])
    for stage in ("supply", "transport", "delivery"):
        lanes, table = block.component(f"{stage}_lanes"), getattr(network, f"{stage}_lanes")
        block.add_component(f"{stage}_cost", parameter_over(lanes, table["unit_cost"]))
        # Without emissions a stage gets constant zeros, which keeps its lanes out of the pollution row.
        emits = table["pollution"].any()
        pollution = parameter_over(lanes, table["pollution"]) if emits else pyo.Param(lanes, default=0.0)
        block.add_component(f"{stage}_pollution", pollution)


def _add_flow_constraints(block: Block, network: Network, sites: Block) -> Outflows:
    sold_by, bought_for = _grouped(block.buy, slice(0, 2)), _grouped(block.buy, slice(1, 3))
    shipped_from, shipped_to = _grouped(block.ship, 0), _grouped(block.ship, 1)
    delivered_from, delivered_to = _grouped(block.deliver, 0), _grouped(block.deliver, 1)
    total_demand = sum(block.demand.values())
    least_sold = dict(zip(sites.offers, network.suppliers["min_throughput"].tolist(), strict=True))

    @_constraint(block, sites.materials, sites.manufacturers)
    def recipe(b: Block, p: str, m: str) -> Expression:
        return total(bought_for[p, m]) - b.per_product[p] * b.make[m] >= 0

    @_constraint(block, sites.offers)
    def supplier_limit(b: Block, s: str, p: str) -> Expression:
        # Each manufacturer may round its purchase up by one unit.
        enough = b.per_product[p] * total_demand + len(sites.manufacturers) + least_sold[s, p]
        most = _most(b.supplier_capacity, (s, p), enough)
        return total(sold_by[s, p]) - most * sites.select_supplier[s, p] <= 0

    @_constraint(block, sites.manufacturers)
    def manufacturer_limit(b: Block, m: str) -> Expression:
        return b.make[m] - _most(b.manufacturer_capacity, m, total_demand) * sites.open_manufacturer[m] <= 0

    @_constraint(block, sites.warehouses)
    def warehouse_limit(b: Block, w: str) -> Expression:
        most = _most(b.warehouse_capacity, w, total_demand)
        return total(delivered_from[w]) - most * sites.open_warehouse[w] <= 0

    @_constraint(block, sites.manufacturers)
    def manufacturer_balance(b: Block, m: str) -> Expression:
        return total(shipped_from[m]) - b.make[m] == 0

    @_constraint(block, sites.warehouses)
    def warehouse_balance(b: Block, w: str) -> Expression:
        if not shipped_to[w] and not delivered_from[w]:
            return pyo.Constraint.Skip
        return total(shipped_to[w]) - total(delivered_from[w]) == 0

    @_constraint(block, sites.customers)
    def demand_met(b: Block, c: str) -> Expression:
        return total(delivered_to[c]), b.demand[c]

    made = {m: [block.make[m]] for m in sites.manufacturers}
    return {"supplier": sold_by, "manufacturer": made, "warehouse": delivered_from}


def _site_columns(network: Network, sites: Block, column: str) -> Iterator[tuple[str, pyo.Var, pd.Series]]:
    """Each tier in which any site has a number in this column, with the tier's decisions."""
    for variable, (tier, *_) in SITES.items():
        if (values := getattr(network, f"{tier}s")[column]).any():
            yield tier, sites.component(variable), values


def _add_handling_costs(view: ArticleView, network: Network, outflows: Outflows) -> None:
    """Only a network that has any gets these components, so their names stay free in other models."""
    for tier, decision, values in _site_columns(network, view.site_block, "handling_cost"):
        view.block.add_component(f"{tier}_handling_cost", rate := parameter_over(decision.index_set(), values))
        for site in decision:
            leaving = Place("Lane", view.place(decision.local_name, site).site)
            view.ledger.cost("handling", rate[site] * total(outflows[tier][site]), at=leaving)


def _add_minimums(block: Block, network: Network, sites: Block, outflows: Outflows) -> None:
    for tier, decision, values in _site_columns(network, sites, "min_throughput"):
        block.add_component(f"{tier}_min_throughput", least := parameter_over(decision.index_set(), values))
        block.add_component(f"{tier}_minimum", minimum := pyo.Constraint(decision.index_set()))
        for site in decision:
            minimum[site] = total(outflows[tier][site]) - least[site] * decision[site] >= 0


def _constraint(block: Block, *sets: pyo.Set) -> Callable[[Callable[..., Expression]], None]:
    """Like `block.Constraint`, but the model does not keep the rule, which could not be pickled."""

    def add(rule: Callable[..., Expression]) -> None:
        constraint = pyo.Constraint(*sets)
        block.add_component(rule.__name__, constraint)
        for index in constraint.index_set():
            constraint[index] = rule(block, *(index if isinstance(index, tuple) else (index,)))

    return add


def _capacity(sites: pyo.Set, values: pd.Series) -> pyo.Param:
    limited = {site: value for site, value in zip(sites, values.tolist(), strict=True) if value < math.inf}
    return pyo.Param(list(limited), initialize=limited, mutable=True, within=pyo.Reals)


def _most(capacity: pyo.Param, site: Any, enough: Expression) -> Expression:
    """An unlimited site still needs a number to tie its flow to its decision; it follows demand."""
    return capacity[site] if site in capacity else enough  # noqa: SIM401


def _grouped(flows: pyo.Var, part: int | slice) -> defaultdict[Any, list[Expression]]:
    groups = defaultdict(list)
    for lane, flow in members(flows).items():
        groups[lane[part]].append(flow)
    return groups


def _set(table: pd.DataFrame, keys: list[str]) -> pyo.Set:
    columns = [table[key].tolist() for key in keys]
    return set_of(zip(*columns, strict=True) if len(keys) > 1 else columns[0], len(keys))
