"""From checked tables to an Expansion."""

import math
from typing import Any

import numpy as np
import pandas as pd

from gscn_pyomo.errors import closest, some_of
from gscn_pyomo.network import limits
from gscn_pyomo.network.blanks import Blanks
from gscn_pyomo.network.economics import production as runs
from gscn_pyomo.network.economics.amendments import Varying, cells_of
from gscn_pyomo.network.economics.calendar import calendar_of
from gscn_pyomo.network.economics.curves import Curves, last_discount, read_curves
from gscn_pyomo.network.economics.rules import RuleBook, counted_sites
from gscn_pyomo.network.economics.sites import check_safety_stock, options_in_full, sites_in_full
from gscn_pyomo.network.economics.stock import check_stock, stock_levels
from gscn_pyomo.network.economics.targets import Targets
from gscn_pyomo.network.economics.usage import uses_economics
from gscn_pyomo.network.general.checks import Tables
from gscn_pyomo.network.general.expansion import UNNAMED, Axes, Expansion, net_of, terms_of
from gscn_pyomo.network.general.filling import filled_production, filled_products, is_local, site_pollution
from gscn_pyomo.network.general.lane_rates import lanes_in_full, priced_lanes, without_plain_blanks
from gscn_pyomo.network.general.lanes import LaneRows, Lanes, joined
from gscn_pyomo.network.general.reach import Goods, Reach, Terms, find_reach
from gscn_pyomo.network.general.schema import GENERAL_TABLES
from gscn_pyomo.network.general.sources import free_supply
from gscn_pyomo.network.problems import Problems

Parts = dict[tuple[str, str], Lanes]  # by product and period


def expand(
    tables: Tables,
    one_each: pd.DataFrame,
    targets: Targets,
    settings: dict[str, Any],
    blanks: Blanks,
    problems: Problems,
) -> Expansion:
    """`one_each` are the sites. Afterwards the blanks of `tables` are filled, but for those that may be inherited."""
    products, periods = targets.products.names.tolist(), targets.periods.names
    has_economics = uses_economics(tables, targets, settings)
    curves, calendar = read_curves(tables, problems), calendar_of(tables["periods"], settings, problems)
    options = options_in_full(tables["options"], targets, problems)
    one_each, made = _sites_and_runs(tables, one_each, options, targets, blanks, problems)
    by_site = sites_in_full(
        tables["sites"], one_each, options, counted_sites(tables["rules"], targets), targets, problems
    )
    check_safety_stock(by_site, problems)
    sites, levels = by_site.loosest, stock_levels(tables["stock"], one_each, targets, problems)
    tables["products"] = filled_products(tables["products"], blanks)
    demand = _demand_by_period(tables["demand"], periods, problems)
    problems.raise_if_any()

    rows = LaneRows(tables["lanes"], sites, targets, settings, problems)
    parts, recipes = _carried(rows, tables, targets, problems), tables["recipes"]
    if made.empty:
        made, recipes = free_supply(sites, rows.pairs, demand, products, problems), recipes[:0]
    production = runs.production_in_full(made, options, periods) if "period" in made else Varying(made)
    recipes = _with_own_yields(recipes, products)

    may_pay = _may_surplus_pay(tables, curves) or settings.get("integer_flows", False)
    by_product = [_in_any_period(parts, product) for product in products]
    goods = _goods(sites, products, production.loosest, recipes, demand, levels, by_product, may_pay)
    reach = find_reach(goods)
    useful = _useful_lanes(parts, products, reach, 1 if rows.has_periods else len(periods), problems)
    lanes, factors = priced_lanes(rows, useful, sites, curves, settings, blanks, problems)
    tables["lanes"] = without_plain_blanks(tables["lanes"], rows.overlapping, settings)
    product, site = np.nonzero(reach.available & reach.wanted & goods.can_store)
    stocks = pd.DataFrame({"site": _names(sites["site"])[site], "product": _names(products)[product]}, dtype=object)
    stocked = pd.Index(products).get_indexer(levels["product"]), pd.Index(sites["site"]).get_indexer(levels["site"])
    check_stock(levels, sites, reach.wanted[stocked], reach.available[stocked], problems)
    problems.raise_if_any()
    _warn_of_lost_demand(demand, reach.available, sites, products, problems)
    _check_cut_off_sites(sites, tables["lanes"], rows.pairs, demand, problems)
    by_lane = lanes_in_full(lanes, tables, by_site, curves, targets, settings, problems)
    problems.raise_if_any()
    network = Expansion(
        axes=Axes(bool((tables["lanes"]["mode"] != UNNAMED).any()), products != [UNNAMED], periods != [UNNAMED]),
        periods=periods,
        calendar=calendar,
        products=tables["products"],
        weight=dict(zip(tables["products"]["product"], tables["products"]["weight"], strict=True)) or {UNNAMED: 1.0},
        varying={"sites": by_site, "production": runs.only(production, reach.can_run), "lanes": by_lane},
        recipes=recipes,
        demand=demand,
        stocks=stocks,
        levels=levels,
        curves=curves,
        rules=[],
        targets=targets,
        spelt_out={"production": made, "options": options},
        goods=goods,
        factors=factors,
        has_economics=has_economics,
    )
    if len(tables["rules"]):
        counted = {name: network.by_period(name) for name in network.varying}
        network.rules = RuleBook(counted, recipes[recipes["yields"] > 0], targets, problems).read(tables["rules"])
        problems.raise_if_any()
    return network


