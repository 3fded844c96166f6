"""The report on one design: first the answer, then the pictures, then the tables."""

import html

import pandas as pd

from gscn_pyomo.model.solution import Solution
from gscn_pyomo.network.general.emission_factors import SOURCE
from gscn_pyomo.report import amounts, economics, opening
from gscn_pyomo.report.amounts import number, percent, with_unit
from gscn_pyomo.report.figures import breakdowns, over_time
from gscn_pyomo.report.figures.charts import Figure
from gscn_pyomo.report.figures.flow_diagram import flow_diagram
from gscn_pyomo.report.figures.network_map import network_map
from gscn_pyomo.report.rendering import Card, render
from gscn_pyomo.report.service import service_figure
from gscn_pyomo.report.summary import baseline_failure, limit_in_words, open_sites, verdict
from gscn_pyomo.report.tables import (
    against_baseline,
    charges_by_product,
    design_tables,
    further_tables,
    own_tables,
    per_unit,
    traced,
    why_with_ranges,
)
from gscn_pyomo.report.tracing import BURDENS

MOST_ROWS = 2000  # of a table
TITLE = "Supply chain network design"
_HEADINGS = {
    "by_period": "Totals for each period",
    "footprint": "Cost and footprint of what is delivered, traced through the recipes",
    "pollution_by_scope": "Pollution by scope",
    "loads": "Loads, and how full they are",
    "unmet": "Unmet demand",
    "stock": "Stock at the end of a period",
}
_FURTHER_HEADINGS = {
    "moved_customers": opening.MOVED,
    "why": "Why this design",
    "service_by_distance": "Demand within each distance of its source",
    "emission_factors": "Emission factors",
}
_COSTS, _RULES = "Costs as paid, and as present value", "Rules and caps"
_CAPTIONS = {
    _COSTS: "The total cost, the charts and the cost to serve are present values. The other tables are as paid.",
    _RULES: "A saving is for one unit more of room: with the sites, options, bands and loads as they are, or, for a "
    "rule on open sites, with all solved anew and the rule eased in all its periods.",
    opening.MOVED: opening.MOVED_CAPTION,
    _FURTHER_HEADINGS["why"]: "Costs are over that of the design. For the opposite of a decision, all else is solved "
    "anew; where that solve did not end, a range is given from its proved bound. If a site fails, no other opens in "
    "its place, and its fixed costs are still paid.",
}
_AGAINST = "Against the baseline, which is priced on the same data and has no pollution limit."


def _cards(solution: Solution) -> list[Card]:
    pollution, units, minimising = solution.pollution, solution.units, solution.sense == "minimize"
    periods = len(solution.weighted.periods)
    over = f"Over {periods} periods" if periods > 1 else ""
    over += ", as present value" * bool(over and set(solution.shape.of_periods("discount_factor").values()) - {1.0})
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


def report_page(solution: Solution) -> str:
    if not solution.verified:
        return render(
            TITLE, [verdict(solution), *solution.reasons], [], {}, notes=solution.notes, warnings=solution.warnings
        )
    changes, site_map = against_baseline(solution), None if solution.activity is None else network_map(solution)
    figures, tables = _outline(solution) if solution.activity is None else _design(solution)
    compared = opening.cost_by_part(changes) if changes else None
    figures = [compared, service_figure(solution), *figures]
    figures.append(breakdowns.convergence(solution)._replace(wide=True))
    further = {
        _FURTHER_HEADINGS[name]: why_with_ranges(table) if name == "why" else table
        for name, table in further_tables(solution, changes).items()
        if len(table)
    }
    tables = further | tables
    lead = [verdict(solution), *baseline_failure(solution)]
    if solution.weights:
        lead.append(f"Flows, costs and pollution are weighted over {len(solution.weights)} demand cases.")
    notes = [*solution.notes, f"Solved by {solution.method} in {solution.seconds['solve']:.1f} s."]
    if any(len(table) > MOST_ROWS for table in tables.values()):
        notes.append(f"Tables show their first {MOST_ROWS:,} rows; the CSV files hold them all.")
    return render(
        TITLE,
        lead,
        figures,
        {heading: table.head(MOST_ROWS) for heading, table in tables.items()},
        cards=_cards(solution),
        sites=open_sites(solution),
        notes=notes,
        warnings=solution.warnings,
        units=solution.units,
        opening=opening.opening(changes, _AGAINST, solution.baseline.notes) if changes and solution.baseline else None,
        site_map=site_map,
        captions=_CAPTIONS | _factors_caption(solution),
    )


