"""The map: sites at their coordinates, and flows as lines. It has no background, which would need a network."""

import math
from typing import Any

import numpy as np
import pandas as pd

from gscn_pyomo.model.activity import Activity
from gscn_pyomo.report.charts import Figure, axis, kind_colours, layout, plural, text, texts, tier_of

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


def _markers(sites: pd.DataFrame, name: str, marker: dict[str, Any], labelled: bool) -> dict[str, Any]:
    return {
        "x": sites["longitude"].tolist(),
        "y": sites["latitude"].tolist(),
        "text": texts(sites["name"]),
        "name": text(name[:1].upper() + name[1:]),
        "mode": "markers+text" if labelled else "markers",
        "textposition": "bottom center" if marker["symbol"] == _SYMBOLS["warehouse"] else "top center",
        "textfont": {"color": marker["color"], "size": 11},
        "hoverinfo": "text+name",
        "marker": marker,
    }


def network_map(activity: Activity) -> Figure | None:
    places = activity.places.dropna(subset="latitude").set_index("site")
    if len(places) < 2:
        return None
    colour, data = kind_colours(activity.places["kind"]), []
    flows = activity.flows.groupby(["from", "to"], as_index=False)["quantity"].sum()
    for kind, sent in flows.groupby(flows["from"].map(places["kind"]), sort=False):
        data += _lines(sent, places.reindex(sent["from"]), places.reindex(sent["to"]), colour[kind])

    decisions = activity.sites[activity.sites["is_decision"]]
    is_open = decisions.groupby("site")["open"].any()
    is_used = is_open.reindex(places.index).fillna(places.index.to_series().isin([*flows["from"], *flows["to"]]))
    is_customer = places.index.isin(activity.deliveries["site"]) & ~places.index.isin(is_open.index)
    is_customer |= places["kind"].map(tier_of) == "customer"
    is_labelled = is_used.astype(bool) & ~is_customer & (places["kind"].map(tier_of) != "supplier")
    for kind, sites in sorted(
        places.groupby("kind", sort=False), key=lambda each: not is_customer[each[1].index].all()
    ):
        marker = {"color": colour[kind], "symbol": _SYMBOLS.get(tier_of(kind) or "", "hexagon")}
        if is_customer[sites.index].all():
            small = {"symbol": _SYMBOLS["customer"], "size": 7 if len(sites) < 200 else 4}
            data.append(_markers(sites, plural(kind), marker | small, False))
            continue
        used = is_used[sites.index].astype(bool)
        hollow = {"size": 8, "symbol": f"{marker['symbol']}-open", "opacity": 0.5}
        solid = {"size": 12, "line": {"color": "white", "width": 1}}
        labelled = is_labelled[sites.index].any() and is_labelled.sum() <= MOST_LABELS
        data.append(_markers(sites[~used], f"Unused {plural(kind)}", marker | hollow, False))
        data.append(_markers(sites[used], plural(kind), marker | solid, labelled))
    stretch = 1 / max(0.2, math.cos(math.radians(places["latitude"].mean())))
    frame = layout(
        axis(ticksuffix="°"), axis(ticksuffix="°", scaleanchor="x", scaleratio=stretch), 560, showlegend=True
    )
    return Figure("map", "Sites and flows", "Thicker lines carry more. Hollow marks are not used.", data, frame)
