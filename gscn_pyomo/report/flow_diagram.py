"""The flow diagram, by kind of site."""

import numpy as np
import pandas as pd

from gscn_pyomo.model.activity import Activity
from gscn_pyomo.model.stage_view import PRODUCT
from gscn_pyomo.network.units.labels import Units
from gscn_pyomo.report.amounts import rounded, titled, with_unit
from gscn_pyomo.report.charts import Figure, kind_colours, layout, plural, text

MOST_OF_A_KIND = 24
_BY_STAGE = (
    "Suppliers, manufacturers, warehouses and customers. Supply is drawn as its share of each plant's purchases."
)
_BY_WEIGHT = "By weight, over all products and periods."


def flow_diagram(activity: Activity, is_general: bool, units: Units) -> Figure | None:
    flows, places = activity.flows, activity.places.set_index("site")
    if flows.empty:
        return None
    colour = kind_colours(places["kind"])
    passing = pd.concat([flows.groupby(end)["weight"].sum() for end in ("from", "to")]).groupby(level=0).max()
    busiest_first = places.loc[passing.sort_values(ascending=False).index]
    number: dict[str, int] = {}
    labels, colours = list[str](), list[str]()
    for kind in colour:
        ranked = busiest_first["name"][busiest_first["kind"] == kind]
        shown = ranked if len(ranked) <= MOST_OF_A_KIND else ranked[: MOST_OF_A_KIND - 1]
        number |= {site: len(labels) + min(place, len(shown)) for place, site in enumerate(ranked.index)}
        others = [f"{len(ranked) - len(shown):,} other {plural(kind)}"] * (len(ranked) > len(shown))
        labels += map(text, [*shown, *others])
        colours += [colour[kind]] * (len(shown) + len(others))

    # What customers send back ends in a column of its own, or it would loop behind the whole diagram.
    is_return = flows["product"].isin(set(activity.deliveries["returns_as"]) - {""})
    receivers = {site: len(labels) + place for place, site in enumerate(flows["to"][is_return].unique())}
    labels += [text(f"{places['name'][site]} (returns)") for site in receivers]
    colours += [colour[places["kind"][site]] for site in receivers]
    source, target = flows["from"].map(number), flows["to"].map(number).mask(is_return, flows["to"].map(receivers))
    # In the article's stages, each material has a unit of its own.
    unit = np.where(is_general | (flows["product"] == PRODUCT), text(units.weight), "")
    links = flows.assign(source=source, target=target.astype(int), unit=unit)
    links = links.groupby(["source", "target", "unit"], as_index=False)[["weight", "quantity"]].sum()
    links = links[links["source"] != links["target"]]
    amounts = map(rounded, links["weight" if is_general else "quantity"])
    diagram = {
        "type": "sankey",
        "node": {
            "label": labels,
            "color": colours,
            "pad": 9,
            "thickness": 14,
            "line": {"width": 0},
            "hoverinfo": "none",
        },
        "link": {
            **{name: links[name].tolist() for name in ("source", "target")},
            "value": links["weight"].tolist(),
            "customdata": list(map(with_unit, amounts, links["unit"])),
            "color": "rgba(113,128,150,0.22)",
            "hovertemplate": "%{source.label} to %{target.label}: %{customdata}<extra></extra>",
        },
    }
    title, caption = titled("Flow by tier", "weight", units), _BY_WEIGHT if is_general else _BY_STAGE
    return Figure("flows", title, caption, [diagram], layout(height=560), wide=True)
