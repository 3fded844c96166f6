"""The report on one design: first the answer, then the pictures, then the tables."""

import html

import pandas as pd

from gscn_pyomo.model.general_design import charges
from gscn_pyomo.model.solution import Solution
from gscn_pyomo.report import breakdowns, over_time
from gscn_pyomo.report.charts import Figure
from gscn_pyomo.report.flow_diagram import flow_diagram
from gscn_pyomo.report.network_map import network_map
from gscn_pyomo.report.rendering import Card, render
from gscn_pyomo.report.summary import limit_in_words, number, open_sites, percent, verdict
from gscn_pyomo.report.tables import general_tables, own_tables, per_unit, traced

MOST_ROWS = 2000  # of a table
TITLE = "Supply chain network design"
_BY_STAGE = (
    "Suppliers, manufacturers, warehouses and customers. Supply is drawn as its share of each plant's purchases."
)
_BY_WEIGHT = "By weight, over all products and periods."
_HEADINGS = {
    "by_period": "Totals for each period",
    "footprint": "Cost and footprint of what is delivered, traced through the recipes",
    "unmet": "Unmet demand",
    "stock": "Stock at the end of a period",
}


def _cards(solution: Solution) -> list[Card]:
    pollution, minimising = solution.pollution, solution.sense == "minimize"
    bound = f"No design {'costs less' if minimising else 'gives more'} than {number(solution.lower_bound)}"
    limit = limit_in_words(solution).capitalize()
    cards = [
        Card(
            "cost",
            "Total cost" if minimising else "Objective",
            number(solution.cost),
            f"{solution.method}, {solution.seconds['solve']:.1f} s",
        ),
        Card(
            "gap",
            "Certified gap",
            percent(solution.gap),
            "This method gives no bound" if solution.gap is None else bound,
        ),
        Card(
            "pollution",
            "Pollution per product",
            number(pollution["per_product"], 3),
            f"{limit}; {number(pollution['total'])} in all",
        ),
    ]
    if solution.activity is None:
        return cards[:2]
    if solution.pollution_price is not None:
        remark = (
            "Of total pollution, with these sites"
            if solution.pollution_price
            else "The limit does not bind with these sites"
        )
        cards.append(Card("price", "Cost of one unit less pollution", number(solution.pollution_price), remark))
    if solution.service is not None and abs(solution.service - 1) > 1e-9:
        cards.append(Card("service", "Demand served", f"{solution.service:.1%}", ""))
    return cards


def report_page(solution: Solution) -> str:
    if not solution.verified:
        return render(
            TITLE, [verdict(solution), *solution.reasons], [], {}, notes=solution.notes, warnings=solution.warnings
        )
    figures, tables = _outline(solution) if solution.activity is None else _design(solution)
    figures.append(breakdowns.convergence(solution)._replace(wide=True))
    lead = [verdict(solution)]
    if solution.weights:
        lead.append(f"Flows, costs and pollution are weighted over {len(solution.weights)} demand cases.")
    if any(len(table) > MOST_ROWS for table in tables.values()):
        lead.append(f"Tables show their first {MOST_ROWS:,} rows; the CSV files hold them all.")
    shown = {heading: table.head(MOST_ROWS) for heading, table in tables.items()}
    return render(
        TITLE, lead, figures, shown, _cards(solution), open_sites(solution), solution.notes, solution.warnings
    )


def _outline(solution: Solution) -> tuple[list[Figure | None], dict[str, pd.DataFrame]]:
    return [], {name.capitalize(): table for name, table in own_tables(solution).items()}


def _design(solution: Solution) -> tuple[list[Figure | None], dict[str, pd.DataFrame]]:
    activity, deliveries = solution.weighted, traced(solution)
    served, placed = per_unit(deliveries, "customer"), network_map(activity)
    diagram = flow_diagram(activity, _BY_WEIGHT if solution.is_general else _BY_STAGE)
    figures = [
        placed,
        diagram and diagram._replace(wide=placed is None),
        breakdowns.by_stage(solution, "cost"),
        breakdowns.by_stage(solution, "pollution"),
    ]
    tables = {
        "Open sites": solution.sites[solution.sites["open"]].drop(columns="open"),
        "Customers, dearest to serve first": served.sort_values("cost_per_unit", ascending=False),
    }
    if solution.is_general:
        ledger, saved = charges(activity), general_tables(solution, deliveries)
        for group, order in (("period", activity.periods), ("mode", None), ("product", None)):
            figures += [over_time.by_group(ledger, group, measure, order) for measure in ("cost", "pollution")]
        figures += [over_time.timeline(activity), over_time.stock_by_period(activity)]
        sites = saved["sites"]
        tables["Open sites"] = sites[sites["open"] | (sites["change"] != "")]
        tables |= {heading: saved[name] for name, heading in _HEADINGS.items() if len(saved[name])}
        tables["Flows, heaviest first"] = saved["flows"].sort_values("weight", ascending=False, kind="stable")
    return [*figures, breakdowns.utilisation(activity), breakdowns.customers(served)], tables


def notebook_view(solution: Solution) -> str:
    """The answer alone, to keep notebooks small; `to_html` gives the whole report."""

    def row(label: str, value: str) -> str:
        left = 'style="text-align:left"'
        return f"<tr><th {left}>{html.escape(label)}</th><td {left}>{html.escape(value)}</td></tr>"

    rows = [row(card.label, f"{card.value} ({card.remark})") for card in _cards(solution)] if solution.verified else []
    rows += [row(tier, ", ".join(names)) for tier, names in open_sites(solution).items()]
    rows += [row("Warning", warning) for warning in solution.warnings]
    rows += [row("Why", reason) for reason in solution.reasons]
    return f"<p><b>{html.escape(verdict(solution))}</b></p><table>{''.join(rows)}</table>"
