"""How many sites, and where, if they could be anywhere.

print(gscn.locate(network, sites=range(1, 11)))
"""

import itertools
import numbers
import warnings
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from gscn_pyomo.errors import InputError, InputWarning, printable, some_of
from gscn_pyomo.files import staged
from gscn_pyomo.network.data import Network
from gscn_pyomo.network.geography import Ground, detour
from gscn_pyomo.network.units.labels import MILES, Units
from gscn_pyomo.network.writing import write_network
from gscn_pyomo.report.pages.locations import Located, locations_page
from gscn_pyomo.study.locating.candidates import candidate_rows, distinct, town_names, with_candidates
from gscn_pyomo.study.locating.medians import Medians
from gscn_pyomo.study.outputs import StudyOutput

MOST_SITES, MOST_COUNTS = 500, 100
DAYS_DRIVE = {"": 800.0, MILES: 500.0}


@dataclass(repr=False)
class Locations(StudyOutput):
    """`designs` has one for each count. Distances are in the network's own unit."""

    stem = "locate"
    network: Network
    customers: pd.DataFrame  # site, its coordinates, and its weight
    designs: list[Located]
    within: float  # a day's drive

    @property
    def units(self) -> Units:
        return Units.named_in(self.network.settings)

    @property
    def _ground(self) -> Ground:
        return Ground.of(self.network._one_each, self.network.settings)

    @property
    def table(self) -> pd.DataFrame:
        weight = self.customers["weight"].sum()
        rows = [
            (len(each.sites), each.weighted_distance, each.weighted_distance / weight, each.share_within)
            + (some_of(each.sites["site"].tolist(), 10),)
            for each in self.designs
        ]
        return pd.DataFrame(rows, columns=["sites", "weighted_distance", "mean_distance", "day_drive_share", "places"])

    @property
    def candidates(self) -> pd.DataFrame:
        """Rows for the table of sites."""
        places = self.customers[self._ground.axes].to_numpy()
        span = self._ground.km(places[0], places).max()
        return candidate_rows([each.sites for each in self.designs], self.network, self._ground, span)

    def with_candidates(self) -> Network:
        """The network, in the general tables, for `solve` to choose among them."""
        return with_candidates(self.network, self.candidates, self._ground)

    def to_dict(self) -> dict[str, Any]:
        designs = [
            {
                "sites": each.sites.rename(columns={"site": "name"}).to_dict("records"),
                "weighted_distance": each.weighted_distance,
                "day_drive_share": each.share_within,
            }
            for each in self.designs
        ]
        unit = {"distance_unit": self.units.distance or (None if self._ground.is_flat else "km")}
        return {"designs": designs, "day_drive": self.within, **unit}

    def to_html(self) -> str:
        return locations_page(self.network, self.customers, self.designs, self.table, self.within)

    @classmethod
    def file_names(cls) -> list[str]:
        return [*super().file_names(), "candidates.csv"]

    def _further_tables(self) -> dict[str, pd.DataFrame]:
        return {"candidates.csv": self.candidates}

    def save_network(self, folder: Path) -> Path:
        """As `network` there. One that is there already may have been edited, so a different one goes beside it."""
        with staged(folder) as scratch:
            write_network(self.with_candidates(), new := scratch / "network")
            names = (folder / f"network{f'-{number}' * (number > 1)}" for number in itertools.count(1))
            target = next(each for each in names if not each.exists() or _content(each) == _content(new))
            if target.exists():
                for file in new.iterdir():
                    file.unlink()
                new.rmdir()
            else:
                new.rename(target)
        return target


def _content(folder: Path) -> dict[str, bytes]:
    return {file.name: file.read_bytes() for file in folder.glob("*.csv")}


