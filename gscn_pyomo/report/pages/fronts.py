"""The page of a front. A click on a point shows its design."""

from collections.abc import Sequence

import pandas as pd

from gscn_pyomo.report import amounts
from gscn_pyomo.report.amounts import titled, unit_of, with_unit
from gscn_pyomo.report.changes import Design, Saved
from gscn_pyomo.report.figures.charts import ALERT, COST, Figure, axis, layout, text
from gscn_pyomo.report.pages import cases
from gscn_pyomo.report.pages.book import Book, Entry, page
from gscn_pyomo.report.pages.designs import Content
from gscn_pyomo.report.pages.slots import Table, slot


def front_page(
    against: str, table: pd.DataFrame, points: Sequence[Saved], contents: list[Content], failures: list[str]
) -> str:
    entries = [
        Entry(f"Point {number}", Design(point), content, f"Point {number}")
        for number, (point, content) in enumerate(zip(points, contents, strict=True), 1)
    ]
    units, is_share, marginal = cases.units_of(entries), against == "service", table.columns[3]
    for entry, level in zip(entries, table[against], strict=True):
        polluting = with_unit(amounts.rounded(level, 4), unit_of("pollution_per_unit", units))
        entry.edits = f"{level:.1%} of demand served" if is_share else f"pollution {polluting}"
    hovers = [
        "<br>".join(
            map(text, filter(None, [f"{each.name}: {amounts.money(each.design['cost'], units, 4)}", each.edits, sites]))
        )
        for each, sites in zip(entries, table["sites"], strict=True)
    ]
    shared = cases.LEADS_TO_DESIGN | {
        "x": table[against].tolist(),
        "customdata": list(range(len(table))),
        "mode": "lines+markers",
    }
    curve = shared | {"y": table["cost"].tolist(), "name": "Designs", "text": hovers, "hoverinfo": "text"}
    curve |= {"line": {"color": COST}, "marker": {"size": 8}}
    changed = table[table["sites"] != ""]
    changes = {
        "x": changed[against].tolist(),
        "y": changed["cost"].tolist(),
        "mode": "markers",
        "name": "The sites change",
    }
    changes |= {
        "hoverinfo": "skip",
        "marker": {"color": ALERT, "size": 15, "symbol": "diamond-open", "line": {"width": 2}},
    }
    steps = shared | {
        "y": table[marginal].tolist(),
        "line": {"color": COST, "shape": "vh"},
        "hovertemplate": "%{y:,.4~r}<extra></extra>",
    }
    measure = (
        axis("Share of demand served", tickformat=".0%")
        if is_share
        else axis(titled("Pollution per product", "pollution_per_unit", units))
    )
    cost, step_cost = (axis(titled("Cost", column, units)) for column in ("cost", marginal))
    title = "Cost of each further unit served" if is_share else "Cost of each unit of pollution avoided"
    rows = table.rename(columns={"pollution": "pollution_per_unit"})
    rows.insert(0, "point", [each.name for each in entries])
    parts = [
        Figure(
            "front",
            "Cost",
            "Each point is a verified design. Click one to see it.",
            [curve, changes],
            layout(measure, cost, 420, showlegend=True),
        ),
        Figure("marginal", title, "From one point to the next.", [steps], layout(measure, step_cost, 420)),
        Table("Points", rows, "The sites change from those of the point before.", range(len(rows))),
        cases.sites_grid(entries, "point"),
        cases.costs_table(entries, "point") if entries else None,
    ]
    book = Book(entries, 0, None, slot(parts, units=units, notes=failures), usual=0)
    return page(
        f"Cost against {against}", book, points[0].get("network", "") if points else "", leads_with_overview=True
    )
