"""What NumPy would do in one call, without the allocation that kernels must avoid."""

import numpy as np

from gscn_pyomo.compiler.arrays import Floats, Ints, Rows
from gscn_pyomo.kernels.jit import as_int, kernel

_INDEX_BITS = np.uint64((1 << 24) - 1)


@kernel
def copy(source: np.ndarray, target: np.ndarray) -> None:
    for i in range(len(source)):
        target[i] = source[i]


@kernel
def clear(values: Floats) -> None:
    for i in range(len(values)):
        values[i] = 0.0


@kernel
def clip(value: float, lower: float, upper: float) -> float:
    return min(max(value, lower), upper)


@kernel
def least(values: Floats) -> int:
    """The first place of the least value."""
    place = 0
    for i in range(len(values)):
        if values[i] < values[place]:
            place = i
    return place


@kernel
def most_negative(cost: Floats, potential: Floats, shift: float) -> int:
    """Where cost + shift - potential is most negative, if anywhere.

    As unsigned bits, the most negative float is the largest. With the position in the low
    bits, one integer maximum finds it, and that vectorises where a float argmin does not.
    """
    best = np.uint64(0)
    for i in range(len(cost)):
        bits = np.float64(cost[i] + shift - potential[i]).view(np.uint64)
        best = max(best, (bits & ~_INDEX_BITS) | np.uint64(i))
    return as_int(best & _INDEX_BITS)


@kernel
def sort_by(order: Ints, key: Floats) -> None:
    """Shell sort: quick on the nearly sorted orders that callers keep from one call to the next."""
    stride = 1
    while stride * 9 < len(order):
        stride = 3 * stride + 1
    while stride:
        for i in range(stride, len(order)):
            moving = order[i]
            hole = i
            while hole >= stride and key[order[hole - stride]] > key[moving]:
                order[hole] = order[hole - stride]
                hole -= stride
            order[hole] = moving
        stride //= 3


@kernel
def add_to_rows(rows: Rows, item: int, amount: float, activity: Floats) -> None:
    for entry in range(rows.first_entry[item], rows.first_entry[item + 1]):
        activity[rows.row[entry]] += rows.coefficient[entry] * amount
