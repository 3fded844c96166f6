"""Networks whose costs come in steps, with default options."""

from argparse import Namespace
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
import pyomo.environ as pyo

import gscn_pyomo as gscn
from benchmarks.networks import Row, is_among, load_kernels
from benchmarks.sources import PUBLIC

SECONDS, THREADS = 30, 2
LONGER = {"all": 120}
TARGETS = {"above": 0.1, "mean gap": 2.0, "first design above": 3.0}  # in percent; that design in a tenth of the time


def glover(path: Path) -> pyo.ConcreteModel:
    """Fixed-charge transport."""
    plants, customers, *numbers = map(int, path.read_text().split())
    supply, demand, rate, charge = np.split(np.array(numbers), np.cumsum([plants, customers, plants * customers]))
    lanes, model = list(np.ndindex(plants, customers)), pyo.ConcreteModel()
    model.flow, model.used = pyo.Var(lanes, domain=pyo.NonNegativeReals), pyo.Var(lanes, domain=pyo.Binary)
    model.sent = pyo.Constraint(range(plants), rule=lambda m, i: sum(m.flow[i, :]) <= supply[i])
    model.met = pyo.Constraint(range(customers), rule=lambda m, j: sum(m.flow[:, j]) == demand[j])
    model.link = pyo.Constraint(lanes, rule=lambda m, i, j: m.flow[i, j] <= min(supply[i], demand[j]) * m.used[i, j])
    costs = (rate[n] * model.flow[lane] + charge[n] * model.used[lane] for n, lane in enumerate(lanes))
    model.cost = pyo.Objective(expr=sum(costs))
    return model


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
