"""With no production table, goods come free from the tier that nothing supplies."""

import math

import numpy as np
import pandas as pd

from gscn_pyomo.errors import some_of
from gscn_pyomo.network.general.lanes import Lanes
from gscn_pyomo.network.problems import Problems


def free_supply(
    sites: pd.DataFrame, lanes: Lanes, demand: pd.DataFrame, products: list[str], problems: Problems
) -> pd.DataFrame:
    """As rows of production. A depot that the lanes happen to miss is no source."""
    kind, count = pd.factorize(sites["kind"])[0], len(sites)
    leaves, enters = (np.bincount(ends, minlength=count) > 0 for ends in (lanes.origin, lanes.end))
    is_customer = sites["site"].isin(demand["site"]).to_numpy()
    supplies = lanes.where((kind[lanes.origin] != kind[lanes.end]) & ~is_customer[lanes.origin])
    is_missed = leaves & ~enters & np.isin(kind, kind[supplies.end[leaves[supplies.end]]])
    is_source = leaves & ~enters & ~is_missed
    if is_missed.any():
        missed = some_of(sites["site"][is_missed].tolist())
        note = f"no lane leads to {missed}, as lanes do to others of that kind, so nothing can be sent from there."
        problems.warn("sites", note, sites.index[is_missed.argmax()])
    _check_tiers(sites, lanes, is_source, leaves & enters & ~is_customer, kind, problems)
    sources = sites["site"].to_numpy(object)[is_source]
    names = {"site": np.repeat(sources, len(products)), "recipe": np.tile(np.array(products, object), len(sources))}
    return pd.DataFrame(names, dtype=object).assign(unit_cost=0.0, pollution=0.0, capacity=math.inf)


def _check_tiers(
    sites: pd.DataFrame,
    lanes: Lanes,
    is_source: np.ndarray,
    passes_on: np.ndarray,
    kind: np.ndarray,
    problems: Problems,
) -> None:
    """Where kinds do not tell plants from depots, a site that only sends where depots do may be either."""
    feeds_a_depot = np.bincount(lanes.origin[passes_on[lanes.end]], minlength=len(sites)) > 0
    is_in_doubt = is_source & ~feeds_a_depot & np.isin(kind, kind[passes_on])
    names = sites["site"][is_in_doubt].tolist()
    cause = 'no lane leads to "{}", so it may be a source of goods or a depot that nothing supplies.'
    remedy = "Give the sites their kinds, or list the sources in a production table."
    problems.add_cells("sites", "kind", sites.index[is_in_doubt], lambda i: f"{cause.format(names[i])} {remedy}")
