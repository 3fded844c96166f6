"""How far the demand is from its source, which is where the last lane starts."""

import numpy as np
import pandas as pd

from gscn_pyomo.model.activity import Activity
from gscn_pyomo.model.solution import Solution
from gscn_pyomo.report.figures.charts import COST, MUTED, Figure, axis, layout

DISTANCES = (5, 10, 25, 50, 100, 150, 200, 300, 400, 500, 750, 1000, 1500, 2000, 3000, 5000, 10_000, 20_000)
MOST_STEPS = 400  # of a curve


def _shares(solution: Solution) -> pd.DataFrame | None:
    """distance, in the user's unit, and share, for each part of all demand. None if no distance is known."""
    distances = None if solution.activity is None else solution.shape.delivery_distances()
    if distances is None:
        return None
    parts = _parts(solution.weighted, distances)
    if not (delivered := parts["quantity"].sum()) or not (parts["km"] > 0).any():
        return None
    served = 1.0 if solution.service is None else solution.service
    distance = parts["km"] / solution.units.km_in_a_distance
    return pd.DataFrame({"distance": distance, "share": parts["quantity"] / delivered * served}).sort_values("distance")


def _parts(activity: Activity, distances: pd.DataFrame) -> pd.DataFrame:
    """What a customer passes on is left out pro rata. What it gets from its own stock or runs is at 0 km."""
    order = ["to", "product", "period"]
    orders = activity.deliveries.rename(columns={"site": "to", "quantity": "delivered"})[[*order, "delivered"]]
    flows = activity.flows.merge(orders).merge(distances, how="left")
    arriving = flows.groupby(order)["quantity"].transform("sum")
    flows["quantity"] *= (flows["delivered"] / arriving).clip(upper=1.0)
    at_hand = max(orders["delivered"].sum() - flows["quantity"].sum(), 0.0)
    return pd.DataFrame({"km": np.r_[0.0, flows["km"]], "quantity": np.r_[at_hand, flows["quantity"]]})


def _designs(solution: Solution) -> dict[str, pd.DataFrame]:
    today = solution.baseline if solution.baseline and solution.baseline.verified else None
    design = _shares(solution)
    named = {"baseline": today and _shares(today), "design": design} if design is not None else {}
    return {name: shares for name, shares in named.items() if shares is not None}


def mean_distance(solution: Solution) -> float | None:
    """Of what is delivered from its source, where that is known."""
    shares = _shares(solution)
    known = None if shares is None else shares.dropna()
    return None if known is None else float(np.average(known["distance"], weights=known["share"]))


def service_table(solution: Solution) -> pd.DataFrame | None:
    """At round distances, up to the first that holds all."""
    if not (designs := _designs(solution)):
        return None
    furthest = max(shares["distance"].max() for shares in designs.values())
    distances = [each for each in DISTANCES if furthest / 30 <= each < furthest]
    distances.append(next((each for each in DISTANCES if each >= furthest), int(np.ceil(furthest))))
    within = {
        f"{name}_share": [shares["share"][shares["distance"] <= each].sum() for each in distances]
        for name, shares in designs.items()
    }
    return pd.DataFrame({f"within_{solution.units.distance or 'km'}": distances, **within})


def service_figure(solution: Solution) -> Figure | None:
    if not (designs := _designs(solution)):
        return None
    data, unit = [], solution.units.distance or "km"
    for name, shares in designs.items():
        known = shares.dropna()
        steps = np.unique(np.linspace(0, len(known) - 1, MOST_STEPS).round().astype(int))
        x, y = (np.r_[0.0, each.to_numpy()[steps]].round(4) for each in (known["distance"], known["share"].cumsum()))
        line = {"shape": "hv", "color": COST if name == "design" else MUTED}
        hover = {"hovertemplate": "%{y:.1%} within %{x:,.0f} " + unit}
        data.append({"x": x, "y": y, "mode": "lines", "name": name.capitalize(), "line": line} | hover)
    caption = "The share of all demand that is within each distance of the site that delivers it."
    if unknown := designs["design"]["share"][designs["design"]["distance"].isna()].sum():
        caption += f" For {unknown:.1%} the distance is unknown."
    x, y = axis(f"Distance ({unit})", rangemode="tozero"), axis("Share of demand", tickformat=".0%", range=[0, 1.03])
    return Figure("service-distance", "Service", caption, data, layout(x, y, showlegend=len(data) > 1))
