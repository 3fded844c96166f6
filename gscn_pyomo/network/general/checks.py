"""Completes the general tables, and finds what is wrong between them."""

import numpy as np
import pandas as pd

from gscn_pyomo.errors import closest, some_of
from gscn_pyomo.network import checks, periods
from gscn_pyomo.network.blanks import Blanks
from gscn_pyomo.network.general.schema import GENERAL_TABLES, REQUIRED
from gscn_pyomo.network.names import Declared
from gscn_pyomo.network.problems import Problems

Tables = dict[str, pd.DataFrame]


def check_tables(tables: Tables, integer_flows: bool, blanks: Blanks, problems: Problems) -> None:
    """Afterwards every table exists, and each name has its declared spelling. Raises if any check fails."""
    _complete(tables, problems)
    if problems.unreadable:
        problems.raise_if_any()
    _declare_products(tables, problems)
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
    _check_idle_columns(tables, problems)
    _check_idle_recipes(tables, problems)
    problems.raise_if_any()
    _fill_blanks(tables, blanks)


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
        elif name == "production" and name in tables and tables[name].empty and name in problems.sources:
            problems.add(name, "the table has no rows. Add them, or remove it if goods are to come free.")
        elif name not in tables:
            tables[name] = checks.empty_table(table, problems)


def _distinct(*columns: pd.Series) -> list[str]:
    """The first spelling of each name."""
    names = Declared(())
    return [name for column in columns for name in column.unique() if name and names.add_if_new(name)]


def _declare_products(tables: Tables, problems: Problems) -> None:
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
    for name, typed in (("demand", demand["product"]), ("recipes", recipes["product"])):
        first_spellings = typed[typed.isin(names)]
        checks.check_near_misses(name, first_spellings, set(made), "list both in a products table", problems)


def _declare_periods(tables: Tables, problems: Problems) -> None:
    if len(tables["periods"]):
        return
    demand = tables["demand"]
    names = _distinct(demand["period"])
    checks.match_column("demand", demand, "period", Declared(names), "period", problems)
    remedy = "list both in a periods table"
    checks.check_near_misses("demand", demand["period"], (), remedy, problems)
    for typed, earlier in periods.same_periods(names):
        cause = f'the period "{typed}" seems to be "{earlier}". Spell them alike, or {remedy}.'
        problems.add("demand", cause, demand.index[(demand["period"] == typed).argmax()], "period")
    dated = demand[demand["period"] != ""]
    sequences = (rows.tolist() for _, rows in dated.groupby(["site", "product"], sort=False)["period"])
    try:
        names = periods.in_order(names, sequences) if len(names) > 1 else names
    except ValueError as doubt:
        problems.add("demand", f"the order of the periods is in doubt, as {doubt}. List them in a periods table.")
    tables["periods"] = pd.DataFrame({"period": pd.Series(names, dtype=object)})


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
    lanes = tables["lanes"]
    checks.check_near_misses("lanes", lanes["mode"], (), "further apart", problems)
    checks.check_near_misses(
        "sites", sites["kind"], {*lanes["from"].unique(), *lanes["to"].unique()}, "name both in lanes", problems
    )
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
    if not demand["return_share"].any():
        for row in unshared[:1]:
            problems.doubt(
                "demand", "no row has a return_share, so nothing would come back. Add it.", row, "returns_as"
            )


def _check_idle_columns(tables: Tables, problems: Problems) -> None:
    """Numbers that the rules would give no effect, where that may not be what was meant."""
    sites = tables["sites"]
    is_unknown, is_candidate = sites[checks.EXISTED].isna(), sites["status"].isin(["", "candidate"])
    ask = "Say whether it is there today, with yes or no in a column called existing."
    for column, is_in_doubt, cause in (
        (
            "opening_cost",
            is_unknown & (sites["status"] == "open"),
            f"the site is held open, and may have paid this. {ask}",
        ),
        (
            "closing_cost",
            is_unknown & (sites["status"] == "closed"),
            f"the site is held closed, and may owe this. {ask}",
        ),
        (
            "closing_cost",
            is_candidate & (len(tables["periods"]) > 1),
            "a candidate cannot yet close again once it is open. Mark it existing, or leave this blank.",
        ),
    ):
        problems.add_cells("sites", column, sites.index[is_in_doubt & (sites[column] != 0)], lambda _: cause)  # noqa: B023
    keepers = sites.index[sites["holding_cost"] != 0]
    if len(keepers) and len(tables["periods"]) > 1 and not sites["storage"].any():
        cause = "no site has a storage, so none would keep stock. Give one, which may be unlimited."
        problems.doubt("sites", cause, keepers[0], "holding_cost")


def _check_idle_recipes(tables: Tables, problems: Problems) -> None:
    recipes, production = tables["recipes"], tables["production"]
    if len(recipes) and production.empty:
        problems.doubt("recipes", "there is no production table, so no site would run them. Add one.")
        return
    from_nothing = set(production["recipe"]) - set(recipes["recipe"])
    for row, recipe in recipes["recipe"][~recipes["recipe"].isin(production["recipe"])].drop_duplicates().items():
        within = next((name for name in from_nothing if name and name.casefold() in recipe.casefold()), None)
        if recipe not in set(tables["products"]["product"]) and (
            meant := closest(recipe, from_nothing, 0.75) or within
        ):
            cause = f'no site runs "{recipe}", while "{meant}" is made from nothing. Spell them alike, or remove it.'
            problems.doubt("recipes", cause, row, "recipe")
        else:
            problems.warn("recipes", f"no site in production runs {recipe}, so it has no effect.", row)
    if len(recipes) and not recipes["uses"].any() and recipes["yields"].isna().all():
        problems.doubt("recipes", "no row uses or yields anything. Give the amounts in a column called uses.")
    elif len(empty := recipes.index[(recipes["uses"] == 0) & np.isnan(recipes["yields"])]):
        problems.warn("recipes", "this row neither uses nor yields anything.", empty[0])


def _fill_blanks(tables: Tables, blanks: Blanks) -> None:
    """Those of lanes wait until the rows have inherited."""
    sites, production, products = tables["sites"], tables["production"], tables["products"]
    makers = sites.set_index("site").loc[production["site"]]
    may_run = (makers["status"] != "closed").to_numpy()
    has_no_other = makers["pollution"].isna() & (makers["fixed_pollution"] == 0)
    in_runs = sites["site"].isin(production["site"][production["pollution"].notna()])
    may_send = ~in_runs & ~sites["site"].isin(tables["demand"]["site"]) & (sites["status"] != "closed")
    by_recipe = [production["recipe"]]
    tables["production"] = production.assign(
        unit_cost=blanks.fill(
            "production", production, "unit_cost", by_recipe, may_run & (makers["handling_cost"] == 0).to_numpy()
        ),
        pollution=blanks.fill("production", production, "pollution", by_recipe, may_run & has_no_other.to_numpy()),
    )
    is_sender = sites["site"].isin(tables["lanes"]["from"]) | sites["kind"].isin(tables["lanes"]["from"])
    tiers = [sites["kind"], sites["site"].isin(tables["lanes"]["to"]) & (sites["kind"] == "")]
    could_win = (may_send & is_sender & (sites["fixed_pollution"] == 0)).to_numpy()
    tables["sites"] = sites.assign(pollution=blanks.fill("sites", sites, "pollution", tiers, could_win))
    tables["products"] = products.assign(weight=blanks.fill("products", products, "weight"))
