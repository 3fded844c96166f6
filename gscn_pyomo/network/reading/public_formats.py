"""Readers for the text formats of two public benchmark sets. Both allow split, fractional flows."""

from pathlib import Path

import numpy as np
import pandas as pd

from gscn_pyomo.errors import InputError
from gscn_pyomo.network.reading.decoding import read_bytes

Tables = dict[str, pd.DataFrame]
SETTINGS = {"integer_flows": False}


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


def read_public_format(path: Path, format: str | None, capacity: object) -> Tables:
    """`capacity` stands in for the word in OR-Library's capa, capb and capc."""
    numbers = _numbers(path, capacity)
    sizes = [int(size) if size >= 1 and size % 1 == 0 else 0 for size in [*numbers[:3], 0, 0, 0]]
    first, second, third = sizes[:3]
    expected = {
        "orlib": 2 + 2 * first + second * (1 + first) if first and second else None,
        "tscflp": 3 + third + first * (2 + second) + second * (2 + third) if all(sizes[:3]) else None,
    }
    fitting = [name for name, count in expected.items() if count == len(numbers) and format in (None, name)]
    if len(fitting) > 1:
        raise InputError(f"{path.name}: it fits both orlib and tscflp. Name one with --format.")
    if not fitting:
        needs = [f"{name} needs {count:,}" for name, count in expected.items() if count and format in (None, name)]
        cause = f"by its first line, {' and '.join(needs)}" if needs else "row 1 does not give the sizes"
        raise InputError(f"{path.name}: it holds {len(numbers):,} numbers, but {cause}. Is the file whole?")
    if fitting == ["orlib"]:
        return _orlib(numbers[2:], first, second)
    return _tscflp(numbers[3:], first, second, third)


def _numbers(path: Path, capacity: object) -> np.ndarray:
    numbers: list[float] = []
    for row, line in enumerate(read_bytes(path).decode("utf-8-sig", "replace").splitlines(), 1):
        if "capacity" in line:
            if capacity is None:
                raise InputError(f'{path.name}, row {row}: give the "capacity" with --set capacity=NUMBER.')
            line = line.replace("capacity", str(capacity))
        try:
            numbers.extend(map(float, line.split()))
        except ValueError:
            raise InputError(
                f'{path.name}, row {row}: "{line.strip()[:40]}" is not all numbers. '
                "Expected a folder of CSV files, an .xlsx workbook, or an orlib or tscflp file."
            ) from None
    return np.array(numbers)


def _sites(key: str, numbers: np.ndarray) -> pd.DataFrame:
    names = numbered(key[0].upper(), len(numbers) // 2)
    return pd.DataFrame({key: names, "capacity": numbers[0::2], "fixed_cost": numbers[1::2]})


def _orlib(numbers: np.ndarray, warehouses: int, customers: int) -> Tables:
    rows = numbers[2 * warehouses :].reshape(customers, 1 + warehouses)
    demand = rows[:, 0]
    unit_cost = rows[:, 1:].T / np.where(demand > 0, demand, 1)  # the file prices a whole demand
    return {
        "manufacturers": pd.DataFrame({"manufacturer": ["M1"]}),
        "warehouses": _sites("warehouse", numbers[: 2 * warehouses]),
        "customers": pd.DataFrame({"customer": numbered("C", customers), "demand": demand}),
        "transport_lanes": all_lanes("manufacturer", "warehouse", np.zeros((1, warehouses))),
        "delivery_lanes": all_lanes("warehouse", "customer", unit_cost),
    }


def _tscflp(numbers: np.ndarray, plants: int, warehouses: int, customers: int) -> Tables:
    ends = np.cumsum([customers, 2 * plants, plants * warehouses, 2 * warehouses])
    demand, plant_rows, transport, warehouse_rows, delivery = np.split(numbers, ends)
    return {
        "manufacturers": _sites("manufacturer", plant_rows),
        "warehouses": _sites("warehouse", warehouse_rows),
        "customers": pd.DataFrame({"customer": numbered("C", customers), "demand": demand}),
        "transport_lanes": all_lanes("manufacturer", "warehouse", transport.reshape(plants, warehouses)),
        "delivery_lanes": all_lanes("warehouse", "customer", delivery.reshape(warehouses, customers)),
    }
