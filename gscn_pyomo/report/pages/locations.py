"""The page of `locate`: distance and service against the number of sites, and a map for each count."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from gscn_pyomo.network.data import Network
from gscn_pyomo.network.geography import detour
from gscn_pyomo.network.units.labels import Units
from gscn_pyomo.report.amounts import number, rounded, with_unit
from gscn_pyomo.report.changes import Design
from gscn_pyomo.report.figures.charts import COST, POLLUTION, Figure, axis, layout
from gscn_pyomo.report.opening import Card
from gscn_pyomo.report.pages.book import GEONAMES, Book, Entry, page
from gscn_pyomo.report.pages.cases import LEADS_TO_DESIGN
from gscn_pyomo.report.pages.plans import plan
from gscn_pyomo.report.pages.slots import Table, slot


class Located(NamedTuple):
    sites: pd.DataFrame  # site, its coordinates, the weight that it serves, is_kept
    nearest: np.ndarray  # by customer
    distance: np.ndarray
    weighted_distance: float
    share_within: float  # of a day's drive


def _entry(design: Located, customers: pd.DataFrame, units: Units, unit: str) -> Entry:
    sites, weight = design.sites, customers["weight"]
    own = sites.assign(name=sites["site"], site=[f"site {name}" for name in sites["site"]], kind="warehouse")
    served = customers.assign(
        name=customers["site"], site=[f"at {name}" for name in customers["site"]], kind="customer"
    )
    blank = dict.fromkeys(("product", "period"), "")
    tables = {
        "flows": pd.DataFrame(
            {"from": own["site"].to_numpy()[design.nearest], "to": served["site"], "mode": "", **blank}
        ).assign(quantity=weight, weight=weight),
        "orders": served[["site"]].assign(**blank, quantity=weight),
        "states": own[["site"]].assign(period="", is_decision=True, open=True, throughput=own["weight"]),
    }
    cards = [
        Card(
            "distance",
            "Weighted distance",
            rounded(design.weighted_distance),
            "Weight × distance to the nearest site",
            number(design.weighted_distance),
        ),
        Card(
            "mean",
            "Mean distance",
            with_unit(rounded(design.weighted_distance / weight.sum()), unit),
            "As the crow flies",
        ),
        Card("within", "Within a day's drive", f"{design.share_within:.1%}", "Of the demand, by weight"),
    ]
    content = {
        "cards": slot(cards=cards),
        "body": slot(
            [Table("Sites", sites.rename(columns={"is_kept": "kept"}), "A new one is named after its nearest town.")],
            units=units,
        ),
        "plan": plan(pd.concat([own, served]), tables, [""], units),
    }
    return Entry(f"{len(sites)} site{'s' * (len(sites) > 1)}", Design(), content)


def _curve(key: str, title: str, caption: str, table: pd.DataFrame, colour: str, format: str) -> Figure:
    trace = {"x": table["sites"].tolist(), "y": table[key].tolist(), "mode": "lines+markers", "line": {"color": colour}}
    trace |= {"marker": {"size": 9}, "hovertemplate": f"%{{x}} sites: %{{y:{format}}}<extra></extra>"}
    x = axis("Number of sites", tickformat="d", dtick=max(1, int(np.ptp(table["sites"])) // 10))
    frame = layout(x, axis(title, rangemode="tozero", tickformat=".0%" if "%" in format else "", exponentformat="B"))
    return Figure(
        key.replace("_", "-"),
        title,
        caption,
        [trace | LEADS_TO_DESIGN | {"customdata": list(range(len(table)))}],
        frame,
    )


def locations_page(
    network: Network, customers: pd.DataFrame, designs: list[Located], table: pd.DataFrame, within: float
) -> str:
    units, is_flat = Units.named_in(network.settings), "x" in customers
    unit = units.distance or ("" if is_flat else "km")
    units = units._replace(weight=units.weight or units.quantity, distance=unit)
    factor = detour(network.settings)
    by_road = "" if factor == 1 else f", at {factor:g} times the direct distance"
    drive = f"A day's drive is {with_unit(f'{within:,.6g}', unit)}{by_road}."
    parts: list[Figure | Table] = [
        _curve("weighted_distance", "Weighted distance", "Click a point to see its map.", table, COST, ",.0f"),
        _curve("day_drive_share", "Demand within a day's drive", drive, table, POLLUTION, ".1%"),
        Table(
            "Each count",
            table,
            "The best that the search found; none is proved. No capacity or cost counts.",
            range(len(table)),
        ),
    ]
    overview = slot(parts, units=units, warnings=network.warnings)
    book = Book([_entry(each, customers, units, unit) for each in designs], len(designs) // 2, None, overview)
    credits = "" if is_flat else GEONAMES
    return page("How many sites, and where", book, network.name, credits, leads_with_overview=True)
