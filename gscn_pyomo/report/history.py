"""From what was paid to the new design in steps, and where the tables' rates miss what was paid."""

import numpy as np
import pandas as pd

from gscn_pyomo.model.activity import OF_FREIGHT
from gscn_pyomo.model.solution import Solution
from gscn_pyomo.network.history.summing import LEFT_OUT

STEPS = ("What was paid", "The same flows at the tables' rates", "Today's sites with the best flows", "The new design")
_LANE = ["from", "to", "mode", "product", "period"]


def _freight(solution: Solution) -> pd.DataFrame:
    """By flow: as it is paid, as present value, and the kinds of its ends."""
    activity = solution.weighted
    charges = activity.charges[activity.charges["kind"].isin(OF_FREIGHT)].rename(columns={"site": "from"})
    sums = charges.groupby(_LANE, sort=False, as_index=False)[["paid", "cost"]].sum()
    flows = activity.flows[[*_LANE, "quantity"]].merge(sums, how="left").fillna({"paid": 0.0, "cost": 0.0})
    kind = activity.places.set_index("site")["kind"]
    return flows.assign(tier=list(zip(flows["from"].map(kind), flows["to"].map(kind), strict=True)))


def _at_rates(today: Solution) -> pd.DataFrame:
    """The history's rows that have a cost, each with its share of the baseline's freight on its lane."""
    assert today.network is not None
    shipped, freight = today.network._history_flows(), _freight(today)
    shipped, parts = shipped[shipped["cost"].notna()], []
    for _, own in shipped.groupby([shipped["mode"] == "", shipped["product"] == ""]):
        keys = [key for key in _LANE if key not in ("mode", "product") or own[key].iloc[0]]
        sums = freight.groupby(keys)[["quantity", "paid"]].sum()
        rate = (sums["paid"] / sums["quantity"]).reindex(pd.MultiIndex.from_frame(own[keys])).to_numpy()
        parts.append(own.assign(at_rates=own["quantity"].to_numpy() * rate))
    return pd.concat(parts).dropna(subset="at_rates").rename(columns={"cost": "paid"})


def paid_against_rates(today: Solution) -> pd.DataFrame:
    """In all, by mode, and by the site that shipped."""
    rows = _at_rates(today).drop(columns="mode").rename(columns={"shipped_as": "mode", "from": "site"})
    keys = [[], ["mode"], ["site"]] if rows["mode"].any() else [[], ["site"]]
    if rows["mode"].nunique() > 1:
        keys.append(["mode", "site"])
    sums = [
        rows.assign(all=0).groupby(["all", *each], as_index=False)[["quantity", "paid", "at_rates"]].sum()
        for each in keys
    ]
    table = pd.concat(sums, ignore_index=True).reindex(columns=["mode", "site", "quantity", "paid", "at_rates"])
    table[["mode", "site"]] = table[["mode", "site"]].astype(object).fillna("all")
    return table.assign(miss=table["at_rates"] / table["paid"].where(table["paid"] != 0) - 1)


def steps(solution: Solution, today: Solution) -> pd.DataFrame:
    """`freight` is that between the kinds of site that the history shows. It knows no other cost."""
    assert today.network is not None and today.cost is not None
    kind, shipped = today.weighted.places.set_index("site")["kind"], today.network._history_flows()
    tiers = set(zip(shipped["from"].map(kind), shipped["to"].map(kind), strict=True))

    def row(step: str, design: Solution) -> tuple[str, float, float | None, float | None]:
        freight = _freight(design)
        return step, freight["cost"][freight["tier"].isin(tiers)].sum(), design.cost, design.pollution["total"]

    designs = zip(STEPS[1:], (today, today.rerouted, solution), strict=True)
    rows = [row(step, design) for step, design in designs if design is not None and design.verified]
    if today.paid is not None:
        beyond_rates = np.subtract(*_at_rates(today)[["paid", "at_rates"]].sum())
        rows.insert(0, (STEPS[0], rows[0][1] + beyond_rates, today.cost + beyond_rates, None))
    table = pd.DataFrame(rows, columns=["step", "freight", "cost", "pollution"]).astype({"pollution": float})
    table.insert(2, "other_cost", table["cost"] - table["freight"])
    table.insert(4, "saving", -table["cost"].diff())
    return table if table["pollution"].any() else table.drop(columns="pollution")


def history_tables(solution: Solution) -> dict[str, pd.DataFrame]:
    today, history = solution.baseline, solution.network.history if solution.network else None
    tables = {}
    if today and today.stands_for == "history" and today.verified and solution.verified:
        tables["steps"] = steps(solution, today)
        if today.paid is not None:
            tables["paid_against_rates"] = paid_against_rates(today)
    if history is not None and history["status"].any():
        rows = history.assign(
            counted_as=history["status"].map(LEFT_OUT).fillna("shipments"), quantity=history["quantity"].abs()
        )
        sums = rows.groupby("counted_as", sort=False, as_index=False)[["rows_summed", "quantity", "cost"]].sum()
        tables["history_rows"] = sums.rename(columns={"rows_summed": "rows", "cost": "paid"})
    return tables
