"""Made-up networks of any size: sites scattered on a square, where cheap sources pollute more."""

import numpy as np
import pandas as pd

from gscn_pyomo.errors import InputError
from gscn_pyomo.network.data import Network
from gscn_pyomo.network.limits import MOST_FLOWS, MOST_LANES
from gscn_pyomo.network.made_up.general import Sizes, general_tables
from gscn_pyomo.network.made_up.parts import capacities, nearest_lanes, pollution_of_first, scattered, sized_sites
from gscn_pyomo.network.made_up.real_costs import with_real_costs
from gscn_pyomo.network.reading.public_sets import all_lanes, numbered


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
    products: int = 1,
    periods: int = 1,
    general: bool = False,
    economics: bool = False,
) -> Network:
    """A feasible network, the same for the same arguments.

    `tightness` moves the pollution limit from that of the cheapest sources (0) to the cleanest (1).
    `lanes_per_customer` keeps the nearest warehouses only, and any other that feasibility needs.
    With several `products` or `periods`, or with `general`, it has the general tables.
    With `economics` it also has sizes, plants that can be electrified, whole trucks, a rate card and a carbon price.
    """
    counts = (customers, warehouses, manufacturers, suppliers_per_material, products, periods)
    if min(*counts, 1 if lanes_per_customer is None else lanes_per_customer) < 1 or min(materials, seed) < 0:
        raise InputError("sizes must be at least 1, and materials and seed at least 0.")
    if not 0 <= tightness <= 1:
        raise InputError("tightness must be from 0 to 1.")
    if max(warehouses * max(customers, manufacturers), manufacturers * materials * counts[3]) > MOST_LANES:
        raise InputError(f"those sizes give a stage of over {MOST_LANES:,} lanes. Choose smaller ones.")
    if customers * min(warehouses, lanes_per_customer or warehouses) * products * periods > MOST_FLOWS:
        raise InputError(f"those sizes give over {MOST_FLOWS:,} flows. Choose smaller ones.")
    random = np.random.default_rng(seed)
    if general or economics or products > 1 or periods > 1:
        made = general_tables(Sizes(*counts, materials, lanes_per_customer), tightness, random)
        return Network(**(with_real_costs(made, random) if economics else made))
    demand = random.integers(20, 161, customers)
    total = int(demand.sum())
    shops = scattered("customer", customers, random).assign(demand=demand)
    depots = sized_sites("warehouse", warehouses, total, 5.5, random)
    plants = sized_sites("manufacturer", manufacturers, total, 11.0, random)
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
        kept = nearest_lanes(delivery, lanes_per_customer, demand, depots["capacity"].to_numpy())
        tables["delivery_lanes"] = tables["delivery_lanes"][kept.ravel()]
    sources = [(plants, "unit_cost", total)]
    if materials:
        recipe = random.integers(1, 4, materials)
        tables |= _supply(recipe, suppliers_per_material, total, plants, random)
        offers = tables["suppliers"].groupby("material", sort=False)
        sources += [(rows, "price", total * rate) for (_, rows), rate in zip(offers, recipe, strict=True)]
    cheapest = sum(pollution_of_first(rows, cost, need) for rows, cost, need in sources)
    cleanest = sum(pollution_of_first(rows, "pollution", need) for rows, _, need in sources)
    limit = (cheapest + tightness * (cleanest - cheapest)) / total
    return Network(settings={"pollution_limit": float(np.ceil(limit * 1000) / 1000)}, **tables)


def _freight(origins: pd.DataFrame, ends: pd.DataFrame, rate: float, random: np.random.Generator) -> np.ndarray:
    north = np.subtract.outer(origins["latitude"].to_numpy(), ends["latitude"].to_numpy()) / 7
    east = np.subtract.outer(origins["longitude"].to_numpy(), ends["longitude"].to_numpy()) / 10
    return (100 * rate * np.hypot(north, east) * random.uniform(0.9, 1.1, north.shape) + 0.2).round(2)


def _supply(
    recipe: np.ndarray, each: int, total: int, plants: pd.DataFrame, random: np.random.Generator
) -> dict[str, pd.DataFrame]:
    names = numbered("R", len(recipe))
    dirt = random.random(len(recipe) * each)
    suppliers = scattered("supplier", len(dirt), random).assign(
        material=np.repeat(names, each),
        price=(np.repeat(random.uniform(4, 9, len(recipe)), each) * (1.25 - 0.5 * dirt)).round(2),
        capacity=np.concatenate([capacities(each, total * rate, random) for rate in recipe]),
        pollution=(0.2 + 1.1 * dirt).round(2),
    )
    return {
        "materials": pd.DataFrame({"material": names, "per_product": recipe}),
        "suppliers": suppliers,
        "supply_lanes": all_lanes("supplier", "manufacturer", _freight(suppliers, plants, 0.04, random)),
    }
