"""A design of which there is only its solution.json, so no weights and no costs by lane."""

from collections.abc import Iterator

import pandas as pd

from gscn_pyomo.model.article.shape import FLOW_LISTS, FLOWS
from gscn_pyomo.network.units.labels import Units
from gscn_pyomo.report import amounts
from gscn_pyomo.report.amounts import number, percent
from gscn_pyomo.report.changes import Design
from gscn_pyomo.report.opening import Card
from gscn_pyomo.report.pages.designs import SITES, Content
from gscn_pyomo.report.pages.plans import Plan, plan, sources_of
from gscn_pyomo.report.pages.slots import Table, slot

Site = tuple[str, str]  # its name, and in the article's tables its tier


def _flows(design: Design) -> Iterator[tuple[Site, Site, str, str, str, float]]:
    lists = {"flows": (("from", ""), ("to", ""))}
    for name, variable in FLOW_LISTS.items():
        origin, end = FLOWS[variable][0], FLOWS[variable][-1]
        lists |= {} if origin == end else {name: ((origin, origin), (end, end))}
    for name, ends in lists.items():
        for row in design.get(name, ()):
            origin_site, end_site = ((str(row[key]), tier) for key, tier in ends)
            mode, product, period = row.get("mode"), row.get("product", row.get("material")), row.get("period")
            quantity = row["quantity"] * (design.get("weights") or {}).get(row.get("case"), 1)
            yield origin_site, end_site, str(mode or ""), str(product or ""), str(period or ""), quantity


def _places(design: Design, named: list[Site]) -> pd.DataFrame:
    """Those with coordinates, and then the others. `key` is a Site."""
    listed = design.get("places") or {}
    rows = zip(*(listed.get(name, ()) for name in ("name", "kind", "latitude", "longitude")), strict=True)
    known = {(str(name), "" if "flows" in design else str(kind)): (str(kind), *at) for name, kind, *at in rows}
    known |= {site: (site[1] or "site", None, None) for site in named if site not in known}
    places = pd.DataFrame(known.values(), columns=["kind", "latitude", "longitude"])
    places = places.astype({"latitude": float, "longitude": float}).assign(
        key=list(known), name=[name for name, _ in known]
    )
    is_shared = places["name"].duplicated(keep=False)
    return places.assign(site=places["name"].mask(is_shared, places["name"] + " (" + places["kind"] + ")"))


def _plan(design: Design, units: Units) -> Plan | None:
    flows = pd.DataFrame(_flows(design), columns=["from", "to", "mode", "product", "period", "quantity"])
    if flows.empty:
        return None
    opened, periods = {(site, tier): own for (tier, site), own in design.plan.items()}, design.periods or [""]
    places = _places(design, [*flows["from"], *flows["to"], *opened])
    site_of = dict(zip(places["key"], places["site"], strict=True))
    flows = flows.assign(**{end: [site_of[site] for site in flows[end]] for end in ("from", "to")})
    flows = flows.assign(weight=flows["quantity"]).astype({"quantity": float, "weight": float})
    states = [
        (site_of[site], each, True, each in own or own == [None]) for site, own in opened.items() for each in periods
    ]
    orders = flows[~flows["to"].isin(flows["from"])].rename(columns={"to": "site"})
    tables = {
        "flows": flows,
        "orders": orders[["site", "product", "period", "quantity"]],
        "states": pd.DataFrame(states, columns=["site", "period", "is_decision", "open"]).astype({"is_decision": bool}),
    }
    return plan(places, tables, periods, units._replace(weight=""), sources=sources_of(design))


def saved_content(design: Design) -> Content:
    """For a design of which there is only its solution.json."""
    units, pollution = Units.named_in(design.get("units") or {}), (design.get("pollution") or {}).get("total")
    cards = [
        Card(
            "cost", "Total cost", amounts.money(design.get("cost"), units), "", number(design.get("cost")), units.money
        ),
        Card("pollution", "Pollution", amounts.pollution(pollution, units), ""),
        Card("gap", "Certified gap", percent(design.get("gap")), ""),
    ]
    costs = pd.DataFrame((design.get("costs") or {}).items(), columns=["kind", "cost"]).astype({"cost": float})
    flows = {
        name: pd.DataFrame(design.get(name) or ()).dropna(axis=1)
        for name in ("supply", "transport", "delivery", "flows")
    }
    parts = [Table("Costs", costs), *(Table(name.capitalize(), table) for name, table in flows.items())]
    lists = {SITES: {"Open": [site for _, site in design.plan]}} if design.plan else {}
    warnings = design.get("warnings")
    return {
        "lead": slot(warnings=list(map(str, warnings)) if isinstance(warnings, list) else []),
        "cards": slot(cards=cards),
        "body": slot(parts, units=units, lists=lists),
        "plan": _plan(design, units),
    }
