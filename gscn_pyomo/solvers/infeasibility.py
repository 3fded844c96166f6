"""Says why a model has no design, in a planner's words and with numbers."""

import math
from collections import defaultdict
from typing import Any

import numpy as np

from gscn_pyomo.compiler.compiled import Compiled
from gscn_pyomo.compiler.layout import Role
from gscn_pyomo.compiler.presolve import Treatment
from gscn_pyomo.compiler.recognition.groups import marked
from gscn_pyomo.compiler.sparse import Compressed
from gscn_pyomo.errors import some_of
from gscn_pyomo.milp.highs import Request, solve_apart
from gscn_pyomo.model.components import FlowBlock, any_general, flow_blocks
from gscn_pyomo.runtime.clock import SecondsLeft
from gscn_pyomo.solvers.cleanest import lowest_pollution
from gscn_pyomo.solvers.relaxations import amount, solve_relaxed, with_slacks, without_rows
from gscn_pyomo.solvers.shortages import GENERAL_CONSTRAINTS, general_shortages

NETWORK_CONSTRAINTS = {
    *("recipe", "supplier_limit", "manufacturer_limit", "warehouse_limit"),
    *("manufacturer_balance", "warehouse_balance", "demand_met"),
}
_TIERS = (("deliver", "warehouse", "open_warehouse"), ("make", "manufacturer", "open_manufacturer"))


def why_infeasible(compiled: Compiled, seconds_left: SecondsLeft) -> list[str]:
    """The first of these that finds anything: bounds, reach and capacity, the pollution limit, a conflict."""
    compiled = compiled.treated(Treatment(reduce=False))  # every row keeps its number, and so its name
    program, variables = compiled.layout.program, compiled.extracted.variables
    reasons = [
        f"{variables[column].name} has no value that fits its bounds, its domain and any value it is fixed at."
        for column in np.flatnonzero(program.lower > program.upper)[:8]
    ]
    for block in flow_blocks(compiled.model) if not reasons else ():
        found = general_shortages(compiled, block, seconds_left) if block.is_general else _shortages(compiled, block)
        reasons += [f"In case {block.case}: " * bool(block.case) + reason for reason in found or ()]
    for diagnose in (_pollution, _unserved, _conflict):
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


def _hard_demand(compiled: Compiled, block: FlowBlock) -> dict[Any, float]:
    """What each customer must get, by constraints that leave no way out."""
    layout, extracted, demand = compiled.layout, compiled.extracted, {}
    rows = {id(constraint): row for row, constraint in enumerate(extracted.constraints)}
    deliveries = marked(extracted.columns(block.variables("deliver").values()), len(extracted.variables))
    for customer, constraint in (block.flows.component("demand_met") or {}).items():
        if id(constraint) in rows and deliveries[layout.program.rows.line(row := rows[id(constraint)])[0]].all():
            demand[customer] = max(0.0, _as_quantity(compiled, row, layout.program.requirement[row]))
    return demand


def _shortages(compiled: Compiled, block: FlowBlock) -> list[str]:
    def usable(variable: Any) -> bool:
        return variable is None or compiled.layout.program.upper[compiled.extracted.columns([variable])[0]] > 0

    def capacity(tier: str, sites: Any) -> float:
        """Infinite if the user has replaced the constraint, as its parameter then says nothing."""
        limits = block.flows.component(f"{tier}_limit")
        known = limits is not None and all(limit.active for limit in limits.values())
        values = [block.value(f"{tier}_capacity", site) if known else None for site, on in sites if usable(on)]
        return sum(math.inf if value is None else value for value in values)

    demand = _hard_demand(compiled, block)
    total, reasons = sum(demand.values()), []
    plants, depots = block.variables("open_manufacturer"), block.variables("open_warehouse")
    fed = {
        w for (m, w), flow in block.variables("ship").items() if usable(flow) and (m not in plants or usable(plants[m]))
    }
    fed = {w for w in fed if w not in depots or usable(depots[w])}
    reached = {c for (w, c), flow in block.variables("deliver").items() if w in fed and usable(flow)}
    if cut_off := [f'"{c}" (demand {amount(need)})' for c, need in demand.items() if need > 0 and c not in reached]:
        reasons.append(f"No lane from a usable warehouse and manufacturer reaches {some_of(cut_off)}.")
    for _, tier, decision in _TIERS:
        if (most := capacity(tier, block.variables(decision).items())) < total:
            reasons.append(
                f"The {tier}s' capacity is {amount(most)} against a demand of {amount(total)}: "
                f"{amount(total - most)} short."
            )
    for material in block.sites.component("materials") or ():
        offers = [(offer, on) for offer, on in block.variables("select_supplier").items() if offer[1] == material]
        need, most = total * (block.value("per_product", material) or 0), capacity("supplier", offers)
        if most < need * (1 - 1e-12):
            reasons.append(
                f'The suppliers\' capacity for material "{material}" is {amount(most)}, and the demand needs '
                f"{amount(need)}: {amount(need - most)} short."
            )
    return reasons


def _pollution(compiled: Compiled, seconds_left: SecondsLeft) -> list[str]:
    reasons, blocks = [], flow_blocks(compiled.model)
    for block in blocks:
        limit = block.value("pollution_limit")
        if limit is None or not math.isfinite(limit):
            continue
        lowest = lowest_pollution(compiled, block, seconds_left)
        if lowest is not None and lowest.limit <= limit and len(blocks) == 1:
            lowest = lowest_pollution(compiled, block, seconds_left, whole=True)
        if lowest is not None and lowest.limit > limit:
            when = " in every period" * bool(lowest.periods)
            reason = (
                f"The lowest pollution per product that can be reached{when} is {amount(lowest.limit)}, above the "
                f"limit of {amount(limit)} (pollution_cap)."
            )
            reason += f" It is reached in {some_of(lowest.periods)}." * bool(lowest.periods)
            reasons.append(f"In case {block.case}: " * bool(block.case) + reason)
    added = [name for name, rows in _own_constraints(compiled).items() if "pollution_cap" not in name]
    return reasons + [f"That is with your constraints {some_of(added)}."] * bool(reasons and added)


def _is_own(compiled: Compiled) -> np.ndarray:
    """By row: those that the user added to our formulation; in any other model, those outside its network."""
    constraints = compiled.extracted.constraints
    is_own = compiled.layout.role[: len(constraints)] <= Role.SITE_RULE
    blocks = flow_blocks(compiled.model)
    if blocks and all(block.is_general or block.flows.component("warehouse_limit") is not None for block in blocks):
        ours = GENERAL_CONSTRAINTS if blocks[0].is_general else NETWORK_CONSTRAINTS
        is_own = np.array([each.parent_component().local_name not in ours for each in constraints])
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
    if any_general(flow_blocks(compiled.model)):
        return []  # general_shortages has looked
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
