"""The benchmark networks, their best known costs, and the results on disk."""

import fnmatch
import functools
import json
import sys
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

import gscn_pyomo as gscn
from benchmarks.sources import HERE, MADE_UP, path_of

RECORDS = HERE / "records.json"
Row = dict[str, Any]


@functools.cache
def listed() -> pd.DataFrame:
    """By network: its best known cost, and for mauri/ the gap in percent that Gurobi leaves after an hour."""
    return pd.read_csv(HERE / "best_known.csv", index_col="network")


def references() -> dict[str, float]:
    return listed()["best_known"].to_dict()


def is_among(name: str, patterns: Iterable[str]) -> bool:
    return any(fnmatch.fnmatch(name, pattern) for pattern in patterns)


def matching(*patterns: str) -> list[str]:
    """Those that are at hand, each once."""
    names = list(dict.fromkeys(name for pattern in patterns for name in fnmatch.filter(references(), pattern)))
    if absent := [name for name in names if name.split("/")[0] not in MADE_UP and not path_of(name)]:
        print(f"Left out, as absent (see docs/benchmarks.md): {', '.join(absent)}", file=sys.stderr)
    return [name for name in names if name not in absent]


def read(name: str) -> gscn.Network:
    """Those called split/ are the files of single/, where a customer may have several sources."""
    family = name.split("/")[0]
    if family == "split":
        return gscn.read_network(path_of(name), "single", settings={"formulation": ""})
    return gscn.read_network(path_of(name), None if family in MADE_UP else family)


def load_kernels() -> None:
    """Those of the search, the tree and single sourcing, so that no timed solve compiles or loads them."""
    network = gscn.generate_network(40, 12, 6, seed=1)
    gscn.solve(gscn.build_model(network), gap=1e-5, prover="tree")  # too close for the search alone
    gscn.solve(gscn.build_formulation("single_sourcing", network), "prmpa", time_limit=1)


def above_best(name: str, cost: float | None) -> float:
    """In percent."""
    return np.inf if cost is None else 100 * (cost / references()[name] - 1)


def _open_sites(result: gscn.Result) -> Row:
    """By tier, or in a general network by period."""
    solution = result.to_dict()
    if solution["format"] == 1:
        return {"manufacturers": " ".join(result.manufacturers), "warehouses": " ".join(result.warehouses)}
    by_period: dict[str, list[str]] = {}
    for each in solution["open"]:
        by_period.setdefault(each["period"] or "", []).append(each["site"])
    return {"open": {period: " ".join(sites) for period, sites in by_period.items()}}


def keep_if_record(name: str, result: gscn.Result) -> None:
    records = json.loads(RECORDS.read_text()) if RECORDS.exists() else {}
    if (
        result.cost is not None
        and result.cost < records.get(name, {}).get("cost", references()[name] * (1 - 1e-5)) - 0.01
    ):
        sites = _open_sites(result)
        records[name] = {"cost": round(result.cost, 2), "best_known": references()[name], **sites}
        RECORDS.write_text(json.dumps(dict(sorted(records.items())), indent=1) + "\n")


def results_of(suite: str) -> list[Row]:
    path = HERE / "results" / f"{suite}.jsonl"
    return [json.loads(line) for line in path.read_text().splitlines()] if path.exists() else []
