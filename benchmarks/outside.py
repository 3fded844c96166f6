"""prmpa on models that we did not build: public sets in three spellings, made-up shapes, and the time to compile."""

import time
from argparse import Namespace
from collections.abc import Callable, Iterator
from statistics import median
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.common.gc_manager import PauseGC

import gscn_pyomo as gscn
from benchmarks.models import outsiders, shapes
from benchmarks.networks import Row, above_best, matching, read
from benchmarks.sources import path_of
from gscn_pyomo.compiler.assembly import lay_out
from gscn_pyomo.compiler.extraction import extract
from gscn_pyomo.compiler.presolve import Treatment, presolve
from gscn_pyomo.compiler.recognition.structure import recognise

# Label, networks and seconds.
SETS = (
    ("orlib/cap41 to cap134", ("orlib/cap[0-9]*",), 1),
    ("orlib/capa, capb", ("orlib/cap[ab]-*",), 5),
    ("tscflp/*-50", ("tscflp/*-50",), 3),
    ("tscflp/*-100", ("tscflp/*-100",), 10),
    ("single/diaz-*, holmberg-*", ("single/diaz-*", "single/holmberg-*"), 5),
    ("single/yang-*", ("single/yang-*",), 20),
    ("single/tbed-*", ("single/tbed-*",), 60),
    ("pmed/", ("pmed/*",), 20),
    ("mauri/*-50-*", ("mauri/*-50-*",), 30),
)
SHAPE_SECONDS = 5
COMPILE_RUNS = 3
DIRECT_SPREAD = (1.5, 3.5)  # of a direct lane's rate, over that of the cheapest way through a warehouse


def outside_model(name: str, spelling: str) -> pyo.ConcreteModel:
    return outsiders.FAMILIES[name.split("/")[0]](path_of(name), spelling)


def outside(arguments: Namespace, done: list[Row]) -> Iterator[Row]:
    finished = {(row["network"], row["spelling"]) for row in done}
    for spelling in outsiders.SPELLINGS:
        for label, patterns, limit in SETS:
            for name in matching(*patterns):
                if (name, spelling) in finished:
                    continue
                result = gscn.solve(outside_model(name, spelling), "prmpa", time_limit=limit, threads=2)
                yield {
                    **{"networks": label, "network": name, "spelling": spelling, "limit": limit},
                    **{"cost": result.cost, "bound": result.lower_bound, "above": above_best(name, result.cost)},
                    **{"gap": 100 * result.gap, "seconds": result.seconds["solve"]},
                }


def with_direct_lanes() -> pyo.ConcreteModel:
    """green/c100-a, where a plant may also serve a customer itself. The made-up rates make a few such lanes pay."""
    network = read("green/c100-a")
    ways = network.transport_lanes.merge(network.delivery_lanes, on="warehouse")
    cheapest = (ways["unit_cost_x"] + ways["unit_cost_y"]).groupby([ways["manufacturer"], ways["customer"]]).min()
    rate = (cheapest * np.random.default_rng(0).uniform(*DIRECT_SPREAD, len(cheapest))).round(2)
    m = gscn.build_model(network)
    m.direct = pyo.Var(rate.index.tolist(), domain=pyo.NonNegativeIntegers)
    for plant in m.manufacturers:
        m.manufacturer_balance[plant] = m.manufacturer_balance[plant].body + sum(m.direct[plant, :]) == 0
    for customer in m.customers:
        m.demand_met[customer] = m.demand_met[customer].body + sum(m.direct[:, customer]) == m.demand[customer]
    m.total_cost.expr += sum(cost * m.direct[lane] for lane, cost in rate.items())
    return m


def other_shapes(arguments: Namespace, done: list[Row]) -> Iterator[Row]:
    builders: dict[str, Callable[[], Any]] = {"green/c100-a with direct lanes": with_direct_lanes}
    builders |= {name: lambda name=name: shapes.build(name) for name in shapes.SHAPES}
    for name, build in list(builders.items())[len(done) :]:
        found = gscn.solve(build(), "prmpa", time_limit=SHAPE_SECONDS, threads=2)
        exact = gscn.solve(build(), "exact", time_limit=arguments.cap, threads=2)
        yield {
            **{"shape": name, "worse": 100 * (found.cost - exact.cost) / abs(exact.cost), "gap": 100 * found.gap},
            **{"found": found.trace[-1][0], "exact_seconds": exact.seconds["solve"], "exact_status": exact.status},
        }


def _large_models() -> Iterator[tuple[str, Callable[[], Any]]]:
    def warehouses(customers: int, spelling: str) -> Any:
        random, sites = np.random.default_rng(0), 250
        demand = random.integers(5, 35, customers).astype(float)
        capacity = np.round(random.uniform(1.5, 4.5, sites) * demand.sum() / sites)
        cost = random.uniform(1, 20, (sites, customers)) * demand
        return outsiders.warehouse_location(capacity, 80 * np.sqrt(capacity), demand, cost, spelling)

    for spelling, sizes in (("shares", (400, 1200, 4000)), ("quantities", (4000,)), ("linked", (4000,))):
        for customers in sizes:
            yield (
                f"warehouses, {spelling}",
                lambda customers=customers, spelling=spelling: warehouses(customers, spelling),
            )
    for spelling in outsiders.SPELLINGS:
        yield f"mauri/PSC1-C1-50-10, {spelling}", lambda each=spelling: outside_model("mauri/PSC1-C1-50-10", each)
    yield "mauri/PSC1-C4-100-10, linked", lambda: outside_model("mauri/PSC1-C4-100-10", "linked")


def _compile_times(model: Any) -> Row:
    began = time.perf_counter()
    program = extract(model).program
    read_at = time.perf_counter()
    presolved = presolve(program, Treatment()).program
    presolved_at = time.perf_counter()
    lay_out(presolved, recognise(presolved))
    return {
        **{"columns": len(program.cost), "rows": len(program.row_lower), "reading": read_at - began},
        **{"presolve": presolved_at - read_at, "recognition": time.perf_counter() - presolved_at},
    }


def recognition(arguments: Namespace, done: list[Row]) -> Iterator[Row]:
    for name, build in list(_large_models())[len(done) :]:
        with PauseGC():
            model = build()
            runs = [_compile_times(model) for _ in range(COMPILE_RUNS)]
        yield {"model": name, **{key: median(run[key] for run in runs) for key in runs[0]}}
