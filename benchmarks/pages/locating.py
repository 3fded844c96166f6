"""The tables for sites anywhere, and for long histories."""

from benchmarks.networks import results_of
from benchmarks.pages.markdown import shown, table


def weber() -> str:
    rows = (
        [row["sites"], shown(row["above"], ".4f", "%"), shown(row["seconds"], ".1f", " s")]
        for row in results_of("weber")
    )
    return table(["Sites", "Above best known", "Whole command"], rows)


def history() -> str:
    rows = (
        [row["command"], f"{row['rows']:,}", f"{row['customers']:,}"]
        + [shown(row["seconds"], ".0f", " s"), shown(row["megabytes"], ",.0f", " MB")]
        for row in results_of("history")
    )
    return table(["Command", "Rows", "Customers", "Time", "Memory"], rows)
