"""Prices a design on today's data, for a report to compare with.

result = gscn.solve(model)
result.baseline = gscn.baseline(model, "current")
"""

from collections.abc import Mapping
from dataclasses import replace
from itertools import product
from typing import Any

import pyomo.environ as pyo
from pyomo.core.base.block import BlockData as Block

from gscn_pyomo.errors import InputError, some_of
from gscn_pyomo.model.components import network_of, views_of
from gscn_pyomo.model.decisions import (
    Decision,
    has_existing_sites,
    rules_of,
    set_aside,
    site_decisions,
    values_restored,
)
from gscn_pyomo.model.derived import derived_variables
from gscn_pyomo.model.design import blocks_of, limits_of, read_design
from gscn_pyomo.model.saved_design import design_values
from gscn_pyomo.model.verification import verify
from gscn_pyomo.network.data import Network
from gscn_pyomo.report.changes import AS_SAVED
from gscn_pyomo.runtime.options import Options
from gscn_pyomo.solvers.history_baseline import flows_held, hold_sites, limits_broken_by_history
from gscn_pyomo.solvers.progress import Progress
from gscn_pyomo.solvers.result import Result
from gscn_pyomo.solvers.solving import Start, run, saved_solution

CURRENT, HISTORY = "current", "history"
SECONDS = 120  # with the sites given, little is left to decide, unless the model has other integers
PATIENCE = 3
SAME = 1e-6
Saved = Mapping[str, Any] | str  # a solution.json, CURRENT or HISTORY


def baseline(model: Block, design: Start | None = None, *, time_limit: float | None = None) -> Result:
    """That design in this model, with no limit on pollution and no cap of your own. The model is left as it is.

    `design` is a Result, a solution.json, "history" for the flows of that table, or "current": the sites that are
    `existing` or `open`, with their cheapest flows. By default it is the history, if there is one.
    `notes` say what had to be assumed.
    """
    if design is None:
        design = usual_baseline(network_of(model)) or CURRENT
    options = Options(time_limit=SECONDS if time_limit is None else time_limit)
    saved = (
        design if isinstance(design, str) and design in (CURRENT, HISTORY) else saved_solution(design, "the baseline")
    )
    check_baseline(model, saved)
    rules = rules_of(model)
    priced = _priced(model, saved, options, rules.on_pollution, rules.caps)
    if priced.status == "infeasible" and rules.others:
        freer = _priced(model, saved, options, rules.on_pollution, rules.caps + rules.others)
        return freer if freer.verified else priced
    return priced


def usual_baseline(network: Network | None) -> str | None:
    """What stands for today, if anything does."""
    return HISTORY if network and network.history is not None else CURRENT if has_existing_sites(network) else None


def check_baseline(model: Block, saved: Saved) -> None:
    """What can be refused before any solve."""
    if saved == HISTORY:
        if (network := network_of(model)) is None or network.history is None:
            raise InputError("the baseline history needs a table called history, with the shipments that were made.")
        network._check_history()
    elif not isinstance(saved, str):
        values, _ = design_values(model, saved)
        if not any(value for _, value in values) and saved.get("cost"):
            raise InputError("the baseline names nothing that this model has. Is it from another network?")
    elif not any(decision.exists for decision in site_decisions(model)):
        raise InputError("there is no current network: no site has the status existing or open. Mark today's sites.")


def _priced(model: Block, saved: Saved, options: Options, on_pollution: list[Any], rules: list[Any]) -> Result:
    """Every term of the objective stays, so that both sides of a comparison pay it."""
    decisions = site_decisions(model)
    with values_restored(model), set_aside(on_pollution + rules):
        if isinstance(saved, str):
            priced = (_history if saved == HISTORY else _current)(model, decisions, options)
            priced.stands_for = saved
        else:
            priced = _saved(model, decisions, saved, options)
    named = {id(limit.constraint): limit.name for _, limit in limits_of(views_of(model))}
    if names := list(dict.fromkeys(named.get(id(row), row.parent_component().local_name) for row in rules)):
        priced.notes.append(f"The baseline is not held to the rules of the new design: {some_of(names)}.")
    return priced


