"""prmpa and hybrid beside HiGHS and SCIP, one after another on each network, each stopped from outside."""

import contextlib
import json
import math
import subprocess
import sys
import threading
import time
from argparse import Namespace
from collections.abc import Iterator

import psutil

from benchmarks.networks import HERE, Row, matching, references

NETWORKS = ("tscflp/PSC1-*-50", "green/c300-*", "tscflp/PSC1-*-100", "green/c1000")
SOLVERS = ("prmpa", "hybrid", "exact", "scip", "highs-pyomo")
NEAR = 1.0005
_LIMITS = {"-50": 3, "-100": 10, "c1000": 30, "": 5}  # those of prmpa's targets


def _family(process: psutil.Process) -> list[psutil.Process]:
    with contextlib.suppress(psutil.Error):
        return [process, *process.children(recursive=True)]
    return []


def race(name: str, solver: str, cap: float, stop_near: bool) -> Row:
    limit = next(seconds for ending, seconds in _LIMITS.items() if name.endswith(ending)) if solver == "prmpa" else cap
    command = [sys.executable, "-m", "benchmarks.contestant", name, solver, str(limit)]
    process, target = (
        psutil.Popen(command, stdout=subprocess.PIPE, text=True, cwd=HERE.parent),
        NEAR * references()[name],
    )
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
        if stop_near and trace and trace[-1][1] <= target:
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
    }


def peers(arguments: Namespace, done: list[Row]) -> Iterator[Row]:
    for name in matching(*(arguments.networks or NETWORKS)):
        for solver in arguments.solvers or SOLVERS:
            if not any((row["network"], row["solver"]) == (name, solver) for row in done):
                outsider = solver in ("scip", "highs-pyomo")
                cap = arguments.outsider_cap if outsider and arguments.outsider_cap else arguments.cap
                yield race(name, solver, cap, outsider and arguments.stop_near)
