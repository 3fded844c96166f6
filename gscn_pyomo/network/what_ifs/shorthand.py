"""The columns change, target and value, as the edits that they stand for."""

import numpy as np
import pandas as pd

from gscn_pyomo.errors import InputError, did_you_mean
from gscn_pyomo.network.checks import is_there_today
from gscn_pyomo.network.data import Network
from gscn_pyomo.network.names import Declared
from gscn_pyomo.network.what_ifs.values import Condition, Edit, is_relative

_SITE_TIERS = ("supplier", "manufacturer", "warehouse")
TIERS_OF = {"demand": ("customer",), "capacity": _SITE_TIERS, "open": _SITE_TIERS, "close": _SITE_TIERS}


def edits_for(network: Network, change: str, target: str, value: str) -> list[Edit]:
    table, where = _target(network, change, target)
    if change == "demand":
        return [Edit(table, "demand", where, value)]
    if change == "capacity":
        return (
            _of_capacity(network, where, target, value) if network.is_general else [Edit(table, change, where, value)]
        )
    if value:
        return _held_from(network, change, where, target, value)
    return [Edit(table, "status", where, change)]


def _target(network: Network, change: str, target: str) -> tuple[str, tuple[Condition, ...]]:
    """The table, and the rows that a name means. A word and a colon before it say what it is the name of."""
    is_demand = change == "demand"
    if network.is_general:
        sites, products, periods = network._expansion.targets
        names = {"site": set(sites.names), "kind": set(sites.groupings.get("kind", ()))}
        names |= {"product": set(products.names), "period": set(periods.names)} if is_demand else {}
        for key, members in [("site", sites), ("product", products)][: 1 + is_demand]:
            labelled = [word for grouping, words in members.groupings.items() if ":" in grouping for word in set(words)]
            if target and Declared(labelled).matches(target):
                return "demand" if is_demand else "sites", (Condition(key, target),)
    else:
        names = {tier: set(getattr(network, f"{tier}s")[tier]) for tier in TIERS_OF[change]}
    if is_demand and not target:
        return "demand", ()
    prefix, _, rest = target.partition(":")
    if (prefix := prefix.strip().casefold()) in names:
        names, target = {prefix: names[prefix]}, rest.strip()
    holders = [noun for noun, own in names.items() if target and target in own]
    if len(holders) > 1:
        raise InputError(f'"{target}" is a {" and a ".join(holders)}. Write it as {holders[0]}:{target}.')
    if not holders and not (not target and not network.is_general and len(names) == 1):
        known = {name for own in names.values() for name in own if name}
        raise InputError(f'no {" or ".join(names)} is called "{target}".' + did_you_mean(target, known))
    noun = (holders or list(names))[0]
    table = f"{noun}s" if not network.is_general else "demand" if is_demand else "sites"
    return table, (Condition(noun, target),) if target else ()


def _sites_meant(network: Network, where: tuple[Condition, ...]) -> pd.DataFrame:
    sites = network._expansion.targets.sites
    words = Declared(word for grouping in sites.groupings.values() for word in grouping)
    return network._one_each[sites.meant_by(words.matches(where[0].text)[0])]


def _of_capacity(network: Network, where: tuple[Condition, ...], target: str, value: str) -> list[Edit]:
    """A supplier's capacity is that of its production, and a share reaches a site's options too."""
    sites, spelt_out = _sites_meant(network, where), network._expansion.spelt_out
    runs, options = spelt_out["production"], spelt_out["options"]
    runs = runs[runs["site"].isin(sites["site"]) & np.isfinite(runs["capacity"])]
    has_options = (options["site"].isin(sites["site"]) & np.isfinite(options.get("capacity", np.nan))).any()
    if is_relative(value):
        limited = {"sites": True, "production": len(runs), "options": has_options}
        tables = [name for name, is_limited in limited.items() if is_limited]
        return [Edit(name, "capacity", where, value, name == "sites" and len(tables) > 1) for name in tables]
    runs = runs[runs["site"].isin(sites["site"][np.isinf(sites["capacity"])])].drop_duplicates(["site", "recipe"])
    if runs["site"].duplicated().any():
        raise InputError(f'"{target}" has a capacity for each recipe. Change them by a share, such as -20%.')
    edits = []
    for site, recipe in zip(runs["site"], runs["recipe"], strict=True):
        own = (Condition("site", site), Condition("recipe", recipe)) if recipe else (Condition("site", site),)
        edits.append(Edit("production", "capacity", own, value))
    others = (*where, *(Condition("site", site, "!=") for site in runs["site"]))
    edits.append(Edit("sites", "capacity", others, value, may_be_idle=bool(edits)))
    return [*edits, Edit("options", "capacity", where, value)] if has_options else edits


def _held_from(network: Network, change: str, where: tuple[Condition, ...], target: str, period: str) -> list[Edit]:
    """A site that opens or closes in a period is in its other state until then."""
    periods = network.periods["period"].tolist() if network.is_general else []
    if len(named := Declared(periods).matches(period)) != 1:
        raise InputError(f'{change} takes a period or nothing, and no period is called "{period}".')
    if not (first := periods.index(named[0])):
        return [Edit("sites", "status", where, change)]
    opens = change == "open"
    if (is_there_today(_sites_meant(network, where)) == opens).any():
        raise InputError(f'"{target}" is {"there" if opens else "not there"} today, so it cannot {change} later.')
    until, since = (Condition("period", cell) for cell in (f"..{periods[first - 1]}", f"{periods[first]}.."))
    return [
        Edit("sites", "status", where, "candidate" if opens else "existing"),
        Edit("sites", "status", (*where, until), "closed" if opens else "open"),
        Edit("sites", "status", (*where, since), change),
    ]
