"""Networks whose costs come in steps, with default options."""

import json
import tempfile
import time
from argparse import Namespace
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd
import pyomo.environ as pyo

import gscn_pyomo as gscn
from benchmarks.commands import timed
from benchmarks.floor import plain_highs
from benchmarks.models.fixed_charges import canad, glover
from benchmarks.models.rate_cards import write_tables
from benchmarks.models.spellings import respelt
from benchmarks.networks import Row, is_among, load_kernels, read, results_of
from benchmarks.sources import PUBLIC

SECONDS, THREADS = 30, 2
LONGER = {"economics/all": 120}
NEAR = 3.0  # percent above the best known cost; such a design is wanted in a tenth of the time
RESPELT = {"rate-card": "increments", "sizes": "big-m", "sourcing": "weights"}
HIGHS_SECONDS = 300
SIZES = ((50, 500), (100, 2000))  # depots and customers


def _models() -> Iterator[tuple[str, Callable[[], Any], float]]:
    """Each with its best known cost."""

    def best_known(folder: str) -> Iterable[tuple[str, float]]:
        path = PUBLIC / folder / "reference.csv"
        return pd.read_csv(path, index_col="network")["best_known"].items() if path.exists() else ()

    def from_tables(name: str, spelling: str | None = None) -> Any:
        model = gscn.build_model(gscn.read_network(PUBLIC / "economics" / name))
        return respelt(model, spelling) if spelling else model

    for name, best in best_known("economics"):
        yield f"economics/{name}", partial(from_tables, name), best
        if name in RESPELT:
            yield f"economics/{name}, as {RESPELT[name]}", partial(from_tables, name, RESPELT[name]), best
    for name, best in best_known("glover"):
        yield f"glover/{name}", partial(glover, PUBLIC / "glover" / f"{name}.txt"), best


def steps(arguments: Namespace, done: list[Row]) -> Iterator[Row]:
    load_kernels()
    for name, build, best in _models():
        if name in {row["network"] for row in done} or not is_among(name, arguments.networks or ["*"]):
            continue
        limit, near = LONGER.get(name, SECONDS), best * (1 + NEAR / 100)
        result = gscn.solve(build(), time_limit=limit, threads=THREADS)
        yield {
            "network": name,
            "limit": limit,
            "above": None if result.cost is None else round(100 * (result.cost / best - 1), 3),
            "gap": None if result.gap is None else round(100 * result.gap, 3),
            "first": next((round(when, 1) for when, cost in result.trace if cost <= near), None),
            "proved": round(result.seconds["solve"], 1) if result.status == "optimal" else None,
        }


def steps_scale(arguments: Namespace, done: list[Row]) -> Iterator[Row]:
    """A rate card with ten products, from CSV files to a verified design with a gap of 3% or less."""
    for depots, customers in SIZES[len(done) :]:
        with tempfile.TemporaryDirectory() as folder:
            write_tables(Path(folder), depots, customers, products=10)
            flags = ("--gap", 0.03, "--time-limit", 300, "--threads", THREADS, "--json")
            seconds, megabytes, output = timed("solve", folder, *flags)
        gap = json.loads(output)["gap"]
        yield {"depots": depots, "customers": customers, "seconds": seconds, "megabytes": megabytes, "gap": 100 * gap}


def canad_highs(arguments: Namespace, done: list[Row]) -> Iterator[Row]:
    """The long runs that `arcs` is set beside."""
    runs = [(path, links) for path in sorted(PUBLIC.glob("canad/*.dow")) for links in (True, False)]
    for path, links in runs[len(done) :]:
        yield {"network": f"canad/{path.stem}", "links": links, **plain_highs(canad(path, links), HIGHS_SECONDS)}


def arcs(arguments: Namespace, done: list[Row]) -> Iterator[Row]:
    """Multicommodity design without the links, beside the better of plain HiGHS's two long runs."""
    load_kernels()
    theirs = pd.DataFrame(results_of("canad_highs")).groupby("network")["cost"].min()
    for name, best in list(theirs.items())[len(done) :]:
        result = gscn.solve(canad(PUBLIC / f"{name}.dow"), time_limit=SECONDS, threads=THREADS)
        yield {"network": name, "cost": result.cost, "highs": best, "gap": result.gap and round(100 * result.gap, 3)}


def seeds(arguments: Namespace, done: list[Row]) -> Iterator[Row]:
    """How far runs differ, on a network with many tiers."""
    load_kernels()
    for seed in range(len(done), 5):
        result = gscn.solve(gscn.build_model(read("general/tiers")), time_limit=20, threads=THREADS, seed=seed)
        yield {"seed": seed, "cost": result.cost}


def _with_more_customers(network: gscn.Network, times: int) -> gscn.Network:
    """Each has so many twins, with its own rows."""
    customers, tables = set(network.demand["site"]), {}
    for name, key in (("sites", "site"), ("demand", "site"), ("lanes", "to")):
        table = getattr(network, name)
        own = table[table[key].isin(customers)]
        twins = [own.assign(**{key: own[key] + f" twin {number}"}) for number in range(1, times)]
        tables[name] = pd.concat([table, *twins], ignore_index=True)
    return network.replace(**tables)


def building(arguments: Namespace, done: list[Row]) -> Iterator[Row]:
    """Reading and building, for each network of economics/ and with ten times its customers."""
    for path in [path for path in sorted(PUBLIC.glob("economics/*")) if path.is_dir()][len(done) :]:
        row: Row = {"network": f"economics/{path.name}", "variables": [], "seconds": []}
        for times in (1, 10):
            with tempfile.TemporaryDirectory() as folder:
                gscn.write_network(_with_more_customers(gscn.read_network(path), times), folder)
                began = time.perf_counter()
                model = gscn.build_model(gscn.read_network(folder))
                row["seconds"].append(round(time.perf_counter() - began, 2))
            row["variables"].append(sum(map(len, model.component_objects(pyo.Var))))
        yield row
