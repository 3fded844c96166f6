"""How close prmpa comes within its time limits, and what each of its parts and threads adds."""

from argparse import Namespace
from collections.abc import Iterator

import numpy as np

import gscn_pyomo as gscn
from benchmarks.networks import Row, above_best, keep_if_record, listed, matching, read
from gscn_pyomo.compiler.compiled import compile_model
from gscn_pyomo.runtime.options import Options
from gscn_pyomo.runtime.state import SolveState
from gscn_pyomo.search.population import Tuning
from gscn_pyomo.search.tuned import Search

ARTICLE_SIZES = ("green/small-*", "green/medium-*", "green/large-*")
SMALL_ORLIB = ("orlib/cap[0-9]*",)
# Label, networks, method, seconds and seeds.
RUNS = (
    ("green/small to large", ARTICLE_SIZES, "prmpa", 0.2, 20),
    ("green/small to large", ARTICLE_SIZES, "prmpa-classic", None, 20),
    ("green/small to c30", (*ARTICLE_SIZES, "green/c30-*"), "hybrid", 60, 1),
    ("orlib/cap41 to cap134", SMALL_ORLIB, "exact", None, 1),
    ("orlib/cap41 to cap134", SMALL_ORLIB, "hybrid", 60, 1),
    ("orlib/cap41 to cap134", SMALL_ORLIB, "prmpa", 1, 1),
    ("orlib/capa, capb", ("orlib/cap[ab]-*",), "prmpa", 5, 1),
    ("green/c30, c100", ("green/c30-*", "green/c100-*"), "prmpa", 1, 3),
    ("green/c300-a", ("green/c300-a",), "prmpa", 5, 10),
    ("green/c300-b", ("green/c300-b",), "prmpa", 5, 3),
    ("green/c1000", ("green/c1000",), "prmpa", 30, 1),
    ("tscflp/*-50", ("tscflp/*-50",), "prmpa", 3, 1),
    ("tscflp/*-100", ("tscflp/*-100",), "prmpa", 10, 1),
    ("mauri/*-50-*", ("mauri/*-50-*",), "prmpa", 30, 1),
    ("mauri/PSC1-C4-50-10", ("mauri/PSC1-C4-50-10",), "prmpa", 30, 10),  # where the seed matters most
    ("mauri/*-100-*", ("mauri/*-100-*",), "prmpa", 120, 1),
)
PARTS = {
    "all parts": Tuning(),
    "no predators loop": Tuning(loop=False),
    "no local search": Tuning(local_search=False),
    "no Lagrangian seeding": Tuning(seeding=False),
    "no recombination": Tuning(recombination=False),
}
HARD = ("green/c300-*", "tscflp/PSC[23]-C[34]-100")


def quality(arguments: Namespace, done: list[Row]) -> Iterator[Row]:
    finished = {(row["networks"], row["method"]) for row in done}
    for label, patterns, method, limit, seeds in RUNS:
        if (label, method) in finished or not (names := matching(*patterns)):
            continue
        runs, proved = [], 0
        for name in names:
            model = gscn.build_model(read(name))
            for seed in range(seeds):
                result = gscn.solve(model, method, time_limit=limit, seed=seed, threads=2)
                keep_if_record(name, result)
                runs.append((above_best(name, result.cost), result.seconds["solve"], 100 * (result.gap or 0)))
                proved += result.status == "optimal"
        above, seconds, gaps = np.array(runs).T
        yield {
            **{"networks": label, "method": method, "limit": limit, "runs": len(runs), "proved": proved},
            **{"mean": above.mean(), "worst": above.max(), "longest": seconds.max()},
            "gap": None if method == "prmpa-classic" else gaps.mean(),
            "gurobi": listed()["gurobi_gap"][names].mean(),
        }


def parts(arguments: Namespace, done: list[Row]) -> Iterator[Row]:
    """Two seconds each on two threads, and the whole on one thread too. Stalls do not end a run."""
    for name in matching(*(arguments.networks or HARD))[len(done) // (len(PARTS) + 1) :]:
        layout = compile_model(gscn.build_model(read(name))).layout
        for part, threads in [*((part, 2) for part in PARTS), ("all parts", 1)]:
            above, rates = [], []
            for seed in range(2):
                state = SolveState(2.0)
                Search(layout, Options(seed=seed, threads=threads), state, None, PARTS[part]).run(patience=1e9)
                above.append(above_best(name, state.cost))
                rates.append(state.statistics["designs"] / state.elapsed())
            yield {"network": name, "part": part, "threads": threads, "above": np.mean(above), "rate": np.mean(rates)}
