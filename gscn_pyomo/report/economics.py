"""The tables and figures of real costs: as paid and as present value, by scope, and against each rule."""

import pandas as pd

from gscn_pyomo.model.solution import Solution
from gscn_pyomo.report.amounts import number, titled
from gscn_pyomo.report.figures.charts import ALERT, PALETTE, Figure
from gscn_pyomo.report.figures.over_time import stacked

SCOPES = ["scope_1", "scope_2", "scope_3"]


def economics_tables(solution: Solution) -> dict[str, pd.DataFrame]:
    if SCOPES[0] not in solution.pollution:
        return {"rules": solution.rules} if solution.limits else {}
    costs = pd.DataFrame(solution.saved_lists["costs_by_period"], columns=["period", "kind", "paid", "present_value"])
    tables = {"costs_by_period": costs, "pollution_by_scope": pollution_by_scope(solution)}
    return tables | ({"rules": solution.rules} if solution.limits else {})


def pollution_by_scope(solution: Solution) -> pd.DataFrame:
    charges, periods = solution.weighted.charges, solution.weighted.periods
    sums = charges.groupby(["period", "scope"])["pollution"].sum().unstack().add_prefix("scope_")
    sums = sums.reindex(index=periods, columns=SCOPES).fillna(0.0).rename_axis(index="period", columns=None)
    caps = {each["period"]: each["at_most"] for each in solution.limits if each["rule"] == "emissions_cap"}
    return sums.assign(pollution=sums.sum(axis=1), emissions_cap=pd.Series(caps, dtype=float)).reset_index()


def scopes_figure(solution: Solution) -> Figure | None:
    if not solution.pollution.get("total") or SCOPES[0] not in solution.pollution:
        return None
    table = pollution_by_scope(solution).set_index("period")
    sums = table[SCOPES].rename(columns=lambda name: name.replace("_", " ").capitalize())
    data, frame = stacked(
        sums, dict(zip(sums, PALETTE, strict=False)), titled("Pollution", "pollution", solution.units)
    )
    if has_cap := table["emissions_cap"].notna().any():
        path = {"x": list(range(len(table))), "y": table["emissions_cap"].tolist()}
        data.append(path | {"name": "Cap", "mode": "lines+markers", "line": {"color": ALERT, "dash": "dash"}})
    caption = "Scope 1 is what your own sites emit, 2 bought energy, and 3 suppliers and freight."
    return Figure("scopes", "Pollution by scope" + (", against the cap" if has_cap else ""), caption, data, frame)


def costs_by_kind(costs: pd.DataFrame) -> pd.DataFrame:
    """For people: a column for each period as paid, and then the totals."""
    kinds = costs["kind"].map(lambda kind: kind.replace("_", " ").capitalize())
    totals = costs.groupby(kinds, sort=False)[["paid", "present_value"]].sum()
    if "period" in costs and costs["period"].nunique() > 1:
        by_period = costs.groupby([kinds, "period"], sort=False)["paid"].sum().unstack(fill_value=0.0)
        totals = by_period[costs["period"].unique()].add_prefix("paid in ").join(totals)
    return (
        pd.concat([totals, totals.sum().to_frame("All costs").T]).rename_axis(index="kind", columns=None).reset_index()
    )


def rules_in_words(rules: pd.DataFrame) -> pd.DataFrame:
    """For people: those that bind or are broken come first, and shares are in percent."""
    rules = rules.sort_values(["breach", "binds"], ascending=False, kind="stable")

    def in_words(value: float, is_share: bool) -> str:
        return (
            ""
            if value != value
            else f"{value:.1%}"
            if is_share
            else number(value, 2 * (abs(value) < 1000 and value % 1 > 0))
        )

    figures = {name: list(map(in_words, rules[name], rules["is_share"])) for name in ("value", "at_least", "at_most")}
    shown = rules.assign(**figures).drop(columns="is_share").rename(columns={"saving": "saved_by_a_unit_of_slack"})
    return shown.drop(
        columns=[name for name in ("each", "period", "at_least", "at_most", "breach") if not shown[name].any()]
    )


def rules_text(solution: Solution) -> list[str]:
    """Those that bind, or are broken at a price."""
    lines = []
    for rule in (each for each in solution.limits if each["binds"]):
        name = " / ".join(filter(None, (rule.get("case"), rule["rule"], rule["each"], rule["period"])))
        saving = f"a unit of slack saves {number(rule['saving'])}" if rule.get("saving") else ""
        remarks = filter(None, ((f"broken by {number(rule['breach'])}" if rule["breach"] else ""), saving))
        lines.append(name + (f" ({text})" if (text := "; ".join(remarks)) else ""))
    return lines
