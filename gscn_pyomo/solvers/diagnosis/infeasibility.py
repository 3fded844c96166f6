"""Says why a model has no design, in a planner's words and with numbers."""

import math
from collections import defaultdict

import numpy as np

from gscn_pyomo.compiler.compiled import Compiled
from gscn_pyomo.compiler.compressed import Compressed
from gscn_pyomo.compiler.layout import Role
from gscn_pyomo.compiler.presolve import Treatment
from gscn_pyomo.errors import amount, some_of
from gscn_pyomo.milp.highs import Request, solve_apart
from gscn_pyomo.model.components import views_of
from gscn_pyomo.runtime.clock import SecondsLeft
from gscn_pyomo.solvers.diagnosis.cleanest import lowest_pollution
from gscn_pyomo.solvers.diagnosis.missed_limits import missed_limits
from gscn_pyomo.solvers.diagnosis.relaxations import solve_relaxed, with_slacks, without_rows
from gscn_pyomo.solvers.diagnosis.shortages import shortages


def why_infeasible(compiled: Compiled, seconds_left: SecondsLeft) -> list[str]:
    """The first to find anything: bounds, reach and capacity, rules and caps, the pollution limit, a conflict."""
    compiled = compiled.treated(Treatment(reduce=False))  # every row keeps its number, and so its name
    program, variables = compiled.layout.program, compiled.extracted.variables
    reasons = [
        f"{variables[column].name} has no value that fits its bounds, its domain and any value it is fixed at."
        for column in np.flatnonzero(program.lower > program.upper)[:8]
    ]
    reasons = reasons or shortages(compiled.model, lambda: compiled, seconds_left) or []
    for diagnose in (missed_limits, _pollution, _unserved, _conflict):
        reasons = reasons or diagnose(compiled, seconds_left)
    return reasons or ["The constraints cannot all hold; time ran out before the cause was found."]


def _as_quantity(compiled: Compiled, row: int, activity: float) -> float:
    """So much of a demand row's activity, as an amount of its flows in the user's units."""
    columns, coefficients = compiled.layout.program.rows.line(row)
    if not len(columns):
        return activity * compiled.presolved.row_unit[row]
    return activity / coefficients[0] * compiled.presolved.column_unit[columns[0]] * _share_of(compiled, columns[0])


def _share_of(compiled: Compiled, column: int) -> float:
    """The demand that a flow is a share of, or 1 for a quantity."""
    return float(compiled.layout.column_unit[column]) if compiled.layout.program.upper[column] <= 1 else 1.0


def _pollution(compiled: Compiled, seconds_left: SecondsLeft) -> list[str]:
    reasons, views = [], views_of(compiled.model)
    for view in views:
        limit = view.value("pollution_limit")
        if limit is None or not math.isfinite(limit):
            continue
        lowest = lowest_pollution(compiled, view, seconds_left)
        if lowest is not None and lowest.limit <= limit and len(views) == 1:
            lowest = lowest_pollution(compiled, view, seconds_left, whole=True)
        if lowest is not None and lowest.limit > limit:
            when = " in every period" if lowest.periods else ""
            reason = (
                f"The lowest pollution per product that can be reached{when} is {amount(lowest.limit)}, above the "
                f"limit of {amount(limit)} (pollution_cap)."
            )
            if lowest.periods:
                reason += f" It is reached in {some_of(lowest.periods)}."
            reasons.append((f"In case {view.case}: " if view.case else "") + reason)
    added = [name for name, rows in _own_constraints(compiled).items() if "pollution_cap" not in name]
    return reasons + ([f"That is with your constraints {some_of(added)}."] if reasons and added else [])


def _is_own(compiled: Compiled) -> np.ndarray:
    """By row: those that the user added to our formulation; in any other model, those outside its network."""
    constraints = compiled.extracted.constraints
    is_own = compiled.layout.role[: len(constraints)] <= Role.SITE_RULE
    views = views_of(compiled.model)
    if views and all(view.is_built_by_us for view in views):
        definitions = {name for name in views[0].definitions if not name.endswith("_minimum")}
        is_own = np.array([each.parent_component().local_name not in definitions for each in constraints])
    return is_own


def _own_constraints(compiled: Compiled) -> dict[str, list[int]]:
    """Side constraints and site rules by name; a large indexed one counts as one."""
    groups, constraints = defaultdict(list), compiled.extracted.constraints
    for row in np.flatnonzero(_is_own(compiled)).tolist():
        whole = constraints[row].parent_component()
        groups[whole.name if len(whole) > 30 else compiled.row_name(row)].append(row)
    return groups


def _unserved(compiled: Compiled, seconds_left: SecondsLeft) -> list[str]:
    """The network alone: how much demand its lanes and capacities can carry, and who is left short."""
    layout, constraints = compiled.layout, compiled.extracted.constraints
    is_own, plain = _is_own(compiled), compiled.presolved.program
    is_named = np.array([each.parent_component().local_name == "demand_met" for each in constraints], bool)
    is_demand = is_named if is_named.any() else layout.role[: len(constraints)] == Role.DEMAND
    rows = np.flatnonzero(is_demand & (plain.row_lower > 0))
    program, count = without_rows(plain, is_own & ~is_demand).relaxed(plain.integer), len(plain.cost)
    slacks = Compressed.one_entry_each(rows, np.ones(len(rows)))
    elastic = with_slacks(program, slacks, np.ones(len(rows)), program.row_lower[rows])
    outcome = solve_apart(Request(elastic, seconds_left, 0.0, {"threads": 1}))
    if outcome.status != "optimal" or outcome.values is None or outcome.values[count:].sum() < 1e-6:
        return []
    lacking = [(row, lack) for row, lack in zip(rows, outcome.values[count:], strict=True) if lack > 1e-6]
    short = [(constraints[row].index(), _as_quantity(compiled, int(row), lack)) for row, lack in lacking]
    names = [f'"{customer}" ({amount(lack)})' for customer, lack in short]
    return [
        f"The lanes and the capacities along them leave demand {amount(sum(lack for _, lack in short))} short. "
        f"One way to share the shortage: {some_of(names)}."
    ]


def _conflict(compiled: Compiled, seconds_left: SecondsLeft) -> list[str]:
    """Drop the constraints one by one, keeping those without which a design exists."""
    program, groups = compiled.presolved.program, _own_constraints(compiled)
    whole = solve_relaxed(compiled, without_rows(program, []), seconds_left).status != "infeasible"
    dropped: list[int] = []
    needed = []
    for name, rows in groups.items():
        if solve_relaxed(compiled, without_rows(program, dropped + rows), seconds_left, whole).status == "infeasible":
            dropped += rows
        else:
            needed.append(name)
    if seconds_left() <= 0 and not dropped:
        return []
    units = " in whole units" if whole else ""
    if needed:
        together = "cannot hold together" if len(needed) > 1 else "cannot hold"
        return [f"{some_of(needed, 20)} {together}{units}, given the demand, the capacities and the fixed variables."]
    return [f"The demand, the recipes, the capacities and the fixed variables cannot be met{units}."]
