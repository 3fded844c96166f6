"""Judges the blank costs, pollution and weights of general tables. Lanes wait until they have inherited."""

import numpy as np
import pandas as pd

from gscn_pyomo.network.blanks import Blanks
from gscn_pyomo.network.economics.shipments import has_any
from gscn_pyomo.network.economics.targets import Targets


def filled_production(production: pd.DataFrame, sites: pd.DataFrame, blanks: Blanks) -> pd.DataFrame:
    makers, by_recipe = sites.set_index("site").loc[production["site"]], [production["recipe"]]
    may_run = (makers["status"] != "closed").to_numpy()
    has_no_cost = (makers["handling_cost"] == 0).to_numpy() & ~has_any(makers, "cost_curve")
    has_no_cost &= ~has_any(production, "fixed_cost")
    is_clean = (makers["pollution"].isna() & (makers["fixed_pollution"] == 0)).to_numpy()
    has_curve = has_any(production, "cost_curve")
    return production.assign(
        unit_cost=blanks.fill("production", production, "unit_cost", by_recipe, may_run & has_no_cost, has_curve),
        pollution=blanks.fill("production", production, "pollution", by_recipe, may_run & is_clean),
    )


def site_pollution(
    sites: pd.DataFrame, others: list[pd.DataFrame], tables: dict[str, pd.DataFrame], targets: Targets, blanks: Blanks
) -> np.ndarray:
    """`others` are rows that may give a site's pollution in its place: its production, options and periods."""
    polluting = [site for rows in others for site in rows["site"][has_any(rows, "pollution", "fixed_pollution")]]
    may_send = ~sites["site"].isin([*polluting, *tables["demand"]["site"].unique()]) & (sites["status"] != "closed")
    origins, ends = (targets.sites.spelt_out(tables["lanes"][key].unique())["site"] for key in ("from", "to"))
    tiers = [sites["kind"], sites["site"].isin(ends) & (sites["kind"] == "")]
    could_win = may_send & sites["site"].isin(origins) & (sites["fixed_pollution"] == 0)
    return blanks.fill("sites", sites, "pollution", tiers, could_win.to_numpy())


def filled_products(products: pd.DataFrame, blanks: Blanks) -> pd.DataFrame:
    return products.assign(weight=blanks.fill("products", products, "weight", (), ~is_local(products)))


def is_local(products: pd.DataFrame) -> np.ndarray:
    return (products["local"] == 1).to_numpy() if "local" in products else np.zeros(len(products), bool)