def _factors_caption(solution: Solution) -> dict[str, str]:
    scope = solution.network.settings.get("emission_factors") if solution.network else None
    caption = f"Lanes with no pollution of their own take these, from {SOURCE}. Scope: {scope}."
    return {_FURTHER_HEADINGS["emission_factors"]: f"{caption} The last column is in this network's units."}


def _outline(solution: Solution) -> tuple[list[Figure | None], dict[str, pd.DataFrame]]:
    return [], {name.capitalize(): table for name, table in own_tables(solution).items()}


def _design(solution: Solution) -> tuple[list[Figure | None], dict[str, pd.DataFrame]]:
    activity, deliveries = solution.weighted, traced(solution)
    served, units = per_unit(deliveries, "customer"), solution.units
    figures = [flow_diagram(solution), *(breakdowns.by_stage(solution, measure) for measure in BURDENS)]
    ledger, saved = charges_by_product(activity), design_tables(solution, deliveries)
    for group in solution.shape.GROUPS:
        order = activity.periods if group == "period" else None
        figures += [over_time.by_group(ledger, group, measure, units, order) for measure in BURDENS]
    figures += [
        economics.scopes_figure(solution),
        over_time.timeline(activity),
        over_time.stock_by_period(activity, units),
    ]
    sites = activity.sites
    is_customer = ~sites["is_decision"] & sites["site"].isin(activity.deliveries["site"])
    is_shown = (sites["open"] | (sites["change"] != "")) & ~is_customer
    tables = {
        "Open sites": saved["sites"][is_shown.reindex(saved["sites"].index)],
        "Customers, dearest to serve first": served.sort_values("cost_per_unit", ascending=False),
        **{heading: saved[name] for name, heading in _HEADINGS.items() if len(saved.get(name, ()))},
    }
    if len(saved.get("costs_by_period", ())):
        tables = {_COSTS: economics.costs_by_kind(saved["costs_by_period"])} | tables
    if "rules" in saved:
        tables = {_RULES: economics.rules_in_words(saved["rules"])} | tables
    if "flows" in saved:
        tables["Flows, heaviest first"] = saved["flows"].sort_values("weight", ascending=False, kind="stable")
    return [*figures, breakdowns.utilisation(activity), breakdowns.customers(served, units)], tables


def notebook_view(solution: Solution) -> str:
    """The answer alone, to keep notebooks small; `to_html` gives the whole report."""

    def row(label: str, value: str) -> str:
        left = 'style="text-align:left"'
        return f"<tr><th {left}>{html.escape(label)}</th><td {left}>{html.escape(value)}</td></tr>"

    def described(card: Card) -> str:
        remarks = "; ".join(filter(None, [with_unit(card.exact, card.unit.strip()), card.remark]))
        return f"{card.value} ({remarks})" if remarks else card.value

    changes = against_baseline(solution)
    cards = [*(opening.cards(changes) if changes else ()), *(_cards(solution) if solution.verified else ())]
    rows = [row(card.label, described(card)) for card in cards]
    rows += [row(tier, ", ".join(names)) for tier, names in open_sites(solution).items()]
    rows += [row("Warning", warning) for warning in solution.warnings]
    rows += [row("Why", reason) for reason in solution.reasons]
    return f"<p><b>{html.escape(verdict(solution))}</b></p><table>{''.join(rows)}</table>"
