"""The flows of general tables in plain Pyomo: s is a site, p a product, r a recipe and t a period.

model = build_model(network)
model.open["Lyon", "2028"].fix(1)  # or model.open["Lyon"], where the network has no periods
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import compress, pairwise
from typing import Any, TypeAlias

import pandas as pd
import pyomo.environ as pyo
from pyomo.core.base.block import BlockData as Block

from gscn_pyomo.model.building import (
    Expression,
    add_pollution_cap,
    constraints,
    expressions,
    key,
    parameter,
    products,
    times,
    total,
    variable_over,
)
from gscn_pyomo.model.general.cells import cell, rows_in
from gscn_pyomo.model.general.parameters import add_parameters, guard
from gscn_pyomo.model.general.view import GeneralView
from gscn_pyomo.model.ledger import COST, FLOW_LEDGER, POLLUTION, Ledger, Place
from gscn_pyomo.network.data import Network
from gscn_pyomo.network.economics.amendments import AVAILABLE
from gscn_pyomo.network.general.expansion import Expansion
from gscn_pyomo.pyomo_internals import members

Grouped: TypeAlias = defaultdict[tuple[str, ...], list[Expression]]


def add_flows(block: Block, network: Network, sites: Block) -> GeneralView:
    block._has_general_flows = True
    block._core_rows = {*GeneralView.NETWORK_ROWS, "throughput_minimum"}
    add_parameters(block, network)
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


def _add_variables(block: Block, network: Network, sites: Block) -> None:
    tables, periods = network._expansion, network._expansion.periods
    amount = pyo.NonNegativeIntegers if network.integer_flows else pyo.NonNegativeReals
    runs, stocks = list(rows_in(tables.production, "site", "recipe")), list(rows_in(tables.stocks, "site", "product"))
    block.flow = variable_over(block.lanes, *([sites.periods] if tables.axes.period else []), domain=amount)
    block.run = pyo.Var([key(s, r, t) for s, r in runs for t in periods], domain=amount)
    block.stock = pyo.Var([key(s, p, t) for s, p in stocks for t in periods], domain=pyo.NonNegativeReals)
    block.unmet = pyo.Var(block.demand.index_set(), domain=pyo.NonNegativeReals)

    for name, variable in (("lanes", block.flow), ("production", block.run)):
        if (table := tables.varying[name].by_period) is not None:
            for absent in compress(members(variable).values(), ~table[AVAILABLE]):
                absent.fix(0)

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
        for origin, end, p in rows_in(self.tables.lanes, "from", "to", "product"):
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
        return ((s, name, t) for s, name in rows_in(table, "site", what) for t in self.periods)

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
        for s, r, p, amount in rows_in(self.tables.run_terms, "site", "recipe", "product", "amount"):
            for t in self.periods:
                (yielded if amount > 0 else used)[s, p, t].append(times(abs(amount), self.run[s, r, t]))
        for (s, p, t), stock in self.stock.items():
            if t in period_after:
                stock_before[s, p, period_after[t]].append(stock)
        for s, p, t, back, share in rows_in(
            self.tables.demand, "site", "product", "period", "returns_as", "return_share"
        ):
            delivered[s, p, t].append(b.delivered[key(s, p, t)])
            if share:
                returned[s, back, t].append(share * b.delivered[key(s, p, t)])
        initial: dict[tuple[str, ...], float] = {
            (s, p, t): held for s, p, t, held in rows_in(self.tables.levels, "site", "product", "period", "initial")
        }
        stock_after = {place: [stock] for place, stock in self.stock.items()}
        received, sent = self.arriving, self.leaving

        def sum_at(place: tuple[str, ...], *parts: dict[Any, list[Expression]]) -> Expression:
            return total(term for part in parts for term in part.get(place, ()))

        def balance(place: tuple[str, ...]) -> Expression:
            comes = (
                sum_at(place, received, yielded, stock_before) + sum(returned.get(place, ())) + initial.get(place, 0)
            )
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
            most = {(s, t): cell(given, s, t) for s, t in places}
            most |= {(s, t): derived[s] * b.demand_growth for s, t in places if most[s, t] is None and s in decisions}
            limited = {place: limit for place, limit in most.items() if limit is not None}
            return constraints(
                {key(*at): held[key(*at)] - limit * self.is_open(*at) <= 0 for at, limit in limited.items()}
            )

        b.throughput_limit = limits(b.sent, self.senders, b.site_capacity, ceilings.sent)
        b.storage_limit = limits(b.kept, self.keepers, b.site_storage, ceilings.kept)
        least = {(s, t): cell(b.site_min_throughput, s, t) for s in decisions for t in self.periods}
        b.throughput_minimum = constraints(
            {
                key(*at): b.sent[key(*at)] - each * self.is_open(*at) >= 0
                for at, each in least.items()
                if each is not None
            }
        )
        if (by_period := self.tables.varying["sites"].by_period) is not None:
            without_storage = set(rows_in(by_period[by_period["storage"] == 0], "site", "period"))
            for stock in (stock for (s, _, t), stock in self.stock.items() if (s, t) in without_storage):
                stock.fix(0)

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
        most = {(s, r, t): derived[s, r] * b.demand_growth for s, r, t in self.run if (s, r) in derived}
        most |= {at: capacity for at in self.run if (capacity := cell(b.run_capacity, *at)) is not None}
        limited = {at: run for at, run in self.run.items() if at in most}
        b.run_limit = constraints(
            {key(s, r, t): run - most[s, r, t] * self.is_open(s, t) <= 0 for (s, r, t), run in limited.items()}
        )

    def add_lane_limits(self) -> None:
        """A capacity holds for one pair of sites, over all the products of its row."""
        b, lanes = self.block, self.tables.cells("lanes", "capacity")
        is_limited, is_dated = (lanes["capacity"] < math.inf).to_numpy(), "period" in lanes
        keys = ["from", "to"] + (["mode"] if self.tables.axes.mode else [])
        if (lanes["row_product"][is_limited] != "").any():
            keys.append("row_product")
        capacities, carried, capacity_of = dict[tuple[str, ...], float](), Grouped(list), {}
        limited = rows_in(lanes[is_limited], "product", "capacity", *keys)
        for position, (p, capacity, *lane) in zip(is_limited.nonzero()[0], limited, strict=True):
            number, when = divmod(position, len(self.periods)) if is_dated else (position, None)
            for at, (t, flow) in enumerate(zip(self.periods, self.by_lane[number], strict=True)):
                if when in (None, at):
                    row = (*lane, t) if t else tuple(lane)
                    capacity_of[row] = (*lane, t) if is_dated else tuple(lane)
                    capacities[capacity_of[row]] = capacity
                    carried[row].append(times(self.weight[p], flow))
        b.lane_capacity = parameter(dict(capacities.items()), validate=guard("lane_capacity"))
        b.lane_limit = constraints(
            {row: (None, total(flows), b.lane_capacity[capacity_of[row]]) for row, flows in carried.items()}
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
            enter(measure, "production", b.run, (cell(on_runs, *at) for at in self.run), [t for *_, t in self.run])
            repeats = len(self.periods) if len(on_lanes) == len(self.by_lane) else 1
            each_period = (rate for rate in members(on_lanes).values() for _ in range(repeats))
            enter(measure, "freight", b.flow, each_period, self.periods * len(self.by_lane))
            add = ledger.cost if measure == COST else ledger.pollution
            for s, t in self.senders:
                add("handling", cell(on_sites, s, t) * b.sent[key(s, t)], at=Place("Lane", s, period=t))
        holding = (cell(b.site_holding_cost, s, t) * self.weight[p] for s, p, t in self.stock)
        enter(COST, "holding", b.stock, holding, [t for *_, t in self.stock])
        enter(COST, "unmet", b.unmet, b.unmet_penalty.values(), self.tables.demand["period"].tolist())

    def add_pollution_cap(self) -> None:
        b = self.block
        delivered: dict[str, list[Expression]] = {t: [] for t in self.periods}
        for s, p, t in rows_in(self.tables.demand, "site", "product", "period"):
            delivered[t].append(b.delivered[key(s, p, t)])
        b.period_pollution = expressions({key(t): b._flow_ledger.pollution_in(t) for t in self.periods})
        b.period_delivered = expressions({key(t): sum(delivered[t]) for t in self.periods})
        b.total_pollution = pyo.Expression(expr=sum(b.period_pollution.values()))
        amounts = {t: (b.period_pollution[t], b.period_delivered[t]) for t in b.period_pollution}
        add_pollution_cap(b, self.network.pollution_limit, amounts)
