"""What all figures share. A figure is Plotly's JSON form, so no figure classes need loading."""

import html
from collections.abc import Iterable
from itertools import cycle
from typing import Any, NamedTuple

from gscn_pyomo.errors import printable
from gscn_pyomo.network.schema import tier_of

COLOURS = {"supplier": "#b7791f", "manufacturer": "#2b6cb0", "warehouse": "#2f855a", "customer": "#718096"}
PALETTE = ("#2b6cb0", "#6b46c1", "#c53030", "#b7791f", "#319795", "#2f855a", "#d53f8c", "#718096")
COST, POLLUTION, ALERT, GRID, MUTED = "#2b6cb0", "#2f855a", "#c53030", "#e6eaef", "#a0aec0"


class Figure(NamedTuple):
    key: str
    title: str
    caption: str
    data: list[dict[str, Any]]
    layout: dict[str, Any]
    wide: bool = False


def text(name: object) -> str:
    """Plotly reads tags and entities in any label."""
    return html.escape(printable(name), quote=False)


def texts(names: Iterable[object]) -> list[str]:
    return [text(name) for name in names]


def plural(kind: str) -> str:
    """For a kind of site. One that is no plain English word is left as it is."""
    if not (kind.isascii() and kind[-1:].isalpha()) or kind.endswith("s"):
        return kind
    return f"{kind[:-1]}ies" if kind.endswith("y") and kind[-2:-1] not in "aeiou" else f"{kind}s"


def kind_colours(kinds: Iterable[str]) -> dict[str, str]:
    """The first kind that stands for one of the article's tiers gets its colour."""
    colours: dict[str, str] = {}
    spare = cycle(colour for colour in PALETTE if colour not in COLOURS.values())
    for kind in dict.fromkeys(kinds):
        usual = COLOURS.get(tier_of(kind) or "")
        colours[kind] = usual if usual and usual not in colours.values() else next(spare)
    return colours


def axis(title: str = "", **more: Any) -> dict[str, Any]:
    return {
        "title": {"text": text(title), "standoff": 8},
        "gridcolor": GRID,
        "zeroline": False,
        "automargin": True,
        **more,
    }


def layout(
    x: dict[str, Any] | None = None, y: dict[str, Any] | None = None, height: int = 340, **more: Any
) -> dict[str, Any]:
    return {
        "height": height,
        "margin": {"l": 12, "r": 16, "t": 12, "b": 12},
        "font": {"family": "system-ui, sans-serif", "size": 12, "color": "#1a202c"},
        "xaxis": x or axis(),
        "yaxis": y or axis(),
        "showlegend": False,
        "legend": {"orientation": "h", "y": 1.0, "yanchor": "bottom"},
        "hovermode": "closest",
        **more,
    }


def bars(
    labels: list[str], values: list[float], colour: Any, title: str, format: str = ",.0f"
) -> tuple[list[Any], Any]:
    """Horizontal bars in the order given. They are placed by position, as labels may repeat."""
    places = list(range(len(labels)))
    trace = {
        "type": "bar",
        "orientation": "h",
        "x": values,
        "y": places,
        "marker": {"color": colour},
        "cliponaxis": False,
    }
    trace |= {
        "texttemplate": f"%{{x:{format}}}",
        "hovertext": labels,
        "hovertemplate": f"%{{hovertext}}: %{{x:{format}}}<extra></extra>",
    }
    y = axis(tickvals=places, ticktext=labels, autorange="reversed", showgrid=False, ticklabelstandoff=6)
    return [trace], layout(
        axis(title, tickformat=format if "%" in format else "~s"), y, max(260, 70 + 20 * len(labels))
    )