def _counts(sites: int | Iterable[int], kept: int) -> list[int]:
    counts = list(itertools.islice(sites, MOST_COUNTS + 1)) if isinstance(sites, Iterable) else [sites]
    is_sound = all(isinstance(each, numbers.Integral) and 1 <= each <= MOST_SITES for each in counts)
    if not is_sound or not 0 < len(counts) <= MOST_COUNTS:
        raise InputError(f"sites must be up to {MOST_COUNTS} whole numbers, each from 1 to {MOST_SITES}.")
    cause = f"{kept} sites have the status open, and count towards the number"
    if max(counts) < kept:
        raise InputError(f"{cause}. Ask for at least {kept}, or change their status.")
    if min(counts) < kept:
        warnings.warn(printable(f"{cause}, so the designs start there."), InputWarning, stacklevel=3)
    return sorted({int(each) for each in counts if each >= kept})


def _weighted_customers(network: Network, ground: Ground) -> pd.DataFrame:
    """Over all products and periods."""
    demand, products = network.demand, network.products.set_index("product")
    periods = max(len(network.periods), 1)
    named = demand[demand["period"] != ""].groupby(["site", "product"]).size()
    own = named.reindex(pd.MultiIndex.from_frame(demand[["site", "product"]]), fill_value=0).to_numpy()
    repeats = np.where(demand["period"] == "", periods - own, 1)
    weights = demand["quantity"] * repeats * demand["product"].map(products["weight"]).astype(float).fillna(1.0)
    sites = network._one_each[["site", *ground.axes]]
    sites = sites.assign(weight=sites["site"].map(weights.groupby(demand["site"]).sum()))
    return sites[sites["weight"] > 0].reset_index(drop=True)


def locate(
    network: Network,
    sites: int | Iterable[int] = range(1, 11),
    *,
    within: float | None = None,
    seed: int = 0,
    out: str | Path | None = None,
) -> Locations:
    """For each count, the sites with the least sum of weight × distance to the nearest. Those that are `open` stay.

    `within` is a day's drive, in the network's unit of distance.
    """
    network = network.to_general()
    ground = Ground.of(network._one_each, network.settings)
    within = DAYS_DRIVE[Units.named_in(network.settings).distance] if within is None else within
    if not 0 < within < np.inf or not isinstance(seed, int) or seed < 0:
        raise InputError("within must be a distance above 0, and seed a whole number from 0 up.")
    customers, listed = _weighted_customers(network, ground), network._one_each
    kept = listed[listed["status"] == "open"]
    if customers.empty:
        raise InputError("no site has any demand, so there is nothing to be near to.")
    if len(lost := [name for each in (customers, kept) for name in each["site"][each[ground.axes[0]].isna()]]):
        raise InputError(f"these sites have no place: {some_of(lost)}. Give them coordinates, a postcode or a city.")
    counts, places = _counts(sites, len(kept)), customers[ground.axes].to_numpy()
    points, point = np.unique(ground.in_space(places), axis=0, return_inverse=True)
    weights = np.bincount(point.ravel(), customers["weight"])
    search = Medians(points, weights, ground.in_space(kept[ground.axes].to_numpy()), not ground.is_flat, seed)

    def described(found: np.ndarray) -> Located:
        coordinates = np.vstack([kept[ground.axes].to_numpy(), ground.from_space(found[len(kept) :])])
        nearest = KDTree(ground.in_space(coordinates)).query(ground.in_space(places))[1]
        distance = ground.km(coordinates[nearest], places) / ground.km_in_a_unit
        towns = town_names(coordinates[len(kept) :], customers, ground) if len(found) > len(kept) else []
        table = pd.DataFrame({"site": [*kept["site"], *distinct(towns, kept["site"].tolist())]}, dtype=object)
        table[ground.axes] = coordinates
        table["weight"] = np.bincount(nearest, customers["weight"], len(found))
        table["is_kept"] = np.arange(len(found)) < len(kept)
        share = customers["weight"][distance * detour(network.settings) <= within].sum() / weights.sum()
        return Located(table, nearest, distance, float(customers["weight"] @ distance), float(share))

    located = Locations(network, customers, list(map(described, search.designs(counts))), within)
    if out is not None:
        located.save(out)
    return located
