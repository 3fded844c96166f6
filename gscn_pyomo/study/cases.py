"""The solves of a what-if, as tasks for any worker, and their outcomes as entries of a page."""

import hashlib
from collections.abc import Sequence
from typing import Any, NamedTuple

import pandas as pd
from pyomo.core.base.block import BlockData as Block

from gscn_pyomo.model.decisions import Plan, held_to, plan_of
from gscn_pyomo.model.library import Formulation
from gscn_pyomo.network.data import Network
from gscn_pyomo.network.what_ifs.cases import Row
from gscn_pyomo.report.changes import Design
from gscn_pyomo.report.pages.book import Entry
from gscn_pyomo.report.pages.designs import content_of
from gscn_pyomo.report.pages.reports import baseline_entry
from gscn_pyomo.report.pages.slots import slot
from gscn_pyomo.solvers.baselines import PATIENCE, baseline, usual_baseline
from gscn_pyomo.solvers.result import Result
from gscn_pyomo.solvers.session import Session
from gscn_pyomo.solvers.solving import apart_from_the_start
from gscn_pyomo.study.executors import Outcome, Task
from gscn_pyomo.study.models import session_for

AS_IT_IS, RECOMMENDED = "as it is", "Recommended"
PAGE, PLAN, STANDS_FOR = "page", "plan", "stands_for"  # what an outcome has beyond its solution.json


def outcome_of(result: Result, model: Block | None = None) -> Outcome:
    """With what a page shows of it. The model, if it is given, holds the design."""
    saved = result.to_dict()
    extras = {PAGE: content_of(result, Design(saved), not result.stands_for), STANDS_FOR: result.stands_for}
    return saved | extras | ({PLAN: plan_of(model)} if model is not None and result.verified else {})


def without_extras(outcome: Outcome) -> Outcome:
    return {name: each for name, each in outcome.items() if name not in (PAGE, PLAN, STANDS_FOR)}


def name_on_page(case: str) -> str:
    """A reader takes "as it is" for today's network, but it is the best design for today's data."""
    return RECOMMENDED if case == AS_IT_IS else case


def entry_of(case: str, outcome: Outcome, rows: Sequence[Row] = ()) -> Entry:
    content = outcome.get(PAGE) or {"lead": slot(lead=[f"It could not be solved: {outcome['error']}"])}
    entry = Entry(name_on_page(case), Design(without_extras(outcome)), content, edits="; ".join(map(str, rows)))
    if case == AS_IT_IS:
        entry.subject, entry.edits = "The recommended design", "nothing: the best design for the data as it is"
        entry.as_other = "Against the recommended design, for the data as it is."
    return entry


def today_entry(outcome: Outcome) -> Entry:
    return baseline_entry(Design(without_extras(outcome)), outcome[PAGE], outcome[STANDS_FOR])


def solve_case(
    network: Network,
    formulation: Formulation,
    method: str,
    options: dict[str, Any],
    start: Outcome | None,
    plan: Plan | None,
) -> Outcome:
    model = formulation.build(network)
    with held_to(model, plan):
        result = session_for(model).solve(method, start=start, **options)
    result.notes = apart_from_the_start(result.notes)
    return outcome_of(result, model)


def solve_held(
    network: Network, formulation: Formulation, method: str, options: dict[str, Any], design: Outcome
) -> Outcome:
    model = formulation.build(network)
    with held_to(model, design[PLAN]):
        return Session(model).solve(method, start=design, **options).to_dict()


def price_today(network: Network, formulation: Formulation) -> Outcome:
    return outcome_of(baseline(formulation.build(network), usual_baseline(network) or ""))


class CaseSolver(NamedTuple):
    formulation: Formulation
    method: str
    options: dict[str, Any]

    def _identity(self, network: Network, *more: Any) -> list[Any]:
        tables = (table for name, table in network.tables().items() if name != "what_ifs")
        hashes = b"".join(pd.util.hash_pandas_object(table).to_numpy().tobytes() for table in tables)
        sources = [hashlib.sha256(source.code).hexdigest() for source in self.formulation.sources]
        return [hashlib.sha256(hashes).hexdigest(), network.settings, sources, self.method, self.options, *more]

    def task(self, network: Network, start: Outcome | None, plan: Plan | None) -> Task:
        arguments = network, self.formulation, self.method, self.options, start and without_extras(start), plan
        return Task(solve_case, arguments, self._identity(network, start and start["cost"], plan))

    def holding(self, network: Network, design: Outcome) -> Task:
        """With the sites given, little is left to wait for."""
        options = self.options | ({} if self.options.get("iterations") else {"patience": PATIENCE})
        arguments = network, self.formulation, self.method, options, without_extras(design) | {PLAN: design[PLAN]}
        return Task(solve_held, arguments, self._identity(network, design[PLAN]))

    def today(self, network: Network) -> Task:
        return Task(price_today, (network, self.formulation), self._identity(network))
