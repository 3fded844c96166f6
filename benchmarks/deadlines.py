"""How well time limits hold while other processes keep every core busy."""

import contextlib
import os
import subprocess
import sys
import time
from argparse import Namespace
from collections.abc import Iterator

import gscn_pyomo as gscn
from benchmarks.networks import Row, load_kernels, matching, read

METHODS = ("prmpa", "hybrid", "exact")
# By limit in seconds: networks that are too hard to prove within it.
HARD = {
    5: ("green/c300-a", "green/c1000", "general/seasons", "tscflp/PSC1-C3-100", "single/yang-1", "mauri/PSC1-C1-50-10"),
    20: ("general/everything", "mauri/PSC1-C4-50-10"),
}


@contextlib.contextmanager
def busy_machine() -> Iterator[None]:
    loops = [subprocess.Popen([sys.executable, "-c", "while True: pass"]) for _ in range(os.cpu_count() or 1)]
    try:
        yield
    finally:
        for loop in loops:
            loop.kill()
            loop.wait()


def deadlines(arguments: Namespace, done: list[Row]) -> Iterator[Row]:
    """Each call of `solve` is timed from outside, with the kernels loaded."""
    finished = {(row["network"], row["method"], row["limit"]) for row in done}
    load_kernels()
    for limit, patterns in HARD.items():
        for name in matching(*patterns):
            model = gscn.build_model(read(name))
            for method in METHODS:
                if (name, method, limit) in finished:
                    continue
                with busy_machine():
                    began = time.perf_counter()
                    result = gscn.solve(model, method, time_limit=limit, threads=2)
                    seconds = time.perf_counter() - began
                has_design = result.cost is not None
                yield {"network": name, "method": method, "limit": limit, "seconds": seconds, "has_design": has_design}
