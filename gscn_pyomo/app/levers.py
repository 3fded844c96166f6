"""What a click on a site, or a slider, edits."""

import math
from typing import Any

from gscn_pyomo.errors import printable
from gscn_pyomo.model.solution import Solution
from gscn_pyomo.network.data import Network
from gscn_pyomo.report import amounts

STEPS = 100  # of a slider
DEAREST_TONNE = 500.0
CAP_RANGE = (0.6, 1.2)  # times what is emitted, or allowed


def site_cells(solution: Solution) -> dict[str, dict[str, str]]:
    """By the id that the page has for a site: the cells of the edit that sets its status."""
    activity, cells = solution.weighted, {}
    places = activity.places[
        ~activity.places["site"].isin(activity.deliveries["site"])
        | activity.places["site"].isin(activity.sites["site"])
    ]
    has_tiers = solution.network is not None and "sites" not in solution.network.tables()
    for site, name, material, kind in places[["site", "name", "material", "kind"]].itertuples(index=False):
        where = f"site={name}; material={material}" if material else f"site={name}"
        cells[printable(site)] = {"table": f"{kind}s" if has_tiers else "sites", "column": "status", "where": where}
    return cells


def _lever(
    label: str, cells: tuple[str, str], span: tuple[float, float], value: float | None, unit: str
) -> dict[str, Any]:
    """Its steps are round, and reach from one end of the span to the other."""
    rough = (span[1] - span[0]) / STEPS
    step = 10.0 ** math.floor(math.log10(rough))
    step *= max(each for each in (1, 2, 5) if each * step <= rough * (1 + 1e-9))
    low, high = (float(f"{step * round(end / step):.12g}") for end in span)
    return {
        "id": label.casefold().replace(" ", "-"),
        "label": label,
        "cells": {"table": cells[0], "column": cells[1]},
        "min": low,
        "max": high,
        "step": float(f"{step:.1g}"),
        "value": value,
        "unit": printable(unit),
        "prefix": "",
    }


def levers_for(network: Network, solution: Solution) -> list[dict[str, Any]]:
    """The carbon cap and its price, about what this design emits. A path over the periods is scaled as a whole."""
    emitted, units, settings = solution.pollution["total"], solution.units, network.settings
    if not emitted or not solution.cost:
        return []

    def of_a_path(label: str, column: str, span: tuple[float, float]) -> dict[str, Any] | None:
        has_one = any(solution.shape.of_periods(column).values())
        return _lever(label, ("periods", column), span, 1.0, "the path") | {"prefix": "x"} if has_one else None

    def about(level: float) -> tuple[float, float]:
        return CAP_RANGE[0] * level, CAP_RANGE[1] * level

    cap, limit, price = (
        float(settings.get(name) or 0) for name in ("emissions_cap", "pollution_limit", "carbon_price")
    )
    total = _lever("Carbon cap", ("settings", "emissions_cap"), about(cap or emitted), cap or None, units.pollution)
    levers = [of_a_path("Carbon cap", "emissions_cap", CAP_RANGE) or total]
    if limit:
        unit = amounts.unit_of("pollution_limit", units)
        levers.append(_lever("Limit for each unit", ("settings", "pollution_limit"), about(limit), limit, unit))
    tonnes = amounts.tonnes(units)
    dearest = max(DEAREST_TONNE * tonnes if tonnes else abs(solution.cost) / emitted, 2 * price)
    flat = _lever(
        "Carbon price", ("settings", "carbon_price"), (0.0, dearest), price, amounts.unit_of("pollution_price", units)
    )
    return [*levers, of_a_path("Carbon price", "carbon_price", (0.0, 5.0)) or flat]
