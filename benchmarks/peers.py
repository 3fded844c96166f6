"""prmpa and hybrid beside HiGHS and SCIP, one after another on each network, each stopped from outside."""

import contextlib
import importlib.metadata
import json
import math
import platform
import re
import subprocess
import sys
import threading
import time
from argparse import Namespace
from collections.abc import Callable, Iterator
from pathlib import Path

import psutil

from benchmarks.networks import Row, is_among, matching, references
from benchmarks.sources import HERE

# A race is to a proof, or to a design near the best known, or both.
TO_PROOF = ("green/c100-*", "green/c300-*", "orlib/cap[ab]-*", "split/*", "tscflp/*-50")
TO_NEAR = {
    "One product": ("tscflp/*-50", "green/c300-*", "tscflp/*-100", "green/c1000"),
    "General networks": ("general/*",),
    "Single sourcing": ("single/yang-*",),
    "Several products in two stages": ("mauri/*",),
}
NEAR_NETWORKS = tuple(pattern for patterns in TO_NEAR.values() for pattern in patterns)
OURS, PEERS = ("prmpa", "hybrid"), ("exact", "scip", "highs-pyomo")
NEAR = 1.0005
USUAL_CAP = 120
Race = dict[str, Row]  # by solver
Arrival = Callable[[Row], float | None]  # the seconds to a goal, if the run reached it


def proof(row: Row) -> float | None:
    return row["seconds"] if row["proved"] else None


def near(row: Row) -> float | None:
    return row["near"]


def _family(process: psutil.Process) -> list[psutil.Process]:
    with contextlib.suppress(psutil.Error):
        return [process, *process.children(recursive=True)]
    return []


def _aims_at_proof(name: str, solver: str) -> bool:
    return solver != "prmpa" and is_among(name, TO_PROOF)


def _processor() -> str:
    listing = Path("/proc/cpuinfo")
    named = re.search(r"model name\s*: (.*)", listing.read_text()) if listing.exists() else None
    return named[1] if named else platform.processor()


def version_of(solver: str) -> str:
    """Of the library that does a peer's work, without its patch number."""
    return importlib.metadata.version("pyscipopt" if solver == "scip" else "highspy").rsplit(".", 1)[0]


def race(name: str, solver: str, cap: float, to_proof: bool) -> Row:
    command = [sys.executable, "-m", "benchmarks.contestant", name, solver, str(cap)]
    process = psutil.Popen(command, stdout=subprocess.PIPE, text=True, cwd=HERE.parent)
    target = NEAR * references()[name]
    state: Row = {"bound": -math.inf, "began": math.inf, "proved": False}
    trace, peak = list[list[float]](), 0

    def listen() -> None:
        for news in map(json.loads, process.stdout):
            if "started" in news:
                state["began"] = time.perf_counter()
            if "cost" in news and (not trace or news["cost"] < trace[-1][1]):
                trace.append([round(news["seconds"], 3), round(news["cost"], 2)])
            state.update(news, bound=max(state["bound"], news.get("bound", -math.inf)))

    listener = threading.Thread(target=listen)
    listener.start()
    while listener.is_alive() and time.perf_counter() - state["began"] < cap + 1:
        with contextlib.suppress(psutil.Error):
            peak = max(peak, sum(member.memory_info().rss for member in _family(process)))
        if trace and trace[-1][1] <= target and not to_proof:
            break
        listener.join(0.25)
    failed, seconds = not listener.is_alive() and "done" not in state, time.perf_counter() - state["began"]
    for member in _family(process):
        with contextlib.suppress(psutil.Error):
            member.kill()
    listener.join()
    if failed or (state["proved"] and not trace):  # a peer that failed is not a peer that was slow
        raise RuntimeError(f"{solver} ended on {name} without a result")
    cost = trace[-1][1] if trace else None
    return {
        **{"network": name, "solver": solver, "cap": cap, "seconds": round(min(state.get("done", seconds), cap), 2)},
        "near": next((when for when, found in trace if found <= target and when <= cap), None),
        "gap": round(100 * max(0, 1 - state["bound"] / cost), 4) if cost and state["bound"] > 0 else None,
        **{"proved": state["proved"], "megabytes": round(peak / 1e6), "best_known": references()[name], "trace": trace},
        **{"processor": _processor(), "version": version_of(solver)},
    }


def latest(rows: list[Row]) -> dict[str, dict[str, Row]]:
    """By network and solver."""
    races: dict[str, dict[str, Row]] = {}
    for row in rows:
        races.setdefault(row["network"], {})[row["solver"]] = row
    return races


def _has_arrived(row: Row) -> bool:
    return row["proved"] if _aims_at_proof(row["network"], row["solver"]) else row["near"] is not None


def peer_cap(saved: dict[str, Row], cap: float) -> float:
    """Past the usual cap, a peer runs only while it could still be the quickest."""
    arrivals = [math.ceil(saved[peer]["seconds"]) for peer in PEERS if peer in saved and _has_arrived(saved[peer])]
    return min(cap, max(USUAL_CAP, min(arrivals, default=cap)))


def is_due(peer: str, saved: dict[str, Row], cap: float) -> bool:
    """It has not run in its present version, or a lower cap stopped it."""
    if peer not in saved or saved[peer].get("version", version_of(peer)) != version_of(peer):
        return True
    return saved[peer]["cap"] < peer_cap(saved, cap) and not _has_arrived(saved[peer])


def peers(arguments: Namespace, done: list[Row]) -> Iterator[Row]:
    """Ours run again beside any peer that is due, as the machine's speed drifts."""
    asked = arguments.solvers or (*OURS, *PEERS)
    for name in matching(*(arguments.networks or (*TO_PROOF, *NEAR_NETWORKS))):
        saved = latest(done).get(name, {})
        due = [peer for peer in PEERS if peer in asked and is_due(peer, saved, arguments.cap)]
        if not due and set(asked) & set(PEERS):
            continue
        for solver in OURS:
            if solver in asked and (solver == "prmpa" or is_among(name, TO_PROOF)):
                yield race(name, solver, min(arguments.cap, USUAL_CAP), _aims_at_proof(name, solver))
        for peer in due:
            if is_due(peer, saved, arguments.cap):  # the one before may have settled the race
                saved[peer] = race(name, peer, peer_cap(saved, arguments.cap), _aims_at_proof(name, peer))
                yield saved[peer]
