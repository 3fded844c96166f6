"""Reads the design that a model holds. Its tables take longer than a small solve, so they wait until asked for."""

import math
from collections import defaultdict
from collections.abc import Iterator
from itertools import compress
from typing import Any

import pyomo.environ as pyo
from pyomo.core.base.block import BlockData as Block
from pyomo.repn import generate_standard_repn

from gscn_pyomo.model.activity import OTHER, CaseReading, Reading, SiteState
from gscn_pyomo.model.building import Expression
from gscn_pyomo.model.components import with_distinct_sites
from gscn_pyomo.model.derived import derived_variables, is_settled
from gscn_pyomo.model.general.shape import WITH_ECONOMICS
from gscn_pyomo.model.ledger import COST, POLLUTION, Charge, Place, summands
from gscn_pyomo.model.limits import Limit, state_of
from gscn_pyomo.model.verification import WITH_DISJUNCTS, value_of
from gscn_pyomo.model.view import Used, View
from gscn_pyomo.pyomo_internals import members, stored_values

NOISE = 1e-6  # what another solver may leave in a closed site's decision


def own_variables(model: Block, views: list[View]) -> list[Any]:
    standard = {id(view.variables(name)) for view in views for name in view.variable_names}
    components = model.component_objects(pyo.Var, active=True, descend_into=WITH_DISJUNCTS)
    own = [component for component in components if id(component) not in standard and not component.is_reference()]
    return [each for component in own for each in members(component).values()]


def blocks_of(views: list[View]) -> list[Block]:
    """Those of the sites first, as the flows depend on them."""
    return [*(view.site_block for view in views), *(view.block for view in views)]


def limits_of(views: list[View]) -> list[tuple[str, Limit]]:
    """Each once, with its demand case."""
    cases = {id(view.block): view.case for view in views}
    limits = {id(limit.constraint): limit for view in views for limit in view.limits}
    return [(cases.get(id(limit.constraint.parent_block()), ""), limit) for limit in limits.values()]


def _saved_variables(model: Block, views: list[View]) -> list[Any]:
    """Those that follow from the design are left out, unless something else holds them at other values."""
    implied = [option.holds for view in views for option in view.options]
    implied += derived_variables(blocks_of(views)) if is_settled(blocks_of(views)) else ()
    left_out = set(map(id, implied))
    return [each for each in own_variables(model, views) if each.value and id(each) not in left_out]


def read_design(model: Block, views: list[View], cost: float) -> dict[str, Any]:
    """The fields of a Solution that describe its design."""
    own = {each.getname(True, relative_to=model): each.value for each in _saved_variables(model, views)}
    if not views:
        return {"variables": own}
    reader = _Reader(views)
    reading = reader.read()
    if views[0].is_built_by_us and not _adds_up(cost, _sums(reading, COST)):
        reader.add_own_terms(reading, model, cost)
    costs = dict.fromkeys([*views[0].shape.KINDS, *reader.kinds], 0.0) | _sums(reading, COST)
    if not _adds_up(cost, costs):
        costs[OTHER] = cost - sum(costs.values())
    deliveries = [(case.weight, each) for case in reading.cases.values() for each in case.deliveries]
    delivered = sum(weight * each.quantity for weight, each in deliveries)
    demand = delivered + sum(weight * each.unmet for weight, each in deliveries)
    return {
        "_reading": reading,
        "costs": {kind: _known(amount) for kind, amount in costs.items()},
        "pollution": {name: _known(amount) for name, amount in _pollution(reading, views).items()},
        "service": _known(delivered / demand if demand else 1.0),
        "weights": {view.case: view.weight for view in views if view.case},
        "variables": own,
        "limits": [{**({"case": case} if case else {}), **state_of(limit)} for case, limit in limits_of(views)],
    }


