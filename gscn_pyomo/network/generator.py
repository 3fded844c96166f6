"""Made-up networks of any size: sites scattered on a square, where cheap sources pollute more."""

import numpy as np
import pandas as pd

from gscn_pyomo.errors import InputError
from gscn_pyomo.network.data import Network
from gscn_pyomo.network.limits import MOST_LANES
from gscn_pyomo.network.reading.public_formats import all_lanes, numbered

CAPACITY_OVER_DEMAND = 2.8


def generate_network(
    customers: int = 30,
    warehouses: int = 10,
    manufacturers: int = 6,
    *,
    materials: int = 3,
    suppliers_per_material: int = 4,
    lanes_per_customer: int | None = None,
    tightness: float = 0.5,
    seed: int = 0,
) -> Network:
    """A feasible network, the same for the same arguments.

    `tightness` moves the pollution limit from that of the cheapest sources (0) to the cleanest (1).
    `lanes_per_customer` keeps the nearest warehouses only, and any other that feasibility needs.
    """
    counts = (customers, warehouses, manufacturers, suppliers_per_material)
    if min(*counts, 1 if lanes_per_customer is None else lanes_per_customer) < 1 or min(materials, seed) < 0:
        raise InputError("sizes must be at least 1, and materials and seed at least 0.")
    if not 0 <= tightness <= 1:
        raise InputError("tightness must be from 0 to 1.")
    if max(warehouses * max(customers, manufacturers), manufacturers * materials * counts[3]) > MOST_LANES:
        raise InputError(f"those sizes give a stage of over {MOST_LANES:,} lanes. Choose smaller ones.")
    random = np.random.default_rng(seed)
    demand = random.integers(20, 161, customers)
    total = int(demand.sum())
    shops = _scattered("customer", customers, random).assign(demand=demand)
    depots = _sites("warehouse", warehouses, total, 5.5, random)
    plants = _sites("manufacturer", manufacturers, total, 11.0, random)
    dirt = random.random(manufacturers)
    plants["unit_cost"] = (24 - 7 * dirt + random.normal(0, 0.7, manufacturers)).round(2)
    plants["pollution"] = (2 + 6 * dirt).round(2)
    delivery = _freight(depots, shops, 0.25, random)
    tables = {
        "manufacturers": plants,
        "warehouses": depots,
        "customers": shops,
        "transport_lanes": all_lanes("manufacturer", "warehouse", _freight(plants, depots, 0.13, random)),
        "delivery_lanes": all_lanes("warehouse", "customer", delivery),
    }
    if lanes_per_customer is not None:
        kept = _nearest_lanes(delivery, lanes_per_customer, demand, depots["capacity"].to_numpy())
        tables["delivery_lanes"] = tables["delivery_lanes"][kept.ravel()]
    sources = [(plants, "unit_cost", total)]
    if materials:
        recipe = random.integers(1, 4, materials)
        tables |= _supply(recipe, suppliers_per_material, total, plants, random)
        offers = tables["suppliers"].groupby("material", sort=False)
        sources += [(rows, "price", total * rate) for (_, rows), rate in zip(offers, recipe, strict=True)]
    cheapest = sum(_pollution_of_first(rows, cost, need) for rows, cost, need in sources)
    cleanest = sum(_pollution_of_first(rows, "pollution", need) for rows, _, need in sources)
    limit = (cheapest + tightness * (cleanest - cheapest)) / total
    return Network(settings={"pollution_limit": float(np.ceil(limit * 1000) / 1000)}, **tables)


def _scattered(key: str, count: int, random: np.random.Generator) -> pd.DataFrame:
    names = numbered(key[0].upper(), count)
    north, east = random.random((2, count))
    return pd.DataFrame({key: names, "latitude": (44 + 7 * north).round(4), "longitude": (10 * east).round(4)})


def _capacities(count: int, need: int, random: np.random.Generator) -> np.ndarray:
    shares = random.uniform(0.4, 1.6, count)
    return np.ceil(shares / shares.sum() * need * CAPACITY_OVER_DEMAND)


def _sites(key: str, count: int, need: int, cost_per_unit: float, random: np.random.Generator) -> pd.DataFrame:
    capacity = _capacities(count, need, random)
    size = capacity.mean() * (capacity / capacity.mean()) ** 0.7  # economies of scale
    fixed_cost = (cost_per_unit * size * random.uniform(0.8, 1.2, count)).round()
    return _scattered(key, count, random).assign(capacity=capacity, fixed_cost=fixed_cost)


def _freight(origins: pd.DataFrame, ends: pd.DataFrame, rate: float, random: np.random.Generator) -> np.ndarray:
    north = np.subtract.outer(origins["latitude"].to_numpy(), ends["latitude"].to_numpy()) / 7
    east = np.subtract.outer(origins["longitude"].to_numpy(), ends["longitude"].to_numpy()) / 10
    return (100 * rate * np.hypot(north, east) * random.uniform(0.9, 1.1, north.shape) + 0.2).round(2)


def _nearest_lanes(cost: np.ndarray, count: int, demand: np.ndarray, capacity: np.ndarray) -> np.ndarray:
    kept = np.zeros(cost.shape, bool)
    room = capacity.copy()
    for customer, nearest_first in enumerate(np.argsort(cost, axis=0).T):
        kept[nearest_first[:count], customer] = True
        room_nearer = np.cumsum(room[nearest_first]) - room[nearest_first]
        taken = np.clip(demand[customer] - room_nearer, 0, room[nearest_first])
        room[nearest_first] -= taken
        kept[nearest_first[taken > 0], customer] = True
    return kept


def _supply(
    recipe: np.ndarray, each: int, total: int, plants: pd.DataFrame, random: np.random.Generator
) -> dict[str, pd.DataFrame]:
    names = numbered("R", len(recipe))
    dirt = random.random(len(recipe) * each)
    suppliers = _scattered("supplier", len(dirt), random).assign(
        material=np.repeat(names, each),
        price=(np.repeat(random.uniform(4, 9, len(recipe)), each) * (1.25 - 0.5 * dirt)).round(2),
        capacity=np.concatenate([_capacities(each, total * rate, random) for rate in recipe]),
        pollution=(0.2 + 1.1 * dirt).round(2),
    )
    return {
        "materials": pd.DataFrame({"material": names, "per_product": recipe}),
        "suppliers": suppliers,
        "supply_lanes": all_lanes("supplier", "manufacturer", _freight(suppliers, plants, 0.04, random)),
    }


def _pollution_of_first(sources: pd.DataFrame, by: str, need: int) -> float:
    """The pollution of meeting `need` from the sources with the lowest `by`."""
    ranked = sources.sort_values(by)
    used = np.clip(need - (ranked["capacity"].cumsum() - ranked["capacity"]), 0, ranked["capacity"])
    return float((used * ranked["pollution"]).sum())
