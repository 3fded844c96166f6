"""Several designs side by side: their totals, their costs by kind, and the sites of each."""

from collections.abc import Sequence

import pandas as pd

from gscn_pyomo.errors import some_of
from gscn_pyomo.network.units.labels import Units
from gscn_pyomo.report.amounts import titled
from gscn_pyomo.report.changes import Changes, span_of
from gscn_pyomo.report.figures.charts import COST, POLLUTION, Figure, bars, texts
from gscn_pyomo.report.pages.book import Entry
from gscn_pyomo.report.pages.slots import Table

MOST_IN_A_GRID = 40
LEADS_TO_DESIGN = {"meta": "leads to a design"}  # of a trace whose customdata are numbers of entries


def units_of(entries: Sequence[Entry]) -> Units:
    return Units.named_in(next((each.design["units"] for each in entries if each.design.get("units")), {}))


def _remark(entry: Entry, base: Entry) -> str:
    design = entry.design
    if not entry.has_cost:
        return design.get("error") or " ".join(design.get("reasons", ())) or "No design was found in time."
    changes = Changes(base.design, design)
    lists = {label: names for label, names in changes.lists().items() if base.has_cost}
    own = [warning for warning in design.get("warnings") or () if warning not in (base.design.get("warnings") or ())]
    return " ".join(
        [*(f"{label} {some_of(names)}." for label, names in lists.items()), *(f"Warning: {each}" for each in own)]
    )


def cases_table(entries: Sequence[Entry], base: int, noun: str = "case") -> Table:
    rows, first = [], entries[base]
    for entry in entries:
        design, changes = entry.design, Changes(first.design, entry.design)
        is_compared = entry is not first and changes.saving is not None and first.design["cost"]
        change = f"{design['cost'] / first.design['cost'] - 1:+z.2%}" if is_compared else ""
        rows.append(
            {
                noun: entry.name,
                "what_it_changes": entry.edits,
                "cost": design.get("cost"),
                "difference": change + ", within the gaps" * bool(change and changes.is_within_gaps),
                "gap": design.get("gap"),
                "pollution": (design.get("pollution") or {}).get("total"),
                "pollution_per_unit": (design.get("pollution") or {}).get("per_product"),
                "service": design.get("service"),
                "mean_distance": entry.content.get("mean_distance"),
                "sites_and_suppliers": _remark(entry, first),
            }
        )
    table = pd.DataFrame(rows)
    words = [noun, "what_it_changes", "difference", "sites_and_suppliers"]
    table = table.astype({name: float for name in table if name not in words})
    caption = f'Differences are against "{first.name}". Service is the share of demand that is met.'
    caption += " Click a row to see its design."
    unit = units_of(entries).distance or "km"
    table = table.loc[
        :, [name in (noun, "cost") or cells.fillna(0).astype(bool).any() for name, cells in table.items()]
    ]
    headers = {at: f"Mean distance to a customer ({unit})" for at, name in enumerate(table) if name == "mean_distance"}
    return Table(f"{noun.capitalize()}s", table, caption, range(len(entries)), headers)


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
    """The sites that are open at some time in each of these designs."""
    states = [_states(entry) for entry in entries if entry.has_cost]
    return [site for site in states[0] if all(site in each for each in states)] if states else []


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
        figures += [Figure(f"{key}-by-case", f"{key.capitalize()} by case", "", [trace], frame)] * any(values)
    return figures
