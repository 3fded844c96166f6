"""A network with its many small customers merged, and one without the candidates that a design leaves closed."""

import re

import numpy as np
import pandas as pd

from gscn_pyomo.errors import InputError
from gscn_pyomo.network import postcodes
from gscn_pyomo.network.clusters import centres_of, clusters_of
from gscn_pyomo.network.data import Network
from gscn_pyomo.network.economics.amendments import cells_of
from gscn_pyomo.network.general.selectors import cells_that_name_sites, labels_in_use
from gscn_pyomo.network.geography import Ground
from gscn_pyomo.network.names import unused_name

_TERMS = ["unmet_cost", "returns_as", "return_share"]  # orders can be added up only where these agree


def merged_network(network: Network, by: int | str) -> Network:
    """Each group lies at its centre of demand, and has the shipments of all its members."""
    spelt_out, ground = network._expansion, Ground.of(network._one_each, network.settings)
    customers, demand = _plain_customers(network, ground), spelt_out.demand
    if customers.empty:
        raise InputError("no customer can be merged: each needs a place, and lanes that reach it by its kind.")
    weights = (demand["quantity"] * demand["product"].map(spelt_out.weight)).groupby(demand["site"].to_numpy()).sum()
    weights, points = weights[customers["site"]].to_numpy(), ground.in_space(customers[ground.axes].to_numpy())
    shared = [name for name in ("kind", "single_source", *labels_in_use(network)) if name in customers]
    alike = customers[shared].assign(terms=customers["site"].map(_unusual_terms(demand)))
    apart = alike.groupby(list(alike), dropna=False, sort=False).ngroup().to_numpy()
    is_a_count = str(by).isdecimal() and int(by) > 0
    group = clusters_of(points, weights, int(by), apart) if is_a_count else _by_postcode(customers, str(by), apart)

    heaviest = customers[["site", *shared]].iloc[pd.Series(weights).groupby(group).idxmax()]
    taken = set(network._one_each["site"]) - set(customers["site"])
    sites = heaviest.assign(site=[unused_name(f"Around {name}", taken) for name in heaviest["site"]])
    sites[ground.axes] = ground.from_space(centres_of(points, weights, group))
    group_of = dict(zip(customers["site"], sites["site"].to_numpy(object)[group], strict=True))
    orders = demand.assign(site=[group_of.get(name, name) for name in demand["site"]])
    orders = orders.groupby(["site", "product", "period", *_TERMS], sort=False, as_index=False)["quantity"].sum()
    others = network.sites[~network.sites["site"].isin(group_of)]
    sites = pd.concat([others, _with_shipments(sites, group_of, network)], ignore_index=True)
    return network.replace(sites=sites, demand=orders, history=None)


def _plain_customers(network: Network, ground: Ground) -> pd.DataFrame:
    """Those that only order, and that no row names."""
    spelt_out, sites = network._expansion, network._one_each
    busy = {*cells_that_name_sites(network), *spelt_out.lanes["from"], *spelt_out.production["site"]}
    busy |= set(spelt_out.stocks["site"])
    is_plain = sites["site"].isin(spelt_out.demand["site"]) & ~sites["site"].isin(busy)
    return sites[is_plain & ~spelt_out.sites["is_decision"].to_numpy() & sites[ground.axes[0]].notna()]


def _unusual_terms(demand: pd.DataFrame) -> dict[str, str]:
    """By site, as a text: its terms for each product and period in which not all sites have the same."""
    rows = demand[["site", "product", "period"]].assign(terms=demand.groupby(_TERMS).ngroup().to_numpy())
    disputed = rows[rows.groupby(["product", "period"])["terms"].transform("nunique").to_numpy() > 1]
    return {site: repr(sorted(own.iloc[:, 1:].to_numpy().tolist())) for site, own in disputed.groupby("site")}


def _by_postcode(customers: pd.DataFrame, by: str, apart: np.ndarray) -> np.ndarray:
    """One that has none stays alone."""
    if not (prefix := re.fullmatch(r"(?i)(?:postcode|zip)[:= ]?([1-9])", by)):
        raise InputError(f'merge by a number of clusters, such as 200, or by a prefix, such as postcode:3, not "{by}".')
    typed, countries = (cells_of(customers, name).reset_index(drop=True) for name in ("postcode", "country"))
    if not typed.any():
        raise InputError("no customer has a postcode to be merged by. Give a number of clusters.")
    prefixes = typed.groupby(countries).transform(postcodes.in_full).str[: int(prefix[1])]
    alone = np.where(typed == "", np.arange(len(typed)), -1)
    return prefixes.groupby([prefixes, countries, apart, alone], sort=False).ngroup().to_numpy()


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


def without_idle_candidates(network: Network, open_sites: set[str]) -> Network:
    """Their lanes would be most of the model. One that a row names, or whose kind or label would go with it, stays."""
    sites, named = network._expansion.sites, cells_that_name_sites(network) | set(network.demand["site"])
    named |= set() if network.history is None else {*network.history["from"], *network.history["to"]}
    is_idle = sites["is_decision"] & sites["status"].isin(["", "candidate"]) & ~sites["site"].isin(open_sites | named)
    is_idle = is_idle.to_numpy(copy=True)
    for words in network._expansion.targets.sites.groupings.values():
        for word in (set(words[is_idle]) - set(words[~is_idle])) & named:
            is_idle[(words == word).argmax()] = False
    idle = network.sites["site"].isin(sites["site"][is_idle])
    return network.replace(sites=network.sites[~idle]) if idle.any() and network.rules.empty else network
