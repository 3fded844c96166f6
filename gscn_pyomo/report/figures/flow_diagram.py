"""The flow diagram, by kind of site."""

import numpy as np
import pandas as pd

from gscn_pyomo.model.solution import Solution
from gscn_pyomo.report.amounts import rounded, titled, with_unit
from gscn_pyomo.report.figures.charts import Figure, kind_colours, layout, plural, text

MOST_OF_A_KIND = 24
LONGEST_LABEL = 40
_BY_WEIGHT = "By weight, over all products and periods."
_BY_SHARE = "Supply is drawn as its share of each plant's purchases."


def _shortened(name: str) -> str:
    return name if len(name) <= LONGEST_LABEL else f"{name[: LONGEST_LABEL - 1]}…"


def flow_diagram(solution: Solution) -> Figure | None:
    activity, units = solution.weighted, solution.units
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
        others = [f"{len(ranked) - len(shown):,} other {plural(kind)}"] if len(ranked) > len(shown) else []
        labels += [text(_shortened(str(name))) for name in (*shown, *others)]
        colours += [colour[kind]] * (len(shown) + len(others))

    # What customers send back ends in a column of its own, or it would loop behind the whole diagram.
    is_return = flows["product"].isin(set(activity.deliveries["returns_as"]) - {""})
    receivers = {site: len(labels) + place for place, site in enumerate(flows["to"][is_return].unique())}
    labels += [text(f"{places['name'][site]} (returns)") for site in receivers]
    colours += [colour[places["kind"][site]] for site in receivers]
    source, target = flows["from"].map(number), flows["to"].map(number).mask(is_return, flows["to"].map(receivers))
    has_own_unit = solution.shape.counts_in_own_unit(flows["product"])
    unit, amount = np.where(has_own_unit, "", text(units.weight)), flows["weight"].mask(has_own_unit, flows["quantity"])
    links = flows.assign(source=source, target=target.astype(int), unit=unit, amount=amount)
    links = links.groupby(["source", "target", "unit"], as_index=False)[["weight", "amount"]].sum()
    links = links[links["source"] != links["target"]]
    amounts = map(rounded, links["amount"])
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
    title, caption = titled("Flow by tier", "weight", units), _BY_SHARE if has_own_unit.any() else _BY_WEIGHT
    return Figure("flows", title, caption, [diagram], layout(height=560), wide=True)
