"""Solves a network with its customers merged, and prices that design on the customers as they are.

result = gscn.solve_merged(network, 200)  # or "postcode:3"
"""

import re
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from pyomo.core.base.block import BlockData as Block

from gscn_pyomo.errors import InputError
from gscn_pyomo.model.decisions import held_to, plan_of
from gscn_pyomo.model.library import Formulation, Names
from gscn_pyomo.network import postcodes
from gscn_pyomo.network.clusters import centres_of, clusters_of
from gscn_pyomo.network.data import Network
from gscn_pyomo.network.economics.amendments import cells_of
from gscn_pyomo.network.geography import Ground
from gscn_pyomo.network.names import unused_name
from gscn_pyomo.report.amounts import number
from gscn_pyomo.runtime.options import PATIENCE, Options
from gscn_pyomo.solvers.progress import Progress, SignsOfLife
from gscn_pyomo.solvers.result import Result
from gscn_pyomo.solvers.solving import run

_TERMS = ["unmet_cost", "returns_as", "return_share"]  # orders can be added up only where these agree


class Unmerged(NamedTuple):
    model: Block  # of the customers as they are, without the candidates that stay closed
    result: Result


def _plain_customers(network: Network, ground: Ground) -> pd.DataFrame:
    """Those that only order, and that no row names."""
    spelt_out, sites = network._expansion, network._one_each
    busy = {*network._cells_that_name_sites(), *spelt_out.lanes["from"], *spelt_out.production["site"]}
    busy |= set(spelt_out.stocks["site"])
    is_plain = sites["site"].isin(spelt_out.demand["site"]) & ~sites["site"].isin(busy)
    return sites[is_plain & ~spelt_out.sites["is_decision"].to_numpy() & sites[ground.axes[0]].notna()]


def _groups(customers: pd.DataFrame, by: int | str, alike: pd.DataFrame, points: np.ndarray, weights: Any) -> pd.Series:
    """By customer, the name of its group."""
    apart = alike.groupby(list(alike), dropna=False, sort=False).ngroup().to_numpy()
    if str(by).isdecimal() and int(by) > 0:
        cluster = clusters_of(points, weights, int(by), apart)
        heaviest = pd.Series(weights).groupby(cluster).transform("idxmax")
        return pd.Series([f"Around {name}" for name in customers["site"].to_numpy()[heaviest]], dtype=object)
    if not (prefix := re.fullmatch(r"(?i)(?:postcode|zip)[:= ]?([1-9])", str(by))):
        raise InputError(f'merge by a number of clusters, such as 200, or by a prefix, such as postcode:3, not "{by}".')
    typed = cells_of(customers, "postcode").to_numpy(object)
    if not any(typed):
        raise InputError("no customer has a postcode to be merged by. Give a number of clusters.")
    codes = pd.Series([postcodes.bare(each) for each in typed], dtype=object)
    countries = cells_of(customers, "country").to_numpy(object)
    # A code that is shorter than most in its country has lost its leading zeros, and one that is longer is a ZIP+4.
    usual = codes.str.len().where(codes != "").groupby(countries).transform(lambda own: own.mode().max()).fillna(0)
    codes = [
        "" if not code else postcodes.as_zip(own) if length in (4, 5, 9) and len(code) > 6 else code.zfill(int(length))
        for code, own, length in zip(codes, typed, usual, strict=True)
    ]
    names = [
        f"Postcodes {code[: int(prefix[1])]}" if code else site
        for code, site in zip(codes, customers["site"], strict=True)
    ]
    taken, keys = set[str](), list(zip(names, apart, countries, strict=True))
    return pd.Series(keys).map({key: unused_name(key[0], taken) for key in dict.fromkeys(keys)}).astype(object)


def merged_network(network: Network, by: int | str) -> Network:
    """Each group lies at its centre of demand, and has the shipments of all its members."""
    spelt_out, ground = network._expansion, Ground.of(network._one_each, network.settings)
    customers, demand = _plain_customers(network, ground), spelt_out.demand
    if customers.empty:
        raise InputError("no customer can be merged: each needs a place, and lanes that reach it by its kind.")
    weights = (demand["quantity"] * demand["product"].map(spelt_out.weight)).groupby(demand["site"].to_numpy()).sum()
    weights, points = weights[customers["site"]].to_numpy(), ground.in_space(customers[ground.axes].to_numpy())
    shared = [name for name in ("kind", "single_source", *network._labels_in_use()) if name in customers]
    terms = demand.groupby(["product", *_TERMS], dropna=False).ngroup() if _differ(demand) else demand["quantity"] * 0
    signature = terms.groupby(demand["site"].to_numpy()).agg(lambda own: repr(own.tolist()) if own.any() else "")
    alike = customers[shared].assign(terms=customers["site"].map(signature))
    names = _groups(customers, by, alike, points, weights)

    group, distinct = pd.factorize(names)
    first = np.unique(group, return_index=True)[1]
    taken = set(network._one_each["site"]) - set(customers["site"])
    lone = np.where(np.bincount(group) == 1, customers["site"].to_numpy(object)[first], distinct)
    sites = customers[shared].iloc[first].assign(site=[unused_name(name, taken) for name in lone])
    sites[ground.axes] = ground.from_space(centres_of(points, weights, group))
    group_of = dict(zip(customers["site"], sites["site"].to_numpy(object)[group], strict=True))
    orders = demand.assign(site=[group_of.get(name, name) for name in demand["site"]])
    orders = orders.groupby(["site", "product", "period", *_TERMS], sort=False, as_index=False)["quantity"].sum()
    others = network.sites[~network.sites["site"].isin(group_of)]
    sites = pd.concat([others, _with_shipments(sites, group_of, network)], ignore_index=True)
    return network.replace(sites=sites, demand=orders, history=None)


