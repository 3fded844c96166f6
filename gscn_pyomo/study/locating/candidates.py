"""Sites that were found anywhere, as rows of the table of sites."""

import numpy as np
import pandas as pd

from gscn_pyomo.network.data import Network
from gscn_pyomo.network.gazetteer import gazetteer
from gscn_pyomo.network.general.schema import GENERAL_TABLES
from gscn_pyomo.network.general.selectors import labels_in_use
from gscn_pyomo.network.geography import Ground
from gscn_pyomo.network.names import Declared
from gscn_pyomo.network.schema import tier_of

NEAR = 0.02  # of the demand's span: a site so near to another count's is no further candidate
_OWN = ("status", "existed", "closing_cost", "initial_stock")  # of a site's cells, those that a new one cannot share


def town_names(coordinates: np.ndarray, customers: pd.DataFrame, ground: Ground) -> list[str]:
    """The nearest town's. With no towns to go by, the nearest customer's."""
    if not ground.is_flat and (known := gazetteer()):
        return [town.label for town in known.nearest(coordinates)]
    places = customers[ground.axes].to_numpy()
    return [f"Near {customers['site'].iloc[ground.km(each, places).argmin()]}" for each in coordinates]


def distinct(names: list[str], taken: list[str]) -> list[str]:
    declared, found = Declared(taken), []
    for name in names:
        spellings = (f"{name} {number}" if number > 1 else name for number in range(1, len(taken) + len(names) + 2))
        found.append(next(filter(declared.add_if_new, spellings)))
    return found


def candidate_rows(designs: list[pd.DataFrame], network: Network, ground: Ground, span: float) -> pd.DataFrame:
    """The new sites of all designs, each with the cells that today's warehouses have in the middle."""
    chosen = designs[-1][~designs[-1]["is_kept"]]
    for design in reversed(designs[:-1]):
        places = chosen[ground.axes].to_numpy()
        is_far = [ground.km(each, places).min(initial=np.inf) > NEAR * span for each in design[ground.axes].to_numpy()]
        chosen = pd.concat(
            [chosen, design[np.array(is_far) & ~design["is_kept"] & ~design["site"].isin(chosen["site"])]]
        )
    sites = network._one_each
    rows = pd.DataFrame({"site": distinct(chosen["site"].tolist(), [*sites["site"], *sites["kind"]])}, dtype=object)
    alike = _warehouses(network)
    rows = rows.assign(kind=alike["kind"].iloc[0] if len(alike) else "warehouse", status="candidate")
    rows[ground.axes] = chosen[ground.axes].to_numpy().round(5)
    measured = [each for each in GENERAL_TABLES["sites"].columns if each.dimension and each.name not in _OWN]
    for column in (each for each in measured if each.name in alike):
        middle = alike[column.name].quantile(interpolation="lower")
        if middle == middle and middle != column.blank and (middle or column.is_limit):
            rows[column.name] = middle
    return rows


def _warehouses(network: Network) -> pd.DataFrame:
    """Those of the commonest kind that delivers to customers."""
    sites, ordering = network._one_each, network.demand["site"]
    delivering = sites[sites["kind"].map(tier_of) == "warehouse"]
    if delivering.empty and network._has_lanes:
        lanes = network._expansion.lanes
        delivering = sites[
            sites["site"].isin(lanes["from"][lanes["to"].isin(ordering)]) & ~sites["site"].isin(ordering)
        ]
    return delivering[delivering["kind"] == delivering["kind"].mode().min()] if len(delivering) else delivering


def with_candidates(network: Network, rows: pd.DataFrame, ground: Ground) -> Network:
    """A candidate has the labels of the site that is nearest to it, such as its country, and any warehouse's runs."""
    sites = network._one_each.dropna(subset=ground.axes)
    places = sites[ground.axes].to_numpy()
    nearest = sites.iloc[[ground.km(each, places).argmin() for each in rows[ground.axes].to_numpy()]]
    labels = labels_in_use(network)
    rows = rows.assign(**{label: nearest[label].to_numpy(object) for label in labels})
    tables = {"sites": pd.concat([network.sites, rows], ignore_index=True)}
    runs, alike = network.production, _warehouses(network)["site"]
    if len(alike) and alike.isin(runs["site"]).all():  # the goods start there
        own = runs[runs["site"] == alike.iloc[0]].drop(columns="site")
        tables["production"] = pd.concat([runs, rows[["site"]].merge(own, how="cross")], ignore_index=True)
    return network.replace(**tables)
