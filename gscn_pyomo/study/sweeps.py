"""Solves a table of what-ifs, and sets them beside the network as it is."""

import hashlib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from gscn_pyomo.errors import InputError
from gscn_pyomo.model.components import views_of
from gscn_pyomo.model.library import Formulation, Names
from gscn_pyomo.network.data import Network
from gscn_pyomo.network.edits import Case, apply_case, read_cases
from gscn_pyomo.network.units.labels import Units
from gscn_pyomo.report.amounts import unit_of
from gscn_pyomo.report.changes import site_changes
from gscn_pyomo.report.figures.charts import COST, POLLUTION, Figure, bars, texts
from gscn_pyomo.report.rendering import render
from gscn_pyomo.runtime.options import Options
from gscn_pyomo.study.executors import Outcome, Task, runner
from gscn_pyomo.study.models import session_for
from gscn_pyomo.study.outputs import StudyOutput

BASELINE = "as it is"


@dataclass(repr=False)
class Sweep(StudyOutput):
    """`cases` maps each name to its solution.json, or to {"error": message}. The baseline comes first."""

    stem = "sweep"
    cases: dict[str, Outcome]

    @property
    def units(self) -> Units:
        return Units.named_in(self.cases[BASELINE].get("units", {}))

    @property
    def table(self) -> pd.DataFrame:
        base, rows = self.cases[BASELINE], []
        for name, case in self.cases.items():
            compared = case.get("verified") and base.get("verified")
            change = (case["cost"] - base["cost"]) / abs(base["cost"]) if compared and base["cost"] else None
            remark = site_changes(base, case) if compared else case.get("error") or " ".join(case["reasons"])
            pollution = case.get("pollution", {}).get("per_product")
            rows.append(
                (name, case.get("status", "failed"), case.get("cost"), change, case.get("gap"), pollution, remark)
            )
        numbers = ["cost", "cost_change", "gap", "pollution"]
        return pd.DataFrame(rows, columns=["case", "status", *numbers, "remark"]).astype(dict.fromkeys(numbers, float))

    def to_dict(self) -> dict[str, Any]:
        return {"cases": [{"case": name, **case} for name, case in self.cases.items()]}

    def to_html(self) -> str:
        table = self.table
        solved = table.dropna(subset="cost")
        figures = [
            Figure(key, title, "", *bars(texts(solved["case"]), solved[key].tolist(), colour, unit, format))
            for key, title, colour, unit, format in (
                ("cost", "Cost", COST, self.units.money, ",.0f"),
                ("pollution", "Pollution per product", POLLUTION, unit_of("pollution_per_unit", self.units), ",.3f"),
            )
        ]
        warnings = self.cases[BASELINE].get("warnings", ())
        return render("What-ifs", [], figures, {"Cases": self._titled_table()}, warnings=warnings, units=self.units)


def solve_case(case: Case, formulation: Formulation, method: str, options: dict[str, Any]) -> Outcome:
    model, held = formulation.build(case.network), {(site, period): is_open for site, period, is_open in case.held}
    for site in (site for view in views_of(model) for site in view.sites) if held else ():
        if (site.site, site.period) in held:
            site.open.fix(int(held[site.site, site.period]))
    return session_for(model).solve(method, **options).to_dict()


def _fingerprint(network: Network) -> list[Any]:
    hashes = [pd.util.hash_pandas_object(table).to_numpy().tobytes() for table in network.tables().values()]
    return [hashlib.sha256(b"".join(hashes)).hexdigest(), network.settings]


def sweep(
    network: Network,
    what_ifs: str | Path | pd.DataFrame,
    method: str = "prmpa",
    *,
    formulation: Names = None,
    out: str | Path | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    **options: Any,
) -> Sweep:
    """Solve each case of the table. `options` are those of `solve`, for each case."""
    Options.named(options)
    found, cases, options = Formulation.find(formulation), read_cases(what_ifs), {"threads": 1} | options
    if BASELINE in cases:
        raise InputError(f'{cases[BASELINE][0].place}: "{BASELINE}" names the unchanged network. Choose another name.')
    cases, settings = {BASELINE: [], **cases}, found.settings()
    tasks, outcomes = {}, {}
    for name, changes in cases.items():
        try:
            changed = apply_case(network, changes, settings)
            identity = [
                _fingerprint(changed.network),
                changed.held,
                [hashlib.sha256(source.code).hexdigest() for source in found.sources],
                method,
                options,
            ]
            tasks[name] = Task(solve_case, (changed, found, method, options), identity)
        except InputError as error:
            outcomes[name] = {"error": " ".join(error.problems)}
    with runner(out, workers, scheduler) as run:
        outcomes |= run.run(tasks)
    swept = Sweep({name: outcomes[name] for name in cases})
    if out is not None:
        swept.save(out)
    return swept
