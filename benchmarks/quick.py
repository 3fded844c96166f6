"""A few networks of each family, by our own solvers, beside an earlier commit in the same run.

As a script it is one side's solver. It then uses only the public API, so that it runs on any commit.
"""

import json
import os
import subprocess
import sys
import tempfile
from argparse import Namespace
from collections.abc import Iterator
from pathlib import Path
from typing import Any

# Network, method and seconds. Those that end sooner are timed to their proof.
RUNS = (
    *((name, "hybrid", 20) for name in ("green/large-a", "green/c100-a", "green/c300-b")),
    ("green/c300-a", "prmpa", 5),
    *((name, "hybrid", 20) for name in ("orlib/cap134", "orlib/capb-5000", "split/tbed-1", "pmed/pmed15")),
    *((name, "hybrid", 30) for name in ("tscflp/PSC1-C1-50", "tscflp/PSC2-C5-50")),
    ("tscflp/PSC2-C3-100", "prmpa", 10),
    *((f"general/{name}", "hybrid", 20) for name in ("tiny", "loop", "tiers", "products", "seasons")),
    ("mauri/PSC1-C1-50-5", "hybrid", 20),
    ("single/yang-1", "hybrid", 15),
)
NEAR = 1.0005


def quick(arguments: Namespace, done: list[dict[str, Any]]) -> Iterator[dict[str, Any]]:
    from benchmarks.networks import above_best, matching, references
    from benchmarks.sources import HERE, path_of

    with tempfile.TemporaryDirectory() as earlier:
        archive = subprocess.run(["git", "archive", arguments.beside], cwd=HERE.parent, capture_output=True, check=True)
        subprocess.run(["tar", "-x", "-C", earlier], input=archive.stdout, check=True)
        sides = {arguments.beside: _solver(Path(earlier)), "now": _solver(HERE.parent)}
        for side in sides.values():
            side.stdout.readline()  # its kernels are loaded
        wanted = matching(*(arguments.networks or [name for name, *_ in RUNS]))
        for name, method, limit in (run for run in RUNS if run[0] in wanted):
            for commit, side in sides.items():
                print(json.dumps([str(path_of(name)), name.split("/")[0], method, limit]), file=side.stdin, flush=True)
                row = json.loads(side.stdout.readline())
                near = next((when for when, cost in row.pop("trace") if cost <= NEAR * references()[name]), None)
                figures = {"above": round(above_best(name, row.pop("cost")), 4), "near": near and round(near, 2)}
                yield {"network": name, "method": method, "commit": commit, **figures, **row}
        for side in sides.values():
            side.communicate()


def _solver(checkout: Path) -> subprocess.Popen[str]:
    environment = os.environ | {"PYTHONPATH": str(checkout)}
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    return subprocess.Popen([sys.executable, "-P", __file__], **pipes, text=True, env=environment)


def serve() -> None:
    import gscn_pyomo as gscn

    small = gscn.generate_network(40, 12, 6, seed=1)
    gscn.solve(gscn.build_model(small), gap=1e-5, prover="tree")
    gscn.solve(gscn.build_formulation("single_sourcing", small), "prmpa", time_limit=1)
    print(flush=True)
    for path, family, method, limit in map(json.loads, sys.stdin):
        format = {"green": None, "general": None, "split": "single"}.get(family, family)
        network = gscn.read_network(path, format, settings={"formulation": ""} if family == "split" else None)
        result = gscn.solve(gscn.build_model(network), method, time_limit=limit, threads=2)
        gap = None if result.gap is None else round(100 * result.gap, 3)
        figures = {"gap": gap, "seconds": round(result.seconds["solve"], 2), "status": result.status}
        print(json.dumps({"cost": result.cost, "trace": result.trace, **figures}), flush=True)


if __name__ == "__main__":
    serve()
