"""Runs the article's algorithms, and the user's own, over seeded repeats."""

import hashlib
import importlib.util
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import cloudpickle
import numpy as np
import pandas as pd
from pyomo.core.base.block import BlockData as Block

from gscn_pyomo.compiler.compiled import compile_model
from gscn_pyomo.compiler.presolve import Treatment
from gscn_pyomo.errors import InputError, ModelError, did_you_mean, printable
from gscn_pyomo.model.components import views_of
from gscn_pyomo.network.data import Network
from gscn_pyomo.report.figures.charts import Figure, axis, layout, text
from gscn_pyomo.report.pages.book import Book, page
from gscn_pyomo.report.pages.slots import Table, slot
from gscn_pyomo.reproduction.method import suits_the_article
from gscn_pyomo.runtime.options import Options
from gscn_pyomo.study.executors import Outcome, Task, runner
from gscn_pyomo.study.models import pack
from gscn_pyomo.study.outputs import StudyOutput

SECONDS = 1.0
REFERENCE_SECONDS = 10  # at least: exact is the yardstick, not a contestant
LEVELS = (0.2, 0.4, 0.6, 0.8, 1.0)
TIE = 6  # decimals of a deviation that count in ranks


@dataclass(repr=False)
class Comparison(StudyOutput):
    stem = "comparison"
    runs: list[Outcome]
    fronts: list[Outcome] = field(default_factory=list)

    @property
    def reference(self) -> float | None:
        """The best cost that any run verified."""
        costs = [run["cost"] for run in self.runs if run["verified"]]
        return (min if self._sign > 0 else max)(costs, default=None)

    @property
    def proved(self) -> bool:
        return any(run.get("status") == "optimal" for run in self.runs)

    @property
    def _sign(self) -> int:
        return -1 if any(run.get("sense") == "maximize" for run in self.runs) else 1

    def _deviation(self, cost: Any) -> Any:
        return self._sign * (cost - (self.reference or 0)) / max(abs(self.reference or 0), 1e-9)

    def _frame(self) -> pd.DataFrame:
        numbers = ["cost", "cpu_seconds", "feasible_rate", "repair_rate"]
        frame = pd.DataFrame(self.runs).reindex(columns=["algorithm", "verified", *numbers])
        frame = frame.astype(dict.fromkeys(numbers, float))
        return frame.assign(deviation=self._deviation(frame["cost"]))

    def rank_test(self) -> dict[str, Any]:
        from gscn_pyomo.reproduction.measures import rank_test

        groups = self._frame().groupby("algorithm", sort=False)["deviation"]
        return rank_test({name: each.round(TIE).fillna(math.inf).tolist() for name, each in groups}, "prmpa")

    @property
    def table(self) -> pd.DataFrame:
        best, worst = ("min", "max")[:: self._sign]
        table = (
            self._frame()
            .groupby("algorithm", sort=False)
            .agg(
                verified_rate=("verified", "mean"),
                best=("cost", best),
                mean=("cost", "mean"),
                worst=("cost", worst),
                mean_deviation=("deviation", "mean"),
                cpu_seconds=("cpu_seconds", "mean"),
                **{rate: (rate, "mean") for rate in ("feasible_rate", "repair_rate")},
            )
        )
        test = self.rank_test()
        table = table.assign(
            mean_rank=pd.Series(test["mean_rank"]), p_against_prmpa=pd.Series(test["p_against_prmpa"], dtype=float)
        )
        if self.fronts:
            measures = (
                pd.DataFrame(self.fronts).astype({"spacing": float}).groupby("algorithm")[["hypervolume", "spacing"]]
            )
            table = table.join(measures.mean())
        return table.reset_index()

    def _remarks(self) -> list[str]:
        yardstick = (
            "the optimum, proved to 0.01%" if self.proved else "the best design found, which is not proved optimal"
        )
        errors = dict.fromkeys(
            f"{run['algorithm']} failed: {run['error']}" for run in self.runs + self.fronts if "error" in run
        )
        return [
            f"Deviation is from {yardstick}. Kruskal-Wallis p = {self.rank_test()['kruskal_wallis_p']:.2g}.",
            *errors,
        ]

    def __str__(self) -> str:
        return "\n".join([super().__str__(), *map(printable, self._remarks())])

    def to_dict(self) -> dict[str, Any]:
        return {
            "runs": self.runs,
            "summary": self.table.to_dict("records"),
            "reference": self.reference,
            "proved": self.proved,
            "rank_test": self.rank_test(),
            "fronts": self.fronts,
        }

    def to_html(self) -> str:
        times = [seconds for run in self.runs for seconds, _ in run.get("trace", [])] or [1.0]
        grid, curves = np.geomspace(max(min(times), 1e-4), 1.2 * max(times), 80), []
        for name in dict.fromkeys(run["algorithm"] for run in self.runs):
            traces = [np.array(run.get("trace") or [[math.inf, 0]]) for run in self.runs if run["algorithm"] == name]
            reached = [
                np.r_[np.inf, self._deviation(each[:, 1])][np.searchsorted(each[:, 0], grid, "right")]
                for each in traces
            ]
            median = np.maximum(np.quantile(reached, 0.5, axis=0, method="lower"), 1e-6)
            curves.append({"x": grid, "y": 100 * median, "name": text(name), "mode": "lines", "line": {"shape": "hv"}})
        frame = layout(axis("Seconds", type="log"), axis("% above the reference", type="log"), 480, showlegend=True)
        figure = Figure(
            "convergence", "Convergence", "The median run. Anything under 0.0001% is drawn there.", curves, frame, True
        )
        overview = slot([figure, Table("Algorithms", self.table)], lead=self._remarks())
        return page("Comparison of algorithms", Book(overview=overview))