def _sites_and_runs(
    tables: Tables, sites: pd.DataFrame, options: pd.DataFrame, targets: Targets, blanks: Blanks, problems: Problems
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Both without blanks. The runs have a period unless each row of production is for one site and recipe, always."""
    typed, is_plain = tables["production"], runs.is_plain(tables["production"], targets)
    made = (
        typed.drop(columns=["period", "option"], errors="ignore")
        if is_plain
        else runs.spelt_out(typed, options, targets, problems)
    )
    is_dated = (cells_of(tables["sites"], "period") != "").to_numpy()
    pollution = site_pollution(sites, [made, options, tables["sites"][is_dated]], tables, targets, blanks)
    made = filled_production(made, sites, blanks).fillna({"capacity": math.inf})
    tables["production"] = made if is_plain else typed
    tables["sites"] = tables["sites"].assign(
        pollution=np.where(is_dated, tables["sites"]["pollution"], tables["sites"]["pollution"].fillna(0.0))
    )
    return sites.assign(pollution=pollution), made


def _carried(rows: LaneRows, tables: Tables, targets: Targets, problems: Problems) -> Parts:
    """Where no row has a period, the first stands for all."""
    local = set(tables["products"]["product"][is_local(tables["products"])])
    named = tables["lanes"].index[tables["lanes"]["product"].isin(local)]
    problems.add_all("lanes", "product", named, "this product is local, so it never travels. Remove the row.")
    periods = targets.periods.names[: None if rows.has_periods else 1]
    parts = {
        (product, period): rows.pairs.where(np.zeros(0, int)) if product in local else rows.carrying(number, period)
        for number, product in enumerate(targets.products.names)
        for period in periods
    }
    problems.raise_if_any()
    return parts


def _in_any_period(parts: Parts, product: str) -> Lanes:
    own = {id(lanes): lanes for (carried, _), lanes in parts.items() if carried == product}
    return joined(list(own.values())) if len(own) > 1 else next(iter(own.values()))


def _may_surplus_pay(tables: Tables, curves: Curves) -> bool:
    """Through a rebate, a discount on all units, or a least amount."""
    rates = [
        table[name]
        for table in tables.values()
        for name in ("unit_cost", "cost_per_km", "handling_cost")
        if name in table
    ]
    least = [
        table[each]
        for name, table in tables.items()
        for each in GENERAL_TABLES[name].names_of("forces")
        if each in table
    ]
    return (
        any((each < 0).any() for each in rates)
        or any((each > 0).any() for each in least)
        or any(map(last_discount, curves.values()))
        or bool((tables["rules"]["at_least"].notna() & (tables["rules"]["measure"] != "open")).any())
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


def _goods(
    sites: pd.DataFrame,
    products: list[str],
    production: pd.DataFrame,
    recipes: pd.DataFrame,
    demand: pd.DataFrame,
    levels: pd.DataFrame,
    lanes: list[Lanes],
    surplus_may_pay: bool,
) -> Goods:
    site_of, product_of = pd.Index(sites["site"]).get_indexer, pd.Index(products).get_indexer

    def grid(rows: pd.DataFrame, product: str) -> np.ndarray:
        marks = np.zeros((len(products), len(sites)), bool)
        marks[product_of(rows[product]), site_of(rows["site"])] = True
        return marks

    table = terms_of(production, net_of(recipes))
    amount = table["amount"].to_numpy()
    terms = Terms(table["run"].to_numpy(), site_of(table["site"]), product_of(table["product"]), np.abs(amount))
    return Goods(
        lanes=lanes,
        inputs=terms.where(amount < 0),
        outputs=terms.where(amount > 0),
        runs=len(production),
        is_ordered=grid(demand, "product") | grid(levels[levels["minimum"] > 0], "product"),
        is_returned=grid(demand[demand["return_share"].to_numpy() > 0], "returns_as")
        | grid(levels[levels["initial"] > 0], "product"),
        can_store=sites["storage"].to_numpy() > 0,
        surplus_may_pay=surplus_may_pay,
    )


def _useful_lanes(parts: Parts, products: list[str], reach: Reach, periods: int, problems: Problems) -> Parts:
    """Each stands for so many periods."""
    useful, flows, number = {}, 0, {product: at for at, product in enumerate(products)}
    for key, lanes in parts.items():
        available, wanted = reach.available[number[key[0]]], reach.wanted[number[key[0]]]
        useful[key] = lanes.where(available[lanes.origin] & wanted[lanes.end])
        if (flows := flows + len(useful[key].row) * periods) > limits.MOST_FLOWS:
            cause = f"over all products and periods it makes more than the limit of {limits.MOST_FLOWS:,} flows."
            problems.add("lanes", f"{cause} Set a max_km, or name the products that a row carries.")
            problems.raise_if_any()
    return useful
