"""The smaller figures: stages, utilisation, customers and convergence."""

import pandas as pd

from gscn_pyomo.model.activity import Activity
from gscn_pyomo.model.solution import Solution
from gscn_pyomo.network.units.labels import Units
from gscn_pyomo.report.amounts import titled
from gscn_pyomo.report.figures.charts import (
    ALERT,
    COST,
    POLLUTION,
    Figure,
    axis,
    bars,
    kind_colours,
    layout,
    plural,
    text,
    texts,
)
from gscn_pyomo.report.tables import stages
from gscn_pyomo.report.tracing import BURDENS

MOST_BARS = 30


def by_stage(solution: Solution, measure: str) -> Figure | None:
    rows = stages(solution).dropna(subset=measure)
    if not rows[measure].any():
        return None
    format = ",.0f" if rows[measure].max() >= 100 else ",.3~g"
    title = titled(measure.capitalize(), measure, solution.units)
    drawn = bars(
        rows["stage"].tolist(), rows[measure].tolist(), COST if measure == "cost" else POLLUTION, title, format
    )
    return Figure(f"{measure}-by-stage", f"{measure.capitalize()} by stage", "", *drawn)


def utilisation(activity: Activity) -> Figure | None:
    sites = activity.sites[activity.sites["open"]].dropna(subset="utilisation")
    if sites.empty:
        return None
    sites, colour = (
        sites.loc[sites.groupby("site", sort=False)["utilisation"].idxmax()],
        kind_colours(activity.places["kind"]),
    )
    title, caption = "Utilisation", "Throughput as a share of capacity, for each open site that has one."
    if len(activity.periods) > 1:
        caption += " It is that of the site's busiest period."
    if len(sites) <= MOST_BARS:
        labels = [
            text(row.site if str(row.site).endswith(")") else f"{row.site} ({row.kind})") for row in sites.itertuples()
        ]
        colours = sites["kind"].map(colour).tolist()
        return Figure("utilisation", title, caption, *bars(labels, sites["utilisation"].tolist(), colours, "", ".0%"))
    data = [
        {
            "y": rows["utilisation"].tolist(),
            "text": texts(rows["site"]),
            "name": text(plural(kind)),
            "marker": {"color": colour[kind]},
        }
        | {
            "type": "box",
            "boxpoints": "all",
            "pointpos": 0,
            "jitter": 0.8,
            "hoveron": "points",
            "fillcolor": "rgba(0,0,0,0)",
        }
        for kind, rows in sites.groupby("kind", sort=False)
    ]
    return Figure("utilisation", title, caption, data, layout(y=axis(tickformat=".0%", rangemode="tozero")))


def customers(served: pd.DataFrame, units: Units) -> Figure | None:
    served = served.dropna()
    if served.empty:
        return None
    size = 4 + (14 if len(served) < 200 else 4) * (served["quantity"] / served["quantity"].max()) ** 0.5
    trace = {
        "x": served["cost_per_unit"].tolist(),
        "y": served["pollution_per_unit"].tolist(),
        "mode": "markers",
        "text": texts(served["customer"]),
        "marker": {"size": size.tolist(), "color": COST, "opacity": 0.6},
        "hovertemplate": "%{text}<br>cost %{x:,.2f}<br>pollution %{y:,.3f}<extra></extra>",
    }
    caption = "One mark for each customer, sized by demand. Site costs are shared over what each site sends."
    x, y = (axis(titled(f"{name.capitalize()} per product", f"{name}_per_unit", units)) for name in BURDENS)
    frame = layout(x, y, 420)
    return Figure("customers", "Cost and pollution to serve each customer", caption, [trace], frame)


def convergence(solution: Solution) -> Figure:
    data, end = [], solution.seconds.get("solve", 0.0)
    for name, points, colour in (("Best design", solution.trace, COST), ("Bound", solution.bound_trace, ALERT)):
        if points:
            x, y = zip(*points, (end, points[-1][1]), strict=True)
            data.append(
                {"x": x, "y": y, "name": name, "mode": "lines+markers", "line": {"shape": "hv", "color": colour}}
            )
    y_axis = axis(titled("Objective", "cost", solution.units), tickformat=",.6~r")
    frame = layout(axis("Seconds", rangemode="tozero"), y_axis, showlegend=True)
    return Figure("convergence", "Convergence", "The optimum lies between the design and the bound.", data, frame)
