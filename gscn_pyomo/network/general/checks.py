"""Completes the general tables, and finds what is wrong between them."""

import math
import re

import numpy as np
import pandas as pd

from gscn_pyomo.errors import some_of
from gscn_pyomo.network import checks
from gscn_pyomo.network.general.schema import GENERAL_TABLES, REQUIRED
from gscn_pyomo.network.names import Declared
from gscn_pyomo.network.problems import Problems

Tables = dict[str, pd.DataFrame]


def check_tables(tables: Tables, integer_flows: bool, problems: Problems) -> None:
    """Afterwards every table exists, and each name has its declared spelling. Raises if any check fails."""
    _complete(tables, problems)
    if problems.unreadable:
        problems.raise_if_any()
    _declare_products(tables)
    _declare_periods(tables, problems)
    _match_names(tables, problems)
    _name_the_only_product(tables, problems)
    for name, table in tables.items():
        if name != "lanes":
            checks.check_duplicates(name, table, ["site"] if name == "sites" else GENERAL_TABLES[name].keys, problems)
    checks.check_minimums("sites", tables["sites"], problems)
    if integer_flows:
        checks.check_whole_demand("demand", tables["demand"]["quantity"], problems)
    _check_returns(tables["demand"], problems)
    _warn_of_idle_columns(tables, problems)
    problems.raise_if_any()


def _complete(tables: Tables, problems: Problems) -> None:
    for name, table in GENERAL_TABLES.items():
        if name in problems.unreadable or name == "settings":
            continue
        if name in REQUIRED and name not in tables:
            problems.add(name, f"this table is missing. Add a file or sheet called {name}.")
            problems.unreadable.add(name)
        elif name in REQUIRED and tables[name].empty:
            problems.add(name, "the table has no rows. Add at least one.")
            problems.unreadable.add(name)
        elif name not in tables:
            tables[name] = checks.empty_table(table, problems)


def _distinct(*columns: pd.Series) -> list[str]:
    """The first spelling of each name."""
    names = Declared(())
    return [name for column in columns for name in column.unique() if name and names.add_if_new(name)]


def _declare_products(tables: Tables) -> None:
    """Without their table, the products are those that are ordered, returned, in a recipe, or supplied."""
    if len(tables["products"]):
        return
    demand, recipes, made = tables["demand"], tables["recipes"], tables["production"]["recipe"]
    with_rows = Declared(recipes["recipe"])
    supplied = made[~made.map(lambda recipe: bool(with_rows.matches(recipe))).astype(bool)]
    names = _distinct(demand["product"], demand["returns_as"], recipes["product"], supplied)
    if len(demand) and not (demand["product"] != "").any():  # then a recipe's name is all that names the product
        used = Declared(recipes.loc[recipes["yields"] > 0, "recipe"])
        names = _distinct(pd.Series([*names, *(name for name in made.unique() if not used.matches(name))]))
    tables["products"] = pd.DataFrame({"product": pd.Series(names, dtype=object), "weight": 1.0})


def _declare_periods(tables: Tables, problems: Problems) -> None:
    if len(tables["periods"]):
        return
    names = _distinct(tables["demand"]["period"])
    if len({re.sub(r"\d+", "0", name) for name in names}) == 1:  # alike but for their numbers: years go first
        names.sort(key=lambda name: [int(part) for part in sorted(re.findall(r"\d{1,9}", name), key=_is_no_year)])
    if len(names) > 1:
        problems.warn("demand", f"with no periods table, the periods are taken in this order: {some_of(names, 12)}.")
    tables["periods"] = pd.DataFrame({"period": pd.Series(names, dtype=object)})


def _is_no_year(digits: str) -> bool:
    return len(digits) != 4


