"""Why this design: for each site, the cost of deciding the opposite, and the cost if it fails.

result.why = gscn.why(model, result)
"""

from pathlib import Path
from typing import Any

import pandas as pd
import pyomo.environ as pyo
from pyomo.core.base.block import BlockData as Block

from gscn_pyomo.errors import InputError, some_of
from gscn_pyomo.model.components import named_views, views_of, with_distinct_sites
from gscn_pyomo.model.decisions import Decision, rules_of, set_aside, site_decisions, values_restored
from gscn_pyomo.model.saved_design import design_values
from gscn_pyomo.network.units.labels import Units
from gscn_pyomo.report.amounts import money, pollution
from gscn_pyomo.report.changes import NOISE, Changes, site_changes
from gscn_pyomo.report.tables import BREAKS_LIMIT
from gscn_pyomo.runtime.options import Options
from gscn_pyomo.solvers.result import Result
from gscn_pyomo.solvers.session import Session
from gscn_pyomo.solvers.solving import Start, saved_solution
from gscn_pyomo.study.executors import Outcome, Task, runner
from gscn_pyomo.study.models import Packed, pack

SECONDS = 10  # for each solve, unless a budget is given
PURPOSE = "the cost of each site's decision"
COLUMNS = {
    **dict.fromkeys(("site", "kind", "decision", "opposite"), object),
    **dict.fromkeys(("cost_if_opposite", "at_least", "gap", "cost_if_it_fails"), float),
    "remark": object,
}


def _hold(model: Block, design: Outcome) -> list[Decision]:
    """Put the design into the model's variables."""
    values, strangers = design_values(model, design)
    if strangers:
        raise InputError(f"the design names what this model does not have: {some_of(strangers, 4)}.")
    for variable, value in values:
        if not variable.fixed:
            variable.set_value(value, skip_validation=True)
    return site_decisions(model)


def _brief(result: Result) -> Outcome:
    return {name: getattr(result, name) for name in ("status", "cost", "lower_bound", "gap", "reasons", "interrupted")}


def solve_opposite(packed: Packed, design: Outcome, number: int, method: str, options: dict[str, Any]) -> Outcome:
    """A site changes at most once, so its last period tells what was decided."""
    session = packed.session(PURPOSE)
    with values_restored(session.model):
        last = _hold(session.model, design)[number].by_period[-1]
        last.fix(1 - round(last.value))
        result = session.solve(method, warmstart=True, **options)
        return _brief(result) | {"changes": _what_changes(design, result) if result.verified else ""}


def _what_changes(design: Outcome, opposite: Result) -> str:
    changes = Changes(design, opposite.to_dict())
    rises = {
        kind: (cost or 0) - (design["costs"].get(kind) or 0)
        for kind, cost in opposite.costs.items()
        if "costs" in design
    }
    largest = sorted(
        (kind for kind in rises if abs(rises[kind]) > NOISE * abs(design["cost"])), key=lambda kind: -abs(rises[kind])
    )
    costs = ", ".join(
        f"{kind.replace('_', ' ')} {'+' * (rises[kind] > 0)}{money(rises[kind], changes.units)}" for kind in largest[:3]
    )
    moving = len(changes.moving)
    parts = [
        site_changes(changes.old, changes.new),
        f"moves {moving:,} customer{'s' * (moving != 1)}" if moving else "",
        costs,
    ]
    return "; ".join(filter(None, parts))


def solve_failure(packed: Packed, design: Outcome, site: int | str, options: dict[str, Any]) -> Outcome:
    """No site opens in its place, and its own fixed costs are still paid. A number stands for a decision."""
    session = packed.session(PURPOSE)
    with values_restored(session.model):
        return _failing(session, _hold(session.model, design), site, options)


def _failing(session: Session, decisions: list[Decision], site: int | str, options: dict[str, Any]) -> Outcome:
    model, paid = session.model, _site_costs(session.model)
    for number, decision in enumerate(decisions):
        for binary in (*decision.by_period, *decision.options):
            binary.fix(0 if number == site else round(binary.value))
    for view in views_of(model) if isinstance(site, str) else ():
        leaving = [flow for flow in view.flows if flow.origin == site]
        for row in (*leaving, *(run for run in view.runs if run.site == site)):
            row.quantity.fix(0)
    result = session.solve("exact", **options)
    limits = rules_of(model).on_pollution if result.status == "infeasible" else []
    if breaks_limit := bool(limits):
        with set_aside(limits):
            result = session.solve("exact", **options)
    sunk = (paid - _site_costs(model)) * (1 if result.sense == "minimize" else -1)
    return _brief(result) | {"sunk": sunk, "breaks_limit": breaks_limit, "pollution": result.pollution["total"]}


def _site_costs(model: Block) -> float:
    costs = (view.site_block.component("fixed_cost") for view in with_distinct_sites(views_of(model)))
    return sum(pyo.value(each) for each in costs if each is not None and not each.is_indexed())


def _plain_senders(design: Outcome, decisions: list[Decision]) -> list[str]:
    """The sites of a general network that are simply there, and make something."""
    decided = {decision.site for decision in decisions}
    return list(dict.fromkeys(row["site"] for row in design.get("runs", ()) if row["site"] not in decided))


