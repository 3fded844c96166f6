"""Holds a model to the flows of its network's history."""

import contextlib
from collections import defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

import pyomo.environ as pyo
from pyomo.core.base.block import BlockData as Block

from gscn_pyomo.model.components import views_of
from gscn_pyomo.model.decisions import Decision, values_restored
from gscn_pyomo.model.view import View
from gscn_pyomo.network.history.schema import FLOW_KEYS

SAME = 1e-9  # of an order
_LIMITS = (
    *("throughput_limit", "throughput_minimum", "lane_limit", "run_limit"),
    *("single_source", "from_its_source", "all_or_nothing", "one_source"),
)


class Shipped(NamedTuple):
    """One sum of the history, with the flows that it may be on."""

    flows: list[Any]
    quantity: float
    receipt: tuple[str, str, str]  # to, product, period; a blank product is any


def hold_sites(decisions: list[Decision], used: set[str]) -> None:
    """Of a kind that the history does not show, today's sites are the marked ones, or else the cheapest."""
    shown = {each.group for each in decisions if each.site in used}
    marked = {each.group for each in decisions if each.exists}
    for decision in (each for each in decisions if each.group in shown | marked):
        is_open = decision.site in used or (decision.exists and decision.group not in shown)
        for binary in decision.by_period:
            binary.fix(int(is_open or (binary.fixed and binary.value == 1)))
        for binary in decision.options if decision.exists else ():
            binary.fix(0)


def _shipped(view: View) -> list[Shipped]:
    assert view.network is not None
    between = defaultdict(list)
    for flow in view.flows:
        between[flow.origin, flow.destination, flow.period].append(flow)
    sums = view.network._history_flows().groupby(FLOW_KEYS, sort=False)["quantity"].sum()
    return [
        Shipped(flows, quantity, (end, product, period))
        for (origin, end, mode, product, period), quantity in sums.items()
        if (flows := [f for f in between[origin, end, period] if mode in ("", f.mode) and product in ("", f.product)])
    ]


@contextlib.contextmanager
def flows_held(model: Block, may_scale: bool, notes: list[str]) -> Iterator[None]:
    """Deliveries are the history's, as far as they are ordered. Other flows are at least its, or else in its shares."""
    model.add_component("held_to_history", rows := pyo.ConstraintList())
    try:
        with values_restored(model):
            for view in views_of(model):
                notes += [note for note in _hold_flows(view, rows, may_scale) if note not in notes]
            yield
    finally:
        model.del_component(rows)


def _hold_flows(view: View, rows: pyo.ConstraintList, may_scale: bool) -> Iterator[str]:
    by_receipt, arriving, demand = defaultdict(list), defaultdict(list), defaultdict[Any, float](float)
    for shipped in _shipped(view):
        by_receipt[shipped.receipt].append(shipped)
    for flow in view.flows:
        for product in {flow.product, ""}:
            arriving[flow.destination, product, flow.period].append(flow.quantity)
    for order in view.orders:
        for product in {order.product, ""}:
            demand[order.site, product, order.period] += pyo.value(order.demand)
    busy = {flow.origin for flow in view.flows} | {row.site for row in (*view.runs, *view.stock)}
    is_the_demand = all(
        (order.site, order.product, order.period) in by_receipt or (order.site, "", order.period) in by_receipt
        for order in view.orders
        if pyo.value(order.demand)
    )
    for receipt, own in by_receipt.items():
        received, is_delivery = sum(each.quantity for each in own), receipt[0] not in busy
        is_exact = is_delivery and received >= demand[receipt] * (1 - SAME)
        is_the_demand &= not is_delivery or abs(received - demand[receipt]) <= SAME * received
        scale = demand[receipt] / received if is_exact else 1.0
        held = [flow.quantity for each in own for flow in each.flows]
        if is_exact and len(held) == len(own) and (scale == 1 or not held[0].is_integer()):
            _fix(arriving[receipt], held, [scale * each.quantity for each in own])
            continue
        for each in own:
            is_a_share = may_scale and not is_delivery
            least = each.quantity / received * sum(arriving[receipt]) if is_a_share else each.quantity
            slack = (scale != 1 or may_scale) and held[0].is_integer()  # whole units cannot keep a share
            rows.add(sum(flow.quantity for flow in each.flows) - scale * least >= -slack)
    if not is_the_demand:
        yield "The demand is not that of the history. Its deliveries are cut to it, and any more go the cheapest way."
    if may_scale:
        yield "The history's flows into sites do not match those out of them, so only their shares are kept."


def _fix(arriving: list[Any], used: list[Any], quantities: list[float]) -> None:
    for variable in arriving:
        variable.fix(0)
    for variable, quantity in zip(used, quantities, strict=True):
        variable.fix(quantity, skip_validation=True)


def limits_broken_by_history(model: Block) -> list[Any]:
    """Those that what really happened may pass. A closed site's row stays, as it is what keeps the site idle."""
    rows = []
    for view in views_of(model):
        may_be_closed = {
            site.site for site in view.sites if site.is_decision and not (site.open.fixed and site.open.value)
        }
        for component in filter(lambda each: each is not None, map(view.block.component, _LIMITS)):
            is_of_a_site = component.local_name in ("throughput_limit", "run_limit")
            for index, row in component.items():
                site = index[0] if isinstance(index, tuple) else index
                if row.active and not (is_of_a_site and site in may_be_closed):
                    rows.append(row)
    return rows
