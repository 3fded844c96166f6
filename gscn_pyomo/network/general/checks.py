"""Completes the general tables, and finds what is wrong between them."""

import numpy as np
import pandas as pd

from gscn_pyomo.errors import closest, some_of
from gscn_pyomo.network import checks, periods
from gscn_pyomo.network.economics.amendments import cells_of
from gscn_pyomo.network.economics.rules import is_total
from gscn_pyomo.network.economics.sites import one_row_each
from gscn_pyomo.network.economics.targets import RANGE, Members, Periods, Targets, in_one_spelling
from gscn_pyomo.network.general.schema import GENERAL_TABLES, REQUIRED
from gscn_pyomo.network.names import Declared
from gscn_pyomo.network.places import ADDRESS
from gscn_pyomo.network.problems import Problems

Tables = dict[str, pd.DataFrame]
_UNIQUE = {name: GENERAL_TABLES[name].keys for name in ("products", "periods", "recipes", "demand", "options", "stock")}
_UNIQUE |= {"sites": ["site", "period"], "production": ["site", "recipe", "option", "period"]}
_OF_SITES = {
    "production": ["site"],
    "options": ["site"],
    "stock": ["site"],
    "lanes": ["from", "to"],
    "rules": ["site", "from", "to"],
}


def check_tables(
    tables: Tables, integer_flows: bool, problems: Problems, needs_lanes: bool = True
) -> tuple[pd.DataFrame, Targets]:
    """Afterwards every table exists, and each name has its declared spelling. Raises if any check fails.

    Returns the sites with one row each, and what the cells of the other tables stand for.
    """
    _complete(tables, [name for name in REQUIRED if needs_lanes or name != "lanes"], problems)
    if problems.unreadable:
        problems.raise_if_any()
    _declare_products(tables, problems)
    _declare_periods(tables, problems)
    for name, key in (("sites", "kind"), ("curves", "curve"), ("options", "option")):
        tables[name][key] = pd.Series(in_one_spelling(tables[name][key]), dtype=object).array
    for name in (name for name, table in tables.items() if "cost_curve" in table):
        checks.match_column(name, tables[name], "cost_curve", Declared(tables["curves"]["curve"]), "curve", problems)
    sites = one_row_each(tables["sites"], problems)
    targets = Targets(
        Members(
            sites, "site", [*checks.labels_of(GENERAL_TABLES["sites"], sites), *filter(sites.__contains__, ADDRESS)]
        ),
        _products(tables["products"]),
        Periods(tables["periods"]["period"].tolist()),
    )
    _match_names(tables, sites, targets, problems)
    _name_the_only_product(tables, problems)
    for name, keys in ((name, keys) for name, keys in _UNIQUE.items() if len(tables[name])):
        checks.check_duplicates(name, tables[name], [key for key in keys if key in tables[name]], problems)
    checks.check_minimums("sites", tables["sites"], problems)
    if integer_flows:
        checks.check_whole_demand("demand", tables["demand"]["quantity"], problems)
    _check_returns(tables["demand"], problems)
    _check_idle_columns(tables, sites, problems)
    _check_idle_labels(tables, targets, problems)
    _check_idle_recipes(tables, targets, problems)
    problems.raise_if_any()
    return sites, targets


def _products(table: pd.DataFrame) -> Members:
    named = table if len(table) else pd.DataFrame({"product": [""]}, dtype=object)
    return Members(named, "product", checks.labels_of(GENERAL_TABLES["products"], named))


def _complete(tables: Tables, required: list[str], problems: Problems) -> None:
    for name, table in GENERAL_TABLES.items():
        if name in problems.unreadable or name == "settings":
            continue
        if name in required and name not in tables:
            problems.add(name, f"this table is missing. Add a file or sheet called {name}.")
            problems.unreadable.add(name)
        elif name in required and tables[name].empty:
            problems.add(name, "the table has no rows. Add at least one.")
            problems.unreadable.add(name)
        elif name == "production" and name in tables and tables[name].empty and name in problems.sources:
            problems.add(name, "the table has no rows. Add them, or remove it if goods are to come free.")
        elif name not in tables:
            tables[name] = checks.empty_table(table)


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
    if not names:
        others = (cells_of(tables[name], "period") for name in ("production", "lanes"))
        names = _distinct(*(cells[~cells.map(lambda cell: RANGE in cell).astype(bool)] for cells in others))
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


