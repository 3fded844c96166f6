"""General networks: from our tables and as an outsider's model, and generated ones as whole commands."""

import json
import tempfile
from argparse import Namespace
from collections.abc import Iterator
from itertools import product
from pathlib import Path

import gscn_pyomo as gscn
from benchmarks.commands import timed
from benchmarks.models import outsider_chains
from benchmarks.networks import Row, above_best, keep_if_record, read, references
from benchmarks.peers import NEAR
from benchmarks.sources import HERE, path_of

SECONDS = {"loop": 20, "products": 20, "tiers": 20, "seasons": 20, "everything": 60}
TABLES = "our tables"
# Customers, warehouses, lanes for each customer if not all, and who writes the model.
SIZES = ((110, 50, None, TABLES), (480, 50, None, TABLES), (2300, 100, 10, TABLES), (480, 50, None, "periods"))
_SCRIPT = """
from pathlib import Path
from benchmarks.models.outsider_chains import supply_chain
model = supply_chain(Path({folder!r}), {spelling!r})
"""


def general(arguments: Namespace, done: list[Row]) -> Iterator[Row]:
    runs = list(product((TABLES, *outsider_chains.SPELLINGS), SECONDS))
    for spelling, network in runs[len(done) :]:
        name = f"general/{network}"
        is_ours = spelling == TABLES
        model = gscn.build_model(read(name)) if is_ours else outsider_chains.supply_chain(path_of(name), spelling)
        result = gscn.solve(model, "prmpa", time_limit=SECONDS[network], threads=2)
        if is_ours:
            keep_if_record(name, result)
        yield {
            **{"network": network, "spelling": spelling, "limit": SECONDS[network], "cost": result.cost},
            **{"above": above_best(name, result.cost), "gap": 100 * result.gap, "seconds": result.seconds["solve"]},
            "near": next((when for when, cost in result.trace if cost <= NEAR * references()[name]), None),
        }


def general_scale(arguments: Namespace, done: list[Row]) -> Iterator[Row]:
    """From CSV files to a verified design with a certified gap of 3% or less."""
    for customers, warehouses, lanes, spelling in SIZES[len(done) :]:
        network = gscn.generate_network(customers, warehouses, 20, products=10, periods=4, lanes_per_customer=lanes)
        with tempfile.TemporaryDirectory() as folder:
            source = Path(folder) / "tables"
            gscn.write_network(network, source)
            if spelling != TABLES:
                script = _SCRIPT.format(folder=str(source), spelling=spelling)
                source = Path(folder) / "model.py"
                source.write_text(script)
            flags = ("--method", "prmpa", "--gap", 0.03, "--time-limit", 240, "--threads", 2, "--json")
            seconds, megabytes, output = timed("solve", source, *flags, PYTHONPATH=str(HERE.parent))
        solution = json.loads(output)
        yield {
            **{"customers": customers, "warehouses": warehouses, "flows": 4 * len(network._expansion.lanes)},
            **{"seconds": seconds, "search": solution["seconds"]["search"], "megabytes": megabytes},
            **{"gap": 100 * solution["gap"], "spelling": spelling},
        }
