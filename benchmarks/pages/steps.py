"""The tables for costs in steps, and for models of any kind beside plain HiGHS."""

from benchmarks.networks import results_of
from benchmarks.pages.markdown import shown, table


def steps() -> str:
    rows = (
        [row["network"], f"{row['limit']} s", shown(row["above"], ".2f", "%"), shown(row["gap"], ".2f", "%")]
        + [shown(row["first"], ".1f", " s"), shown(row["proved"], ".1f", " s")]
        for row in results_of("steps")
    )
    return table(["Network", "Limit", "Above best known", "Gap", "Within 3%", "Proved"], rows)


def floor() -> str:
    rows = (
        [row["model"], row["method"], shown(row["dearer"], ".2f", "%")]
        + [shown(row[each], ".2f", "%") for each in ("gap", "highs_gap")]
        + [shown(row[each], ".1f", " s") for each in ("proved", "highs_proved")]
        for row in results_of("floor")
    )
    return table(["Model", "Method", "Dearer than HiGHS", "Gap", "Its gap", "Proved", "It proved"], rows)


def arcs() -> str:
    rows = (
        [row["network"], shown(row["cost"], ",.0f"), shown(row["highs"], ",.0f")]
        + [shown(row["cost"] and 100 * (row["cost"] / row["highs"] - 1), ".2f", "%"), shown(row["gap"], ".2f", "%")]
        for row in results_of("arcs")
    )
    return table(["Network", "Ours, 30 s", "HiGHS, 300 s", "Dearer", "Our gap"], rows)


def seeds() -> str:
    costs = [row["cost"] for row in results_of("seeds")]
    above = ", ".join(f"{cost / min(costs) - 1:.3%}" for cost in costs)
    return f"On general/tiers, five seeds of 20 s each end this far above the best of them: {above}."


def steps_scale() -> str:
    rows = (
        [row["depots"], f"{row['customers']:,}", shown(row["seconds"], ".0f", " s")]
        + [shown(row["megabytes"], ",.0f", " MB"), shown(row["gap"], ".2f", "%")]
        for row in results_of("steps_scale")
    )
    return table(["Depots", "Customers", "Whole command", "Memory", "Gap"], rows)


def building() -> str:
    rows = (
        [
            row["network"],
            *(f"{count:,} in {seconds:.1f} s" for count, seconds in zip(row["variables"], row["seconds"], strict=True)),
        ]
        for row in results_of("building")
    )
    return table(["Network", "Variables", "With ten times the customers"], rows)
