"""What map.js draws: the land, the sites, and the flows of the design and of its baseline."""

import base64
import gzip
import json
from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd

from gscn_pyomo.errors import printable
from gscn_pyomo.model.activity import Activity
from gscn_pyomo.model.solution import Solution
from gscn_pyomo.report.figures.charts import PALETTE, kind_colours, plural, tier_of
from gscn_pyomo.report.figures.land import easting, fitted, land, northing
from gscn_pyomo.report.rendering import SiteMap
from gscn_pyomo.report.solution_json import plain

_SYMBOLS = {"supplier": "triangle-up", "manufacturer": "square", "warehouse": "diamond", "customer": "circle"}
_SPARE_SYMBOLS = ("triangle-down", "star", "cross")
_DASHES = ("solid", "dash", "dot", "dashdot", "longdash")
_BLANKS = {"mode": "Unnamed", "product": "Finished product", "period": ""}
DIGITS = 6  # of a flow; the page adds them up, and shows three


def network_map(solution: Solution) -> SiteMap | None:
    plans = {"design": solution.weighted}
    if solution.baseline and solution.baseline.activity:
        plans["baseline"] = solution.baseline.weighted
    every = pd.concat([plan.places for plan in plans.values()]).drop_duplicates("site")
    places = every.dropna(subset="latitude")
    if len(places) < 2:
        return None
    x, y = easting(places["longitude"].to_numpy()), northing(places["latitude"].to_numpy())
    view, sites = fitted(x, y), pd.Index(places["site"])
    flows = pd.concat([plan.flows for plan in plans.values()])
    axes = {name: flows[name].unique().tolist() for name in ("mode", "product")} | {"period": plans["design"].periods}
    kinds, outline = _kinds(every, plans["design"]), land(view).round(3)
    own_units = _own_units(solution, axes["product"])
    content = {
        "view": view._asdict(),
        "land": {"x": outline[:, 0], "y": outline[:, 1]},
        "kinds": list(kinds.values()),
        "modes": [{"colour": colour, "dash": dash} for _, colour, dash in zip(axes["mode"], *_styles(), strict=False)],
        "names": {axis: [printable(name) or _BLANKS[axis] for name in names] for axis, names in axes.items()},
        "unit": printable(solution.units.weight),
        "units": [printable(own_units.get(product, solution.units.weight)) for product in axes["product"]],
        "sites": {
            **{"name": list(map(printable, places["name"])), "x": x.round(4), "y": y.round(4)},
            "kind": pd.Index(list(kinds)).get_indexer(places["kind"]),
        },
        "existing": _existing(plans["design"], sites),
        "plans": {name: _plan(plan, sites, axes, own_units) for name, plan in plans.items()},
    }
    unplaced = len(every) - len(places)
    caption = "Thicker lines carry more." + f" {unplaced:,} site(s) have no coordinates." * bool(unplaced)
    packed = gzip.compress(json.dumps(plain(content), separators=(",", ":")).encode(), compresslevel=6, mtime=0)
    credit = "Made with Natural Earth." + " Towns from GeoNames (geonames.org), CC BY 4.0." * _has_towns(solution)
    return SiteMap(f"{caption} {credit}", base64.b64encode(packed).decode())


def _has_towns(solution: Solution) -> bool:
    tables = solution.network.tables().values() if solution.network else ()
    return any("city" in table and (table["city"] != "").any() for table in tables)


def _own_units(solution: Solution, products: list[str]) -> dict[str, str]:
    """Without weights, what nobody orders is not counted in the unit of demand."""
    activity = solution.weighted
    if (activity.recipes["weight"] != 1).any():
        return {}
    return {product: f"of {product}" for product in products if product not in set(activity.deliveries["product"])}


def _styles() -> tuple[Any, Any]:
    return cycle(("#4a5568", "#d53f8c", *PALETTE)), cycle(_DASHES)


def _kinds(places: pd.DataFrame, activity: Activity) -> dict[str, dict[str, Any]]:
    kinds, spare = dict[str, dict[str, Any]](), cycle(_SPARE_SYMBOLS)
    decisions = activity.sites["site"][activity.sites["is_decision"]]
    only_orders = places["site"].isin(activity.deliveries["site"]) & ~places["site"].isin(decisions)
    for kind, colour in kind_colours(places["kind"]).items():
        is_customer = tier_of(kind) == "customer" or bool(only_orders[places["kind"] == kind].all())
        symbol = _SYMBOLS.get("customer" if is_customer else tier_of(kind) or "")
        if not symbol or (not is_customer and symbol in (each["symbol"] for each in kinds.values())):
            symbol = next(spare)
        label = printable(plural(kind))
        kinds[kind] = {"name": label[:1].upper() + label[1:], "colour": colour, "symbol": symbol}
    return kinds


def _positions(sites: pd.Index, names: pd.Series) -> np.ndarray:
    found = sites.get_indexer(names.unique())
    return found[found >= 0]


def _existing(activity: Activity, sites: pd.Index) -> np.ndarray | None:
    """The sites that are open before the first period. None if every site would count as new."""
    first = activity.sites[activity.sites["period"] == activity.periods[0]]
    was_open = first["open"] ^ (first["change"] != "")
    is_known = (first["change"] != "").any() or len(activity.periods) > 1
    if not is_known or not (was_open & first["is_decision"]).any():
        return None
    return _positions(sites, first["site"][was_open])


def _plan(activity: Activity, sites: pd.Index, axes: dict[str, list[str]], own_units: dict[str, str]) -> dict[str, Any]:
    ends = {end: sites.get_indexer(activity.flows[end]) for end in ("from", "to")}
    columns = ends | {axis: pd.Index(names).get_indexer(activity.flows[axis]) for axis, names in axes.items()}
    amounts = {"weight": activity.flows["weight"]} | ({"quantity": activity.flows["quantity"]} if own_units else {})
    columns |= {
        name: np.array([float(f"{each:.{DIGITS}g}") for each in cells.tolist()]) for name, cells in amounts.items()
    }
    is_placed = (ends["from"] >= 0) & (ends["to"] >= 0)
    decisions = activity.sites[activity.sites["is_decision"]]
    is_open = decisions[decisions["open"]]
    return {
        "flows": {name: column[is_placed].tolist() for name, column in columns.items()},
        "decisions": _positions(sites, decisions["site"]),
        "open": [_positions(sites, is_open["site"][is_open["period"] == period]) for period in axes["period"]],
    }
