"""The model of general tables in plain Pyomo: s is a site, p a product, r a recipe and t a period.

model = build_model(network)
model.open["Lyon", "2028"].fix(1)  # or model.open["Lyon"], where the network has no periods
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import pairwise
from typing import Any, TypeAlias

import pandas as pd
import pyomo.environ as pyo
from pyomo.core.base.block import BlockData as Block

from gscn_pyomo.model.building import (
    Expression,
    Index,
    add_pollution_cap,
    constraints,
    expressions,
    key,
    parameter,
    parameter_over,
    products,
    set_of,
    times,
    total,
    variable_over,
)
from gscn_pyomo.model.general.view import GeneralView
from gscn_pyomo.model.ledger import COST, FLOW_LEDGER, POLLUTION, SITE_LEDGER, Ledger, Place
from gscn_pyomo.network.checks import EXISTED
from gscn_pyomo.network.data import Network
from gscn_pyomo.network.general.expansion import Expansion
from gscn_pyomo.pyomo_internals import members

Grouped: TypeAlias = defaultdict[tuple[str, ...], list[Expression]]


def add_sites(block: Block, network: Network) -> GeneralView:
    tables = network._expansion
    decided, periods = tables.sites[tables.sites["is_decision"]], tables.periods
    status = dict(zip(decided["site"], decided["status"], strict=True))
    candidates = [s for s in status if status[s] in ("", "candidate")]
    existing = [s for s in status if status[s] == "existing"]

    block._has_general_sites = True
    block.sites = pyo.Set(initialize=tables.sites["site"].tolist())
    block.decisions = pyo.Set(initialize=list(status))
    block.products = pyo.Set(initialize=list(filter(None, tables.weight)))
    block.periods = pyo.Set(initialize=list(filter(None, periods)))
    for column in ("fixed_cost", "opening_cost", "closing_cost", "fixed_pollution"):
        block.add_component(f"site_{column}", _column(decided, ["site"], column))

    block.open = pyo.Var([key(s, t) for s in status for t in periods], domain=pyo.Binary)
    is_open = {(s, t): block.open[key(s, t)] for s in status for t in periods}
    for (s, _), decision in is_open.items():
        if status[s] in ("open", "closed"):
            decision.fix(int(status[s] == "open"))
    steps = list(pairwise(periods))
    block.stays_open = constraints({(s, t): is_open[s, was] <= is_open[s, t] for s in candidates for was, t in steps})
    block.stays_closed = constraints({(s, t): is_open[s, t] <= is_open[s, was] for s in existing for was, t in steps})

    block.fixed_cost = pyo.Expression(expr=0)
    block._site_ledger = Ledger(block, SITE_LEDGER, block.fixed_cost, periods)
    _enter_site_terms(view := GeneralView(block, block))
    return view


def _enter_site_terms(view: GeneralView) -> None:
    ledger, block = view.site_ledger, view.site_block
    for kind, name in (("fixed", "operating_cost"), ("opening", "opening_cost"), ("closing", "closing_cost")):
        ledger.open_kind(kind, name)
    was_open: dict[str, Expression] = {}
    for site in (site for site in view.sites if site.is_decision):
        s, existed = site.site, getattr(site, EXISTED)  # of a site that is held, it may be unknown
        ledger.cost("fixed", block.site_fixed_cost[s] * site.open, at=site)
        ledger.pollution("fixed", block.site_fixed_pollution[s] * site.open, at=site)
        if existed == 0:
            ledger.cost("opening", block.site_opening_cost[s] * (site.open - was_open.get(s, 0)), at=site)
        elif existed == 1:
            ledger.cost("closing", block.site_closing_cost[s] * (was_open.get(s, 1) - site.open), at=site)
        was_open[s] = site.open


def add_flows(block: Block, network: Network, sites: Block) -> GeneralView:
    block._has_general_flows = True
    block._core_rows = {*GeneralView.NETWORK_ROWS, "throughput_minimum"}
    _add_parameters(block, network)
    _add_variables(block, network, sites)
    flows = _Flows(block, network, sites)
    flows.add_totals()
    flows.add_balances()
    flows.add_site_limits()
    flows.add_run_limits()
    flows.add_lane_limits()
    flows.enter_terms()
    flows.add_pollution_cap()
    return GeneralView(block, sites)


def _add_parameters(block: Block, network: Network) -> None:
    tables = network._expansion
    sites, production, demand = tables.sites, tables.production, tables.demand
    for column in ("handling_cost", "pollution", "holding_cost"):
        block.add_component(f"site_{column}", _column(sites, ["site"], column))
    block.site_capacity = _column(sites[sites["capacity"] < math.inf], ["site"], "capacity")
    block.site_storage = _column(sites[sites["storage"].between(0, math.inf, "neither")], ["site"], "storage")
    block.site_min_throughput = _column(sites[sites["min_throughput"] > 0], ["site"], "min_throughput")

    block.run_cost = _column(production, ["site", "recipe"], "unit_cost")
    block.run_pollution = _column(production, ["site", "recipe"], "pollution")
    block.run_capacity = _column(production[production["capacity"] < math.inf], ["site", "recipe"], "capacity")

    # For one unit, where the table has them for one unit of weight.
    block.lanes = set_of(_rows(tables.lanes, *tables.lane_keys), len(tables.lane_keys))
    weight = tables.lanes["product"].map(tables.weight).to_numpy(float)
    block.lane_cost = parameter_over(block.lanes, weight * tables.lanes["unit_cost"])
    block.lane_pollution = parameter_over(block.lanes, weight * tables.lanes["pollution"])

    orders = [key(*row) for row in _rows(demand, "site", "product", "period")]
    block._typical_demand = dict(zip(orders, network._ceilings.typical_demand.tolist(), strict=True))
    block.demand_growth = pyo.Param(initialize=1.0, mutable=True, within=pyo.Reals)
    most_units = network._ceilings.units.items()
    block.most_units = expressions({key(p): units * block.demand_growth for p, units in most_units if units < math.inf})
    block.demand = parameter(dict(zip(orders, demand["quantity"].tolist(), strict=True)), validate=_follow_demand)
    block.unmet_penalty = parameter(dict(zip(orders, demand["unmet_cost"].replace(math.inf, 0.0), strict=True)))


def _follow_demand(block: Block, quantity: float, *order: str) -> bool:
    """Pyomo calls this on each change, so that the limits that we derived from the demand keep up with it."""
    growth = quantity / block._typical_demand[key(*order)]
    if growth > block.demand_growth.value:
        block.demand_growth = growth
    return True


def _add_variables(block: Block, network: Network, sites: Block) -> None:
    tables, periods = network._expansion, network._expansion.periods
    amount = pyo.NonNegativeIntegers if network.integer_flows else pyo.NonNegativeReals
    runs, stocks = list(_rows(tables.production, "site", "recipe")), list(_rows(tables.stocks, "site", "product"))
    block.flow = variable_over(block.lanes, *[sites.periods] * tables.axes.period, domain=amount)
    block.run = pyo.Var([key(s, r, t) for s, r in runs for t in periods], domain=amount)
    block.stock = pyo.Var([key(s, p, t) for s, p in stocks for t in periods], domain=pyo.NonNegativeReals)
    block.unmet = pyo.Var(block.demand.index_set(), domain=pyo.NonNegativeReals)

    # Disposal takes whatever is left over, which need not be whole.
    yielding = set(tables.recipes["recipe"][tables.recipes["yields"] > 0])
    for s, r in runs:
        for t in periods if r not in yielding else ():
            block.run[key(s, r, t)].domain = pyo.NonNegativeReals
    for (order, unmet), cost in zip(block.unmet.items(), tables.demand["unmet_cost"], strict=True):
        unmet.setub(block.demand[order])
        if cost == math.inf:
            unmet.fix(0)


class _Flows:
    """Adds the constraints and costs of one block's flows."""

    def __init__(self, block: Block, network: Network, sites: Block) -> None:
        self.block, self.sites, self.network = block, sites, network
        self.tables: Expansion = network._expansion
        self.periods, self.weight = self.tables.periods, self.tables.weight
        self.leaving: Grouped = defaultdict(list)  # by site, product and period
        self.arriving: Grouped = defaultdict(list)
        self.by_lane: list[list[Expression]] = []  # and then by period
        flows = iter(members(block.flow).values())
        for origin, end, p in _rows(self.tables.lanes, "from", "to", "product"):
            self.by_lane.append([next(flows) for _ in self.periods])
            for t, flow in zip(self.periods, self.by_lane[-1], strict=True):
                self.leaving[origin, p, t].append(flow)
                self.arriving[end, p, t].append(flow)
        self.stock = {
            (s, p, t): block.stock[key(s, p, t)] for s, p, t in self._each_period(self.tables.stocks, "product")
        }
        self.run = {
            (s, r, t): block.run[key(s, r, t)] for s, r, t in self._each_period(self.tables.production, "recipe")
        }
        self.senders = list(dict.fromkeys((s, t) for s, _, t in self.leaving))
        self.keepers = list(dict.fromkeys((s, t) for s, _, t in self.stock))

    def _each_period(self, table: pd.DataFrame, what: str) -> Iterator[tuple[str, str, str]]:
        return ((s, name, t) for s, name in _rows(table, "site", what) for t in self.periods)

    def is_open(self, s: str, t: str) -> Expression:
        return self.sites.open[key(s, t)] if s in self.sites.decisions else 1

    def add_totals(self) -> None:
        b, sent, kept = self.block, Grouped(list), Grouped(list)
        for (s, p, t), flows in self.leaving.items():
            sent[s, t] += flows if self.weight[p] == 1 else [times(self.weight[p], flow) for flow in flows]
        for (s, p, t), stock in self.stock.items():
            kept[s, t].append(times(self.weight[p], stock))
        b.sent = expressions({key(s, t): total(sent[s, t]) for s in self.sites.sites for t in self.periods})
        b.kept = expressions({key(s, t): total(kept[s, t]) for s, t in self.keepers})
        b.delivered = expressions({order: b.demand[order] - b.unmet[order] for order in b.demand})

    def add_balances(self) -> None:
        b, period_after = self.block, dict(pairwise(self.periods))
        yielded, used, stock_before, returned, delivered = (Grouped(list) for _ in range(5))
        for s, r, p, amount in _rows(self.tables.run_terms, "site", "recipe", "product", "amount"):
            for t in self.periods:
                (yielded if amount > 0 else used)[s, p, t].append(times(abs(amount), self.run[s, r, t]))
        for (s, p, t), stock in self.stock.items():
            if t in period_after:
                stock_before[s, p, period_after[t]].append(stock)
        for s, p, t, back, share in _rows(
            self.tables.demand, "site", "product", "period", "returns_as", "return_share"
        ):
            delivered[s, p, t].append(b.delivered[key(s, p, t)])
            if share:
                returned[s, back, t].append(share * b.delivered[key(s, p, t)])
        stock_after = {place: [stock] for place, stock in self.stock.items()}
        received, sent = self.arriving, self.leaving

        def sum_at(place: tuple[str, ...], *parts: dict[Any, list[Expression]]) -> Expression:
            return total(term for part in parts for term in part.get(place, ()))

        def balance(place: tuple[str, ...]) -> Expression:
            comes = sum_at(place, received, yielded, stock_before) + sum(returned.get(place, ()))
            goes = sum_at(place, sent, used, stock_after) + sum(delivered.get(place, ()))
            return comes - goes, 0

        places = dict.fromkeys(
            place for part in (yielded, sent, used, stock_after, delivered, returned) for place in part
        )
        b.balance = constraints({key(*place): balance(place) for place in places})
        could_stay = [place for place in returned if place in stock_after or place in used or place in delivered]
        b.returns_leave = constraints(
            {key(*place): (0, sum_at(place, sent) - sum(returned[place]), None) for place in could_stay}
        )

    def add_site_limits(self) -> None:
        """An unlimited decision still needs a number to tie its flow to; that follows the demand."""
        b, ceilings, decisions = self.block, self.network._ceilings, self.sites.decisions

        def limits(held: pyo.Expression, places: list[Any], given: pyo.Param, derived: dict[str, float]) -> Expression:
            most = {s: given[s] if s in given else derived[s] * b.demand_growth for s, _ in places}
            limited = [(s, t) for s, t in places if s in given or s in decisions]
            return constraints({key(s, t): held[key(s, t)] - most[s] * self.is_open(s, t) <= 0 for s, t in limited})

        b.throughput_limit = limits(b.sent, self.senders, b.site_capacity, ceilings.sent)
        b.storage_limit = limits(b.kept, self.keepers, b.site_storage, ceilings.kept)
        b.throughput_minimum = constraints(
            {
                key(s, t): b.sent[key(s, t)] - least * self.is_open(s, t) >= 0
                for s, least in b.site_min_throughput.items()
                for t in self.periods
            }
        )

        # What weighs nothing passes those limits, and a closed site must stop it too.
        weightless = Grouped(list)
        for part in (self.leaving, {place: [stock] for place, stock in self.stock.items()}):
            for (s, p, t), held in part.items():
                if not self.weight[p] and s in decisions:
                    weightless[s, p, t] += held
        b.weightless_limit = constraints(
            {
                key(s, p, t): total(held) - 2 * b.most_units[key(p)] * self.is_open(s, t) <= 0
                for (s, p, t), held in weightless.items()
            }
        )

    def add_run_limits(self) -> None:
        b, derived = self.block, self.network._ceilings.runs
        most = {(s, r): runs * b.demand_growth for (s, r), runs in derived.items()}
        most |= {(s, r): b.run_capacity[key(s, r)] for s, r, _ in self.run if key(s, r) in b.run_capacity}
        limited = {(s, r, t): run for (s, r, t), run in self.run.items() if (s, r) in most}
        b.run_limit = constraints(
            {key(s, r, t): run - most[s, r] * self.is_open(s, t) <= 0 for (s, r, t), run in limited.items()}
        )

    def add_lane_limits(self) -> None:
        """A capacity holds for one pair of sites, over all the products of its row."""
        b, lanes = self.block, self.tables.lanes
        is_limited = (lanes["capacity"] < math.inf).to_numpy()
        keys = ["from", "to"] + ["mode"] * self.tables.axes.mode
        keys += ["row_product"] * bool((lanes["row_product"][is_limited] != "").any())
        capacities, carried = dict[Index, float](), Grouped(list)
        limited = _rows(lanes[is_limited], "product", "capacity", *keys)
        for position, (p, capacity, *lane) in zip(is_limited.nonzero()[0], limited, strict=True):
            capacities[tuple(lane)] = capacity
            for t, flow in zip(self.periods, self.by_lane[position], strict=True):
                carried[*lane, t].append(times(self.weight[p], flow))
        b.lane_capacity = parameter(capacities)
        b.lane_limit = constraints(
            {
                (*lane, t) if t else tuple(lane): (None, total(flows), b.lane_capacity[tuple(lane)])
                for (*lane, t), flows in carried.items()
            }
        )

    def enter_terms(self) -> None:
        b = self.block
        b.flow_cost = pyo.Expression(expr=0)
        b._flow_ledger = ledger = Ledger(b, FLOW_LEDGER, b.flow_cost, self.periods, self.sites._site_ledger)
        for kind in ("production", "handling", "freight", "holding", "unmet"):
            ledger.open_kind(kind, f"{kind}_cost")

        def enter(measure: str, kind: str, variable: pyo.Var, rates: Iterable[Expression], periods: list[str]) -> None:
            ledger.rates(measure, kind, variable, list(products(rates, members(variable).values())), periods)

        for measure, on_runs, on_lanes, on_sites in (
            (COST, b.run_cost, b.lane_cost, b.site_handling_cost),
            (POLLUTION, b.run_pollution, b.lane_pollution, b.site_pollution),
        ):
            enter(measure, "production", b.run, (on_runs[key(s, r)] for s, r, _ in self.run), [t for *_, t in self.run])
            each_period = (rate for rate in members(on_lanes).values() for _ in self.periods)
            enter(measure, "freight", b.flow, each_period, self.periods * len(self.by_lane))
            add = ledger.cost if measure == COST else ledger.pollution
            for s, t in self.senders:
                add("handling", on_sites[s] * b.sent[key(s, t)], at=Place("Lane", s, period=t))
        holding = (b.site_holding_cost[s] * self.weight[p] for s, p, _ in self.stock)
        enter(COST, "holding", b.stock, holding, [t for *_, t in self.stock])
        enter(COST, "unmet", b.unmet, b.unmet_penalty.values(), self.tables.demand["period"].tolist())

    def add_pollution_cap(self) -> None:
        b = self.block
        delivered: dict[str, list[Expression]] = {t: [] for t in self.periods}
        for s, p, t in _rows(self.tables.demand, "site", "product", "period"):
            delivered[t].append(b.delivered[key(s, p, t)])
        b.period_pollution = expressions({key(t): b._flow_ledger.pollution_in(t) for t in self.periods})
        b.period_delivered = expressions({key(t): sum(delivered[t]) for t in self.periods})
        b.total_pollution = pyo.Expression(expr=sum(b.period_pollution.values()))
        amounts = {t: (b.period_pollution[t], b.period_delivered[t]) for t in b.period_pollution}
        add_pollution_cap(b, self.network.pollution_limit, amounts)


def _rows(table: pd.DataFrame, *columns: str) -> Iterator[tuple[Any, ...]]:
    return zip(*(table[column].tolist() for column in columns), strict=True)


def _column(table: pd.DataFrame, keys: list[str], column: str) -> pyo.Param:
    return parameter({key(*names): value for value, *names in _rows(table, column, *keys)})
