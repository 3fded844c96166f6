"""Why a general network cannot meet its demand, by product and period, and with numbers."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from gscn_pyomo.errors import amount, some_of
from gscn_pyomo.model.building import key
from gscn_pyomo.model.view import LeastSlacks, Slacks, View, may_be_used
from gscn_pyomo.network.general.expansion import Expansion
from gscn_pyomo.network.general.reach import Reach, Terms, find_reach

MOST_REASONS = 12
NOTICEABLE = 1e-6  # of a row's demand, and in units
EARLY_BONUS = 1e-3  # so that a shortage is shown in the period that cannot be served, and not in an earlier one
STUCK_COST = 1e-3  # of a return that stays where it is; far less than that of not delivering


def shortages(view: View, tables: Expansion, least_slacks: LeastSlacks) -> list[str] | None:
    """An LP proves what is short with every site open; the tables then tell why."""
    orders = tables.demand.reset_index(drop=True).assign(quantity=[order.demand.value for order in view.orders])
    slacks = _slacks(view, orders)
    if (lack := least_slacks(slacks)) is None:
        return None
    lack = np.where(lack > NOTICEABLE * np.maximum(slacks.most, 1), lack, 0.0)
    orders = orders.assign(short=lack[: len(orders)], stuck=lack[len(orders) :])
    is_usable = tables.sites["site"].isin({site.site for site in view.sites if may_be_used(site.open)}).to_numpy()
    short, stuck = orders[orders["short"] > 0], orders[orders["stuck"] > 0]
    reach = find_reach(tables.goods, is_usable)
    is_cut_off = ~reach.available[_positions(tables, short, "product")]
    reasons = [
        *_unsupplied(tables, short[is_cut_off], is_usable, reach),
        *_short_periods(tables, short[~is_cut_off], orders),
        *_stuck_returns(tables, stuck),
    ]
    if len(reasons) > MOST_REASONS:
        return [*reasons[:MOST_REASONS], f"There are {len(reasons) - MOST_REASONS:,} more like these."]
    return reasons


def _slacks(view: View, orders: pd.DataFrame) -> Slacks:
    """For each order, how much of it is short; then for each, how much of its return is stuck."""
    balance, returns_leave, terms = view.block.balance, view.block.returns_leave, []
    for number, order in enumerate(orders.itertuples()):
        here, back = key(order.site, order.product, order.period), key(order.site, order.returns_as, order.period)
        own = [(number, balance, here, 1.0)]
        for slack, size in ((number, order.return_share), (len(orders) + number, 1.0)) if order.return_share else ():
            own += [(slack, balance, back, -size), (slack, returns_leave, back, size)]
        terms += [(slack, rows[index], size) for slack, rows, index, size in own if index in rows]
    lateness = pd.Index(view.periods).get_indexer(orders["period"]) / len(view.periods)
    cost = np.r_[1 + EARLY_BONUS * (1 - lateness), np.full(len(orders), STUCK_COST)]
    return Slacks(terms, cost, np.r_[orders["quantity"], orders["quantity"] * orders["return_share"]].clip(0))


def _positions(tables: Expansion, rows: pd.DataFrame, product: str) -> tuple[np.ndarray, np.ndarray]:
    return pd.Index(list(tables.weight)).get_indexer(rows[product]), pd.Index(tables.sites["site"]).get_indexer(
        rows["site"]
    )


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
        products = f"{_with_amounts(rows, 'product', 'short')}, at " if tables.axes.product else ""
        yield f"{reason} One way to share the shortage: {products}{_with_amounts(rows, 'site', 'short')}."


def _stuck_returns(tables: Expansion, stuck: pd.DataFrame) -> Iterator[str]:
    for (product, period), rows in stuck.groupby(["returns_as", "period"], sort=False):
        has_lane = rows["site"].isin(tables.lanes["from"][tables.lanes["product"] == product]).all()
        cause = "the sites and lanes that take them are full" if has_lane else "no lane leads to a site that takes them"
        when = f"In {period}, " if period else ""
        yield (
            f'{when}{_amount(rows["stuck"].sum())} returns of "{product}" have nowhere to go, as {cause}: '
            f"{_with_amounts(rows, 'site', 'stuck')}."
        )
