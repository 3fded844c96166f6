"""Limits for the decisions that have no capacity, which cut off no optimum; and earnings that have no end."""

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np
import pandas as pd

from gscn_pyomo.errors import some_of
from gscn_pyomo.network.economics.curves import last_discount
from gscn_pyomo.network.general.earnings import Activities, endless_earning
from gscn_pyomo.network.general.expansion import Expansion
from gscn_pyomo.network.general.schema import GENERAL_TABLES
from gscn_pyomo.network.general.volumes import Recipes, Volumes, needed_volumes, possible_volumes
from gscn_pyomo.network.problems import Problems

LARGEST_BATCH = 10_000  # of runs, after which a recipe's fractions are taken to add up to whole units


class Ceilings(NamedTuple):
    """For one period, and for demand up to `typical_demand`. They grow in step with any demand beyond that."""

    sent: dict[str, float]  # by site: a weight
    kept: dict[str, float]
    runs: dict[tuple[str, str], float]  # by site and recipe, where closing the site would not stop the runs anyway
    units: dict[str, float]  # by product
    recipe_runs: dict[str, float]
    typical_demand: np.ndarray  # by row of demand: its quantity, or the mean where that is 0


def find_ceilings(network: Expansion, integer_flows: bool, has_limit: bool, problems: Problems) -> Ceilings:
    quantity = network.demand["quantity"].to_numpy()
    typical = np.where(quantity > 0, quantity, quantity.mean() or 1.0)
    recipes = network.production["recipe"].unique().tolist()
    has_rebates = _has_rebates(network)
    only_pollution_stops_it = has_rebates and _check_earnings(network, has_limit, problems)
    volumes = _volumes(network, recipes, typical, integer_flows, has_rebates, only_pollution_stops_it)
    units = dict(zip(network.weight, volumes.units.tolist(), strict=True))
    weight = {product: units[product] * each if each else 0.0 for product, each in network.weight.items()}
    sites, production = network.sites, network.production
    decided = sites[sites["is_decision"]]

    def by_site(holdings: pd.DataFrame, limit: str) -> dict[str, float]:
        holdings = holdings.drop_duplicates().set_axis(["site", "product"], axis=1)
        most = holdings["product"].map(weight).astype(float).groupby(holdings["site"].to_numpy()).sum()
        is_weightless = holdings["product"].map(lambda p: not network.weight[p] and units[p] == math.inf).astype(bool)
        lacks = decided["site"].isin(most.index[np.isinf(most)]) & np.isinf(decided[limit])
        _ask_for("sites", decided.index[lacks], limit, problems)
        if is_weightless[holdings["site"].isin(decided["site"])].any():
            problems.add("products", "no limit follows from the demand for a product that has no weight. Give it one.")
        return most.to_dict()

    sent, kept = by_site(network.lanes[["from", "product"]], "capacity"), by_site(network.stocks, "storage")
    is_limited = production["site"].isin(decided["site"]) & np.isinf(production["capacity"])
    unlimited = production[is_limited.to_numpy() & _may_run_when_closed(network)]
    recipe_runs = dict(zip(recipes, volumes.runs.tolist(), strict=True))
    runs = unlimited["recipe"].map(recipe_runs).to_numpy(float)
    _ask_for("production", unlimited.index[np.isinf(runs)], "capacity", problems)
    problems.raise_if_any()
    keys = zip(unlimited["site"], unlimited["recipe"], strict=True)
    return Ceilings(sent, kept, dict(zip(keys, runs.tolist(), strict=True)), units, recipe_runs, typical)


def _ask_for(table: str, rows: pd.Index, column: str, problems: Problems) -> None:
    cause = f"the site may open or close, and no limit on it follows from the demand. Give a {column}."
    problems.add_all(table, column, rows, cause)


def _may_run_when_closed(network: Expansion) -> np.ndarray:
    """By row of production: all that it yields, if anything, could be used up or delivered on the spot."""
    terms = network.run_terms
    outputs, inputs = terms[terms["amount"] > 0], terms[terms["amount"] < 0]
    local = pd.MultiIndex.from_frame(pd.concat([each[["site", "product"]] for each in (inputs, network.demand)]))
    must_leave = ~pd.MultiIndex.from_frame(outputs[["site", "product"]]).isin(local)
    return ~np.isin(np.arange(len(network.production)), outputs["run"][must_leave])


