"""The public benchmark sets as tables. docs/tables.md has the order of each one's numbers."""

from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from gscn_pyomo.errors import InputError
from gscn_pyomo.network import limits
from gscn_pyomo.network.settings import FORMULATION

Place: TypeAlias = Callable[[int], str]  # the file and row of a number
CONTINUOUS = {"integer_flows": False}


class Contents(NamedTuple):
    tables: dict[str, pd.DataFrame]
    settings: dict[str, Any]


class PublicSet(NamedTuple):
    sizes: int  # how many numbers give them, at the start
    count: Callable[..., int]  # of all the numbers, from those
    read: Callable[..., Contents]  # from the rest, and the sizes


def numbered(prefix: str, count: int) -> np.ndarray:
    return np.array([f"{prefix}{number}" for number in range(1, count + 1)], object)


def all_lanes(origin: str, destination: str, unit_cost: np.ndarray) -> pd.DataFrame:
    """A lane for each cell of the matrix, between sites named like M1 and W1."""
    rows, columns = unit_cost.shape
    return pd.DataFrame(
        {
            origin: np.repeat(numbered(origin[0].upper(), rows), columns),
            destination: np.tile(numbered(destination[0].upper(), columns), rows),
            "unit_cost": unit_cost.ravel(),
        }
    )


def _sites(key: str, capacity: np.ndarray, fixed_cost: np.ndarray) -> pd.DataFrame:
    return pd.DataFrame({key: numbered(key[0].upper(), len(capacity)), "capacity": capacity, "fixed_cost": fixed_cost})


def _one_stage(warehouses: pd.DataFrame, demand: np.ndarray, cost: np.ndarray) -> dict[str, pd.DataFrame]:
    """`cost` is by customer and warehouse, for a whole demand."""
    return {
        "manufacturers": pd.DataFrame({"manufacturer": ["M1"]}),
        "warehouses": warehouses,
        "customers": pd.DataFrame({"customer": numbered("C", len(demand)), "demand": demand}),
        "transport_lanes": all_lanes("manufacturer", "warehouse", np.zeros((1, len(warehouses)))),
        "delivery_lanes": all_lanes("warehouse", "customer", cost.T / np.where(demand > 0, demand, 1)),
    }


def _orlib(numbers: np.ndarray, warehouses: int, customers: int, place: Place) -> Contents:
    sites, rows = numbers[: 2 * warehouses], numbers[2 * warehouses :].reshape(customers, 1 + warehouses)
    return Contents(_one_stage(_sites("warehouse", sites[0::2], sites[1::2]), rows[:, 0], rows[:, 1:]), CONTINUOUS)


def _single(numbers: np.ndarray, warehouses: int, customers: int, place: Place) -> Contents:
    capacity, fixed_cost, demand, cost = np.split(numbers, np.cumsum([warehouses, warehouses, customers]))
    tables = _one_stage(_sites("warehouse", capacity, fixed_cost), demand, cost.reshape(customers, warehouses))
    return Contents(tables, CONTINUOUS | {FORMULATION: "single_sourcing"})


def _pmed(numbers: np.ndarray, nodes: int, edges: int, medians: int, place: Place) -> Contents:
    """Sites cost nothing, so a limit on their number has the optimum of opening exactly so many."""
    if nodes * nodes > limits.MOST_LANES:
        raise InputError(f"{place(-1)}: {nodes:,} nodes are over the limit of {limits.MOST_LANES:,} lanes.")
    way = np.full((nodes, nodes), np.inf)
    for edge, (one, other, length) in enumerate(numbers.reshape(edges, 3).tolist()):
        if not all(1 <= node <= nodes and node % 1 == 0 for node in (one, other)) or not 0 <= length < np.inf:
            raise InputError(f"{place(3 * edge)}: an edge needs two nodes from 1 to {nodes}, and a length from 0 up.")
        way[int(one) - 1, int(other) - 1] = way[int(other) - 1, int(one) - 1] = length
    np.fill_diagonal(way, 0)
    for via in range(nodes):  # Floyd and Warshall
        np.minimum(way, way[:, via, None] + way[via], out=way)
    tables = _one_stage(pd.DataFrame({"warehouse": numbered("W", nodes)}), np.ones(nodes), way)
    tables["delivery_lanes"] = tables["delivery_lanes"][np.isfinite(way).ravel()]
    return Contents(tables, CONTINUOUS | {FORMULATION: "site_limit", "max_warehouses": medians})