class _Reader:
    def __init__(self, views: list[View]) -> None:
        self._views = views
        self._owners: dict[int, tuple[str | None, Place]] = {}  # by variable in use: its case, unless it is a site's
        self._amounts: dict[str, list[tuple[Place, float]]] = defaultdict(list)  # by case
        self.kinds: list[str] = []

    def read(self) -> Reading:
        used = {view.case: self._used(view) for view in self._views}
        ledger = getattr(self._views[0].site_block, "_site_ledger", None)
        reading, of_sites = Reading([], [], {}, ledger.discount_factors() if ledger else {}), {}
        for view in with_distinct_sites(self._views):
            unentered = [each for each in view.unentered_charges(used[view.case]) if each.place.table == "Site"]
            of_sites[id(view.site_block)] = unentered + self._charges(view.site_block, "_site_ledger", used[view.case])
            reading.site_charges.extend(of_sites[id(view.site_block)])
            reading.sites.extend(_states(view))
        for view in self._views:
            reading.cases[view.case] = self._case(view, used[view.case], of_sites[id(view.site_block)])
        return reading

    def _used(self, view: View) -> Used:
        used: dict[str, list[tuple[int, Place]]] = defaultdict(list)
        for name in view.variable_names:
            by_index = members(view.variables(name))
            columns = range(len(by_index)), by_index, by_index.values()
            values = stored_values(by_index.values())
            for position, index, variable in zip(*(compress(each, values) for each in columns), strict=True):
                used[name].append((position, place := view.place(name, index)))
                self._owners[id(variable)] = None if place.table == "Site" else view.case, place
                if place.table not in ("Site", "Order"):
                    self._amounts[view.case].append((place, variable.value))
        return used

    def _charges(self, block: Block, name: str, used: Used) -> list[Charge]:
        if (ledger := getattr(block, name, None)) is None:
            return []
        self.kinds += ledger.kinds
        return list(ledger.charges(used))

    def _case(self, view: View, used: Used, of_sites: list[Charge]) -> CaseReading:
        amounts = self._amounts[view.case]
        charges = [each for each in view.unentered_charges(used) if each.place.table != "Site"]
        charges += self._charges(view.block, "_flow_ledger", used)
        if hasattr(view.block, "_flow_ledger"):
            charges += list(view.ledger.priced_pollution(charges + of_sites))
        shared_out = list(_shared_out(charges, amounts, view))
        return CaseReading(view.weight, amounts, view.deliveries(amounts), shared_out, view.loads())

    def add_own_terms(self, reading: Reading, model: Block, cost: float) -> None:
        """Where the objective is the ledger's costs and more, each further term falls on its own variable."""
        objective = next(model.component_data_objects(pyo.Objective, active=True))
        own = sum(term for measure, term in summands(objective.expr) if measure != COST)
        if not objective.is_minimizing() or not _adds_up(cost, {**_sums(reading, COST), OTHER: value_of(own)}):
            return
        form, nowhere = generate_standard_repn(own), Place(period=self._views[0].periods[0])
        reading.site_charges.append(Charge(COST, OTHER, nowhere, form.constant))
        for variable, rate in zip(form.linear_vars, form.linear_coefs, strict=True):
            name, place = self._owners.get(id(variable), (None, nowhere))
            case = None if name is None else reading.cases[name]
            if case and case.weight:
                case.charges.append(Charge(COST, OTHER, place, rate * variable.value / case.weight))
            elif variable.value:
                reading.site_charges.append(Charge(COST, OTHER, place, rate * variable.value))


def _shared_out(charges: list[Charge], amounts: list[tuple[Place, float]], view: View) -> Iterator[Charge]:
    """What a lane is charged falls on its flows, by weight. With no flows it falls on the site that the lane leaves."""
    leaving = defaultdict(list)
    if any(charge.place.table == "Lane" for charge in charges):
        for place, quantity in amounts:
            if place.table == "Flow":
                flow = place, quantity * view.shape.unit_weight(place.product)
                leaving[place.site, "", "", place.period].append(flow)
                leaving[place.site, place.to, place.mode, place.period].append(flow)
    for charge in charges:
        lane = charge.place
        if lane.table != "Lane":
            yield charge
            continue
        on_lane = leaving[lane.site, lane.to, lane.mode, lane.period]
        products = (lane.product,) if isinstance(lane.product, str) else lane.product
        flows = [(flow, weight) for flow, weight in on_lane if not lane.product or flow.product in products]
        if not (carried := sum(weight for _, weight in flows)):
            yield charge._replace(place=Place("Site", lane.site, period=lane.period))
        for place, weight in flows if carried else ():
            yield charge._replace(place=place, amount=charge.amount * weight / carried)


def _states(view: View) -> Iterator[SiteState]:
    def number(expression: Expression | None) -> float:
        return math.nan if expression is None else value_of(expression)

    held = {(option.site, option.period): option.option for option in view.options if (option.holds.value or 0) > 0.5}
    for site in view.sites:
        is_open = not site.is_decision or abs(site.open.value or 0) > NOISE
        capacity = view.capacity(site) if is_open else view.parameter("capacity", site)
        listed_cost = number(view.parameter("fixed_cost", site)) if site.is_decision else 0.0
        option = held.get((site.site, site.period), "")
        yield SiteState(
            site.site, site.period, is_open, site.is_decision, site.exists, number(capacity), listed_cost, option
        )


def _sums(reading: Reading, measure: str) -> dict[str, float]:
    """Present values by kind, or pollution by period."""
    sums: dict[str, float] = defaultdict(float)
    for weight, charges in (
        (1.0, reading.site_charges),
        *((each.weight, each.charges) for each in reading.cases.values()),
    ):
        for charge in charges:
            if charge.measure == measure:
                sums[charge.kind if measure == COST else charge.place.period] += weight * reading.present_value(charge)
    return sums


def _adds_up(cost: float, parts: dict[str, float]) -> bool:
    """It is taken to, where a part is unknown."""
    return not abs(cost - sum(parts.values())) > 1e-9 * sum(map(abs, [cost, *parts.values()]))


def _pollution(reading: Reading, views: list[View]) -> dict[str, float]:
    shape, emitted = views[0].shape, _sums(reading, POLLUTION)
    units = {period: sum(view.weight * value_of(view.counted(period)) for view in views) for period in shape.periods}
    total, all_units = sum(emitted.values()), sum(units.values())
    pollution = {"total": total, "per_product": total / all_units if all_units else 0.0}
    if "period" in shape.GROUPS:
        pollution["highest"] = max((emitted[each] / units[each] for each in units if units[each] > NOISE), default=0.0)
    if shape.FORMAT == WITH_ECONOMICS:
        charges = [charge for charge in reading.weighted_charges() if charge.measure == POLLUTION]
        pollution |= dict.fromkeys(("scope_1", "scope_2", "scope_3"), 0.0)
        for charge, scope in zip(charges, shape.scopes(charges), strict=True):
            pollution[f"scope_{scope}"] += charge.amount
    return pollution | {"limit": max(view.pollution_limit for view in views)}


def _known(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None
