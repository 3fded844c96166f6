"""The table of rules. Each bounds a sum over sites, flows or runs; with a penalty it may be broken at that price."""

import math
from collections import defaultdict
from functools import cached_property

from gscn_pyomo.errors import InputError
from gscn_pyomo.model.building import Expression, times, total
from gscn_pyomo.model.general.view import GeneralView
from gscn_pyomo.model.ledger import COST, POLLUTION, Ledger, Place
from gscn_pyomo.model.limits import Limit, add_limit
from gscn_pyomo.network.economics.rules import ON_SITES, Rule

LAST = True  # it counts what the other features have entered


def add_to_sites(view: GeneralView, ledger: Ledger) -> None:
    _add_rules(view, ledger, are_on_sites=True)


def add(view: GeneralView, ledger: Ledger) -> None:
    _add_rules(view, ledger, are_on_sites=False)


def _add_rules(view: GeneralView, ledger: Ledger, are_on_sites: bool) -> None:
    sums, block = _Sums(view), view.site_block if are_on_sites else view.block
    for rule in view.tables.rules if view.has("rules", "measure") else ():
        if (rule.measure in ON_SITES) != are_on_sites:
            continue
        amount, has_penalty = getattr(sums, rule.measure)(rule), not math.isnan(rule.penalty)
        for bound, is_floor in ((rule.at_least, True), (rule.at_most, False)):
            if bound is None:
                continue
            whole = sums.weight_of(rule.whole) if bound.is_share else None
            limit = Limit(
                rule.name, rule.measure, amount, bound.value, rule.period, rule.member, is_floor, whole, bound.is_share
            )
            limit = add_limit(block, limit, has_penalty)
            if has_penalty:
                at = Place(period=rule.period) if rule.period in view.periods else None
                ledger.cost("penalty", rule.penalty * limit.breach, at=at)


class _Sums:
    """One method for each measure."""

    def __init__(self, view: GeneralView) -> None:
        self._view = view

    def open(self, rule: Rule) -> Expression:
        return total(self._view.sites[at].open for at in rule.counted["sites"])

    def investment(self, rule: Rule) -> Expression:
        return total([]) + sum(
            term for at in rule.counted["sites"] for term in self._openings[Place.of(self._view.sites[at])]
        )

    def flow(self, rule: Rule) -> Expression:
        return self.weight_of(rule.counted["lanes"])

    def runs(self, rule: Rule) -> Expression:
        return total(self._view.runs[at].quantity for at in rule.counted["production"])

    def pollution(self, rule: Rule) -> Expression:
        view = self._view
        everything = view.pollution(rule.period if rule.period in view.periods else None)  # it refuses blanks
        if rule.counts_all:
            return everything
        sites, runs, flows = (rule.counted.get(name, ()) for name in ("sites", "production", "lanes"))
        rates = [view.ledger.rates_on("run", POLLUTION, "production")[at] for at in runs]
        rates += map(view.ledger.rates_on("flow", POLLUTION, "freight").__getitem__, flows)
        places = [Place.of(view.runs[at]) for at in runs]
        places += (
            Place(table, view.sites[at].site, period=view.sites[at].period)
            for at in sites
            for table in ("Site", "Lane")
        )
        return (
            total(rates) + sum(term for place in places for term in self._emitted[place]) + self._of_loads(rule, flows)
        )

    def weight_of(self, positions: Expression) -> Expression:
        return total(
            times(flow.weight, flow.quantity) for flow in map(self._view.flows.__getitem__, positions) if flow.weight
        )

    def _of_loads(self, rule: Rule, positions: Expression) -> Expression:
        selected, emitted = {Place.of(self._view.flows[at]) for at in positions}, 0
        for lane, terms in self._emitted.items():
            if lane.to:
                flows = [lane._replace(table="Flow", product=p) for p in lane.product or self._products[lane]]
                if len(is_counted := {flow in selected for flow in flows}) > 1:
                    raise InputError(
                        f'the rule "{rule.name}" counts the pollution of some products, but they share their loads '
                        f'from "{lane.site}" to "{lane.to}" with others. '
                        "Give them a load_size of their own, or name no product."
                    )
                emitted += sum(terms) if True in is_counted else 0
        return emitted

    @cached_property
    def _products(self) -> dict[Place, list[str]]:
        on_lane = defaultdict(list)
        for flow in self._view.flows:
            on_lane[Place.of(flow)._replace(table="Lane", product="")].append(flow.product)
        return on_lane

    @cached_property
    def _openings(self) -> dict[Place, list[Expression]]:
        terms: dict[Place, list[Expression]] = defaultdict(list)
        for kind, place, term in self._view.site_ledger.entries(COST):
            if kind == "opening":
                terms[place].append(term)
        return terms

    @cached_property
    def _emitted(self) -> dict[Place, list[Expression]]:
        terms = defaultdict(list)
        for ledger in (self._view.site_ledger, self._view.ledger):
            for _, place, term in ledger.entries(POLLUTION):
                terms[place].append(term)
        return terms
