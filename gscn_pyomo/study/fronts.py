"""Cost against pollution or against service, by ε-constraint.

print(gscn.front(model, against="pollution", points=20))
"""

import math
import time
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from pyomo.core.base.block import BlockData as Block

from gscn_pyomo.compiler.compiled import compile_model
from gscn_pyomo.compiler.presolve import Treatment
from gscn_pyomo.errors import InputError
from gscn_pyomo.model.components import views_of
from gscn_pyomo.network.data import Network
from gscn_pyomo.network.units.labels import Units
from gscn_pyomo.report.changes import site_changes
from gscn_pyomo.report.pages.fronts import front_page
from gscn_pyomo.runtime.options import Options
from gscn_pyomo.solvers.diagnosis.cleanest import lowest_pollution
from gscn_pyomo.study.cases import PAGE, outcome_of, without_extras
from gscn_pyomo.study.executors import Outcome, Runner, Task, runner
from gscn_pyomo.study.models import Packed, allow_shortfall, pack, set_pollution_limit
from gscn_pyomo.study.outputs import StudyOutput

CHAINS = 4  # fixed, so that the points do not depend on the number of workers
ITERATIONS = 8  # for each point, unless a budget is given
WHOLE_UNIT_SECONDS = 3


def _measure(point: Outcome, against: str) -> float:
    """The limit holds in each period, so pollution is that of the worst."""
    pollution = point["pollution"]
    return point["service"] if against == "service" else pollution.get("highest", pollution["per_product"])


def _served(point: Outcome) -> float:
    if "delivered" in point:
        return point["delivered"]
    return sum(row["quantity"] * point["weights"].get(row.get("case"), 1) for row in point["delivery"])


@dataclass(repr=False)
class Front(StudyOutput):
    """`points` are verified designs in the form of solution.json, cheapest first, with none dominated."""

    stem = "front"
    against: str
    points: list[Outcome]
    failures: list[str] = field(default_factory=list)  # the levels that gave no design, and why
    infeasible: bool = False  # proved, at every level
    _pages: list[Any] = field(default_factory=list)  # by point, what a page shows of it

    @property
    def units(self) -> Units:
        return Units.named_in(self.points[0].get("units", {}) if self.points else {})

    @property
    def table(self) -> pd.DataFrame:
        frame = pd.DataFrame(
            [(_measure(point, self.against), point["cost"], point["gap"]) for point in self.points],
            columns=[self.against, "cost", "gap"],
            dtype=float,
        )
        if self.against == "pollution":
            gained, name = (-pd.Series([point["pollution"]["total"] for point in self.points]).diff(), "avoided")
        else:
            gained, name = pd.Series(map(_served, self.points)).diff(), "served"
        frame[f"cost_per_unit_{name}"] = frame["cost"].diff() / gained
        frame["sites"] = ["", *map(site_changes, self.points, self.points[1:])][: len(frame)]
        return frame

    def to_dict(self) -> dict[str, Any]:
        return {"against": self.against, "points": self.points, "failures": self.failures}

    def to_html(self) -> str:
        return front_page(self.against, self.table, self.points, self._pages, self.failures)


def solve_point(
    packed: Packed, against: str, level: float, start: Outcome | None, method: str, options: dict[str, Any]
) -> Outcome:
    session = packed.session((against, level == math.inf))
    (allow_shortfall if against == "service" else set_pollution_limit)(session.model, level)
    return outcome_of(session.solve(method, start=start, **options))


def cleanest_level(packed: Packed) -> Outcome:
    """The lowest limit that can be met: in whole units if HiGHS finds it soon, else just above the LP's."""
    model = packed.unpack()
    set_pollution_limit(model, 0.0)  # any limit will do: its row only tells what pollutes
    compiled = compile_model(model, Treatment(reduce=False))
    levels, until = [], time.perf_counter() + WHOLE_UNIT_SECONDS
    for view in views_of(model):
        relaxed, whole = lowest_pollution(compiled, view, lambda: math.inf), None
        if relaxed is not None and len(compiled.layout.program.cost) < 1000:
            whole = lowest_pollution(compiled, view, lambda: until - time.perf_counter(), True)
        levels.append(whole.limit * (1 + 1e-9) if whole else relaxed.limit * (1 + 1e-5) if relaxed else 0.0)
    return {"level": max(levels)}


def trace(run: Runner, packed: Packed, against: str, points: int, method: str, options: dict[str, Any]) -> Front:
    def task(level: float, start: Outcome | None = None) -> Task:
        identity = [packed.fingerprint, against, str(level), start and start["cost"], method, options]
        return Task(solve_point, (packed, against, level, start and without_extras(start), method, options), identity)

    solved: dict[float, Outcome] = {}
    if against == "service":
        levels = np.linspace(1, 1 / points, points).tolist()
    else:
        ends = run.run({"cheapest": task(math.inf), "cleanest": Task(cleanest_level, (packed,), packed.fingerprint)})
        solved[math.inf], levels = ends["cheapest"], []
        if "error" in ends["cleanest"]:
            raise InputError(ends["cleanest"]["error"])
        if (
            ends["cheapest"].get("verified")
            and (highest := _measure(ends["cheapest"], against)) > ends["cleanest"]["level"]
        ):
            levels = np.linspace(ends["cleanest"]["level"], highest, points)[:-1].tolist()
    # Each chain runs from its strictest level outwards, so a neighbour's design is always a good start.
    chains = [chain.tolist() for chain in np.array_split(levels, CHAINS)]
    for step in range(len(chains[0])):
        wave = {}
        for chain in (chain for chain in chains if step < len(chain)):
            start = solved[chain[step - 1]] if step else {}
            wave[chain[step]] = task(chain[step], start if start.get("verified") else None)
        solved |= run.run(wave)
    failures = [
        f"At {against} {level:.6g}: "
        + (point.get("error") or " ".join(point["reasons"]) or "no design was found in time.")
        for level, point in sorted(solved.items())
        if not point.get("verified")
    ]
    designs = [point for point in solved.values() if point.get("verified")]
    infeasible = all(point.get("status") == "infeasible" for point in solved.values())
    kept = undominated(designs, against)
    return Front(against, list(map(without_extras, kept)), failures, infeasible, [each[PAGE] for each in kept])


def undominated(points: list[Outcome], against: str) -> list[Outcome]:
    def key(point: Outcome) -> tuple[float, float]:
        cost = point["cost"] if point["sense"] == "minimize" else -point["cost"]
        return round(cost, 7), _measure(point, against) * (-1 if against == "service" else 1)

    kept: list[Outcome] = []
    for point in sorted(points, key=key):
        if not kept or key(point)[1] < key(kept[-1])[1] - 1e-12:
            kept.append(point)
    return kept


def front(
    model: Block | Network,
    against: str = "pollution",
    points: int = 10,
    method: str = "prmpa",
    *,
    out: str | Path | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    **options: Any,
) -> Front:
    """Trace the front; the model is left as it is. `options` are those of `solve`, for each point."""
    if against not in ("pollution", "service") or not isinstance(points, int) or not 2 <= points <= 1000:
        raise InputError('against must be "pollution" or "service", and points a whole number from 2 to 1000.')
    checked = Options.named(options)
    budget = {"iterations": ITERATIONS} if checked.time_limit is None and method != "exact" else {}
    packed = pack(model)
    (allow_shortfall if against == "service" else set_pollution_limit)(packed.unpack(), 1.0)  # refuses at once
    with runner(out, workers, scheduler) as run:
        traced = trace(run, packed, against, points, method, {"threads": 1} | budget | options)
    if out is not None and traced.points:
        traced.save(out)
    return traced
