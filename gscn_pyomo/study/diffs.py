"""Compares two saved designs, each with the totals that it was saved with."""

from pathlib import Path
from typing import Any

import pandas as pd

from gscn_pyomo.errors import InputError
from gscn_pyomo.model.saved_design import check_totals
from gscn_pyomo.report import opening
from gscn_pyomo.report.changes import Changes
from gscn_pyomo.report.pages.book import Book, Entry, page
from gscn_pyomo.report.pages.cases import cases_table, sites_grid
from gscn_pyomo.report.pages.saved import saved_content
from gscn_pyomo.report.pages.slots import slot
from gscn_pyomo.solvers.solving import Start, saved_solution
from gscn_pyomo.study.outputs import StudyOutput


class Diff(Changes, StudyOutput):
    """`cost` and `pollution` are [old, new]. `table` lists the customers whose largest source changes."""

    stem = "diff"

    @property
    def table(self) -> pd.DataFrame:
        return self.moved

    def to_dict(self) -> dict[str, Any]:
        return {"cost": self.cost, "pollution": self.pollution, "opened": self.opened, "closed": self.closed}

    def to_html(self) -> str:
        as_saved = "Each design has the totals that it was saved with, on its own data."
        entries = [
            Entry("Old", self.old, saved_content(self.old), "The old design", f"Against the old design. {as_saved}"),
            Entry("New", self.new, saved_content(self.new), "The design", f"Against the new design. {as_saved}"),
        ]
        overview = slot([cases_table(entries, 0, "design"), sites_grid(entries, "design")], units=self.units)
        names = dict.fromkeys(str(each["network"]) for each in (self.old, self.new) if each.get("network"))
        return page("From one design to another", Book(entries, 1, 0, overview), " and ".join(names))

    def __str__(self) -> str:
        return opening.changes_text(self, [])


def diff(old: Start, new: Start) -> Diff:
    """Each is a Result, or a solution.json."""
    before, after = saved_solution(old, "the old design"), saved_solution(new, "the new design")
    for saved, source in ((before, old), (after, new)):
        check_totals(saved, str(source) if isinstance(source, str | Path) else "a design")
    for name, unit in (before.get("units") or {}).items():
        if (other := (after.get("units") or {}).get(name, unit)).casefold() != unit.casefold():
            raise InputError(f'the designs cannot be compared: {name} is "{unit}" in the old and "{other}" in the new.')
    if before.get("sense", "minimize") != after.get("sense", "minimize"):
        raise InputError("the designs cannot be compared: one is from a minimum, and the other from a maximum.")
    return Diff(before, after)
