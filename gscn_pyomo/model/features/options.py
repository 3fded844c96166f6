"""Sizes, expansions and retrofits: an open site s holds one option o in each period t, and never goes back.

sum_o holds[s,o,t] = open[s,t]
sent[s,t] <= sum_o capacity[s,o] holds[s,o,t], and likewise its minimum, its storage and its runs

Where a rate differs between options, the amount is split: sent[s,t] = sum_o sent_with[s,o,t].
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

import pyomo.environ as pyo

from gscn_pyomo.model.building import Expression, key, times, total
from gscn_pyomo.model.derived import define, derive, member, rise
from gscn_pyomo.model.general.amounts import index_of
from gscn_pyomo.model.general.sites import ONLY_CLOSES, ONLY_OPENS
from gscn_pyomo.model.general.view import GeneralView
from gscn_pyomo.model.ledger import Ledger
from gscn_pyomo.model.steps import Amount
from gscn_pyomo.model.view import Row, rows_of
from gscn_pyomo.pyomo_internals import members

FIRST = True  # the other features charge the amounts that it splits
_BY_WEIGHT_SENT = ("handling_cost", "pollution", "cost_curve", "safety_stock_cost")


def _cell(row: Row, column: str) -> Any:
    """None for a blank, which here means that all options agree."""
    value = getattr(row, column, "")
    return None if value == "" or value != value else value


def _by_site(view: GeneralView) -> Iterator[tuple[Row, list[Row]]]:
    offered = defaultdict(list)
    for option in view.options:
        offered[option.site, option.period].append(option)
    return ((site, offered[site.site, site.period]) for site in view.sites if (site.site, site.period) in offered)


def add_to_sites(view: GeneralView, ledger: Ledger) -> None:
    if not view.has("options", "option"):
        return
    offered = view.tables.varying["sites"].by_option
    assert offered is not None
    block, order = view.site_block, defaultdict[str, dict[str, int]](dict)
    for s, o, t, *_ in offered.itertuples(index=False):
        member(block, "holds", key(s, o, t), pyo.Binary)
        order[s].setdefault(o, len(order[s]))
    before: dict[str, dict[int, Expression]] = {}  # by site, and then by the number of the option
    for site, options in _by_site(view):
        s, held = site.site, {order[site.site][option.option]: option.holds for option in options}
        was = before.get(s, {0: 1} if site.exists else {})
        define(block, "one_option", key(s, site.period), (total(held.values()) - site.open, 0))
        if s in before:
            _never_go_back(block, site, list(order[s]), was, held)
        for option, (number, holds) in zip(options, held.items(), strict=True):
            is_for_good = number == len(order[s]) - 1 and block._courses[s] == ONLY_OPENS and len(was) == len(held)
            _enter_terms(block, ledger, site, option, holds, was.get(number, 0), is_for_good)
        before[s] = held


def _never_go_back(block: Any, site: Row, names: list[str], was: dict[int, Any], held: dict[int, Any]) -> None:
    course = block._courses[site.site]
    for number, name in list(enumerate(names))[1:]:
        was_earlier, is_earlier = (total(each for n, each in own.items() if n < number) for own in (was, held))
        was_later, is_later = (total(each for n, each in own.items() if n >= number) for own in (was, held))
        rules = {ONLY_OPENS: was_later - is_later, ONLY_CLOSES: is_earlier - was_earlier}
        define(
            block,
            "never_back",
            key(site.site, name, site.period),
            (None, rules.get(course, was_later + is_earlier - 1), 0),
        )


def _enter_terms(
    block: Any, ledger: Ledger, site: Row, option: Row, holds: Any, held_before: Any, is_for_good: bool
) -> None:
    index = key(site.site, option.option, site.period)
    if cost := _cell(option, "fixed_cost"):
        ledger.cost("fixed", cost * holds, at=site)
    if pollution := _cell(option, "fixed_pollution"):
        ledger.pollution("fixed", pollution * holds, at=site)
    if cost := _cell(option, "opening_cost"):
        may_pay = cost < 0 or any(
            rule.measure == "investment" and rule.at_least for rule in block.network._expansion.rules
        )
        takes_up = holds - held_before if is_for_good else rise(block, "takes_up", index, holds, held_before, may_pay)
        ledger.cost("opening", cost * takes_up, at=site)
    if (cost := _cell(option, "closing_cost")) is not None and block._courses[site.site] != ONLY_OPENS:
        ledger.cost(
            "closing", (cost - site.closing_cost) * rise(block, "closes_with", index, held_before, site.open), at=site
        )


def add(view: GeneralView, ledger: Ledger) -> None:
    if not view.has("options", "option"):
        return
    for site, options in _by_site(view):
        _add_limits(view, site, options)
        if any(_cell(option, column) is not None for option in options for column in _BY_WEIGHT_SENT):
            parts = _split(view, "sent_with", view.amounts.throughput(site.site, site.period), options, "capacity")
            _enter_rates(ledger, parts, "handling", "handling_cost")
            view.amounts.under_options["sites"] += parts
        if _cell(options[0], "holding_cost") is not None and (index := key(site.site, site.period)) in view.block.kept:
            most = min(site.storage, view.block._ceilings.kept[site.site])
            kept = view.amounts.throughput(site.site, site.period)._replace(quantity=view.block.kept[index], most=most)
            for part in _split(view, "kept_with", kept, options, "storage"):
                ledger.cost("holding", part.cells.holding_cost * part.quantity, at=site)
    _add_runs(view, ledger)


def _add_limits(view: GeneralView, site: Row, options: Sequence[Row]) -> None:
    block, index = view.block, key(site.site, site.period)

    def chosen(column: str, unlimited: float = 0.0) -> Expression:
        cells = [(getattr(option, column), option.holds) for option in options]
        return total(times(unlimited * block.demand_growth if math.isinf(n) else n, holds) for n, holds in cells if n)

    if _cell(options[0], "capacity") is not None:
        view.set_capacity(site, chosen("capacity", block._ceilings.sent.get(site.site, 0.0)))
    if _cell(options[0], "min_throughput") is not None:
        define(block, "option_minimum", index, (0, view.sent(site) - chosen("min_throughput"), None))
    if _cell(options[0], "storage") is not None and index in block.kept:
        define(
            block,
            "option_storage",
            index,
            (None, block.kept[index] - chosen("storage", block._ceilings.kept[site.site]), 0),
        )


def _split(view: GeneralView, name: str, whole: Amount, options: Sequence[Row], limit: str) -> list[Amount]:
    block, parts = view.block, []
    for option in options:
        index = index_of(*whole.names[: len(whole.names) - bool(option.period)], option.option, option.period)
        own = whole._replace(most=min(whole.most, math.inf if _cell(option, limit) is None else getattr(option, limit)))
        part = member(block, name, index, most=own.limit)
        define(block, f"{name}_limit", index, (None, part - own.limit * option.holds, 0))
        derive(block, [part], _product, whole.quantity, option.holds)
        parts.append(own._replace(cells=option, names=index, quantity=part, is_allowed=option.holds))
    define(block, f"{name}_adds_up", whole.names, (whole.quantity - total(part.quantity for part in parts), 0))
    return parts


def _product(quantity: float, holds: float) -> list[float]:
    return [quantity * round(holds)]


def _enter_rates(ledger: Ledger, parts: list[Amount], kind: str, cost_column: str) -> None:
    for part in parts:
        if rate := part.cell(cost_column):
            ledger.cost(kind, rate * part.quantity, at=part.at)
        if rate := part.cell("pollution"):
            ledger.pollution(kind, rate * part.quantity, at=part.at)


def _add_runs(view: GeneralView, ledger: Ledger) -> None:
    if (table := view.tables.varying["production"].by_option) is None:
        return
    holds, under = view.site_block.holds, defaultdict(list)
    indices = map(key, table["site"], table["option"], table["period"])
    cells = {name: column.tolist() for name, column in table.items()}
    for row in rows_of("RunOption", cells | {"holds": map(members(holds).get, indices)}):
        under[row.site, row.recipe, row.period].append(row)
    for at, run in enumerate(view.runs):
        if not (rows := under.get((run.site, run.recipe, run.period))):
            continue
        whole, offered = view.amounts.run(at), [row for row in rows if row.holds is not None]
        if rows[0].is_split:
            parts = _split(view, "run_with", whole, offered, "capacity")
            _enter_rates(ledger, parts, "production", "unit_cost")
            view.amounts.under_options["production"] += parts
        else:
            allowed = total(times(whole.limit, row.holds) for row in offered)
            define(view.block, "run_needs_option", whole.names, (None, run.quantity - allowed, 0))