def compare(
    model: Block | Network,
    runs: int = 5,
    algorithms: Sequence[str] | None = None,
    *,
    own: Mapping[str, Callable[..., None]] | None = None,
    fronts: bool = False,
    time_limit: float | None = None,
    iterations: int | None = None,
    seed: int = 0,
    out: str | Path | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
) -> Comparison:
    """Run each algorithm `runs` times on one thread. `own` adds functions of (Problem, random generator) by name."""
    if not all(map(importlib.util.find_spec, ("moocore", "pymoo", "sklearn"))):
        raise InputError('the comparison needs its extra. Install it: pip install ".[study]"')
    from gscn_pyomo.reproduction.contest import NAMES, run_once

    own, names = dict(own or {}), list(NAMES if algorithms is None else algorithms)
    for name in set(names) - set(NAMES) - set(own):
        raise InputError(f'no algorithm is called "{name}".' + did_you_mean(name, NAMES, f"Use {', '.join(NAMES)}."))
    if not isinstance(runs, int) or runs < 1 or not (names or own):
        raise InputError("runs must be a whole number of at least 1, with at least one algorithm.")
    Options(time_limit=time_limit, iterations=iterations, seed=seed)
    budget = {
        "time_limit": SECONDS if time_limit is None and iterations is None else time_limit,
        "iterations": iterations,
    }
    packed, tasks = pack(model), {}
    layout = compile_model(built := packed.unpack(), Treatment(keep_lanes=True)).layout
    if not suits_the_article(layout) and views_of(built):
        raise ModelError("compare runs the article's algorithms, which need flows that pass through stages.")
    for name in dict.fromkeys([*names, *own]):
        code = hashlib.sha256(cloudpickle.dumps(own.get(name))).hexdigest()
        for levels in [(1.0,), LEVELS][: 1 + fronts]:
            for repeat in range(runs):
                options = budget | {"seed": seed + repeat, "threads": 1}
                if name == "exact" and name not in own:
                    options["time_limit"] = len(levels) * max(REFERENCE_SECONDS, time_limit or 0)
                arguments = (name, own.get(name), levels, options)
                identity = [packed.fingerprint, name, code, levels, options]
                tasks[name, seed + repeat, len(levels) > 1] = Task(run_once, (packed, *arguments), identity)
    with runner(out, workers, scheduler) as run:
        outcomes = run.run(tasks)
    rows = {False: list[Outcome](), True: list[Outcome]()}
    for (name, used_seed, is_front), outcome in outcomes.items():
        blank: Outcome = {"points": []} if is_front else {"cost": None, "verified": False}
        rows[is_front].append({"algorithm": name, "seed": used_seed, **blank, **outcome})
    compared = Comparison(rows[False], _measured(rows[True]))
    if out is not None:
        compared.save(out)
    return compared


def _measured(fronts: list[Outcome]) -> list[Outcome]:
    """Against the best front that all runs make together."""
    import moocore

    from gscn_pyomo.reproduction.measures import hypervolume_share, spacing

    points = [np.array(front["points"], float).reshape(-1, 2) * [1, -1] for front in fronts]
    if not sum(map(len, points)):
        return [front | {"hypervolume": 0.0, "spacing": None} for front in fronts]
    best = moocore.filter_dominated(np.vstack(points))
    return [
        front | {"hypervolume": hypervolume_share(own, best), "spacing": spacing(own, best)}
        for front, own in zip(fronts, points, strict=True)
    ]
