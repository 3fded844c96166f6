"""Solves a table of what-ifs, and sets them beside the network as it is."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from gscn_pyomo.errors import InputError, printable, some_of
from gscn_pyomo.model.library import Formulation, Names
from gscn_pyomo.network.data import Network
from gscn_pyomo.network.units.labels import Units
from gscn_pyomo.network.what_ifs.cases import Given, Row, apply_case, by_case, read_rows
from gscn_pyomo.report.changes import Changes, Design, site_changes
from gscn_pyomo.report.figures.charts import Figure
from gscn_pyomo.report.pages import cases as side_by_side
from gscn_pyomo.report.pages.book import Book, Entry, credits_for, page
from gscn_pyomo.report.pages.slots import Table, slot
from gscn_pyomo.runtime.options import PATIENCE, Options
from gscn_pyomo.solvers.baselines import usual_baseline
from gscn_pyomo.study.cases import AS_IT_IS, PLAN, CaseSolver, entry_of, today_entry, without_extras
from gscn_pyomo.study.executors import Outcome, Runner, runner
from gscn_pyomo.study.outputs import StudyOutput
from gscn_pyomo.study.regret import Held, better_designs, hold_each_design, regret_table, regrets

DESIGNS = 6  # whose regret is worked out for a page, unless the caller says how many


@dataclass(repr=False)
class Sweep(StudyOutput):
    """`cases` maps each name to its solution.json, or to {"error": message}. The network as it is comes first."""

    stem = "sweep"
    network: Network
    _outcomes: dict[str, Outcome]
    _edits: dict[str, list[Row]]
    _held: Held = field(default_factory=dict)
    _today: Outcome | None = None

    @property
    def cases(self) -> dict[str, Outcome]:
        return {name: without_extras(outcome) for name, outcome in self._outcomes.items()}

    @property
    def units(self) -> Units:
        return Units.named_in(self._outcomes[AS_IT_IS].get("units", {}))

    @property
    def table(self) -> pd.DataFrame:
        base, rows = Design(self._outcomes[AS_IT_IS]), []
        for name, case in self._outcomes.items():
            compared = case.get("verified") and base.get("verified")
            change = (case["cost"] - base["cost"]) / abs(base["cost"]) if compared and base["cost"] else None
            remark = site_changes(base, case) if compared else case.get("error") or " ".join(case["reasons"])
            figures = case.get("cost"), change, case.get("gap"), case.get("pollution", {}).get("per_product")
            is_in_doubt = name != AS_IT_IS and Changes(base, case).is_within_gaps
            rows.append((name, case.get("status", "failed"), *figures, remark, is_in_doubt))
        numbers = ["cost", "cost_change", "gap", "pollution"]
        table = pd.DataFrame(rows, columns=["case", "status", *numbers, "remark", "within_gaps"])
        return table.astype(dict.fromkeys(numbers, float))

    @property
    def regret(self) -> pd.DataFrame:
        """By design and case. `cost` and `regret` are NaN where those sites gave no design."""
        return regrets(self._outcomes, self._held)

    @property
    def always_open(self) -> list[str]:
        """The sites that are open in every case that has a design: with periods, in the last."""
        return side_by_side.always_open([Entry(name, Design(case), {}) for name, case in self._outcomes.items()])

    def to_dict(self) -> dict[str, Any]:
        cases = [{"case": name, **case} for name, case in self.cases.items()]
        return {"cases": cases, "regret": self.regret.to_dict("records"), "always_open": self.always_open}

    @classmethod
    def file_names(cls) -> list[str]:
        return [*super().file_names(), "regret.csv"]

    def _further_tables(self) -> dict[str, pd.DataFrame]:
        return {"regret.csv": self.regret}

    def to_html(self) -> str:
        cases = [entry_of(name, outcome, self._edits[name]) for name, outcome in self._outcomes.items()]
        today = [today_entry(self._today)] if self._today and self._today.get("verified") else []
        entries, base = [*today, *cases], len(today)
        parts: list[Figure | Table | None] = [
            side_by_side.cases_table(entries, base),
            side_by_side.changes_table(entries, base),
        ]
        parts += [*side_by_side.case_bars(entries), side_by_side.sites_grid(entries)]
        parts += [regret_table(self.regret, self.units)] if self._held else []
        lists = {"Open in every case": {"Sites": self.always_open}} if self.always_open else {}
        overview = slot([*parts, side_by_side.costs_table(entries)], units=self.units, lists=lists)
        book = Book(entries, base, 0 if today else None, overview, usual=base)
        return page("What-ifs", book, self.network.name, credits_for(self.network), leads_with_overview=True)

    def __str__(self) -> str:
        always = [printable(f"Open in every case: {some_of(self.always_open, 20)}")] if self.always_open else []
        return "\n".join([super().__str__(), *always])


def what_if(network: Network, edits: Given, *, formulation: Names = None) -> Network:
    """The network with these rows of a table of what-ifs applied, whatever their case. It is checked again."""
    return apply_case(network, read_rows(edits), Formulation.find(formulation).settings())


def _cases(network: Network, what_ifs: Given | None) -> dict[str, list[Row]]:
    if what_ifs is None and network.what_ifs is None:
        raise InputError("there are no what-ifs. Name their file, or add a table called what_ifs to the network.")
    cases = by_case(read_rows(network.what_ifs if what_ifs is None else what_ifs))
    if not cases:
        raise InputError("what_ifs: the table has no rows. Add at least one.")
    if AS_IT_IS in cases:
        raise InputError(f'{cases[AS_IT_IS][0].place}: "{AS_IT_IS}" names the unchanged network. Choose another name.')
    return {AS_IT_IS: [], **cases}


def _solve_in_waves(
    run: Runner, solver: CaseSolver, networks: dict[str, Network], cases: dict[str, list[Row]]
) -> dict[str, Outcome]:
    """A case starts from the one that has most of its edits and no others, so those with fewer go first."""
    edits, solved = {name: {row[2:] for row in cases[name]} for name in networks}, dict[str, Outcome]()
    for size in sorted(set(map(len, edits.values()))):
        wave = {}
        for name in (name for name, own in edits.items() if len(own) == size):
            within = [other for other, each in solved.items() if each.get("verified") and edits[other] <= edits[name]]
            start = solved[max(within, key=lambda other: len(edits[other]))] if within else None
            keeps_sites = any(row.keeps_sites for row in cases[name])
            if keeps_sites and not solved[AS_IT_IS].get("verified"):
                solved[name] = {"error": "the network as it is has no design, so there are no sites to keep."}
            else:
                wave[name] = solver.task(networks[name], start, solved[AS_IT_IS][PLAN] if keeps_sites else None)
        solved |= run.run(wave)
    return solved


def sweep(
    network: Network,
    what_ifs: Given | None = None,
    method: str = "hybrid",
    *,
    formulation: Names = None,
    regret: int | None = None,
    out: str | Path | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    **options: Any,
) -> Sweep:
    """Solve each case of the table, or of the network's own. `options` are those of `solve`, for each case.

    `regret` is the number of designs that are also tried in the other cases: by default, six if there is an `out`.
    """
    checked = Options.named(options)
    if regret is None:
        regret = 0 if out is None else DESIGNS
    if not isinstance(regret, int) or regret < 0:
        raise InputError("regret must be a whole number of designs, from 0 up.")
    has_an_end = any(each is not None for each in (checked.time_limit, checked.iterations, checked.patience))
    options = {"threads": 1} | options | ({} if has_an_end else {"patience": PATIENCE})
    solver, cases = CaseSolver(Formulation.find(formulation), method, options), _cases(network, what_ifs)
    networks, failed, settings = {}, {}, solver.formulation.settings()
    for name, rows in cases.items():
        try:
            networks[name] = apply_case(network, rows, settings)
        except InputError as error:
            failed[name] = {"error": " ".join(error.problems)}
    networks = Network._in_one_style(networks)
    with runner(out, workers, scheduler) as run:
        solved = _solve_in_waves(run, solver, networks, cases)
        free = {name: each for name, each in networks.items() if not any(row.keeps_sites for row in cases[name])}
        held = hold_each_design(run.aside(), solver, free, solved, regret)
        solved |= better_designs(run.aside(), solver, free, solved, held)
        has_today = usual_baseline(network) and out is not None
        today = run.aside().run({0: solver.today(networks[AS_IT_IS])})[0] if has_today else None
    swept = Sweep(network, {name: (solved | failed)[name] for name in cases}, cases, held, today)
    if out is not None:
        swept.save(out)
    return swept
