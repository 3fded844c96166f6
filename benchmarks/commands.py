"""Whole commands, timed from outside: start-up, a million lanes, other units, and a front."""

import compileall
import json
import os
import subprocess
import sys
import tempfile
from argparse import Namespace
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import gscn_pyomo as gscn
from benchmarks.networks import Row, read
from benchmarks.sources import HERE, PUBLIC, path_of

# A process starts with its parent's size as its peak, so a small one stands between us and the command.
_STOPWATCH = """
import resource, subprocess, sys, time
began = time.perf_counter()
subprocess.run(sys.argv[1:], check=True)
print(time.perf_counter() - began, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


def timed(*arguments: Any, **environment: str) -> tuple[float, float, str]:
    """Seconds, peak megabytes of the largest process, and standard output."""
    command = [sys.executable, "-c", _STOPWATCH, sys.executable, "-m", "gscn_pyomo", *map(str, arguments)]
    ran = subprocess.run(command, stdout=subprocess.PIPE, text=True, env=os.environ | environment, check=True)
    output, _, figures = ran.stdout.rstrip().rpartition("\n")
    seconds, kilobytes = map(float, figures.split())
    return seconds, kilobytes / 1e3, output


def startup(arguments: Namespace, done: list[Row]) -> Iterator[Row]:
    compileall.compile_dir(HERE.parent / "gscn_pyomo", quiet=1)  # as pip does when it installs
    example, three_stages = (("solve", HERE.parent / "examples" / name) for name in ("heat-pumps", "bicycles"))
    both = ("solve", path_of("green/c100-a"))
    for label, command, is_first_ever in (
        ("the README example, first run ever", example, True),
        ("the README example", example, False),
        ("examples/bicycles, first run ever", three_stages, True),
        ("examples/bicycles", three_stages, False),
        ("green/c100-a, which needs both the search and the tree, first run ever", both, True),
        ("green/c100-a", both, False),
        ("gscn --help", ("--help",), False),
    )[len(done) :]:
        with tempfile.TemporaryDirectory() as cache:
            seconds = [timed(*command, NUMBA_CACHE_DIR=cache)[0]] if is_first_ever else []
        seconds = seconds or [timed(*command)[0] for _ in range(6)][1:]  # the first may compile
        yield {"command": label, "seconds": np.median(seconds)}


def scale(arguments: Namespace, done: list[Row]) -> Iterator[Row]:
    """From CSV files to a verified design with a certified gap of 2% or less."""
    for customers, units, money in (
        (500, 1, 1),
        (500, 1e4, 1),
        (500, 1, 1e-4),
        (500, 1, 1e5),
        (1500, 1, 1),
        (5000, 1, 1),
    )[len(done) :]:
        network = gscn.generate_network(customers, 200, 50, materials=5, suppliers_per_material=12)
        factors = {"demand": units, "capacity": units, "fixed_cost": units * money, "unit_cost": money, "price": money}
        tables = {
            name: table.assign(**{key: table[key] * factor for key, factor in factors.items() if key in table})
            for name, table in network.tables().items()
        }
        with tempfile.TemporaryDirectory() as folder:
            gscn.write_network(network.replace(**tables), Path(folder))
            flags = ("--method", "prmpa", "--gap", 0.02, "--time-limit", 90, "--threads", 2, "--json")
            seconds, megabytes, output = timed("solve", folder, *flags)
        yield {
            **{"lanes": len(network.delivery_lanes), "demand": tables["customers"]["demand"].sum(), "money": money},
            **{"seconds": seconds, "megabytes": megabytes, "gap": 100 * json.loads(output)["gap"]},
        }


def front(arguments: Namespace, done: list[Row]) -> Iterator[Row]:
    """Twenty points on green/c100-a, against the front that `exact` traces over the same levels."""
    from gscn_pyomo.reproduction.measures import hypervolume_share

    if not done:
        seconds, _, output = timed("front", path_of("green/c100-a"), "--points", 20, "--json")
        exact = gscn.front(read("green/c100-a"), points=20, method="exact", time_limit=arguments.cap).points
        found, best = (
            np.array([(point["cost"], point["pollution"]["per_product"]) for point in points])
            for points in (json.loads(output)["points"], exact)
        )
        yield {"points": len(found), "seconds": seconds, "hypervolume": 100 * hypervolume_share(found, best)}


def weber(arguments: Namespace, done: list[Row]) -> Iterator[Row]:
    """Sites anywhere for p654, beside the best known sums."""
    points, best = np.loadtxt(PUBLIC / "weber" / "p654.txt"), pd.read_csv(PUBLIC / "weber" / "reference.csv")
    with tempfile.TemporaryDirectory() as folder:
        table = pd.DataFrame(points, columns=["x", "y", "demand"]).rename("P{}".format)
        table.to_csv(Path(folder) / "customers.csv", index_label="customer")
        timed("locate", folder, "--sites", 2)  # it may compile
        for count, known in list(best.itertuples(index=False))[len(done) :]:
            seconds, _, output = timed("locate", folder, "--sites", count, "--json")
            found = json.loads(output)["designs"][0]["weighted_distance"]
            yield {"sites": count, "above": round(100 * (found / known - 1), 5), "seconds": seconds}


def history(arguments: Namespace, done: list[Row]) -> Iterator[Row]:
    """A long history to a validated network, and many customers to a design for each count."""
    from benchmarks.models.shipments import write_history  # it needs the extra for places

    runs = ((2_000_000, 20_000, ("validate",)), (100_000, 20_000, ("locate", "--sites", "1..15")))
    for rows, customers, (command, *flags) in runs[len(done) :]:
        with tempfile.TemporaryDirectory() as folder:
            write_history(Path(folder), rows, customers)
            out = ("--out", Path(folder) / "results") if command == "locate" else ()
            seconds, megabytes, _ = timed(command, folder, *flags, *out)
        yield {"command": " ".join([command, *flags]), "rows": rows, "customers": customers} | {
            "seconds": seconds,
            "megabytes": megabytes,
        }
