"""How close prmpa comes within its time limits, and what each of its parts and threads adds."""

from argparse import Namespace
from collections.abc import Iterator

import numpy as np

import gscn_pyomo as gscn
from benchmarks.networks import Row, above_best, keep_if_record, matching, read
from gscn_pyomo.compiler.compiled import compile_model
from gscn_pyomo.runtime.options import Options
from gscn_pyomo.runtime.state import SolveState
from gscn_pyomo.search.population import Tuning
from gscn_pyomo.search.tuned import Search

ARTICLE_SIZES = ("green/small-*", "green/medium-*", "green/large-*")
SMALL_ORLIB = ("orlib/cap[0-9]*",)
# Label, networks, method, seconds, seeds, and the target for the mean and the worst in percent.
TARGETS = (
    ("green/small to large", ARTICLE_SIZES, "prmpa", 0.2, 20, None, 0.001),
    ("green/small to large", ARTICLE_SIZES, "prmpa-classic", None, 20, None, None),
    ("orlib/cap41 to cap134", SMALL_ORLIB, "exact", None, 1, None, 0.0),
    ("orlib/cap41 to cap134", SMALL_ORLIB, "prmpa", 1, 1, None, 0.001),
    ("green/c100-a", ("green/c100-a",), "exact", 20, 1, None, 0.01),
    ("orlib/capa, capb", ("orlib/cap[ab]-*",), "prmpa", 5, 1, None, 0.001),
    ("green/c30, c100", ("green/c30-*", "green/c100-*"), "prmpa", 1, 3, None, 0.005),
    ("green/c300", ("green/c300-*",), "prmpa", 5, 3, None, 0.01),
    ("green/c1000", ("green/c1000",), "prmpa", 30, 1, None, 0.02),
    ("tscflp/*-50", ("tscflp/*-50",), "prmpa", 3, 1, 0.005, 0.05),
    ("tscflp/*-100", ("tscflp/*-100",), "prmpa", 10, 1, 0.0, 0.03),
)
PARTS = {
    "all parts": Tuning(),
    "no predators loop": Tuning(loop=False),
    "no local search": Tuning(local_search=False),
    "no Lagrangian seeding": Tuning(seeding=False),
}
HARD = ("green/c300-*", "tscflp/PSC[23]-C[34]-100")


def quality(arguments: Namespace, done: list[Row]) -> Iterator[Row]:
    for label, patterns, method, limit, seeds, mean, worst in TARGETS[len(done) :]:
        runs = []
        for name in matching(*patterns):
            model = gscn.build_model(read(name))
            for seed in range(seeds):
                result = gscn.solve(model, method, time_limit=limit, seed=seed, threads=2)
                keep_if_record(name, result)
                runs.append((above_best(name, result.cost), result.seconds["solve"], 100 * (result.gap or 0)))
        above, seconds, gaps = np.array(runs).T
        yield {
            **{"networks": label, "method": method, "limit": limit, "runs": len(runs), "mean": above.mean()},
            **{"worst": above.max(), "target_mean": mean, "target_worst": worst, "longest": seconds.max()},
            "gap": None if method == "prmpa-classic" else gaps.mean(),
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
