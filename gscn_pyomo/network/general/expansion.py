"""The general tables with all that they leave unsaid spelt out: lanes, recipes, and demand for each period."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from gscn_pyomo.errors import closest, some_of
from gscn_pyomo.network import limits
from gscn_pyomo.network.blanks import Blanks
from gscn_pyomo.network.general.checks import Tables
from gscn_pyomo.network.general.emission_factors import Factor
from gscn_pyomo.network.general.lane_rates import priced_lanes, without_plain_blanks
from gscn_pyomo.network.general.lanes import LaneRows, Lanes
from gscn_pyomo.network.general.reach import Goods, Reach, Terms, find_reach
from gscn_pyomo.network.general.sources import free_supply
from gscn_pyomo.network.geography import detour
from gscn_pyomo.network.problems import Problems

UNNAMED = ""  # the product, period or mode of a network that names none
DECIDING = ["fixed_cost", "opening_cost", "closing_cost", "fixed_pollution", "min_throughput"]


class Axes(NamedTuple):
    """Which of these the network names. The others are in no index of the model."""

    mode: bool
    product: bool
    period: bool


@dataclass(eq=False)
class Expansion:
    """Each table keeps the index of the rows that it comes from."""

    axes: Axes
    periods: list[str]
    weight: dict[str, float]  # by product
    sites: pd.DataFrame  # with is_decision
    recipes: pd.DataFrame  # recipe, product, uses, yields
    production: pd.DataFrame  # the rows that can run
    demand: pd.DataFrame  # one row for each site, product and period
    lanes: pd.DataFrame  # from, to, mode, product, unit_cost, pollution, km, capacity, and the row's own row_product
    stocks: pd.DataFrame  # site, product
    all_production: pd.DataFrame
    goods: Goods  # what the reach follows from
    factors: list[Factor]  # the published ones in use

    @property
    def lane_keys(self) -> list[str]:
        return ["from", "to"] + ["mode"] * self.axes.mode + ["product"] * self.axes.product

    def by_period(self, name: str) -> pd.DataFrame:
        """A table with a row for each of its own in each period."""
        table = getattr(self, name)
        repeated = table.iloc[np.repeat(np.arange(len(table)), len(self.periods))]
        return repeated.assign(period=np.tile(_names(self.periods), len(table)))

    @cached_property
    def net_recipes(self) -> pd.DataFrame:
        return _net(self.recipes)

    @cached_property
    def run_terms(self) -> pd.DataFrame:
        """site, recipe, product, amount: what one run gives, or takes if negative. `run` is its place in production."""
        return _run_terms(self.production, self.net_recipes)


def expand(tables: Tables, settings: dict[str, Any], blanks: Blanks, problems: Problems) -> Expansion:
    """Afterwards the blanks of `tables["lanes"]` are filled, but for those that may be inherited."""
    sites = tables["sites"].assign(
        is_decision=tables["sites"][DECIDING].any(axis=1) | (tables["sites"]["status"] != "")
    )
    weight = dict(zip(tables["products"]["product"], tables["products"]["weight"], strict=True)) or {UNNAMED: 1.0}
    products, periods = list(weight), tables["periods"]["period"].tolist() or [UNNAMED]
    demand = _demand_by_period(tables["demand"], periods, problems)
    rows = LaneRows(tables["lanes"], sites, products, detour(settings), problems)
    production, recipes = tables["production"], tables["recipes"]
    if production.empty:
        production, recipes = free_supply(sites, rows.pairs, demand, products, problems), recipes[:0]
    recipes = _with_own_yields(recipes, products)

    rates = [tables["lanes"]["unit_cost"], tables["lanes"]["cost_per_km"], production["unit_cost"]]
    has_rebates = any((each < 0).any() for each in (*rates, sites["handling_cost"]))
    surplus_may_pay = has_rebates or settings.get("integer_flows", False) or bool(sites["min_throughput"].any())
    goods = _goods(sites, products, production, recipes, demand, rows.by_product, surplus_may_pay)
    reach = find_reach(goods)
    useful = _useful_lanes(goods, reach, len(periods), problems)
    lanes, factors = priced_lanes(rows, useful, sites, products, settings, blanks, problems)
    tables["lanes"] = without_plain_blanks(tables["lanes"], rows.overlapping, settings)
    product, site = np.nonzero(reach.available & reach.wanted & goods.can_store)
    stocks = pd.DataFrame({"site": _names(sites["site"])[site], "product": _names(products)[product]}, dtype=object)
    problems.raise_if_any()
    _warn_of_lost_demand(demand, reach.available, sites, products, problems)
    _check_cut_off_sites(sites, tables["lanes"], rows.pairs, demand, problems)
    problems.raise_if_any()
    return Expansion(
        axes=Axes(bool((tables["lanes"]["mode"] != UNNAMED).any()), products != [UNNAMED], periods != [UNNAMED]),
        periods=periods,
        weight=weight,
        sites=sites,
        recipes=recipes,
        production=production[reach.can_run],
        demand=demand,
        lanes=lanes,
        stocks=stocks,
        all_production=production,
        goods=goods,
        factors=factors,
    )


def _warn_of_lost_demand(
    demand: pd.DataFrame, available: np.ndarray, sites: pd.DataFrame, products: list[str], problems: Problems
) -> None:
    """With an unmet_cost, demand that nothing reaches would otherwise pass for a choice."""
    place = pd.Index(products).get_indexer(demand["product"]), pd.Index(sites["site"]).get_indexer(demand["site"])
    lost = demand[
        ~available[place] & (demand["quantity"].to_numpy() > 0) & np.isfinite(demand["unmet_cost"].to_numpy())
    ]
    if len(lost):
        names = list(dict.fromkeys(f"{row.product or 'goods'} at {row.site}" for row in lost.itertuples()))
        note = f"nothing can supply {some_of(names)}, so {lost['quantity'].sum():,.6g} units go unmet."
        problems.warn("demand", note, lost.index[0])


def _check_cut_off_sites(
    sites: pd.DataFrame, table: pd.DataFrame, lanes: Lanes, demand: pd.DataFrame, problems: Problems
) -> None:
    """A mistyped or forgotten kind takes a site's lanes away, and its closing would pass for a choice."""
    is_cut_off = ~sites["site"].isin(demand["site"]).to_numpy() & (sites["status"] != "closed").to_numpy()
    is_cut_off[lanes.origin] = is_cut_off[lanes.end] = False
    named = {*table["from"].unique(), *table["to"].unique()}
    in_use, others = named & set(sites["kind"]) - {""}, []
    for row, site, kind in sites.loc[is_cut_off, ["site", "kind"]].itertuples():
        meant = closest(kind, in_use, 0.75) or next(
            (each for each in in_use if each.casefold() in kind.casefold()), None
        )
        if in_use and not {site, kind} & named and (meant or not kind):
            hint = f'Is its kind "{meant}"?' if meant else "Give it a kind."
            problems.doubt(
                "sites", f'no lane leads to or from "{site}". {hint} If it is not to be used, close it.', row, "kind"
            )
        else:
            others.append((row, site))
    if others:
        problems.warn("sites", f"no lane leads to or from {some_of([site for _, site in others])}.", others[0][0])


