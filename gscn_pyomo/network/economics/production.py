"""Each site's runs of each recipe: in each period, and under each of the site's options."""

import numpy as np
import pandas as pd

from gscn_pyomo.errors import did_you_mean
from gscn_pyomo.network.economics.amendments import (
    Varying,
    cells_of,
    holdings,
    in_every_period,
    loosest,
    over_options,
    resolved,
)
from gscn_pyomo.network.economics.targets import NAMED, NARROWED, Targets
from gscn_pyomo.network.general.schema import GENERAL_TABLES
from gscn_pyomo.network.names import Declared
from gscn_pyomo.network.problems import Problems

PRODUCTION = GENERAL_TABLES["production"]
_KEYS = ["site", "recipe", "option", "period"]


def is_plain(production: pd.DataFrame, targets: Targets) -> bool:
    """Each row is for one site and one recipe, always."""
    names_one = all(targets.sites.grouping_of(site) == "site" for site in production["site"].unique())
    names_one &= all(targets.products.grouping_of(each) in ("", "product") for each in production["recipe"].unique())
    return names_one and not cells_of(production, "period").any() and not cells_of(production, "option").any()


def spelt_out(typed: pd.DataFrame, options: pd.DataFrame, targets: Targets, problems: Problems) -> pd.DataFrame:
    """A row for each site, recipe, option and period in which it can run. A site with no options has a blank one."""
    when, option = cells_of(typed, "period"), cells_of(typed, "option")
    recipes = targets.products.spelt_out(filter(None, typed["recipe"])).rename(columns={"product": "recipe"})
    recipes.loc[recipes["cell"] == recipes["recipe"], "rank"] = NAMED
    recipes = pd.concat([recipes, pd.DataFrame({"cell": [""], "recipe": [""], "rank": [0]}).astype(recipes.dtypes)])
    sites, periods = targets.sites.spelt_out(typed["site"]), targets.periods.spelt_out(when)
    held = holdings(typed, {"site": sites, "recipe": recipes, "period": periods})

    offered = options[["site", "option"]].drop_duplicates().reset_index(drop=True)
    held = held.merge(offered, on="site", how="left").fillna({"option": ""}).astype({"option": object})
    asked = _declared_options(typed, option, held, problems)[held["row"]]
    held = held.assign(rank=held["rank"] + NARROWED * (asked != ""))[(asked == "") | (asked == held["option"])]

    # A row with a period amends its counterparts, under their options alone. With none, it stands by itself.
    held["is_lasting"] = (when == "").to_numpy()[held["row"]]
    held["names_option"] = (option != "").to_numpy()[held["row"]]
    is_running = held.groupby(["site", "recipe"])["is_lasting"].transform("any")
    held["creates"] = held["is_lasting"] | held["names_option"] | ~is_running
    is_dated_option = held.groupby(["site", "recipe"])["names_option"].transform("any")
    held["creates"] &= held["is_lasting"] | held["names_option"] | ~is_dated_option
    held = held[held.groupby(_KEYS)["creates"].transform("any")]
    return resolved("production", typed, held, _KEYS, [name for name in typed if name not in _KEYS], problems)


def _declared_options(typed: pd.DataFrame, option: pd.Series, held: pd.DataFrame, problems: Problems) -> np.ndarray:
    """By row: its option, as the table of options spells it."""
    declared = option.to_numpy(object, copy=True)
    for row, known in held[declared[held["row"]] != ""].groupby("row")["option"]:
        names = set(known) - {""}
        if fitting := Declared(names).matches(declared[row]):
            declared[row] = fitting[0]
        else:
            cause = f'"{typed["site"].iloc[row]}" has no option "{declared[row]}".'
            hint = did_you_mean(declared[row], names, "Add it to options.")
            problems.add("production", cause + hint, typed.index[row], "option")
    return declared


def production_in_full(rows: pd.DataFrame, options: pd.DataFrame, periods: list[str]) -> Varying:
    """`rows` are spelt out, and their blank costs, pollution and capacities filled."""
    cells = [name for name in rows if name not in (*_KEYS, "scope")]
    common, own = over_options(PRODUCTION, rows, ["site", "recipe", "period"], cells)
    offered = options.groupby("site")["option"].nunique()
    things = [own[name].to_numpy() for name in ("site", "recipe", "period")]
    is_gated = own["option"].groupby(things).transform("size").to_numpy() < own["site"].map(offered).to_numpy(float)
    differs = (own[cells].notna() & (own[cells] != "")).any(axis=1).groupby(things).transform("any").to_numpy()
    own = own[is_gated | differs].assign(is_split=differs[is_gated | differs])
    widest = loosest(PRODUCTION, rows.drop(columns="option"), ["site", "recipe"])
    return Varying(widest, in_every_period(common, ["site", "recipe"], periods), own if len(own) else None)


def only(production: Varying, is_kept: np.ndarray) -> Varying:
    """By row of the loosest."""
    kept, by_period, by_option = production.loosest[is_kept], *production[1:]
    if by_period is not None:
        by_period = by_period[np.repeat(is_kept, len(by_period) // max(len(is_kept), 1))]
    if by_option is not None:
        runs = (pd.MultiIndex.from_frame(each[["site", "recipe"]]) for each in (by_option, kept))
        by_option = by_option[next(runs).isin(next(runs))]
    return Varying(kept, by_period, by_option)
