"""The report on one design: first the answer, then the pictures, then the tables."""

import html

from gscn_pyomo.model.solution import Solution
from gscn_pyomo.report import breakdowns
from gscn_pyomo.report.flow_diagram import flow_diagram
from gscn_pyomo.report.network_map import network_map
from gscn_pyomo.report.rendering import Card, render
from gscn_pyomo.report.summary import number, open_sites, percent, verdict
from gscn_pyomo.report.tables import cost_to_serve, own_tables

MOST_ROWS = 2000  # of a table of a model that we did not build
TITLE = "Supply chain network design"


def _cards(solution: Solution) -> list[Card]:
    pollution, minimising = solution.pollution, solution.sense == "minimize"
    bound = f"No design {'costs less' if minimising else 'gives more'} than {number(solution.lower_bound)}"
    limit = "No limit" if pollution["limit"] is None else f"Limit {number(pollution['limit'], 3)}"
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
    if not solution.has_stages:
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
    if not solution.has_stages:
        return _outline_page(solution)
    served, placed = cost_to_serve(solution), network_map(solution)
    figures = [
        placed,
        flow_diagram(solution)._replace(wide=placed is None),
        breakdowns.by_stage(solution, "cost"),
        breakdowns.by_stage(solution, "pollution"),
        breakdowns.utilisation(solution),
        breakdowns.customers(served),
        breakdowns.convergence(solution)._replace(wide=True),
    ]
    tables = {
        "Open sites": solution.sites[solution.sites["open"]].drop(columns="open"),
        "Customers, dearest to serve first": served.sort_values("cost_per_unit", ascending=False),
    }
    cases = [f"Flows, costs and pollution are weighted over {len(solution.weights)} demand cases."] * bool(
        solution.weights
    )
    return render(
        TITLE,
        [verdict(solution), *cases],
        figures,
        tables,
        _cards(solution),
        open_sites(solution),
        solution.notes,
        solution.warnings,
    )


def _outline_page(solution: Solution) -> str:
    tables, lead = own_tables(solution), [verdict(solution)]
    if any(len(table) > MOST_ROWS for table in tables.values()):
        lead.append(f"Tables show their first {MOST_ROWS:,} rows; the CSV files hold them all.")
    shown = {name.capitalize(): table.head(MOST_ROWS) for name, table in tables.items()}
    figures = [breakdowns.convergence(solution)._replace(wide=True)]
    return render(
        TITLE, lead, figures, shown, _cards(solution), open_sites(solution), solution.notes, solution.warnings
    )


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
