"""The sites, flows and orders of a design, as map.js and details.js read them. Each table is a list for each column."""

from collections.abc import Mapping
from itertools import cycle
from typing import Any, TypeAlias

import pandas as pd

from gscn_pyomo.errors import printable
from gscn_pyomo.model.solution import Solution
from gscn_pyomo.network.schema import tier_of
from gscn_pyomo.network.units.labels import Units
from gscn_pyomo.report.changes import Design
from gscn_pyomo.report.figures.charts import kind_colours, plural
from gscn_pyomo.report.solution_json import plain

Plan: TypeAlias = dict[str, Any]
_SYMBOLS = {"supplier": "triangle-up", "manufacturer": "square", "warehouse": "diamond", "customer": "circle"}
_SPARE_SYMBOLS = ("triangle-down", "star", "cross")
_BLANKS = {"mode": "Unnamed", "product": "Finished product", "period": ""}
_SITES = ("site", "from", "to")
DIGITS = 7  # of an amount; the page adds them up, and shows fewer


def plan(
    places: pd.DataFrame, tables: Mapping[str, pd.DataFrame], periods: list[str], units: Units, **more: Any
) -> Plan:
    """`tables` are flows, orders and states. They name sites and axes by position in the plan's own lists."""
    axes = {
        axis: [cell for table in tables.values() if axis in table for cell in table[axis].unique()] for axis in _BLANKS
    }
    axes = {axis: list(dict.fromkeys([*periods * (axis == "period"), *names])) for axis, names in axes.items()}
    lists = dict.fromkeys(_SITES, pd.Index(places["site"])) | {axis: pd.Index(names) for axis, names in axes.items()}

    def column(name: str, cells: pd.Series) -> list[Any]:
        if name in lists:
            return lists[name].get_indexer(cells).tolist()
        if cells.dtype.kind == "f":
            return [float(f"{each:.{DIGITS}g}") for each in cells.tolist()]
        return cells.tolist() if cells.dtype.kind == "b" else list(map(printable, cells))

    kinds = _kinds(places, tables["orders"]["site"], tables["states"]["site"][tables["states"]["is_decision"]])
    sites = {"id": list(map(printable, places["site"])), "name": list(map(printable, places["name"]))}
    sites["kind"] = pd.Index(list(kinds)).get_indexer(places["kind"]).tolist()
    content = {
        "sites": sites
        | {name: places[name].to_numpy(float) for name in ("latitude", "longitude", "x", "y") if name in places},
        "kinds": list(kinds.values()),
        "names": {axis: [printable(name) or _BLANKS[axis] for name in names] for axis, names in axes.items()},
        "units": {measure: printable(unit) for measure, unit in units._asdict().items()},
        **{name: {each: column(each, cells) for each, cells in table.items()} for name, table in tables.items()},
    }
    return plain(content | more)


def _kinds(places: pd.DataFrame, ordering: pd.Series, decisions: pd.Series) -> dict[str, dict[str, Any]]:
    kinds, spare = dict[str, dict[str, Any]](), cycle(_SPARE_SYMBOLS)
    only_orders = places["site"].isin(ordering) & ~places["site"].isin(decisions)
    for kind, colour in kind_colours(places["kind"]).items():
        is_customer = tier_of(kind) == "customer" or bool(only_orders[places["kind"] == kind].all())
        symbol = _SYMBOLS.get("customer" if is_customer else tier_of(kind) or "")
        if not symbol or (not is_customer and symbol in (each["symbol"] for each in kinds.values())):
            symbol = next(spare)
        label = printable(plural(kind))
        kinds[kind] = {
            "name": label[:1].upper() + label[1:],
            "word": printable(kind),
            "colour": colour,
            "symbol": symbol,
        }
    return kinds


def plan_of(solution: Solution, deliveries: pd.DataFrame, design: Design) -> Plan:
    """`deliveries` are traced."""
    activity = solution.weighted
    flows, sites, lane = activity.flows, activity.sites, ["from", "to", "mode", "product", "period"]
    of_flows = [name for name in flows if name.endswith("_cost") and not name.startswith("handling")]
    emitted = [name for name in flows if name.endswith("pollution") and not name.startswith("handling")]
    paid = activity.charges.groupby(["site", "period"])["paid"].sum()
    own = paid.reindex(pd.MultiIndex.from_frame(sites[["site", "period"]])).to_numpy()
    tables = {
        "flows": flows[[*lane, "quantity", "weight"]].assign(
            cost=flows[["freight", *of_flows]].sum(axis=1), pollution=flows[emitted].sum(axis=1)
        ),
        "orders": deliveries[["site", "product", "period", "quantity", "unmet", "cost", "pollution"]],
        "states": sites[["site", "period", "is_decision", "open", "change", "option", "throughput", "capacity"]].assign(
            cost=own
        ),
    }
    is_weighed = (activity.recipes["weight"] != 1).any()
    ordered = set(activity.deliveries["product"])
    uncounted = [printable(each) for each in flows["product"].unique() if each not in ordered and not is_weighed]
    more = {"why": {} if solution.why is None else _reasons(solution.why), "own_units": uncounted}
    return plan(activity.places, tables, activity.periods, solution.units, sources=sources_of(design), **more)


def _reasons(why: pd.DataFrame) -> dict[str, str]:
    """By site, what --why found."""
    reasons = {}
    for row in why.itertuples():
        cost = (
            ""
            if pd.isna(row.cost_if_opposite)
            else f"To {row.opposite} it would cost {row.cost_if_opposite:,.0f} more."
        )
        reasons[printable(row.site)] = printable(f"{cost} {row.remark}".strip())
    return reasons


def sources_of(design: Design) -> list[tuple[str, str, float]]:
    own = design.main_sources.items()
    return [(printable(name), printable(site), round(amount, 3)) for name, (site, amount) in own]
