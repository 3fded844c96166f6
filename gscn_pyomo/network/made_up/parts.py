"""The parts that both kinds of made-up network are built from."""

import numpy as np
import pandas as pd

from gscn_pyomo.network.reading.public_sets import numbered

CAPACITY_OVER_DEMAND = 2.8


def scattered(key: str, count: int, random: np.random.Generator) -> pd.DataFrame:
    names = numbered(key[0].upper(), count)
    north, east = random.random((2, count))
    return pd.DataFrame({key: names, "latitude": (44 + 7 * north).round(4), "longitude": (10 * east).round(4)})


def capacities(count: int, need: int, random: np.random.Generator) -> np.ndarray:
    shares = random.uniform(0.4, 1.6, count)
    return np.ceil(shares / shares.sum() * need * CAPACITY_OVER_DEMAND)


def sized_sites(key: str, count: int, need: int, cost_per_unit: float, random: np.random.Generator) -> pd.DataFrame:
    capacity = capacities(count, need, random)
    size = capacity.mean() * (capacity / capacity.mean()) ** 0.7  # economies of scale
    fixed_cost = (cost_per_unit * size * random.uniform(0.8, 1.2, count)).round()
    return scattered(key, count, random).assign(capacity=capacity, fixed_cost=fixed_cost)


def nearest_lanes(cost: np.ndarray, count: int, demand: np.ndarray, capacity: np.ndarray) -> np.ndarray:
    kept = np.zeros(cost.shape, bool)
    room = capacity.copy()
    for customer, nearest_first in enumerate(np.argsort(cost, axis=0).T):
        kept[nearest_first[:count], customer] = True
        room_nearer = np.cumsum(room[nearest_first]) - room[nearest_first]
        taken = np.clip(demand[customer] - room_nearer, 0, room[nearest_first])
        room[nearest_first] -= taken
        kept[nearest_first[taken > 0], customer] = True
    return kept


def pollution_of_first(sources: pd.DataFrame, by: str, need: int) -> float:
    """The pollution of meeting `need` from the sources with the lowest `by`."""
    ranked = sources.sort_values(by)
    used = np.clip(need - (ranked["capacity"].cumsum() - ranked["capacity"]), 0, ranked["capacity"])
    return float((used * ranked["pollution"]).sum())
