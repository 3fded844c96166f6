"""The stock that is there before the first period, and the least that is to be kept."""

import numpy as np
import pandas as pd

from gscn_pyomo.errors import some_of
from gscn_pyomo.network.economics.amendments import holdings, resolved
from gscn_pyomo.network.economics.targets import Members, Periods, Targets
from gscn_pyomo.network.problems import Label, Problems

_CELLS = ["initial", "minimum"]


def stock_levels(typed: pd.DataFrame, sites: pd.DataFrame, targets: Targets, problems: Problems) -> pd.DataFrame:
    """site, product, period, initial, minimum. Only the first period has an initial stock."""
    table, first = typed.reindex(columns=["site", "product", "period", *_CELLS]), targets.periods.names[0]
    if typed.empty and "initial_stock" not in sites:
        return table
    if "initial_stock" in sites:
        stocked = sites[sites["initial_stock"] > 0]
        places = pd.Index([Label(problems.place("sites", row)) for row in stocked.index], dtype=object)
        of_sites = stocked[["site"]].assign(product="", period="", initial=stocked["initial_stock"])
        table = pd.concat([table, of_sites.set_axis(places)]).astype({"product": object, "period": object})
    products = targets.products.names.tolist()
    if len(products) > 1:
        cause = f"the product is missing. Name one in the table stock, as there are several: {some_of(products)}."
        problems.add_all("stock", "product", table.index[table["product"] == ""], cause)
    is_late = np.array([first not in targets.periods.meant_by(cell) for cell in table["period"]], bool)
    cause = "initial stock is there before the first period. Leave the period blank."
    problems.add_all("stock", "initial", table.index[(table["initial"] > 0).to_numpy() & is_late], cause)

    axes: dict[str, Members | Periods] = {"site": targets.sites, "product": targets.products, "period": targets.periods}
    meanings = {key: members.spelt_out(table[key]) for key, members in axes.items()}
    levels = resolved("stock", table, holdings(table, meanings), list(meanings), _CELLS, problems).fillna(0.0)
    levels["initial"] *= levels["period"] == first
    return levels[levels[_CELLS].any(axis=1)]


def check_stock(
    levels: pd.DataFrame, sites: pd.DataFrame, can_go: np.ndarray, can_come: np.ndarray, problems: Problems
) -> None:
    """The masks say, by row of `levels`, whether its product is wanted there, and whether it can be had."""
    if levels.empty:
        return
    site = sites.iloc[pd.Index(sites["site"]).get_indexer(levels["site"])]
    for column, is_faulty, cause in (
        ("minimum", site["storage"].to_numpy() == 0, "the site has no storage. Give it one, which may be unlimited."),
        ("minimum", ~can_come, "nothing makes this product here, and no lane brings it. Add one, or remove the row."),
        ("initial", ~can_go, "nothing uses this stock, no lane takes it on, and the site has no storage."),
        ("initial", site["status"].to_numpy() == "closed", "the site is closed, so its stock could go nowhere."),
    ):
        problems.add_all("stock", column, levels.index[is_faulty & (levels[column] > 0)], cause)
