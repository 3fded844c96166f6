"""The page of one solve, and its short form for a notebook."""

import html

from gscn_pyomo.errors import some_of
from gscn_pyomo.model.solution import Solution
from gscn_pyomo.report import opening
from gscn_pyomo.report.amounts import with_unit
from gscn_pyomo.report.changes import Design
from gscn_pyomo.report.history import STEPS
from gscn_pyomo.report.opening import Card
from gscn_pyomo.report.pages import cases
from gscn_pyomo.report.pages.book import Book, Entry, credits_for, page
from gscn_pyomo.report.pages.designs import Content, cards_of, content_of
from gscn_pyomo.report.pages.slots import slot
from gscn_pyomo.report.solution_json import as_dict
from gscn_pyomo.report.summary import open_sites, verdict
from gscn_pyomo.report.tables import against_baseline

TITLE = "Supply chain network design"
TODAY = "Today"
_AGAINST = {
    "current": "Against today: the sites that exist now, with their cheapest flows.",
    "history": "Against today: the shipments that were made, at the tables' rates.",
    "": "Against the baseline, a saved design.",
}


def baseline_entry(design: Design, content: Content, stands_for: str) -> Entry:
    as_other = f"{_AGAINST[stands_for]} It is priced on the network's own data, and has no pollution limit."
    name, subject = (TODAY, "Today's network") if stands_for else ("Baseline", "The baseline")
    return Entry(name, design, content, subject, as_other, notes=design["notes"])


def _shown(solution: Solution, with_doubts: bool) -> tuple[Design, Content]:
    design = Design(as_dict(solution))
    return design, content_of(solution, design, with_doubts)


def report_page(solution: Solution) -> str:
    entries, today = [Entry("Design", *_shown(solution, True), "The design", "Against the design.")], solution.baseline
    if today and today.verified and solution.verified:
        if today.rerouted and today.rerouted.verified:
            entries.insert(0, Entry(STEPS[2], *_shown(today.rerouted, False)))
        entries.insert(0, baseline_entry(*_shown(today, False), today.stands_for))
    many = [cases.cases_table(entries, 0, "design"), cases.sites_grid(entries, "design")] if len(entries) > 1 else []
    book = Book(entries, len(entries) - 1, 0 if many else None, slot(many, units=solution.units))
    return page(TITLE, book, solution.network.name if solution.network else "", credits_for(solution.network))


def notebook_view(solution: Solution) -> str:
    """The answer alone, to keep notebooks small; `to_html` gives the whole report."""

    def row(label: str, value: str) -> str:
        left = 'style="text-align:left"'
        return f"<tr><th {left}>{html.escape(label)}</th><td {left}>{html.escape(value)}</td></tr>"

    def described(card: Card) -> str:
        remarks = "; ".join(filter(None, [with_unit(card.exact, card.unit.strip()), card.remark]))
        return f"{card.value} ({remarks})" if remarks else card.value

    changes = against_baseline(solution)
    cards = [*(opening.cards(changes) if changes else ()), *(cards_of(solution) if solution.verified else ())]
    rows = [row(card.label, described(card)) for card in cards]
    rows += [row(tier, some_of(names, len(names))) for tier, names in open_sites(solution).items()]
    rows += [row("Warning", warning) for warning in solution.warnings]
    rows += [row("Why", reason) for reason in solution.reasons]
    return f"<p><b>{html.escape(verdict(solution))}</b></p><table>{''.join(rows)}</table>"
