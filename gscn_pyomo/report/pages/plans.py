"""The sites, flows and orders of a design, as map.js and details.js read them. Each table is a list for each column."""

from collections.abc import Mapping
from itertools import cycle
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from gscn_pyomo.errors import printable
from gscn_pyomo.model.article.shape import FLOW_LISTS, FLOWS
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
    why = {} if solution.why is None else dict(zip(solution.why["site"], _reasons(solution), strict=True))
    is_weighed = (activity.recipes["weight"] != 1).any()
    ordered = set(activity.deliveries["product"])
    uncounted = [printable(each) for each in flows["product"].unique() if each not in ordered and not is_weighed]
    more = {"why": {printable(site): text for site, text in why.items()}, "own_units": uncounted}
    return plan(activity.places, tables, activity.periods, solution.units, sources=_sources(design), **more)


def _reasons(solution: Solution) -> list[str]:
    assert solution.why is not None
    return [
        printable(
            f"To {row.opposite} it would cost {row.cost_if_opposite:,.0f} more. "
            * (row.cost_if_opposite == row.cost_if_opposite)
            + row.remark
        )
        for row in solution.why.itertuples()
    ]


def _sources(design: Design) -> list[tuple[str, str, float]]:
    return [
        (printable(name), printable(site), round(amount, 3)) for name, (site, amount) in design.main_sources.items()
    ]


def saved_plan(design: Design) -> Plan | None:
    """From a solution.json alone, which has no weights and no costs by lane."""
    places = pd.DataFrame(design.get("places") or {}, columns=["name", "kind", "latitude", "longitude"])
    places = places.astype({"name": str, "kind": str}).astype({"name": object, "kind": object})
    rows = [(row, ("from", "to"), ("", "")) for row in design.get("flows", ())]
    for name, variable in FLOW_LISTS.items():
        tiers = FLOWS[variable][0], FLOWS[variable][-1]
        rows += [(row, tiers, tiers) for row in design.get(name, ()) if name != "production"]
    if not rows:
        return None
    named = [(str(row[key]), tier) for row, keys, tiers in rows for key, tier in zip(keys, tiers, strict=True)]
    opened = [(site, tier) for tier, site in design.plan]
    listed = set(places["name"]) if "flows" in design else set()
    others = pd.DataFrame(
        [each for each in dict.fromkeys(named + opened) if each[0] not in listed], columns=["name", "kind"]
    )
    places = pd.concat([places, others.replace({"kind": {"": "site"}})]).drop_duplicates(["name", "kind"])
    is_shared = set(places["name"][places["name"].duplicated()])

    def site_of(name: str, tier: str) -> str:
        return f"{name} ({tier})" if name in is_shared else name

    places = places.assign(site=list(map(site_of, places["name"], places["kind"]))).astype(
        {"latitude": float, "longitude": float}
    )
    ends, weights = [site_of(*each) for each in named], design.get("weights") or {}
    flows = pd.DataFrame({"from": ends[::2], "to": ends[1::2]}, dtype=object)
    for axis in _BLANKS:
        flows[axis] = [str(row.get(axis) or (axis == "product" and row.get("material")) or "") for row, _, _ in rows]
    flows["quantity"] = flows["weight"] = np.array(
        [row["quantity"] * weights.get(row.get("case"), 1) for row, _, _ in rows], float
    )
    periods = design.periods or [""]
    states = [
        (site_of(site, tier), each, True, each in own or own == [None])
        for (tier, site), own in design.plan.items()
        for each in periods
    ]
    orders = flows[~flows["to"].isin(flows["from"])].rename(columns={"to": "site"})[
        ["site", "product", "period", "quantity"]
    ]
    states_table = pd.DataFrame(states, columns=["site", "period", "is_decision", "open"]).astype(
        {"is_decision": bool, "open": bool}
    )
    units = Units.named_in(design.get("units") or {})
    tables = {"flows": flows, "orders": orders, "states": states_table}
    return plan(places, tables, periods, units._replace(weight=""), sources=_sources(design))
