"""The answer in words, for a terminal and for the top of the page."""

from collections import defaultdict

from gscn_pyomo.errors import printable, some_of
from gscn_pyomo.model.solution import Solution
from gscn_pyomo.report.amounts import number, percent, with_unit
from gscn_pyomo.report.changes import span_of
from gscn_pyomo.report.economics import rules_text
from gscn_pyomo.report.figures.charts import plural


def verdict(solution: Solution) -> str:
    if solution.status == "infeasible":
        return "Infeasible: it is proved that no design meets every constraint."
    stopped = f" {solution.stopped}".rstrip()
    if solution.status == "no_solution":
        return f"No design was found in time; one may still exist.{stopped}"
    if solution.status == "optimal":
        return f"Optimal within the requested gap, and verified against every constraint.{stopped}"
    return f"Feasible and verified against every constraint, but not proved optimal.{stopped}"


def open_sites(solution: Solution) -> dict[str, list[str]]:
    if solution.outline is not None:
        sites = solution.outline.sites
        return {tier: rows["site"].tolist() for tier, rows in sites[sites["open"]].groupby("tier", sort=False)}
    return _site_plans(solution)


def _site_plans(solution: Solution) -> dict[str, list[str]]:
    """The decisions that are ever open, by kind, each with the periods that it is open in if those are not all."""
    activity, plans = solution.weighted, defaultdict(list)
    sites = activity.sites[activity.sites["is_decision"] & activity.sites["open"]]
    named = {row.site: str(row.site if row.material else row.name) for row in activity.places.itertuples()}
    for (kind, site), rows in sites.groupby(["kind", "site"], sort=False):
        periods, label = rows["period"].tolist(), plural(kind)
        taken = rows[(rows["option"] != "") & (rows["option"] != rows["option"].shift())]
        options = [
            row.option + (f" from {row.period}" if row.period != periods[0] else "") for row in taken.itertuples()
        ]
        remark = ", ".join(filter(None, [span_of(periods, activity.periods), *options]))
        plans[label[:1].upper() + label[1:]].append(f"{named[site]} ({remark})" if remark else named[site])
    return plans


def closed_sites(solution: Solution) -> list[str]:
    """The existing ones that close."""
    sites = solution.weighted.sites
    closing = sites[sites["change"] == "closes"]
    return [f"{row.site} ({row.period})" if row.period else str(row.site) for row in closing.itertuples()]


def limit_in_words(solution: Solution) -> str:
    limit, highest = solution.pollution["limit"], solution.pollution.get("highest")
    words = "no limit" if limit is None else f"limit {number(limit, 3)}"
    has_periods = solution.activity is not None and len(solution.activity.periods) > 1
    return f"{words}, highest period {number(highest, 3)}" if has_periods else words


def pollution_per_product(solution: Solution) -> str:
    figure, units = number(solution.pollution["per_product"], 3), solution.units
    return f"{with_unit(figure, units.pollution)} per {units.quantity or 'product'}"


def baseline_failure(solution: Solution) -> list[str]:
    today = solution.baseline
    if today is None or today.verified:
        return []
    lack = "its flows do not fit the tables" if today.stands_for == "history" else "its sites cannot meet the demand"
    cause = lack if today.status == "infeasible" else "no flows were found in time"
    return [" ".join([f"There is no comparison with the baseline, as {cause}.", *today.reasons])]


def summary_text(solution: Solution) -> str:
    lines = [verdict(solution), *(f"  {reason}" for reason in solution.reasons)]
    rows = {}
    if solution.verified:
        minimising, pollution = solution.sense == "minimize", solution.pollution

        def money(value: float | None) -> str:
            return with_unit(number(value), solution.units.money)

        rows["Cost" if minimising else "Objective"] = money(solution.cost)
        parts = {part: value for part, value in solution.costs.items() if value}
        rows |= {
            f"  {part.replace('_', ' ')}": money(value)
            for part, value in parts.items()
            if value is not None and minimising
        }
        if solution.lower_bound is not None:
            rows["Lower bound" if minimising else "Upper bound"] = (
                f"{money(solution.lower_bound)} (gap {percent(solution.gap)})"
            )
        if pollution["total"] or pollution["limit"] is not None:
            rows["Pollution"] = f"{pollution_per_product(solution)} ({limit_in_words(solution)})"
        if solution.service is not None and abs(solution.service - 1) > 1e-9:
            rows["Demand served"] = f"{solution.service:.1%}"
    sites = [
        *open_sites(solution).items(),
        ("Closing", closed_sites(solution)),
        ("Binding rules", rules_text(solution)),
    ]
    listed = [*rows.items(), *((tier, some_of(names, 20)) for tier, names in sites if names)]
    listed.append(("Method", f"{solution.method}, {solution.seconds.get('solve', 0):.2f} s"))
    width = max(14, *(len(label) for label in rows), 0)
    return "\n".join(map(printable, lines + [f"{label:<{width}} {text}" for label, text in listed]))
