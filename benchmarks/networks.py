"""The benchmark networks, their best known costs, and the results on disk."""

import fnmatch
import functools
import json
import os
import sys
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import gscn_pyomo as gscn

HERE = Path(__file__).parent
DATA = Path(os.environ.get("GSCN_BENCHMARKS", HERE.parent.parent / "shared" / "benchmarks"))
RECORDS = HERE / "records.json"
FAMILIES = ("tscflp", "orlib", "green", "single", "pmed", "mauri", "general")
Row = dict[str, Any]


@functools.cache
def references() -> dict[str, float]:
    if not DATA.is_dir():
        sys.exit("The benchmark networks are absent. Set GSCN_BENCHMARKS to their folder.")
    tables = {family: pd.read_csv(DATA / family / "reference.csv") for family in FAMILIES}
    return {f"{family}/{row.network}": row.best_known for family, table in tables.items() for row in table.itertuples()}


def matching(*patterns: str) -> list[str]:
    return [name for pattern in patterns for name in fnmatch.filter(references(), pattern)]


def read(name: str) -> gscn.Network:
    return gscn.read_network(DATA / (name if name.startswith(("green", "general")) else f"{name}.txt"))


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