def _volumes(
    network: Expansion, names: list[str], demand: np.ndarray, integer_flows: bool, has_rebates: bool, is_endless: bool
) -> Volumes:
    """With stock, goods of all periods may pass a site in one; without, only those of the busiest."""
    sites, production, products = network.sites, network.production, list(network.weight)
    span = len(network.periods) if len(network.stocks) else 1
    weight = np.array(list(network.weight.values()))

    def by_product(amounts: np.ndarray, key: str) -> np.ndarray:
        sums = pd.Series(amounts).groupby([network.demand[each].to_numpy() for each in (key, "period")]).sum()
        return sums.groupby(level=0).agg("sum" if span > 1 else "max").reindex(products, fill_value=0.0).to_numpy()

    def by_recipe(amounts: pd.Series) -> np.ndarray:
        return span * amounts.groupby(production["recipe"].to_numpy()).sum().reindex(names).to_numpy(float)

    def in_units(total_weight: float) -> np.ndarray:
        return np.divide(span * total_weight, weight, out=np.zeros(len(weight)), where=weight > 0)

    net = network.net_recipes.pivot(index="recipe", columns="product", values="amount")
    net = net.reindex(index=names, columns=products).fillna(0.0).to_numpy(float)
    recipes = Recipes(np.maximum(-net, 0), np.maximum(net, 0))
    ordered = by_product(demand, "product")
    returned = by_product(demand * network.demand["return_share"].to_numpy(), "returns_as")
    levels = network.levels.groupby("product")[["initial", "minimum"]].sum().reindex(products, fill_value=0.0)
    ordered, returned = ordered + levels["minimum"].to_numpy(float), returned + levels["initial"].to_numpy(float)

    # Goods that only fill a minimum may pass a site on their way there and on their way back.
    extra = in_units(2 * (_forced(network, "sites").sum() + _forced(network, "lanes").sum() + _asked(network, "flow")))
    extra_runs = by_recipe(pd.Series(_forced(network, "production"))) + span * _asked(network, "runs")
    if has_rebates:  # each way to earn ends at some capacity
        capacities = pd.concat([sites["capacity"], sites["storage"], network.lanes["capacity"]])
        extra = extra + in_units(2 * capacities[np.isfinite(capacities)].sum())
        extra_runs += by_recipe(production["capacity"].replace(math.inf, 0.0))
    if is_endless:
        extra = np.full(len(extra), math.inf)
    circling = extra
    if integer_flows:
        extra = extra + span * len(sites)
        extra_runs += by_recipe(pd.Series(1.0, production.index)) * [_batch(row) for row in net]

    needed = needed_volumes(recipes, ordered + extra, returned + extra, extra_runs)
    if not has_rebates and np.isfinite(needed.units).all():
        return needed  # it holds whatever becomes of the capacities
    storage = network.stocks["site"].map(sites.set_index("site")["storage"]).astype(float)
    storage = storage.groupby(network.stocks["product"].to_numpy()).sum().reindex(products, fill_value=0.0).to_numpy()
    room = ordered + np.divide(storage, weight, out=np.where(storage > 0, math.inf, 0.0), where=weight > 0)
    possible = possible_volumes(recipes, room, returned, by_recipe(production["capacity"]))
    return Volumes(np.minimum(needed.units, possible.units + circling), np.minimum(needed.runs, possible.runs))


def _forced(network: Expansion, name: str) -> np.ndarray:
    """By row: an amount that it may pay to reach for its own sake, as a minimum or a discount on all units."""
    loosest, by_period, by_option = network.varying[name]
    least = (
        loosest[[each for each in GENERAL_TABLES[name].names_of("forces") if each in loosest]].sum(axis=1).to_numpy()
    )
    discounts = {curve: last_discount(zones) for curve, zones in network.curves.items()}
    keys = [key for key in ("site", "recipe", "from", "to", "mode", "product") if key in loosest]
    for rows in (loosest, by_period, by_option):
        if rows is not None and "cost_curve" in rows and any(discounts.values()):
            shipments = rows["shipments"].to_numpy() if name == "lanes" and "shipments" in rows else 1.0
            amounts = rows[keys].assign(
                amount=rows["cost_curve"].map(discounts).fillna(0.0).to_numpy(float) * shipments
            )
            most = loosest[keys].merge(amounts.groupby(keys, as_index=False).max(), how="left")["amount"]
            least = np.fmax(least, most.to_numpy())
    return least.astype(float)


def _asked(network: Expansion, measure: str) -> float:
    """By the rules, over all periods."""
    bounds = (rule.at_least for rule in network.rules if rule.measure == measure)
    return sum(bound.value for bound in bounds if bound and not bound.is_share)


