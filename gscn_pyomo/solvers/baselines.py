"""Prices a design on today's data, for a report to compare with.

result = gscn.solve(model)
result.baseline = gscn.baseline(model, "current")
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import pyomo.environ as pyo
from pyomo.core.base.block import BlockData as Block

from gscn_pyomo.errors import InputError, some_of
from gscn_pyomo.model.components import views_of
from gscn_pyomo.model.decisions import Decision, rules_of, set_aside, site_decisions, values_restored
from gscn_pyomo.model.derived import derived_variables
from gscn_pyomo.model.design import blocks_of, limits_of, read_design
from gscn_pyomo.model.saved_design import design_values
from gscn_pyomo.model.verification import verify
from gscn_pyomo.runtime.options import Options
from gscn_pyomo.solvers.progress import Progress
from gscn_pyomo.solvers.result import Result
from gscn_pyomo.solvers.solving import Start, run, saved_solution

CURRENT = "current"
SECONDS = 120  # with the sites given, little is left to decide, unless the model has other integers
PATIENCE = 3
SAME = 1e-6


def baseline(model: Block, design: Start = CURRENT, *, time_limit: float | None = None) -> Result:
    """That design in this model, with no limit on pollution and no cap of your own. The model is left as it is.

    `design` is a Result, a solution.json, or "current": the sites that are `existing` or `open`, with their cheapest
    flows. `notes` say what had to be assumed.
    """
    options = Options(time_limit=SECONDS if time_limit is None else time_limit)
    saved = None if isinstance(design, str) and design == CURRENT else saved_solution(design, "the baseline")
    check_baseline(model, saved)
    rules = rules_of(model)
    priced = _priced(model, saved, options, rules.on_pollution, rules.caps)
    if priced.status == "infeasible" and rules.others:
        freer = _priced(model, saved, options, rules.on_pollution, rules.caps + rules.others)
        return freer if freer.verified else priced
    return priced


def check_baseline(model: Block, saved: Mapping[str, Any] | None) -> None:
    """What can be refused before any solve. None stands for the current sites."""
    if saved is not None:
        values, _ = design_values(model, saved)
        if not any(value for _, value in values) and saved.get("cost"):
            raise InputError("the baseline names nothing that this model has. Is it from another network?")
    elif not any(decision.exists for decision in site_decisions(model)):
        raise InputError("there is no current network: no site has the status existing or open. Mark today's sites.")


def _priced(
    model: Block, saved: Mapping[str, Any] | None, options: Options, on_pollution: list[Any], rules: list[Any]
) -> Result:
    """Every term of the objective stays, so that both sides of a comparison pay it."""
    decisions = site_decisions(model)
    with values_restored(model), set_aside(on_pollution + rules):
        priced = _current(model, decisions, options) if saved is None else _saved(model, decisions, saved, options)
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
    notes += [f"It names what this model does not have, which was left out: {some_of(strangers, 4)}."] * bool(strangers)
    return _cheapest_flows(model, options, notes)


def _as_it_stands(model: Block) -> Result:
    objective, views = next(model.component_data_objects(pyo.Objective, active=True)), views_of(model)
    cost, sense = float(pyo.value(objective)), "minimize" if objective.is_minimizing() else "maximize"
    priced = Result(status="feasible", method="as saved", sense=sense, cost=cost, verified=True, seconds={"solve": 0.0})
    return replace(priced, shape=views[0].shape if views else priced.shape, **read_design(model, views, cost))


def _cheapest_flows(model: Block, options: Options, notes: list[str]) -> Result:
    has_steps = bool(derived_variables(blocks_of(views_of(model))))  # so a proof may be far off
    priced = run(model, "exact", replace(options, patience=PATIENCE) if has_steps else options, Progress()).result
    if priced.status == "feasible":
        gap = "" if priced.gap is None else f", but are within {priced.gap:.2%} of it"
        notes = [*notes, f"The baseline's flows are not proved the cheapest{gap}."]
    return replace(priced, notes=notes)
