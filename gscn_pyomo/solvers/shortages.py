"""Why a general network cannot meet its demand, by product and period, and with numbers."""

import time
from collections.abc import Iterator

import numpy as np
import pandas as pd
import pyomo.environ as pyo
from pyomo.core.base.block import BlockData as Block

from gscn_pyomo.compiler.compiled import Compiled, compile_model
from gscn_pyomo.compiler.presolve import Treatment
from gscn_pyomo.compiler.sparse import Compressed
from gscn_pyomo.errors import some_of
from gscn_pyomo.model.building import key
from gscn_pyomo.model.components import FlowBlock, flow_blocks
from gscn_pyomo.network.general.expansion import Expansion
from gscn_pyomo.network.general.reach import Reach, Terms, find_reach
from gscn_pyomo.runtime.clock import SecondsLeft
from gscn_pyomo.solvers.relaxations import amount, solve_relaxed, with_slacks, without_rows

GENERAL_CONSTRAINTS = {
    *("balance", "returns_leave", "stays_open", "stays_closed"),
    *("throughput_limit", "storage_limit", "weightless_limit", "run_limit", "lane_limit"),
}
CHECK_SECONDS = 30
MOST_REASONS = 12
NOTICEABLE = 1e-6  # of a row's demand, and in units
EARLY_BONUS = 1e-3  # so that a shortage is shown in the period that cannot be served, and not in an earlier one
STUCK_COST = 1e-3  # of a return that stays where it is; far less than that of not delivering


def shortages_of(model: Block) -> list[str] | None:
    """For a model that has not been solved. None if time ran out."""
    compiled, until = compile_model(model, Treatment(reduce=False)), time.perf_counter() + CHECK_SECONDS
    reasons = []
    for block in (block for block in flow_blocks(model) if block.is_general):
        if (found := general_shortages(compiled, block, lambda: until - time.perf_counter())) is None:
            return None
        reasons += [f"In case {block.case}: " * bool(block.case) + reason for reason in found]
    return reasons


def general_shortages(compiled: Compiled, block: FlowBlock, seconds_left: SecondsLeft) -> list[str] | None:
    """An LP proves what is short with every site open; the tables then tell why. None if time ran out."""
    tables: Expansion = block.sites.network._expansion
    orders = _least_shortage(compiled, block, tables, seconds_left)
    if orders is None:
        return None
    decisions = block.variables("open")
    is_usable = [
        any(key(s, t) not in decisions or _may_open(decisions[key(s, t)]) for t in tables.periods)
        for s in tables.sites["site"]
    ]
    short, stuck = orders[orders["short"] > 0], orders[orders["stuck"] > 0]
    reach = find_reach(tables.goods, np.array(is_usable))
    is_cut_off = ~reach.available[_positions(tables, short, "product")]
    reasons = [
        *_unsupplied(tables, short[is_cut_off], np.array(is_usable), reach),
        *_short_periods(tables, short[~is_cut_off], orders),
        *_stuck_returns(tables, stuck),
    ]
    more = [f"There are {len(reasons) - MOST_REASONS:,} more like these."] * (len(reasons) > MOST_REASONS)
    return reasons[:MOST_REASONS] + more


def _may_open(decision: pyo.Var) -> bool:
    return bool(decision.value if decision.fixed else decision.ub is None or decision.ub > 0)


def _positions(tables: Expansion, rows: pd.DataFrame, product: str) -> tuple[np.ndarray, np.ndarray]:
    return pd.Index(list(tables.weight)).get_indexer(rows[product]), pd.Index(tables.sites["site"]).get_indexer(
        rows["site"]
    )


