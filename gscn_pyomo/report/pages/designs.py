"""The slots of one design: first the answer, then the pictures, then the tables."""

from typing import Any, TypeAlias

import pandas as pd

from gscn_pyomo.model.solution import Solution
from gscn_pyomo.network.general.emission_factors import SOURCE
from gscn_pyomo.report import amounts, economics
from gscn_pyomo.report.amounts import number, percent, with_unit
from gscn_pyomo.report.changes import Design
from gscn_pyomo.report.figures import breakdowns, over_time
from gscn_pyomo.report.figures.charts import Figure
from gscn_pyomo.report.figures.flow_diagram import flow_diagram
from gscn_pyomo.report.opening import Card
from gscn_pyomo.report.pages.plans import plan_of
from gscn_pyomo.report.pages.slots import Table, slot
from gscn_pyomo.report.service import mean_distance, service_figure
from gscn_pyomo.report.summary import baseline_failure, limit_in_words, open_sites, verdict
from gscn_pyomo.report.tables import (
    charges_by_product,
    design_tables,
    further_tables,
    own_tables,
    per_unit,
    traced,
    why_with_ranges,
)
from gscn_pyomo.report.tracing import BURDENS

Content: TypeAlias = dict[str, Any]  # the slots lead, cards and body; the plan; and figures for the table of cases
Part: TypeAlias = Figure | Table | None
SITES = "Sites in the design"
_BEFORE_FIGURES = {
    "steps": (
        "From what was paid to the new design",
        "Freight is that between the kinds of site that the history shows. All other costs are at the tables' rates. "
        "The first step is what the rates miss, and no saving that a design can make.",
    ),
    "paid_against_rates": ("Where the rates miss what was paid", "By mode, and by the site that shipped."),
    "history_rows": ("The rows of the history", "Only shipments count towards demand and the baseline."),
    "why": (
        "Why this design",
        "Costs are over that of the design. For the opposite of a decision, all else is solved anew; where that "
        "solve did not end, a range is given from its proved bound. If a site fails, no other opens in its place, "
        "and its fixed costs are still paid.",
    ),
}
_AFTER_FIGURES = {
    "footprint": (
        "Cost and footprint of what is delivered, traced through the recipes",
        "Goods carry their cost with them, so what is kept in stock counts in the period in which it is delivered.",
    ),
    "pollution_by_scope": ("Pollution by scope", ""),
    "loads": ("Loads, and how full they are", ""),
    "unmet": ("Unmet demand", ""),
    "stock": ("Stock at the end of a period", ""),
}
_RULES = (
    "A saving is for one unit more of room: with the sites, options, bands and loads as they are, or, for a rule on "
    "open sites, with all solved anew and the rule eased in all its periods."
)
_COSTS = "The total cost, the charts and the cost to serve are present values. The other tables are as paid."
_BY_PERIOD = (
    "Cost counts where it arises. Stock carries some of it to a later period, and what no goods carry, such as "
    "closing a site, is shared over all deliveries. Together they give the cost of what is delivered, "
    "as in the next table."
)


def cards_of(solution: Solution) -> list[Card]:
    pollution, units, minimising = solution.pollution, solution.units, solution.sense == "minimize"
    periods = len(solution.weighted.periods)
    over = f"Over {periods} periods" if periods > 1 else ""
    if over and set(solution.shape.of_periods("discount_factor").values()) - {1.0}:
        over += ", as present value"
    label, cost = "Total cost" if minimising else "Objective", amounts.money(solution.cost, units)
    bound = with_unit(number(solution.lower_bound), units.money)
    proof = f"No design {'costs less' if minimising else 'gives more'} than {bound}"
    cards = [
        Card("cost", label, cost, over, number(solution.cost), units.money),
        Card(
            "gap",
            "Certified gap",
            percent(solution.gap),
            "This method gives no bound" if solution.gap is None else proof,
        ),
    ]
    if solution.activity is None:
        return cards
    total, limit = amounts.pollution(pollution["total"], units), limit_in_words(solution).capitalize()
    each = f"{units.pollution} per {units.quantity or 'product'}"
    cards.insert(1, Card("pollution", "Pollution", total, limit, number(pollution["per_product"], 3), each))
    if (price := solution.pollution_price) is not None:
        size = amounts.tonnes(units)
        label = f"Cost of one {'tonne' if size else units.pollution or 'unit'} less pollution"
        remark = "With these sites" if price else "The limit does not bind with these sites"
        unit = amounts.unit_of("pollution_price", units)
        cards.append(Card("price", label, amounts.money(price / (size or 1), units), remark, number(price), unit))
    if solution.service is not None and abs(solution.service - 1) > 1e-9:
        cards.append(Card("service", "Demand served", f"{solution.service:.1%}", ""))
    return cards