def _current(model: Block, decisions: list[Decision], options: Options) -> Result:
    """People often mark only the sites that they are asking about, so a kind with no marks may be left to choose."""
    marked = {decision.group for decision in decisions if decision.exists}
    unmarked = [each for each in decisions if each.group not in marked and not each.by_period[0].fixed]
    for decision in decisions:
        for binary in decision.by_period:
            binary.fix(int(decision.exists))
        for binary in decision.options if decision.exists else ():
            binary.fix(0)
    priced = _cheapest_flows(model, options, [])
    if priced.status != "infeasible" or not unmarked:
        return priced
    for decision in unmarked:
        for binary in decision.by_period:
            binary.unfix()
    kinds = some_of(list(dict.fromkeys(decision.group for decision in unmarked)))
    return _cheapest_flows(model, options, [f"No {kinds} is marked as existing, so the baseline has the cheapest."])


def _history(model: Block, decisions: list[Decision], options: Options) -> Result:
    """It gains what was `paid`, and the same sites `rerouted`."""
    network = network_of(model)
    assert network is not None and network.history is not None
    flows = network.history[network.history["status"] == ""]
    hold_sites(decisions, {*flows["from"], *flows["to"]})
    for may_pass, may_scale in product((False, True), repeat=2):
        notes = []
        if may_pass:
            notes.append("The history passes a capacity or a rule of its sites, so the baseline is not held to those.")
        with set_aside(limits_broken_by_history(model) if may_pass else []), flows_held(model, may_scale, notes):
            priced = _cheapest_flows(model, options, notes)
        if priced.status != "infeasible":
            break
    if priced.verified:
        priced.paid = float(flows["cost"].sum()) if flows["cost"].notna().any() else None
        open_sites = set(priced.open["site"])
        for binary in (binary for each in decisions for binary in each.by_period if each.site not in open_sites):
            binary.fix(0)
        priced.rerouted = _cheapest_flows(model, options, [], priced)
    return priced


def _saved(model: Block, decisions: list[Decision], saved: Mapping[str, Any], options: Options) -> Result:
    values, strangers = design_values(model, saved)
    binaries = [binary for decision in decisions for binary in (*decision.by_period, *decision.options)]
    sites = {id(each) for each in binaries or [variable for variable, _ in values if variable.is_binary()]}
    keeps_fixings = True
    for variable, value in values:
        if id(variable) in sites:
            variable.fix(round(value))
        elif variable.fixed:
            keeps_fixings &= abs(variable.value - value) <= SAME
        else:
            variable.set_value(value, skip_validation=True)
    if keeps_fixings and not strangers and verify(model).feasible:
        return _as_it_stands(model)
    notes = ["The baseline's flows do not fit today's data, so it keeps its sites and takes their cheapest flows."]
    if strangers:
        notes.append(f"It names what this model does not have, which was left out: {some_of(strangers, 4)}.")
    return _cheapest_flows(model, options, notes)


def _as_it_stands(model: Block) -> Result:
    objective, views = next(model.component_data_objects(pyo.Objective, active=True)), views_of(model)
    cost, sense = float(pyo.value(objective)), "minimize" if objective.is_minimizing() else "maximize"
    priced = Result(status="feasible", method=AS_SAVED, sense=sense, cost=cost, verified=True, seconds={"solve": 0.0})
    return replace(priced, shape=views[0].shape if views else priced.shape, **read_design(model, views, cost))


def _cheapest_flows(model: Block, options: Options, notes: list[str], start: Result | None = None) -> Result:
    has_steps = bool(derived_variables(blocks_of(views_of(model))))  # so a proof may be far off
    method, options = ("hybrid", replace(options, patience=PATIENCE)) if has_steps else ("exact", options)
    priced = run(model, method, options, Progress(), start).result
    if priced.status == "feasible":
        gap = "" if priced.gap is None else f", but are within {priced.gap:.2%} of it"
        notes = [*notes, f"The baseline's flows are not proved the cheapest{gap}."]
    return replace(priced, notes=notes)
