"""Several designs side by side: their totals, their costs by kind, and the sites of each."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from gscn_pyomo.errors import some_of
from gscn_pyomo.network.units.labels import Units, in_tonnes
from gscn_pyomo.report.amounts import titled, tonnes
from gscn_pyomo.report.changes import Changes, span_of
from gscn_pyomo.report.figures.charts import COST, POLLUTION, Figure, bars, texts
from gscn_pyomo.report.pages.book import Entry
from gscn_pyomo.report.pages.slots import Table

MOST_IN_A_GRID = 40
LEADS_TO_DESIGN = {"meta": "leads to a design"}  # of a trace whose customdata are numbers of entries


def units_of(entries: Sequence[Entry]) -> Units:
    return Units.named_in(next((each.design["units"] for each in entries if each.design.get("units")), {}))


def _without_blank_columns(rows: list[dict[str, Any]]) -> pd.DataFrame:
    table = pd.DataFrame(rows)
    return table.loc[:, [name == "cost" or cells.fillna(0).astype(bool).any() for name, cells in table.items()]]


def cases_table(entries: Sequence[Entry], base: int, noun: str = "case") -> Table:
    rows, first, units = [], entries[base], units_of(entries)
    for entry in entries:
        design, changes = entry.design, Changes(first.design, entry.design)
        is_compared = entry is not first and changes.saving is not None and first.design["cost"]
        change = f"{(design['cost'] - first.design['cost']) / abs(first.design['cost']):+z.2%}" if is_compared else ""
        if change and changes.is_within_gaps:
            change += ", within the gaps"
        pollution = design.get("pollution") or {}
        rows.append(
            {
                noun: entry.name,
                "cost": design.get("cost"),
                "difference": change if entry.has_cost else design.get("status", "failed").replace("_", " "),
                "gap": design.get("gap"),
                "pollution": pollution.get("total") and pollution["total"] * (tonnes(units) or 1),
                "pollution_per_unit": pollution.get("per_product"),
                "service": design.get("service"),
                "mean_distance": entry.content.get("mean_distance"),
            }
        )
    table = _without_blank_columns(rows)
    titles = {"mean_distance": f"Mean distance to customers ({units.distance or 'km'})"}
    titles |= {"pollution": f"Pollution ({in_tonnes(units.pollution)})"} if tonnes(units) else {}
    headers = {at: titles[name] for at, name in enumerate(table) if name in titles}
    caption = f'Differences are against "{first.name}". Service is the share of demand that is met.'
    table = table.astype({name: float for name in table if name not in (noun, "difference")})
    return Table(
        f"{noun.capitalize()}s", table, f"{caption} Click a row to see its design.", range(len(entries)), headers
    )


def changes_table(entries: Sequence[Entry], base: int) -> Table:
    rows, first = [], entries[base].design
    for entry in entries:
        design, why_none = entry.design, entry.design.get("error") or " ".join(entry.design.get("reasons", ()))
        lists = Changes(first, design).lists() if entry.has_cost and entries[base].has_cost else {}
        sites = " ".join(f"{label} {some_of(names)}." for label, names in lists.items())
        rows.append(
            {
                "case": entry.name,
                "in_the_data": entry.edits,
                "in_sites_and_suppliers": sites if entry.has_cost else why_none or "No design was found in time.",
                "warnings": " ".join(
                    each for each in design.get("warnings", ()) if each not in first.get("warnings", ())
                ),
            }
        )
    caption = f'Against "{entries[base].name}".'
    return Table("What each case changes", _without_blank_columns(rows), caption, range(len(entries)))


def costs_table(entries: Sequence[Entry], noun: str = "case") -> Table:
    solved = [number for number, entry in enumerate(entries) if entry.has_cost]
    costs = pd.DataFrame([entries[number].design.get("costs") or {} for number in solved], dtype=float).fillna(0.0)
    costs, units = costs.loc[:, costs.any()], units_of(entries)
    headers = {at: titled(kind.replace("_", " ").capitalize(), "cost", units) for at, kind in enumerate(costs, 1)}
    table = pd.concat(
        [pd.Series([entries[number].name for number in solved], name=noun), costs.add_suffix("_cost")], axis=1
    )
    return Table(f"Costs of each {noun}", table, "", solved, headers)


def _states(entry: Entry) -> dict[str, str]:
    """By site that is ever open: when, and with what options."""
    design, options = entry.design, dict[str, dict[str, None]]()
    for row in (row for row in design.get("open", ()) if row.get("option")):
        options.setdefault(str(row["site"]), {})[row["option"]] = None
    names = [site for _, site in design.plan]
    return {
        f"{site} ({tier})" if names.count(site) > 1 else site: ", ".join(
            filter(None, [f"open {span_of(periods, design.periods)}".strip(), " then ".join(options.get(site, ()))])
        )
        for (tier, site), periods in design.plan.items()
    }


def always_open(entries: Sequence[Entry]) -> list[str]:
    """The sites that each of these designs has open: with periods, in the last."""
    designs = [entry.design for entry in entries if entry.has_cost]
    at_the_end = [[key for key, own in each.plan.items() if own[-1] in (None, *each.periods[-1:])] for each in designs]
    return [key[1] for key in at_the_end[0] if all(key in each for each in at_the_end)] if designs else []


def sites_grid(entries: Sequence[Entry], noun: str = "case") -> Table | None:
    solved = [entry for entry in entries if entry.has_cost]
    if not 0 < len(solved) <= MOST_IN_A_GRID:
        return None
    grid = pd.DataFrame({f"design {at}": pd.Series(_states(entry), dtype=object) for at, entry in enumerate(solved)})
    grid = grid.iloc[(-grid.count(axis=1)).argsort(kind="stable")].fillna("").rename_axis("site").reset_index()
    headers = {at: entry.name for at, entry in enumerate(solved, 1)}
    return Table(f"Sites in each {noun}", grid, "Those that are open most often stand first.", (), headers)


def case_bars(entries: Sequence[Entry]) -> list[Figure]:
    solved, units, figures = [number for number, entry in enumerate(entries) if entry.has_cost], units_of(entries), []
    designs, names = (
        [entries[number].design for number in solved],
        texts(entries[number].name[:40] for number in solved),
    )
    for key, colour, values in (
        ("cost", COST, [each["cost"] for each in designs]),
        ("pollution", POLLUTION, [(each.get("pollution") or {}).get("total") for each in designs]),
    ):
        (trace,), frame = bars(names, [each or 0.0 for each in values], colour, titled(key.capitalize(), key, units))
        trace |= LEADS_TO_DESIGN | {"customdata": solved}
        if any(values):
            figures.append(Figure(f"{key}-by-case", f"{key.capitalize()} by case", "", [trace], frame))
    return figures
