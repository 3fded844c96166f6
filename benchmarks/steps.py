"""Networks whose costs come in steps, with default options."""

from argparse import Namespace
from collections.abc import Iterator

import pandas as pd

import gscn_pyomo as gscn
from benchmarks.networks import Row, is_among, load_kernels
from benchmarks.sources import PUBLIC

SECONDS, THREADS = 30, 2
LONGER = {"all": 120}
TARGETS = {"above": 0.1, "mean gap": 2.0, "first design above": 3.0}  # in percent; that design in a tenth of the time


def steps(arguments: Namespace, done: list[Row]) -> Iterator[Row]:
    if not (folder := PUBLIC / "economics").exists():
        return
    load_kernels()
    for name, best in pd.read_csv(folder / "reference.csv", index_col="network")["best_known"].items():
        if name in {row["network"] for row in done} or not is_among(name, arguments.networks or ["*"]):
            continue
        limit, near = LONGER.get(name, SECONDS), best * (1 + TARGETS["first design above"] / 100)
        result = gscn.solve(gscn.build_model(gscn.read_network(folder / name)), time_limit=limit, threads=THREADS)
        yield {
            "network": name,
            "limit": limit,
            "above": None if result.cost is None else round(100 * (result.cost / best - 1), 3),
            "gap": None if result.gap is None else round(100 * result.gap, 3),
            "first": next((round(when, 1) for when, cost in result.trace if cost <= near), None),
            "proved": round(result.seconds["solve"], 1) if result.status == "optimal" else None,
        }