def _no_design(outcome: Outcome, what: str) -> str:
    if "error" in outcome:
        return f"{what} could not be solved: {outcome['error']}"
    if outcome["status"] == "infeasible":
        return " ".join([f"{what} leaves no feasible design.", *outcome["reasons"][:1]])
    return f"{what} gave no design in time."


def _row(design: Outcome, opposite: Outcome | None, failure: Outcome | None) -> dict[str, Any]:
    """Costs are over that of the design."""
    sign, remarks = (1 if design.get("sense", "minimize") == "minimize" else -1), []
    row: dict[str, Any] = {}
    if opposite and opposite.get("cost") is None:
        remarks.append(_no_design(opposite, "The opposite"))
    elif opposite:
        row = {"cost_if_opposite": sign * (opposite["cost"] - design["cost"]), "gap": opposite["gap"]}
        remarks += [f"The opposite {changes}."] if (changes := opposite.get("changes")) else []
    if opposite and opposite.get("lower_bound") is not None:
        row["at_least"] = sign * (opposite["lower_bound"] - design["cost"])
    if opposite and opposite.get("status") == "feasible":
        least = f"from {row['at_least']:,.0f} to" if "at_least" in row else "at most"
        remarks.append(f"That solve did not end, so the opposite costs {least} {row['cost_if_opposite']:,.0f} more.")
    if failure and opposite and failure.get("reasons") and failure["reasons"] == opposite.get("reasons"):
        remarks = [_no_design(failure, "The opposite, like its failure,")]
    elif failure and failure.get("cost") is None:
        remarks.append(_no_design(failure, "Its failure"))
    elif failure:
        cost = sign * (failure["cost"] + failure["sunk"] - design["cost"])
        row["cost_if_it_fails"] = None if failure["breaks_limit"] and cost < 0 else cost  # breaking a limit is no gain
        if failure["breaks_limit"]:
            units, before = Units.named_in(design.get("units", {})), design.get("pollution", {}).get("total")
            emitted = f"{pollution(failure.get('pollution'), units)}, against {pollution(before, units)}"
            remarks.append(f"{BREAKS_LIMIT}: the cheapest flows then emit {emitted}.")
        if failure["status"] != "optimal":
            remarks.append("The cost of its failure is not proved the least.")
    return row | {"remark": " ".join(remarks)}


def _described(decision: Decision) -> dict[str, str]:
    is_open, was_open = round(decision.by_period[-1].value), decision.exists
    choice, opposite = (("leave out", "open"), ("close", "keep"))[was_open]
    choice, opposite = (opposite, choice) if is_open else (choice, opposite)
    opposite = "" if decision.by_period[-1].fixed else opposite
    return {"site": decision.name, "kind": decision.kind, "decision": choice, "opposite": opposite}


def why(
    model: Block,
    design: Start,
    method: str = "hybrid",
    *,
    out: str | Path | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    **options: Any,
) -> pd.DataFrame:
    """One row for each site, dearest to reverse first. The model is left as it is.

    `options` are those of `solve`, for each solve. A rerun with the same `out` resumes.
    """
    named_views(model, PURPOSE)
    has_budget = Options.named(options).time_limit is not None or options.get("iterations") is not None
    options = {"threads": 1} | options | ({} if has_budget else {"time_limit": SECONDS})
    for_flows = {
        name: options[name] for name in ("threads", "time_limit", "gap", "patience", "solver") if name in options
    }
    saved, packed = saved_solution(design, "the design"), pack(model)
    decisions = _hold(copy := packed.unpack(), saved)
    plan = [[round(binary.value) for binary in decision.by_period] for decision in decisions]
    senders, tasks = _plain_senders(saved, decisions), {}
    for number, decision in enumerate(decisions):
        if not decision.by_period[-1].fixed:
            identity = [packed.fingerprint, plan, number, method, options]
            tasks["opposite", number] = Task(solve_opposite, (packed, saved, number, method, options), identity)
    failing: list[int | str] = [*(number for number, periods in enumerate(plan) if any(periods)), *senders]
    failures = {
        ("failure", site): Task(
            solve_failure, (packed, saved, site, for_flows), [packed.fingerprint, plan, site, options]
        )
        for site in failing
    }
    with runner(out, workers, scheduler) as run:
        outcomes = run.run({**tasks, **failures})

    sites: dict[int | str, dict[str, str]] = dict(enumerate(map(_described, decisions)))
    if senders:
        kind_of = {site.site: site.kind for site in views_of(copy)[0].sites}
        sites |= {
            site: {"site": site, "kind": kind_of[site] or "site", "decision": "use", "opposite": ""} for site in senders
        }
    rows = [
        names | _row(saved, outcomes.get(("opposite", key)), outcomes.get(("failure", key)))
        for key, names in sites.items()
        if ("opposite", key) in outcomes or ("failure", key) in outcomes
    ]
    table = pd.DataFrame(rows, columns=list(COLUMNS)).astype(COLUMNS)
    return table.sort_values("cost_if_opposite", ascending=False, kind="stable", ignore_index=True)
