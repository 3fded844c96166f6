"""The most that each lane, site and run can have to handle in a period. Bands and loads beyond it are left out."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from gscn_pyomo.network.general.ceilings import Ceilings
from gscn_pyomo.network.general.expansion import Expansion

TIERS = 6  # that limits are passed back through; any number gives valid ones


class Most(NamedTuple):
    """By row of the table in each period. Each may be infinite."""

    flows: np.ndarray  # in units
    sent: np.ndarray  # by site, in weight
    received: np.ndarray
    runs: np.ndarray


def most_amounts(network: Expansion, ceilings: Ceilings, demand: np.ndarray) -> Most:
    """Goods go no further than they are wanted, so the limits follow from the demand backwards."""
    sites, lanes, production, terms = network.sites, network.lanes, network.production, network.run_terms
    site_of, product_of = pd.Index(sites["site"]).get_indexer, pd.Index(list(network.weight)).get_indexer
    weight, units = (np.array(list(each.values()))[:, None, None] for each in (network.weight, ceilings.units))
    capacity, storage = (sites[name].to_numpy()[:, None] for name in ("capacity", "storage"))
    shape = len(weight), len(sites), len(network.periods)

    def in_units(total_weight: np.ndarray) -> np.ndarray:
        return np.divide(total_weight, weight, out=np.full(shape, np.inf), where=weight > 0)

    def in_weight(amounts: np.ndarray) -> np.ndarray:
        return np.multiply(amounts, weight, out=np.zeros(shape), where=weight > 0).sum(axis=0)

    def summed(product: np.ndarray, site: np.ndarray, amounts: np.ndarray) -> np.ndarray:
        np.add.at(sums := np.zeros(shape), (product, site), amounts)
        return sums

    ordered, orders = np.zeros(shape), network.demand
    when = pd.Index(network.periods).get_indexer(orders["period"])
    ordered[product_of(orders["product"]), site_of(orders["site"]), when] = demand
    ends = lanes[["product", "from", "to"]].drop_duplicates()
    carried, origin, end = product_of(ends["product"]), site_of(ends["from"]), site_of(ends["to"])
    run, amount = terms["run"].to_numpy(), terms["amount"].to_numpy()[:, None]
    made, maker, is_input = product_of(terms["product"]), site_of(terms["site"]), amount[:, 0] < 0

    runs = np.minimum(production["capacity"], production["recipe"].map(ceilings.recipe_runs).astype(float))
    runs, intake = np.repeat(runs.to_numpy()[:, None], shape[2], axis=1), np.broadcast_to(units, shape)
    for _ in range(TIERS):
        leaving = np.minimum(np.minimum(summed(carried, origin, intake[carried, end]), units), in_units(capacity))
        used = summed(made[is_input], maker[is_input], -amount[is_input] * runs[run[is_input]])
        outlet = ordered + used + leaving + np.where(storage > 0, in_units(storage), 0.0)
        intake = np.minimum(intake, outlet)
        np.minimum.at(runs, run[~is_input], outlet[made[~is_input], maker[~is_input]] / amount[~is_input])

    sent = np.minimum(in_weight(leaving), capacity)
    received = np.minimum(in_weight(intake), in_weight(ordered + used) + sent + storage)
    flows = intake[product_of(lanes["product"]), site_of(lanes["to"])]
    return Most(flows.ravel(), sent.ravel(), received.ravel(), runs.ravel())
