"""Tells the text formats of the public benchmark sets apart, and reads their numbers."""

from pathlib import Path

import numpy as np

from gscn_pyomo.errors import InputError
from gscn_pyomo.network.reading.decoding import read_bytes
from gscn_pyomo.network.reading.public_sets import SETS, Contents

_FIRST_CHOICE = ("orlib", "tscflp")  # where a file's count of numbers fits another set too


def read_public_format(path: Path, format: str | None, capacity: object) -> Contents:
    """`capacity` is that of every warehouse. It also stands in for the word in OR-Library's capa, capb and capc."""
    numbers, rows = _numbers(path, capacity)
    sizes = [int(size) if size >= 1 and size % 1 == 0 else 0 for size in [*numbers[:4], 0, 0, 0, 0]]
    expected = {
        name: SETS[name].count(*sizes[: SETS[name].sizes])
        for name in ([format] if format else SETS)
        if all(sizes[: SETS[name].sizes])
    }
    fitting = [name for name, count in expected.items() if count == len(numbers)]
    if "orlib" in fitting and "single" in fitting:  # their counts are always equal
        fitting.remove("orlib" if _has_a_line_for_each_list(rows, *sizes[:2]) else "single")
    fitting = [name for name in fitting if name in _FIRST_CHOICE] or fitting
    if len(fitting) > 1:
        raise InputError(f"{path.name}: it fits both {fitting[0]} and {fitting[1]}. Name one with --format.")
    if not fitting:
        on_first_line = np.count_nonzero(rows == rows[:1]) if len(rows) else 0
        likely = [name for name in expected if SETS[name].sizes == on_first_line] or list(expected)
        needs = [f"{name} needs {expected[name]:,}" for name in likely]
        cause = f"by its first line, {' and '.join(needs)}" if needs else "row 1 does not give the sizes"
        raise InputError(f"{path.name}: it holds {len(numbers):,} numbers, but {cause}. Is the file whole?")
    chosen = SETS[fitting[0]]

    def place(number: int) -> str:
        return f"{path.name}, row {rows[chosen.sizes + number]}"

    contents = chosen.read(numbers[chosen.sizes :], *sizes[: chosen.sizes], place)
    if fitting[0] in ("orlib", "single") and (
        capacity is not None or not contents.tables["warehouses"]["capacity"].any()
    ):
        contents.tables["warehouses"]["capacity"] = capacity  # the uncapacitated sets have 0 for all
    elif capacity is not None:
        raise InputError(f"{path.name}: the setting capacity is for files of the formats orlib and single.")
    return contents


def _has_a_line_for_each_list(rows: np.ndarray, warehouses: int, customers: int) -> bool:
    """As `single` has them: the capacities, the fixed costs, the demands, and each customer's costs."""
    lengths = np.unique(rows, return_counts=True)[1].tolist()
    return warehouses > 2 and lengths == [2, warehouses, warehouses, customers, *[warehouses] * customers]


def _numbers(path: Path, capacity: object) -> tuple[np.ndarray, np.ndarray]:
    """With the row of each."""
    numbers: list[float] = []
    ends = []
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
                f"Expected a folder of CSV files, an .xlsx workbook, or a benchmark file: {', '.join(SETS)}."
            ) from None
        ends.append(len(numbers))
    return np.array(numbers), 1 + np.searchsorted(ends, np.arange(len(numbers)), side="right")