def _batch(amounts: np.ndarray) -> int:
    """The fewest runs that take and give whole units."""
    denominators = (Fraction(amount).limit_denominator(LARGEST_BATCH).denominator for amount in amounts[amounts != 0])
    return min(math.lcm(*denominators), LARGEST_BATCH)


def _has_rebates(network: Expansion) -> bool:
    """Whether any flow, run or stock earns. The rates are looked at first, which is far quicker."""
    sites = network.sites
    rates = network.lanes["unit_cost"], network.production["unit_cost"], sites["handling_cost"], sites["holding_cost"]
    return any((each < 0).any() for each in rates) and bool((_activities(network)[0].cost < 0).any())


def _activities(network: Expansion) -> tuple[Activities, np.ndarray, np.ndarray]:
    """Flows, runs and stocks, in that order; whether each is free of limits, and whether it pollutes."""
    lanes, production, stocks, terms = network.lanes, network.production, network.stocks, network.run_terms
    site_of, product_of = pd.Index(network.sites["site"]).get_indexer, pd.Index(list(network.weight)).get_indexer
    origins, keepers, makers = (
        network.sites.iloc[site_of(names)] for names in (lanes["from"], stocks["site"], production["site"])
    )
    carried, kept = (each["product"].map(network.weight).to_numpy(float) for each in (lanes, stocks))

    def column(table: pd.DataFrame, name: str) -> np.ndarray:
        return table[name].to_numpy()

    def balances(table: pd.DataFrame, site: str) -> np.ndarray:
        return site_of(table[site]) * len(network.weight) + product_of(table["product"])

    freight = carried * (column(lanes, "unit_cost") + column(origins, "handling_cost"))
    flows, first_stock = np.arange(len(lanes)), len(lanes) + len(production)
    activities = Activities(
        cost=np.r_[freight, column(production, "unit_cost"), kept * column(keepers, "holding_cost")],
        activity=np.r_[flows, flows, len(lanes) + column(terms, "run"), first_stock + np.arange(len(stocks))],
        balance=np.r_[
            balances(lanes, "from"), balances(lanes, "to"), balances(terms, "site"), balances(stocks, "site")
        ],
        amount=np.r_[-np.ones(len(lanes)), np.ones(len(lanes)), column(terms, "amount"), -np.ones(len(stocks))],
    )
    is_unlimited = np.r_[
        (np.isinf(column(lanes, "capacity")) & np.isinf(column(origins, "capacity"))) | (carried == 0),
        np.isinf(column(production, "capacity")),
        np.isinf(column(keepers, "storage")) | (kept == 0),
    ]
    is_unlimited &= np.concatenate([column(each, "status") != "closed" for each in (origins, makers, keepers)])
    emitted = carried * (column(lanes, "pollution") + column(origins, "pollution"))
    return activities, is_unlimited, np.r_[emitted, column(production, "pollution"), np.zeros(len(stocks))] > 0


def _check_earnings(network: Expansion, has_limit: bool, problems: Problems) -> bool:
    """Refuse endless earnings. True if only the pollution limit ends some."""
    activities, is_unlimited, pollutes = _activities(network)
    if (level := endless_earning(activities, is_unlimited)) is None:
        return False
    if has_limit and (level := endless_earning(activities, is_unlimited & ~pollutes)) is None:
        return True
    lanes, production, stocks = network.lanes, network.production, network.stocks
    on_lanes, in_runs, in_stock = np.split(level > 1e-9, [len(lanes), len(lanes) + len(production)])
    steps = [f'running "{row.recipe}" at "{row.site}"' for row in production[in_runs].itertuples()]
    for origin, end, product in lanes.loc[on_lanes, ["from", "to", "product"]].itertuples(index=False):
        steps.append(f'sending {_named(product)} from "{origin}" to "{end}"')
    steps += [f'keeping {_named(row.product)} at "{row.site}"' for row in stocks[in_stock].itertuples()]
    earner = int((activities.cost * level).argmin())
    table, row = ("lanes", lanes.index[earner]) if earner < len(lanes) else ("production", None)
    row = row if table == "lanes" else production.index[earner - len(lanes)]
    gain = -activities.cost @ level / level[earner]
    cause = f"a cycle earns money without end, {gain:,.6g} for each unit here: {some_of(steps)}."
    problems.add(table, f"{cause} Give one of these a capacity, or check the negative costs.", row)
    problems.raise_if_any()
    return False


def _named(product: str) -> str:
    return f'"{product}"' if product else "goods"
