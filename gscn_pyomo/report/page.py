"""The report on one design: first the answer, then the pictures, then the tables."""

import html

from gscn_pyomo.report import breakdowns
from gscn_pyomo.report.flow_diagram import flow_diagram
from gscn_pyomo.report.network_map import network_map
from gscn_pyomo.report.rendering import Card, render
from gscn_pyomo.report.summary import number, open_sites, percent, verdict
from gscn_pyomo.report.tables import cost_to_serve
from gscn_pyomo.solvers.result import Result

TITLE = "Supply chain network design"


def _cards(result: Result) -> list[Card]:
    pollution, minimising = result.pollution, result.sense == "minimize"
    bound = f"No design {'costs less' if minimising else 'gives more'} than {number(result.lower_bound)}"
    limit = "No limit" if pollution["limit"] is None else f"Limit {number(pollution['limit'], 3)}"
    cards = [
        Card(
            "cost",
            "Total cost" if minimising else "Objective",
            number(result.cost),
            f"{result.method}, {result.seconds['solve']:.1f} s",
        ),
        Card(
            "gap", "Certified gap", percent(result.gap), "This method gives no bound" if result.gap is None else bound
        ),
        Card(
            "pollution",
            "Pollution per product",
            number(pollution["per_product"], 3),
            f"{limit}; {number(pollution['total'])} in all",
        ),
    ]
    if result.pollution_price is not None:
        remark = (
            "Of total pollution, with these sites"
            if result.pollution_price
            else "The limit does not bind with these sites"
        )
        cards.append(Card("price", "Cost of one unit less pollution", number(result.pollution_price), remark))
    if result.service is not None and abs(result.service - 1) > 1e-9:
        cards.append(Card("service", "Demand served", f"{result.service:.1%}", ""))
    return cards


def report_page(result: Result) -> str:
    if not result.verified:
        return render(TITLE, [verdict(result), *result.reasons], [], {}, notes=result.notes, warnings=result.warnings)
    served, placed = cost_to_serve(result), network_map(result)
    figures = [
        placed,
        flow_diagram(result)._replace(wide=placed is None),
        breakdowns.by_stage(result, "cost"),
        breakdowns.by_stage(result, "pollution"),
        breakdowns.utilisation(result),
        breakdowns.customers(served),
        breakdowns.convergence(result)._replace(wide=True),
    ]
    tables = {
        "Open sites": result.sites[result.sites["open"]].drop(columns="open"),
        "Customers, dearest to serve first": served.sort_values("cost_per_unit", ascending=False),
    }
    cases = [f"Flows, costs and pollution are weighted over {len(result.weights)} demand cases."] * bool(result.weights)
    return render(
        TITLE,
        [verdict(result), *cases],
        figures,
        tables,
        _cards(result),
        open_sites(result),
        result.notes,
        result.warnings,
    )


def notebook_view(result: Result) -> str:
    """The answer alone, to keep notebooks small; `to_html` gives the whole report."""

    def row(label: str, value: str) -> str:
        left = 'style="text-align:left"'
        return f"<tr><th {left}>{html.escape(label)}</th><td {left}>{html.escape(value)}</td></tr>"

    rows = [row(card.label, f"{card.value} ({card.remark})") for card in _cards(result)] if result.verified else []
    rows += [row(tier, ", ".join(names)) for tier, names in open_sites(result).items()]
    rows += [row("Warning", warning) for warning in result.warnings]
    rows += [row("Why", reason) for reason in result.reasons]
    return f"<p><b>{html.escape(verdict(result))}</b></p><table>{''.join(rows)}</table>"