def _differ(demand: pd.DataFrame) -> bool:
    return len(demand[["product", "period", *_TERMS]].drop_duplicates()) > len(
        demand[["product", "period"]].drop_duplicates()
    )


def _with_shipments(groups: pd.DataFrame, group_of: dict[str, str], network: Network) -> pd.DataFrame:
    """So that a shipment stays as small as it was, and pays as much."""
    spelt_out = network._expansion
    if not {"shipments", "load_size", "cost_curve", "min_charge"} & set(spelt_out.lanes):
        return groups
    orders = spelt_out.demand[spelt_out.demand["quantity"] > 0]
    members = spelt_out.by_period("sites").merge(orders[["site", "period"]].drop_duplicates())
    members = members.assign(site=members["site"].map(group_of), shipments=members.get("shipments", np.nan))
    counts = members.fillna({"shipments": 1.0}).groupby(["site", "period"], as_index=False)["shipments"].sum()
    if len(spelt_out.periods) > 1:
        return pd.concat([groups, counts])
    return groups.assign(shipments=groups["site"].map(counts.set_index("site")["shipments"]))


def _without_idle_candidates(network: Network, open_sites: set[str]) -> Network:
    """Their lanes would be most of the model. One that a row names, or whose kind or label would go with it, stays."""
    sites, named = network._expansion.sites, network._cells_that_name_sites() | set(network.demand["site"])
    named |= set() if network.history is None else {*network.history["from"], *network.history["to"]}
    is_idle = sites["is_decision"] & sites["status"].isin(["", "candidate"]) & ~sites["site"].isin(open_sites | named)
    is_idle = is_idle.to_numpy(copy=True)
    for words in network._expansion.targets.sites.groupings.values():
        for word in (set(words[is_idle]) - set(words[~is_idle])) & named:
            is_idle[(words == word).argmax()] = False
    idle = network.sites["site"].isin(sites["site"][is_idle])
    return network.replace(sites=network.sites[~idle]) if idle.any() and network.rules.empty else network


def solved_by_merging(
    network: Network, by: int | str, formulation: Formulation, method: str, options: Options, progress: Progress
) -> Unmerged:
    network = network.to_general()
    merged = merged_network(network, by)
    rough = run(model := formulation.build(merged), method, options, progress).result
    before, after = (each.demand["site"].nunique() for each in (network, merged))
    if not rough.verified:
        cause = f"With its customers merged into {after:,}, the network had no design. Unmerged, it may have one."
        return Unmerged(model, replace(rough, status="no_solution", stopped=cause, lower_bound=None))
    plan = plan_of(model)
    model = formulation.build(_without_idle_candidates(network, {site for site, _, _ in plan}))
    with held_to(model, plan):
        exact = run(model, method, replace(options, patience=options.patience or PATIENCE), progress).result
    seconds = {name: rough.seconds.get(name, 0.0) + own for name, own in exact.seconds.items()}
    exact = replace(exact, lower_bound=None, gap=None, bound_trace=[], seconds=seconds)
    if exact.cost is None or rough.cost is None:
        cause = f"The sites that suit {after:,} merged customers gave none for the real ones. Merge them less."
        return Unmerged(model, replace(exact, status="no_solution", stopped=cause))
    error = (rough.cost - exact.cost) / abs(exact.cost) if exact.cost else 0.0
    stopped = (
        f"Its sites were chosen for {before:,} customers merged into {after:,}, at a cost of {number(rough.cost)}. "
        f"The flows and the cost are for the unmerged ones, so merging erred by {error:+z.2%}."
    )
    merging = {"customers": before, "merged_into": after, "merged_cost": rough.cost, "error": error}
    return Unmerged(model, replace(exact, status="feasible", stopped=stopped, merging=merging))


def solve_merged(
    network: Network, by: int | str, method: str = "hybrid", *, formulation: Names = None, **options: Any
) -> Result:
    """`by` is a number of clusters, or a prefix such as "postcode:3". The result has no bound: merging proves none."""
    found = Formulation.find(formulation)
    return solved_by_merging(network, by, found, method, Options.named(options), SignsOfLife()).result
