"""The figures of a general network: by kind, period, mode and product, and when each site is open."""

from itertools import cycle
from typing import Any

import pandas as pd

from gscn_pyomo.model.activity import OF_FREIGHT, Activity
from gscn_pyomo.network.units.labels import Units
from gscn_pyomo.report.amounts import titled
from gscn_pyomo.report.figures.charts import GRID, PALETTE, Figure, axis, kind_colours, layout, text, texts

MOST_GROUPS = 20
MOST_SITES = 60
_WHAT = {"period": "", "mode": "Of freight alone.", "product": "Where it arises, without the sites' fixed amounts."}


def by_group(
    ledger: pd.DataFrame, group: str, measure: str, units: Units, order: list[str] | None = None
) -> Figure | None:
    """Bars that are stacked by kind. `order` is given for periods; other groups stand largest first."""
    rows = ledger[ledger["kind"].isin(OF_FREIGHT)] if group == "mode" else ledger[ledger[group] != ""]
    sums = rows.pivot_table(index=group, columns="kind", values=measure, aggfunc="sum", fill_value=0.0, sort=False)
    sums = sums.loc[:, sums.any()]
    if len(sums) < 2 or sums.empty:
        return None
    if order is None:
        sums = sums.loc[sums.sum(axis=1).sort_values(ascending=False).index]
        if len(sums) > MOST_GROUPS:
            sums = pd.concat([sums[: MOST_GROUPS - 1], sums[MOST_GROUPS - 1 :].sum().to_frame("all others").T])
    else:
        sums = sums.reindex(order, fill_value=0.0)
    colour = dict(zip(ledger["kind"].unique(), cycle(PALETTE), strict=False))
    drawn = stacked(sums, colour, titled(measure.capitalize(), measure, units))
    return Figure(f"{measure}-by-{group}", f"{measure.capitalize()} by {group}", _WHAT[group], *drawn)


def stock_by_period(activity: Activity, units: Units) -> Figure | None:
    if activity.stock.empty:
        return None
    sums = activity.stock.pivot_table(index="period", columns="product", values="quantity", aggfunc="sum")
    sums = sums.reindex(activity.periods).fillna(0.0)
    colour = {product: PALETTE[place % len(PALETTE)] for place, product in enumerate(sums.columns)}
    drawn = stacked(sums, colour, titled("Quantity", "quantity", units))
    return Figure("stock", "Stock", "What is kept at the end of each period, over all sites.", *drawn)


def stacked(sums: pd.DataFrame, colour: dict[str, str], title: str) -> tuple[list[Any], dict[str, Any]]:
    places, labels = list(range(len(sums))), texts(name or "unnamed" for name in sums.index)
    data = [
        {
            "type": "bar",
            "x": places,
            "y": amounts.tolist(),
            "name": text(name.replace("_", " ")),
            "marker": {"color": colour[name]},
            "hovertext": labels,
            "hovertemplate": "%{hovertext}: %{y:,.0f}",
        }
        for name, amounts in sums.items()
    ]
    x = axis(tickvals=places, ticktext=labels, showgrid=False)
    return data, layout(x, axis(title, tickformat="~s"), barmode="relative", showlegend=bool(any(sums.columns)))


def _steps(sites: pd.DataFrame) -> pd.Series:
    """By row: whether the site opens or closes then, and any option that it takes up."""
    is_new = sites["option"] != sites.groupby("site", sort=False)["option"].shift(fill_value="")
    return (sites["change"] + " " + sites["option"].where(is_new, "")).map(str.strip)


def timeline(activity: Activity) -> Figure | None:
    sites = activity.sites[activity.sites["is_decision"]]
    involved = sites["site"][sites["open"] | (sites["change"] != "")].unique().tolist()
    if len(activity.periods) < 2 or not 0 < len(involved) <= MOST_SITES:
        return None
    sites, colour = sites[sites["site"].isin(involved)], kind_colours(activity.places["kind"])
    shown = sites[sites["open"] | (sites["change"] != "")]
    bars = {
        "type": "bar",
        "orientation": "h",
        "base": [activity.periods.index(period) - 0.5 for period in shown["period"]],
        "x": [1] * len(shown),
        "y": [involved.index(site) for site in shown["site"]],
        "marker": {"color": [colour[row.kind] if row.open else GRID for row in shown.itertuples()]},
        "text": texts(_steps(sites)[shown.index]),
        "insidetextanchor": "start",
        "hoverinfo": "skip",
    }
    x = axis(tickvals=list(range(len(activity.periods))), ticktext=texts(activity.periods), showgrid=False)
    y = axis(tickvals=list(range(len(involved))), ticktext=texts(involved), autorange="reversed", showgrid=False)
    frame = layout(x, y | {"ticklabelstandoff": 6}, max(260, 70 + 22 * len(involved)), barmode="overlay")
    return Figure("timeline", "When sites are open", "Sites that never open are left out.", [bars], frame)
