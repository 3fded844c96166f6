"""The map: sites at their coordinates, and flows as lines. It has no background, which would need a network."""

import math
from typing import Any

import numpy as np
import pandas as pd

from gscn_pyomo.model.solution import Solution
from gscn_pyomo.network.schema import STAGES
from gscn_pyomo.report.charts import COLOURS, Figure, axis, layout, texts
from gscn_pyomo.report.tables import weighted_flows

MOST_LABELS = 30
_SYMBOLS = {"supplier": "triangle-up", "manufacturer": "square", "warehouse": "diamond", "customer": "circle"}


def _lines(flows: pd.DataFrame, origins: pd.DataFrame, ends: pd.DataFrame, colour: str) -> list[dict[str, Any]]:
    """Three traces, thin to thick: one for each lane would be slow with a thousand customers."""
    traces, weight = [], np.ceil(3 * np.sqrt(flows["quantity"] / flows["quantity"].max())).to_numpy()
    for width in (1, 2, 3):
        chosen = weight == width
        gaps = np.full(chosen.sum(), np.nan)
        x, y = (np.column_stack([origins[c][chosen], ends[c][chosen], gaps]).ravel() for c in ("longitude", "latitude"))
        line = {"color": colour, "width": 1.1 * width - 0.3}
        traces.append(
            {"x": x, "y": y, "mode": "lines", "line": line, "opacity": 0.5, "hoverinfo": "skip", "showlegend": False}
        )
    return traces


def _markers(tier: str, sites: pd.DataFrame, name: str, marker: dict[str, Any], labelled: bool) -> dict[str, Any]:
    return {
        "x": sites["longitude"].tolist(),
        "y": sites["latitude"].tolist(),
        "text": texts(sites.index),
        "name": name,
        "mode": "markers+text" if labelled else "markers",
        "textposition": "bottom center" if tier == "warehouse" else "top center",
        "textfont": {"color": COLOURS[tier], "size": 11},
        "hoverinfo": "text+name",
        "marker": {"color": COLOURS[tier], "symbol": _SYMBOLS[tier], **marker},
    }


def network_map(solution: Solution) -> Figure | None:
    if solution.network is None:
        return None
    places = {}
    for tier in COLOURS:
        table = getattr(solution.network, f"{tier}s").dropna(subset="latitude")
        places[tier] = table.drop_duplicates(tier).set_index(tier)[["latitude", "longitude"]]
    latitudes = np.concatenate([table["latitude"] for table in places.values()])
    if len(latitudes) < 2:
        return None
    data = []
    for stage in STAGES:
        flows = weighted_flows(solution, stage.name)
        origins, ends = (places[tier].reindex(flows[tier]) for tier in (stage.origin, stage.destination))
        data += _lines(flows, origins, ends, COLOURS[stage.origin]) if len(flows) else []
    customers = places.pop("customer")
    data.append(_markers("customer", customers, "Customers", {"size": 7 if len(customers) < 200 else 4}, False))
    chosen = solution.sites[solution.sites["open"]]
    for tier, sites in places.items():
        is_open = sites.index.isin(chosen["site"][chosen["tier"] == tier])
        unused = {"size": 8, "symbol": f"{_SYMBOLS[tier]}-open", "opacity": 0.5}
        data.append(_markers(tier, sites[~is_open], f"Unused {tier}s", unused, False))
        used = {"size": 12, "line": {"color": "white", "width": 1}}
        labelled = tier != "supplier" and (chosen["tier"] != "supplier").sum() <= MOST_LABELS
        data.append(_markers(tier, sites[is_open], f"{tier.capitalize()}s", used, labelled))
    stretch = 1 / max(0.2, math.cos(math.radians(latitudes.mean())))
    frame = layout(
        axis(ticksuffix="°"), axis(ticksuffix="°", scaleanchor="x", scaleratio=stretch), 560, showlegend=True
    )
    return Figure("map", "Sites and flows", "Thicker lines carry more. Hollow marks are not used.", data, frame)