def _least_shortage(
    compiled: Compiled, block: FlowBlock, tables: Expansion, seconds_left: SecondsLeft
) -> pd.DataFrame | None:
    """The rows of demand, with how much of each is `short`, and how much of its return is `stuck`."""
    flows, constraints, orders = block.flows, compiled.extracted.constraints, tables.demand.reset_index(drop=True)
    row_of = {id(constraint): row for row, constraint in enumerate(constraints)}
    orders["quantity"] = [pyo.value(flows.demand[key(o.site, o.product, o.period)]) for o in orders.itertuples()]
    entries = []  # a slack, a row, and what the one adds to the other
    for number, order in enumerate(orders.itertuples()):
        here, back = key(order.site, order.product, order.period), key(order.site, order.returns_as, order.period)
        terms = [(number, flows.balance, here, 1.0)]
        for slack, size in ((number, order.return_share), (len(orders) + number, 1.0)) if order.return_share else ():
            terms += [(slack, flows.balance, back, -size), (slack, flows.returns_leave, back, size)]
        held = ((slack, row_of.get(id(rows[index])), size) for slack, rows, index, size in terms if index in rows)
        entries += [entry for entry in held if entry[1] is not None]
    slack, row, size = np.array(entries).reshape(-1, 3).T
    slacks = Compressed.from_terms(slack.astype(int), row.astype(int), size, 2 * len(orders))

    is_ours = [
        each.parent_component().local_name in GENERAL_CONSTRAINTS and each.parent_block() in (flows, block.sites)
        for each in constraints
    ]
    program = without_rows(compiled.extracted.program, ~np.array(is_ours, bool))
    lateness = pd.Index(tables.periods).get_indexer(orders["period"]) / len(tables.periods)
    cost = np.r_[1 + EARLY_BONUS * (1 - lateness), np.full(len(orders), STUCK_COST)]
    most = np.r_[orders["quantity"], orders["quantity"] * orders["return_share"]].clip(0)
    outcome = solve_relaxed(compiled, with_slacks(program.relaxed(program.integer), slacks, cost, most), seconds_left)
    if outcome.status == "stopped":
        return None
    lack = (
        outcome.values[len(program.cost) :] if outcome.status == "optimal" and outcome.values is not None else 0 * most
    )
    lack = np.where(lack > NOTICEABLE * np.maximum(most, 1), lack, 0.0)
    return orders.assign(short=lack[: len(orders)], stuck=lack[len(orders) :])


def _named(product: str) -> str:
    return f'"{product}"' if product else "the product"


def _amount(number: float) -> str:
    """An LP shares a shortage out in odd fractions."""
    return amount(round(number, 2) if number >= 1 else number)


def _with_amounts(rows: pd.DataFrame, name: str, column: str) -> str:
    sums = rows.groupby(name, sort=False)[column].sum()
    return some_of([f'"{each}" ({_amount(total)})' for each, total in sums.items()])


def _unsupplied(tables: Expansion, orders: pd.DataFrame, is_usable: np.ndarray, reach: Reach) -> Iterator[str]:
    goods, products, sites = tables.goods, list(tables.weight), tables.sites["site"].tolist()
    loose = find_reach(goods, is_usable, may_discard=True) if len(orders) else reach

    def places(terms: Terms) -> str:
        return some_of(
            list(
                dict.fromkeys(
                    f'"{products[p]}" at "{sites[s]}"' for p, s in zip(terms.product, terms.site, strict=True)
                )
            )
        )

    for product, rows in orders.groupby("product", sort=False):
        number, needed = products.index(product), f"{_amount(rows['short'].sum())} units of it are ordered"
        makers = goods.outputs.where(goods.outputs.product == number)
        inputs, outputs = (terms.where(np.isin(terms.run, makers.run)) for terms in (goods.inputs, goods.outputs))
        starved = inputs.where(~loose.available[inputs.product, inputs.site])
        blocked = outputs.where(~reach.wanted[outputs.product, outputs.site] & (outputs.product != number))
        if loose.available[_positions(tables, rows, "product")].any() and len(blocked.run):
            yield f"{_named(product)} cannot be made, as there is nowhere to go for {places(blocked)}; {needed}."
        elif loose.available[number].any():
            customers = _with_amounts(rows, "site", "short")
            yield f"No lane brings {_named(product)} from where it can be had to {customers}."
        elif not len(makers.run):
            yield f"Nothing makes {_named(product)}, and {needed}. Add a row to production."
        elif len(starved.run):
            yield f"{_named(product)} cannot be made, as nothing supplies {places(starved)}; {needed}."
        else:
            yield f"Every site that makes {_named(product)} is closed, and {needed}."


def _short_periods(tables: Expansion, short: pd.DataFrame, orders: pd.DataFrame) -> Iterator[str]:
    for period, rows in short.groupby("period", sort=False):
        asked = orders[(orders["period"] == period) & orders["product"].isin(rows["product"])]["quantity"].sum()
        reason = f"In {period}, the" if period else "The"
        reason += f" capacities leave {_amount(rows['short'].sum())} of a demand of {_amount(asked)} short"
        reason += ", even with stock." if len(tables.stocks) and period != tables.periods[0] else "."
        products = f"{_with_amounts(rows, 'product', 'short')}, at " * tables.axes.product
        yield f"{reason} One way to share the shortage: {products}{_with_amounts(rows, 'site', 'short')}."


def _stuck_returns(tables: Expansion, stuck: pd.DataFrame) -> Iterator[str]:
    for (product, period), rows in stuck.groupby(["returns_as", "period"], sort=False):
        has_lane = rows["site"].isin(tables.lanes["from"][tables.lanes["product"] == product]).all()
        cause = "the sites and lanes that take them are full" if has_lane else "no lane leads to a site that takes them"
        when = f"In {period}, " * bool(period)
        yield (
            f'{when}{_amount(rows["stuck"].sum())} returns of "{product}" have nowhere to go, as {cause}: '
            f"{_with_amounts(rows, 'site', 'stuck')}."
        )