def _tscflp(numbers: np.ndarray, plants: int, warehouses: int, customers: int, place: Place) -> Contents:
    ends = np.cumsum([customers, 2 * plants, plants * warehouses, 2 * warehouses])
    demand, plant_rows, transport, warehouse_rows, delivery = np.split(numbers, ends)
    tables = {
        "manufacturers": _sites("manufacturer", plant_rows[0::2], plant_rows[1::2]),
        "warehouses": _sites("warehouse", warehouse_rows[0::2], warehouse_rows[1::2]),
        "customers": pd.DataFrame({"customer": numbered("C", customers), "demand": demand}),
        "transport_lanes": all_lanes("manufacturer", "warehouse", transport.reshape(plants, warehouses)),
        "delivery_lanes": all_lanes("warehouse", "customer", delivery.reshape(warehouses, customers)),
    }
    return Contents(tables, CONTINUOUS)


def _mauri(numbers: np.ndarray, plants: int, warehouses: int, customers: int, products: int, place: Place) -> Contents:
    """Only production has a capacity for each product. So plants make goods in bulk, which warehouses pack."""
    lengths = [
        customers * products,
        plants * (products + 1),
        products * plants * warehouses,
        warehouses * (products + 1),
    ]
    demand, plant_rows, transport, warehouse_rows, delivery = np.split(numbers, np.cumsum(lengths))
    packed = numbered("P", products)
    bulk = packed + " in bulk"
    buyers = numbered("C", customers)
    sites, production, lanes = [], [], []
    for kind, next_kind, rows, goods, costs in (
        ("manufacturer", "warehouse", plant_rows.reshape(plants, -1), bulk, transport.reshape(products, plants, -1)),
        (
            "warehouse",
            "customer",
            warehouse_rows.reshape(warehouses, -1),
            packed,
            delivery.reshape(products, warehouses, -1),
        ),
    ):
        names = numbered(kind[0].upper(), len(rows))
        sites.append(pd.DataFrame({"site": names, "kind": kind, "fixed_cost": rows[:, -1]}))
        for product, capacity, cost in zip(goods, rows.T[:-1], costs, strict=True):
            production.append(pd.DataFrame({"site": names, "recipe": product, "capacity": capacity}))
            lanes.append(
                all_lanes(kind, next_kind, cost).set_axis(["from", "to", "unit_cost"], axis=1).assign(product=product)
            )
    orders = {"site": np.repeat(buyers, products), "product": np.tile(packed, customers), "quantity": demand}
    tables = {
        "sites": pd.concat([*sites, pd.DataFrame({"site": buyers, "kind": "customer"})], ignore_index=True),
        "products": pd.DataFrame({"product": [*packed, *bulk]}),
        "recipes": pd.DataFrame({"recipe": packed, "product": bulk, "uses": 1.0}),
        "production": pd.concat(production, ignore_index=True),
        "demand": pd.DataFrame(orders),
        "lanes": pd.concat(lanes, ignore_index=True),
    }
    return Contents(tables, CONTINUOUS)


def _one_stage_count(warehouses: int, customers: int) -> int:
    return 2 + 2 * warehouses + customers * (1 + warehouses)


def _two_stage_count(plants: int, warehouses: int, customers: int, products: int = 1) -> int:
    """Without the sizes."""
    for_each_product = customers + plants * (1 + warehouses) + warehouses * (1 + customers)
    return plants + warehouses + products * for_each_product


SETS = {
    "orlib": PublicSet(2, _one_stage_count, _orlib),
    "tscflp": PublicSet(3, lambda *sizes: 3 + _two_stage_count(*sizes), _tscflp),
    "mauri": PublicSet(4, lambda *sizes: 4 + _two_stage_count(*sizes), _mauri),
    "single": PublicSet(2, _one_stage_count, _single),
    "pmed": PublicSet(3, lambda nodes, edges, medians: 3 + 3 * edges, _pmed),
}
