"""A made-up network of any size in which deliveries go by a rate card or by the truck."""

from pathlib import Path

import numpy as np
import pandas as pd

BREAKS = {0: (40, 0.3), 1: (30, 0.24), 2.5: (22, 0.18), 5: (16, 0.14), 10: (12, 0.1)}  # rates, and rates per km


def write_tables(folder: Path, depots: int, customers: int, products: int, plants: int = 6, seed: int = 0) -> None:
    random = np.random.default_rng(seed)
    goods = pd.DataFrame(
        {"product": [f"P{n}" for n in range(products)], "weight": random.choice([0.5, 1, 1.5], products)}
    )
    counts = {"plant": plants, "depot": depots, "customer": customers}
    sites = pd.DataFrame(
        [(f"{kind} {n}", kind) for kind, count in counts.items() for n in range(count)], columns=["site", "kind"]
    )
    sites["latitude"], sites["longitude"] = random.uniform([44, 0], [53, 14], (len(sites), 2)).round(2).T
    is_plant, is_depot, is_customer = (sites["kind"] == kind for kind in counts)

    demand = sites.loc[is_customer, ["site"]].merge(goods, how="cross")
    size = random.lognormal(np.log(150 / products), 0.7, customers).repeat(products)
    demand["quantity"] = np.ceil(size * random.lognormal(0, 0.4, len(demand)))
    weight = demand["quantity"] @ demand.pop("weight")
    capacity = weight * np.where(is_plant, 3 / plants, 3.5 / depots) * random.uniform(0.7, 1.3, len(sites))
    sites["capacity"] = pd.Series(capacity).round().mask(is_customer)
    sites["fixed_cost"] = (sites["capacity"] * np.where(is_plant, 13, 9) * random.uniform(0.8, 1.2, len(sites))).round()
    sites["handling_cost"] = pd.Series(random.uniform(2, 4, len(sites))).round(2).where(is_depot)
    sites["shipments"] = pd.Series(random.choice([12, 26, 52], len(sites))).where(is_customer)

    production = sites.loc[is_plant, ["site"]].merge(goods["product"].rename("recipe"), how="cross")
    deliveries = {"from": "depot", "to": "customer", "max_km": 450}
    tables = {
        "sites": sites,
        "products": goods,
        "demand": demand,
        "production": production.assign(unit_cost=random.uniform(40, 50, len(production)).round(2)),
        "curves": pd.DataFrame(
            [("part loads", "weight breaks", start, *rates) for start, rates in BREAKS.items()],
            columns=["curve", "kind", "from", "rate", "rate_per_km"],
        ),
        "lanes": pd.DataFrame(
            [
                {"from": "plant", "to": "depot", "mode": "road", "cost_per_km": 0.05},
                deliveries | {"mode": "part load", "cost_curve": "part loads", "min_charge": 65},
                deliveries | {"mode": "full load", "load_size": 24, "cost_per_load": 110, "cost_per_load_km": 1.4},
            ]
        ),
    }
    for name, table in tables.items():
        table.to_csv(folder / f"{name}.csv", index=False)