def content_of(solution: Solution, design: Design, with_doubts: bool = True) -> Content:
    """`design` is its solution.json. A baseline has no doubts to show, as its notes stand in each comparison."""
    warnings = solution.warnings * with_doubts
    if not solution.verified:
        return {"lead": slot(lead=[verdict(solution), *solution.reasons], warnings=warnings, notes=solution.notes)}
    lead = [verdict(solution), *baseline_failure(solution)]
    if solution.weights:
        lead.append(f"Flows, costs and pollution are weighted over {len(solution.weights)} demand cases.")
    further, units = further_tables(solution, None), solution.units
    if "why" in further:
        further["why"] = why_with_ranges(further["why"])
    first: list[Part] = [
        Table(words[0], further[name], words[1]) for name, words in _BEFORE_FIGURES.items() if name in further
    ]
    last: list[Part] = [breakdowns.convergence(solution)._replace(wide=True)] if solution.trace else []
    content: Content = {}
    if solution.activity is None:
        last += [Table(name.capitalize(), table) for name, table in own_tables(solution).items()]
    else:
        deliveries = traced(solution)
        before, figures, after = _parts(solution, deliveries)
        first, last = [*first, *before, *figures], [*last, *after, *_assumptions(solution, further)]
        content = {"plan": plan_of(solution, deliveries, design), "mean_distance": mean_distance(solution)}
    notes = [*solution.notes, f"Solved by {solution.method} in {solution.seconds['solve']:.1f} s."]
    lists = {SITES: sites} if (sites := open_sites(solution)) else {}
    return content | {
        "lead": slot(lead=lead, warnings=warnings),
        "cards": slot(cards=cards_of(solution)),
        "body": slot([*first, *last], units=units, lists=lists, notes=notes),
    }


def _assumptions(solution: Solution, further: dict[str, pd.DataFrame]) -> list[Part]:
    scope = solution.network.settings.get("emission_factors") if solution.network else None
    caption = f"Lanes with no pollution of their own take these, from {SOURCE}. Scope: {scope}."
    words = {
        "service_by_distance": ("Demand within each distance of its source", ""),
        "emission_factors": ("Emission factors", f"{caption} The last column is in this network's units."),
    }
    return [Table(heading, further[name], caption) for name, (heading, caption) in words.items() if name in further]


def _parts(solution: Solution, deliveries: pd.DataFrame) -> tuple[list[Part], list[Part], list[Part]]:
    """The tables before the figures, those, and the tables after them."""
    activity, units = solution.weighted, solution.units
    ledger, saved = charges_by_product(activity), design_tables(solution, deliveries)
    figures: list[Part] = [service_figure(solution), flow_diagram(solution)]
    figures += [breakdowns.by_stage(solution, measure) for measure in BURDENS]
    for group in solution.shape.GROUPS:
        order = activity.periods if group == "period" else None
        figures += [over_time.by_group(ledger, group, measure, units, order) for measure in BURDENS]
    figures += [
        economics.scopes_figure(solution),
        over_time.timeline(activity),
        over_time.stock_by_period(activity, units),
    ]
    figures += [breakdowns.utilisation(activity), breakdowns.customers(per_unit(deliveries, "customer"), units)]
    before: list[Part] = []
    if "rules" in saved:
        before.append(Table("Rules and caps", economics.rules_in_words(saved["rules"]), _RULES))
    if len(saved.get("costs_by_period", ())):
        before.append(
            Table("Costs as paid, and as present value", economics.costs_by_kind(saved["costs_by_period"]), _COSTS)
        )
    sites = activity.sites
    is_customer = ~sites["is_decision"] & sites["site"].isin(activity.deliveries["site"])
    is_shown = (sites["open"] | (sites["change"] != "")) & ~is_customer
    after: list[Part] = [
        Table("Open sites", saved["sites"][is_shown.reindex(saved["sites"].index)]),
        Table(
            "Customers, dearest to serve first", saved["cost_to_serve"].sort_values("cost_per_unit", ascending=False)
        ),
        _by_period(saved["by_period"], deliveries) if "by_period" in saved else None,
        *(Table(words[0], saved[name], words[1]) for name, words in _AFTER_FIGURES.items() if name in saved),
    ]
    if "flows" in saved:
        after.append(
            Table("Flows, heaviest first", saved["flows"].sort_values("weight", ascending=False, kind="stable"))
        )
    return before, figures, after


def _by_period(totals: pd.DataFrame, deliveries: pd.DataFrame) -> Table:
    if len(totals) < 2:
        return Table("Totals for each period", totals)
    delivered = totals["period"].map(deliveries.groupby("period")["cost"].sum()).fillna(0.0)
    totals = totals.copy()
    totals.insert(2, "carried_by_stock_or_shared_cost", (delivered - totals["cost"]).round(6))
    totals.insert(3, "delivered_cost", delivered)
    return Table("Totals for each period", totals, _BY_PERIOD)