def _names(names: pd.Series | list[str]) -> np.ndarray:
    return np.array(names, object)


def _demand_by_period(demand: pd.DataFrame, periods: list[str], problems: Problems) -> pd.DataFrame:
    """A row without a period holds in each that has no row of its own."""
    is_open_ended = (demand["period"] == UNNAMED).to_numpy()
    if (count := int(is_open_ended.sum()) * len(periods)) > limits.MOST_FLOWS:
        problems.add("demand", f"over all periods it has {count:,} rows, over the limit of {limits.MOST_FLOWS:,}.")
        problems.raise_if_any()
    repeated = [demand[is_open_ended].assign(period=period) for period in periods]
    spelt_out = pd.concat([demand[~is_open_ended], *repeated]).drop_duplicates(["site", "product", "period"])
    order = np.argsort(pd.Index(periods).get_indexer(spelt_out["period"]), kind="stable")
    return spelt_out.iloc[order].astype({"period": object})


def _with_own_yields(recipes: pd.DataFrame, products: list[str]) -> pd.DataFrame:
    """A recipe named after a product yields one unit of it, unless a row gives another yield."""
    own = pd.DataFrame({"recipe": _names(products), "product": _names(products), "uses": 0.0, "yields": math.nan})
    recipes = pd.concat([recipes, own]).drop_duplicates(["recipe", "product"])
    is_own = (recipes["recipe"] == recipes["product"]).to_numpy()
    return recipes.assign(yields=np.where(recipes["yields"].isna(), is_own * 1.0, recipes["yields"]))


def _net(recipes: pd.DataFrame) -> pd.DataFrame:
    net = recipes[["recipe", "product"]].assign(amount=(recipes["yields"] - recipes["uses"]).to_numpy())
    return net[net["amount"].to_numpy() != 0]


def _run_terms(production: pd.DataFrame, net_recipes: pd.DataFrame) -> pd.DataFrame:
    return production[["site", "recipe"]].assign(run=np.arange(len(production))).merge(net_recipes, on="recipe")


def _goods(
    sites: pd.DataFrame,
    products: list[str],
    production: pd.DataFrame,
    recipes: pd.DataFrame,
    demand: pd.DataFrame,
    lanes: list[Lanes],
    surplus_may_pay: bool,
) -> Goods:
    site_of, product_of = pd.Index(sites["site"]).get_indexer, pd.Index(products).get_indexer

    def grid(rows: pd.DataFrame, product: str) -> np.ndarray:
        marks = np.zeros((len(products), len(sites)), bool)
        marks[product_of(rows[product]), site_of(rows["site"])] = True
        return marks

    table = _run_terms(production, _net(recipes))
    amount = table["amount"].to_numpy()
    terms = Terms(table["run"].to_numpy(), site_of(table["site"]), product_of(table["product"]), np.abs(amount))
    return Goods(
        lanes=lanes,
        inputs=terms.where(amount < 0),
        outputs=terms.where(amount > 0),
        runs=len(production),
        is_ordered=grid(demand, "product"),
        is_returned=grid(demand[demand["return_share"].to_numpy() > 0], "returns_as"),
        can_store=sites["storage"].to_numpy() > 0,
        surplus_may_pay=surplus_may_pay,
    )


def _useful_lanes(goods: Goods, reach: Reach, periods: int, problems: Problems) -> list[Lanes]:
    """By product."""
    parts, flows = [], 0
    for lanes, available, wanted in zip(goods.lanes, reach.available, reach.wanted, strict=True):
        parts.append(lanes.where(available[lanes.origin] & wanted[lanes.end]))
        if (flows := flows + len(parts[-1].row) * periods) > limits.MOST_FLOWS:
            cause = f"over all products and periods it makes more than the limit of {limits.MOST_FLOWS:,} flows."
            problems.add("lanes", f"{cause} Set a max_km, or name the products that a row carries.")
            problems.raise_if_any()
    return parts
