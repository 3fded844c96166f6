"""Made-up general networks: the generator's three stages, with products that share them and demand that grows."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from gscn_pyomo.network.geography import great_circle_km
from gscn_pyomo.network.made_up.parts import capacities, nearest_lanes, pollution_of_first, scattered, sized_sites
from gscn_pyomo.network.reading.public_sets import numbered

FIRST_YEAR = 2027
GROWTH = 0.25  # of demand, from the first period to the last
STORAGE = 0.2  # of a warehouse's capacity
COST_PER_KM = {
    ("supplier", "manufacturer"): 0.005,
    ("manufacturer", "warehouse"): 0.017,
    ("warehouse", "customer"): 0.033,
}


class Sizes(NamedTuple):
    customers: int
    warehouses: int
    manufacturers: int
    suppliers_per_material: int
    products: int
    periods: int
    materials: int
    lanes_per_customer: int | None


def general_tables(sizes: Sizes, tightness: float, random: np.random.Generator) -> dict[str, Any]:
    products, materials = numbered("P", sizes.products), numbered("R", sizes.materials)
    periods = [str(FIRST_YEAR + number) for number in range(sizes.periods)]
    weight = random.choice([1.0, 1.5, 2.0], sizes.products)
    uses = random.uniform(0.4, 2.0, (sizes.products, sizes.materials)).round(1)
    usual = random.uniform(20, 160, (sizes.customers, sizes.products, 1))
    trend = np.linspace(1, 1 + GROWTH, sizes.periods) * random.uniform(0.9, 1.1, (*usual.shape[:2], sizes.periods))
    demand = (usual * trend).round()  # by customer, product and period
    heaviest = (weight @ demand).max(axis=1)  # by customer

    shops = scattered("customer", sizes.customers, random)
    depots = sized_sites("warehouse", sizes.warehouses, int(heaviest.sum()), 3.0, random)
    plants = sized_sites("manufacturer", sizes.manufacturers, int(heaviest.sum()), 6.0, random)
    dirt = random.random(sizes.manufacturers)
    plants = plants.assign(
        unit_cost=(18 - 5 * dirt).round(2), pollution=(2 + 6 * dirt).round(2)
    )  # for a unit of weight
    needs = uses.T @ demand.sum(axis=0)  # by material and period
    offers = _offers(materials, needs.max(axis=1), sizes.suppliers_per_material, random)

    sources = [(plants, "unit_cost", weight @ demand.sum(axis=0))]
    sources += [
        (offers[offers["recipe"] == name], "unit_cost", need) for name, need in zip(materials, needs, strict=True)
    ]
    cheapest, cleanest = (
        sum(np.array([pollution_of_first(rows, by or cost, need) for need in each]) for rows, cost, each in sources)
        for by in (None, "pollution")
    )
    limit = ((cheapest + tightness * (cleanest - cheapest)) / demand.sum(axis=(0, 1))).max()

    orders = pd.MultiIndex.from_product([shops["customer"], products, periods], names=["site", "product", "period"])
    recipes = pd.MultiIndex.from_product([products, materials], names=["recipe", "product"])
    return {
        "sites": _sites(offers, plants, depots, shops, sizes.periods),
        "products": pd.DataFrame({"product": [*products, *materials], "weight": [*weight, *np.ones(len(materials))]}),
        "periods": pd.DataFrame({"period": periods}),
        "recipes": recipes.to_frame(index=False).assign(uses=uses.ravel()),
        "production": pd.concat(
            [offers[["site", "recipe", "unit_cost", "pollution", "capacity"]], _runs(plants, products, weight, random)],
            ignore_index=True,
        ),
        "demand": orders.to_frame(index=False).assign(quantity=demand.ravel()),
        "lanes": _lanes(sizes, depots, shops, heaviest),
        "settings": {"pollution_limit": float(np.ceil(limit * 1000 + 1) / 1000)},
    }


def _offers(materials: np.ndarray, needs: np.ndarray, each: int, random: np.random.Generator) -> pd.DataFrame:
    dirt = random.random(len(materials) * each)
    return (
        scattered("supplier", len(dirt), random)
        .rename(columns={"supplier": "site"})
        .assign(
            recipe=np.repeat(materials, each),
            unit_cost=(np.repeat(random.uniform(4, 9, len(materials)), each) * (1.25 - 0.5 * dirt)).round(2),
            capacity=np.concatenate([[], *(capacities(each, need, random) for need in needs)]),
            pollution=(0.2 + 1.1 * dirt).round(2),
        )
    )


def _sites(
    offers: pd.DataFrame, plants: pd.DataFrame, depots: pd.DataFrame, shops: pd.DataFrame, periods: int
) -> pd.DataFrame:
    tiers = {
        "supplier": offers[["site", "latitude", "longitude"]],
        "manufacturer": plants.drop(columns=["unit_cost", "pollution"]),
        "warehouse": depots,
        "customer": shops,
    }
    if periods > 1:
        tiers["warehouse"] = depots.assign(storage=(STORAGE * depots["capacity"]).round(), holding_cost=0.6)
    sites = pd.concat([rows.rename(columns={kind: "site"}).assign(kind=kind) for kind, rows in tiers.items()])
    return sites.assign(opening_cost=sites["fixed_cost"] * (periods > 1)).reset_index(drop=True)


def _runs(plants: pd.DataFrame, products: np.ndarray, weight: np.ndarray, random: np.random.Generator) -> pd.DataFrame:
    runs = plants.merge(pd.DataFrame({"recipe": products, "weight": weight}), how="cross")
    return pd.DataFrame(
        {
            "site": runs["manufacturer"],
            "recipe": runs["recipe"],
            "unit_cost": (runs["unit_cost"] * runs["weight"] * random.uniform(0.92, 1.08, len(runs))).round(2),
            "pollution": (runs["pollution"] * runs["weight"]).round(3),
        }
    )


def _lanes(sizes: Sizes, depots: pd.DataFrame, shops: pd.DataFrame, heaviest: np.ndarray) -> pd.DataFrame:
    rows = [
        (origin, end, rate) for (origin, end), rate in COST_PER_KM.items() if sizes.materials or origin != "supplier"
    ]
    if sizes.lanes_per_customer is not None:
        places = shops[["latitude", "longitude"]].to_numpy()
        km = np.array([great_circle_km(origin, places) for origin in depots[["latitude", "longitude"]].to_numpy()])
        depot, shop = nearest_lanes(km, sizes.lanes_per_customer, heaviest, depots["capacity"].to_numpy()).nonzero()
        rate = rows.pop()[2]
        rows += [(w, c, rate) for w, c in zip(depots["warehouse"][depot], shops["customer"][shop], strict=True)]
    return pd.DataFrame(rows, columns=["from", "to", "cost_per_km"])
