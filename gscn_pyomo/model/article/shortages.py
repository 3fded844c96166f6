"""Customers that no lane reaches, and each tier or material that is short."""

import math
from typing import Any

import pyomo.environ as pyo
from pyomo.repn import generate_standard_repn

from gscn_pyomo.errors import amount, some_of
from gscn_pyomo.model.view import View, may_be_used


def shortages(view: View) -> list[str]:
    demand = _hard_demand(view)
    total, reasons, reached = sum(demand.values()), [], _reached(view)
    if cut_off := [f'"{c}" (demand {amount(need)})' for c, need in demand.items() if need > 0 and c not in reached]:
        reasons.append(f"No lane from a usable warehouse and manufacturer reaches {some_of(cut_off)}.")
    for tier in ("warehouse", "manufacturer"):
        if (most := _capacity(view, tier)) < total * (1 - 1e-12):
            reasons.append(
                f"The {tier}s' capacity is {amount(most)} against a demand of {amount(total)}: "
                f"{amount(total - most)} short."
            )
    for material in view.site_block.component("materials") or ():
        need, most = total * (view.value("per_product", material) or 0), _capacity(view, "supplier", material)
        if most < need * (1 - 1e-12):
            reasons.append(
                f'The suppliers\' capacity for material "{material}" is {amount(most)}, and the demand needs '
                f"{amount(need)}: {amount(need - most)} short."
            )
    return reasons


def _hard_demand(view: View) -> dict[Any, float]:
    """What each customer must get, by constraints that leave no way out."""
    deliveries, demand, rows = view.variables("deliver"), {}, view.block.component("demand_met")
    for customer, row in rows.items() if rows is not None and not isinstance(rows, pyo.ConstraintList) else ():
        form = generate_standard_repn(row.body)
        if row.active and row.has_lb() and all(each.parent_component() is deliveries for each in form.linear_vars):
            demand[customer] = max(0.0, (row.lb - form.constant) / next(iter(form.linear_coefs), 1))
    return demand


def _reached(view: View) -> set[Any]:
    plants, depots = view.variables("open_manufacturer"), view.variables("open_warehouse")
    closed = [{site for site, decision in tier.items() if not may_be_used(decision)} for tier in (plants, depots)]
    fed = {w for (m, w), flow in view.variables("ship").items() if may_be_used(flow) and m not in closed[0]} - closed[1]
    return {c for (w, c), flow in view.variables("deliver").items() if w in fed and may_be_used(flow)}


def _capacity(view: View, tier: str, material: str = "") -> float:
    """Infinite where a limit was replaced, as its parameter then says nothing."""
    limits = view.block.component(f"{tier}_limit")
    if limits is None or not all(limit.active for limit in limits.values()):
        return math.inf
    capacities = [
        view.capacity(site) for site in view.sites_of(tier) if site.material == material and may_be_used(site.open)
    ]
    return sum(
        math.inf if each is None or pyo.is_potentially_variable(each) else pyo.value(each) for each in capacities
    )
