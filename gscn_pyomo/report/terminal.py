"""All that a solution prints. The parts that few solutions have load only for those."""

from gscn_pyomo.errors import printable
from gscn_pyomo.model.solution import Solution
from gscn_pyomo.report.cells import LARGE, shown
from gscn_pyomo.report.summary import baseline_failure, summary_text


def terminal_text(solution: Solution) -> str:
    parts = [summary_text(solution), *map(printable, baseline_failure(solution))]
    if solution.baseline is not None:
        from gscn_pyomo.report.opening import changes_text
        from gscn_pyomo.report.tables import against_baseline

        if changes := against_baseline(solution):
            parts.append(f"Against the baseline\n{changes_text(changes, solution.baseline.notes)}")
    if solution.baseline is not None and solution.baseline.stands_for == "history":
        from gscn_pyomo.report.history import history_tables

        if (steps := history_tables(solution).get("steps")) is not None:
            parts.append(f"In steps\n{shown(steps, solution.units, LARGE).to_string(index=False)}")
    if solution.why is not None and len(solution.why):
        from gscn_pyomo.report.tables import why_with_ranges

        table = shown(why_with_ranges(solution.why).drop(columns=["kind", "remark"]), solution.units, LARGE).to_string(
            index=False
        )
        remarks = [printable(f"{row.site}: {row.remark}") for row in solution.why.itertuples() if row.remark]
        parts.append("\n".join(["Why this design: costs over its own", table, *remarks]))
    return "\n\n".join(parts)
