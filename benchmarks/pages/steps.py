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
