"""The flow diagram by tier."""

from gscn_pyomo.model.solution import Solution
from gscn_pyomo.network.schema import STAGES
from gscn_pyomo.report.charts import COLOURS, Figure, layout, text
from gscn_pyomo.report.tables import weighted_flows

MOST_IN_A_TIER = 24


def flow_diagram(solution: Solution) -> Figure:
    flows = {stage: weighted_flows(solution, stage.name) for stage in STAGES}
    supply, transport = flows[STAGES[0]], flows[STAGES[1]]
    made = supply["manufacturer"].map(transport.groupby("manufacturer")["quantity"].sum()).astype(float).fillna(0)
    bought = supply.groupby("manufacturer")["quantity"].transform("sum")
    supply["width"] = supply["quantity"] / bought * made  # materials come in other units than products

    number: dict[tuple[str, object], int] = {}
    labels, colours = list[str](), list[str]()
    for tier, colour in COLOURS.items():
        frame = next(frame for stage, frame in reversed(flows.items()) if tier in stage[1:])
        ranked = (
            frame.groupby(tier)["width" if tier == "supplier" else "quantity"].sum().sort_values(ascending=False).index
        )
        shown = list(ranked) if len(ranked) <= MOST_IN_A_TIER else list(ranked[: MOST_IN_A_TIER - 1])
        number |= {(tier, name): len(labels) + min(place, len(shown)) for place, name in enumerate(ranked)}
        names = [*map(text, shown), *[f"{len(ranked) - len(shown):,} other {tier}s"] * (len(ranked) > len(shown))]
        labels, colours = labels + names, colours + [colour] * len(names)

    links: dict[tuple[int, int], list[float]] = {}
    for stage, frame in flows.items():
        widths = frame.get("width", frame["quantity"])
        for origin, end, width, quantity in zip(
            frame[stage.origin], frame[stage.destination], widths, frame["quantity"], strict=True
        ):
            if (stage.origin, origin) in number and (stage.destination, end) in number:
                link = links.setdefault((number[stage.origin, origin], number[stage.destination, end]), [0.0, 0.0])
                link[0], link[1] = link[0] + width, link[1] + quantity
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
            "source": [source for source, _ in links],
            "target": [target for _, target in links],
            "value": [width for width, _ in links.values()],
            "customdata": [quantity for _, quantity in links.values()],
            "color": "rgba(113,128,150,0.22)",
            "hovertemplate": "%{source.label} to %{target.label}: %{customdata:,.0f}<extra></extra>",
        },
    }
    caption = (
        "Suppliers, manufacturers, warehouses and customers. Supply is drawn as its share of each plant's purchases."
    )
    return Figure("flows", "Flow by tier", caption, [diagram], layout(height=560))