def _match_names(tables: Tables, problems: Problems) -> None:
    sites, products = tables["sites"], tables["products"]["product"]
    of_kinds = Declared(_distinct(sites["kind"]))
    sites["kind"] = sites["kind"].map(lambda kind: kind and of_kinds.matches(kind)[0]).astype(object)

    def match(name: str, key: str, declared: Declared, noun: str) -> None:
        checks.match_column(name, tables[name], key, declared, noun, problems)

    of_sites, of_products = Declared(sites["site"]), Declared(products)
    for name in ("production", "demand"):
        match(name, "site", of_sites, "site")
    for key in ("from", "to"):
        match("lanes", key, Declared([*sites["site"], *of_kinds.names]), "site or kind")
    for name, key in (("recipes", "product"), ("demand", "product"), ("demand", "returns_as"), ("lanes", "product")):
        match(name, key, of_products, "product")
    match("demand", "period", Declared(tables["periods"]["period"]), "period")
    match("lanes", "mode", Declared(_distinct(tables["lanes"]["mode"])), "mode")
    of_recipes = Declared(_distinct(products, tables["recipes"]["recipe"]))
    of_recipes = Declared(of_recipes.names | of_products.names)
    match("recipes", "recipe", of_recipes, "recipe")
    match("production", "recipe", of_recipes, "recipe or product")


def _name_the_only_product(tables: Tables, problems: Problems) -> None:
    """A row that names none means the only product, or the only one that goes into no recipe and is no return."""
    products, recipes = tables["products"]["product"].tolist(), tables["recipes"]
    inputs = {*recipes.loc[recipes["uses"] > 0, "product"], *tables["demand"]["returns_as"]}
    finished = [product for product in products if product not in inputs]
    choices = products if len(products) < 2 else finished
    for name, key in (("demand", "product"), ("production", "recipe")):
        blank = (tables[name][key] == "").to_numpy()
        if not blank.any() or not products:
            continue
        if len(choices) != 1:
            cause = f"the {key} is missing. Name one, as there are several products: {some_of(products)}."
            problems.add_cells(name, key, tables[name].index[blank], lambda _: cause)  # noqa: B023
            continue
        tables[name][key] = tables[name][key].mask(blank, choices[0])
        if len(products) > 1:
            problems.warn(name, f'rows that name no {key} are taken to be for "{choices[0]}".')


def _check_returns(demand: pd.DataFrame, problems: Problems) -> None:
    unnamed = demand.index[(demand["return_share"] > 0) & (demand["returns_as"] == "")]
    cause = "the product is missing. Name what comes back, or remove the return_share."
    problems.add_cells("demand", "returns_as", unnamed, lambda _: cause)
    unshared = demand.index[(demand["return_share"] == 0) & (demand["returns_as"] != "")]
    for row in unshared[:1]:
        problems.warn("demand", "the return_share is 0 or missing, so nothing comes back.", row, "returns_as")
    for row in demand.index[demand["return_share"] > 1][:1]:
        problems.warn("demand", "more comes back than is delivered. Write 25% as 0.25.", row, "return_share")


def _warn_of_idle_columns(tables: Tables, problems: Problems) -> None:
    """Numbers that the rules give no effect are named, once for each column."""
    sites, recipes, production = tables["sites"], tables["recipes"], tables["production"]
    for column, is_idle, why in (
        ("opening_cost", ~sites["status"].isin(["", "candidate"]), "only a candidate pays for opening"),
        ("closing_cost", sites["status"] != "existing", "only an existing site pays for closing"),
        ("holding_cost", sites["storage"] == 0, "a site without a storage keeps nothing"),
    ):
        idle = sites[is_idle & (sites[column] != 0)]
        if len(idle):
            note = f"{why}, so this has no effect at {some_of(idle['site'].tolist())}."
            problems.warn("sites", note, idle.index[0], column)
    unrun = recipes[~recipes["recipe"].isin(production["recipe"])]
    if len(unrun):
        names = some_of(unrun["recipe"].unique().tolist())
        problems.warn("recipes", f"no site in production runs {names}, so it has no effect.", unrun.index[0])
    empty = recipes.index[(recipes["uses"] == 0) & np.isnan(recipes["yields"])]
    for row in empty[:1]:
        problems.warn("recipes", "this row neither uses nor yields anything.", row)
    lanes = tables["lanes"]
    is_free = not lanes["unit_cost"].replace(math.inf, 0).any() and not lanes["cost_per_km"].any()
    if is_free and lanes["distance"].notna().any():
        problems.warn("lanes", "there are distances, but no cost_per_km, so all lanes are free.")
