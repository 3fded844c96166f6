"""The site decisions and the limits of our models, for solves that hold or lift some of them."""

import contextlib
from collections import defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

import pyomo.environ as pyo
from pyomo.core.base.block import BlockData as Block
from pyomo.core.expr.visitor import identify_variables
from pyomo.repn import generate_standard_repn

from gscn_pyomo.model.components import views_of, with_distinct_sites
from gscn_pyomo.model.design import limits_of, own_variables
from gscn_pyomo.model.ledger import POLLUTION, summands
from gscn_pyomo.network.data import Network

Plan = list[
    tuple[str, str, str]
]  # site, period and option of all that is open; the option is blank for the site itself


class Decision(NamedTuple):
    site: str
    kind: str
    material: str  # of a supplier's offer
    by_period: list[Any]  # its binaries
    exists: bool  # today
    options: list[Any]  # the binaries of those that it would have to take up

    @property
    def name(self) -> str:
        return f"{self.site} ({self.material})" if self.material else self.site

    @property
    def group(self) -> str:
        """The sites that could stand in for it."""
        return f"supplier of {self.material}" if self.material else self.kind


def site_decisions(model: Block) -> list[Decision]:
    """Once each, however many demand cases share them."""
    periods_of, later_options = defaultdict(list), defaultdict(list)
    for number, view in enumerate(with_distinct_sites(views_of(model))):
        for site in view.sites:
            if site.is_decision and getattr(site, "is_available", True):
                periods_of[number, site.site].append(site)
        first, has_first = dict[str, str](), set()
        for option in view.options:
            if first.setdefault(option.site, option.option) == option.option:
                has_first.add((option.site, option.period))
            elif (option.site, option.period) in has_first:
                later_options[number, option.site].append(option.holds)
    return [
        Decision(
            str(site.name),
            site.kind or "site",
            str(site.material),
            [each.open for each in rows],
            site.exists,
            later_options[key],
        )
        for key, rows in periods_of.items()
        for site in rows[:1]
    ]


def _choices(model: Block) -> Iterator[tuple[tuple[str, str, str], Any]]:
    """Each binary of a site, with its site, period and option."""
    for view in with_distinct_sites(views_of(model)):
        yield from (((str(each.site), each.period, ""), each.open) for each in view.sites if each.is_decision)
        yield from (((each.site, each.period, each.option), each.holds) for each in view.options)


def plan_of(model: Block) -> Plan:
    return sorted({choice for choice, binary in _choices(model) if (binary.value or 0) > 0.5})


@contextlib.contextmanager
def held_to(model: Block, plan: Plan | None) -> Iterator[None]:
    """Another model's sites and options. What this one has fixed stays so, as a site that it has lost."""
    chosen, choices = set(map(tuple, plan or ())), [] if plan is None else list(_choices(model))
    forced = {(site, period) for (site, period, _), binary in choices if binary.fixed and binary.value}
    lost = {(site, period) for (site, period, option), binary in choices if binary.fixed and not option} - forced
    with_option = {(site, period) for site, period, option in chosen if option} - lost
    held = [
        (binary, at in chosen) for at, binary in choices if not binary.fixed and (not at[2] or at[:2] in with_option)
    ]
    try:
        for binary, is_chosen in held:
            binary.fix(int(is_chosen))
        yield
    finally:
        for binary, _ in held:
            binary.unfix()


def has_existing_sites(network: Network | None) -> bool:
    tables = network.tables().values() if network else ()
    return any("existing" in table or ("status" in table and (table["status"] == "existing").any()) for table in tables)


class Rules(NamedTuple):
    """The constraints that a design must meet beyond those of the network itself."""

    on_pollution: list[Any]
    caps: list[Any]  # each holds a sum of flows or sites under a number
    others: list[Any]  # but for those that tie a continuous variable of the user's, which would then be free


def rules_of(model: Block) -> Rules:
    views, rules = views_of(model), Rules([], [], [])
    own = {id(each) for each in own_variables(model, views)}
    own |= {id(order.unmet) for view in views for order in view.orders}
    totals = {id(view.block.component("total_pollution")) for view in views}
    is_ours = all(view.is_built_by_us for view in views)
    limits = {id(limit.constraint): limit for _, limit in limits_of(views)}
    core = [{*view.definitions, *getattr(view.block, "_core_rows", ())} for view in views]
    for row in model.component_data_objects(pyo.Constraint, active=True) if views else ():
        if limit := limits.get(id(row)):
            if limit.breach is None:  # one that has a price is paid by both sides
                (rules.on_pollution if limit.measure == POLLUTION else rules.caps).append(row)
        elif any(view.holds(row, ["pollution_cap"]) for view in views):
            rules.on_pollution.append(row)
        elif not is_ours:  # nothing tells the network's own rows from the rest
            if id(row.body) in totals and not row.has_lb():
                rules.on_pollution.append(row)
            elif all(each.is_binary() and id(each) not in own for each in identify_variables(row.body)):
                rules.others.append(row)
        elif not any(view.holds(row, names) for view, names in zip(views, core, strict=True)):
            _sort_rule(row, own, rules)
    return rules


def _sort_rule(row: Any, own: set[int], rules: Rules) -> None:
    form = generate_standard_repn(row.body)
    if own_ones := [each for each in form.linear_vars if id(each) in own]:
        if all(each.is_integer() for each in own_ones):
            rules.others.append(row)
    elif any(measure == POLLUTION for measure, _ in summands(row.body)):
        rules.on_pollution.append(row)
    elif row.has_lb() != row.has_ub() and all((rate > 0) == row.has_ub() for rate in form.linear_coefs):
        rules.caps.append(row)
    else:
        rules.others.append(row)


@contextlib.contextmanager
def set_aside(rows: list[Any]) -> Iterator[None]:
    try:
        for row in rows:
            row.deactivate()
        yield
    finally:
        for row in rows:
            row.activate()


@contextlib.contextmanager
def values_restored(model: Block) -> Iterator[None]:
    """Afterwards each variable has the value that it had, and is fixed only if it was."""
    before = [(each, each.value, each.fixed) for each in model.component_data_objects(pyo.Var)]
    try:
        yield
    finally:
        for variable, value, fixed in before:
            variable.set_value(value, skip_validation=True)
            variable.fixed = fixed