def _match_names(tables: Tables, sites: pd.DataFrame, targets: Targets, problems: Problems) -> None:
    products, lanes, rules = tables["products"]["product"], tables["lanes"], tables["rules"]

    def match(name: str, key: str, declared: Declared, noun: str) -> None:
        checks.match_column(name, tables[name], key, declared, noun, problems)

    match("demand", "site", Declared(sites["site"]), "site")
    for name, keys in _OF_SITES.items():
        for key in keys:
            targets.sites.match(name, tables[name], key, problems)
    for name, key in (("recipes", "product"), ("demand", "product"), ("demand", "returns_as")):
        match(name, key, Declared(products), "product")
    for name in ("lanes", "duties", "stock"):
        targets.products.match(name, tables[name], "product", problems)
    match("demand", "period", Declared(tables["periods"]["period"]), "period")
    for name in ("sites", "production", "lanes", "options", "duties", "stock", "rules"):
        cells = cells_of(tables[name], "period")
        totals = [cell for cell in cells.unique() if name == "rules" and is_total(cell, targets.periods.names)]
        targets.periods.check(name, cells[~cells.isin(totals)], problems)
    for name in ("lanes", "rules"):
        match(name, "mode", Declared(_distinct(lanes["mode"])), "lane's mode")
    checks.check_near_misses("lanes", lanes["mode"], (), "further apart", problems)
    named = {cell for name, keys in _OF_SITES.items() for key in keys for cell in tables[name][key].unique()}
    checks.check_near_misses("sites", sites["kind"], named, "name both in lanes", problems)
    recipes = Declared(_distinct(products, tables["recipes"]["recipe"])).names | set(products)
    match("recipes", "recipe", Declared(recipes), "recipe")
    targets.products.match("production", tables["production"], "recipe", problems, recipes)
    targets.products.match("rules", rules, "product", problems, recipes)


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
            problems.add_all(name, key, tables[name].index[blank], cause)
            continue
        tables[name][key] = tables[name][key].mask(blank, choices[0])
        if len(products) > 1:
            problems.warn(name, f'rows that name no {key} are taken to be for "{choices[0]}".')


def _check_returns(demand: pd.DataFrame, problems: Problems) -> None:
    unnamed = demand.index[(demand["return_share"] > 0) & (demand["returns_as"] == "")]
    cause = "the product is missing. Name what comes back, or remove the return_share."
    problems.add_all("demand", "returns_as", unnamed, cause)
    unshared = demand.index[(demand["return_share"] == 0) & (demand["returns_as"] != "")]
    if not demand["return_share"].any():
        for row in unshared[:1]:
            problems.doubt(
                "demand", "no row has a return_share, so nothing would come back. Add it.", row, "returns_as"
            )


def _check_idle_columns(tables: Tables, sites: pd.DataFrame, problems: Problems) -> None:
    """Numbers that the rules would give no effect, where that may not be what was meant."""
    is_unknown = sites[checks.EXISTED].isna()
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
    ):
        problems.add_all("sites", column, sites.index[is_in_doubt & (sites[column] != 0)], cause)
    keepers = sites.index[sites["holding_cost"] != 0]
    if (
        len(keepers)
        and len(tables["periods"]) > 1
        and not any("storage" in each and each["storage"].any() for each in tables.values())
    ):
        cause = "no site has a storage, so none would keep stock. Give one, which may be unlimited."
        problems.doubt("sites", cause, keepers[0], "holding_cost")


def _check_idle_labels(tables: Tables, targets: Targets, problems: Problems) -> None:
    """A column of numbers that nothing selects by may have been meant as data."""
    for name, members in (("sites", targets.sites), ("products", targets.products)):
        for label in checks.labels_of(GENERAL_TABLES[name], tables[name]):
            if not pd.to_numeric(tables[name][label], errors="coerce").notna().any():
                continue
            keys = ("site", "from", "to", "product", "recipe", "each")
            cells = {cell for table in tables.values() for key in keys if key in table for cell in table[key].unique()}
            if label not in cells and not any(members.grouping_of(cell) == f"{label}:" for cell in cells):
                problems.warn(name, checks.NOT_KNOWN, None, label)


def _check_idle_recipes(tables: Tables, targets: Targets, problems: Problems) -> None:
    recipes, production = tables["recipes"], tables["production"]
    run = targets.products.spelt_out(filter(None, production["recipe"]))["product"]
    if len(recipes) and production.empty:
        problems.doubt("recipes", "there is no production table, so no site would run them. Add one.")
        return
    from_nothing = set(run) - set(recipes["recipe"])
    for row, recipe in recipes["recipe"][~recipes["recipe"].isin(run)].drop_duplicates().items():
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
    elif len(empty := recipes.index[np.isnan(recipes["uses"]) & np.isnan(recipes["yields"])]):
        problems.doubt(
            "recipes", "this row neither uses nor yields anything. Fill it in, with 0 if that is meant.", empty[0]
        )
    recipes["uses"] = recipes["uses"].fillna(0.0)
