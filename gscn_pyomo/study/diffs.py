"""Compares two saved designs, each with the totals that it was saved with."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from gscn_pyomo.errors import InputError
from gscn_pyomo.model.saved_design import check_totals
from gscn_pyomo.report import opening
from gscn_pyomo.report.changes import Changes
from gscn_pyomo.report.page import MOST_ROWS
from gscn_pyomo.report.rendering import render
from gscn_pyomo.solvers.solving import Start, saved_solution
from gscn_pyomo.study.outputs import StudyOutput


@dataclass(repr=False)
class Diff(Changes, StudyOutput):
    """`cost` and `pollution` are [old, new]. `table` lists the customers whose largest source changes."""

    stem = "diff"

    @property
    def table(self) -> pd.DataFrame:
        return self.moved

    def to_dict(self) -> dict[str, Any]:
        return {"cost": self.cost, "pollution": self.pollution, "opened": self.opened, "closed": self.closed}

    def to_html(self) -> str:
        return render(
            "From one design to another",
            [],
            [opening.cost_by_part(self)],
            {opening.MOVED: self.moved.head(MOST_ROWS)} if len(self.moved) else {},
            units=self.units,
            opening=opening.opening(self, "Each design has the totals that it was saved with, on its own data.", []),
            captions={opening.MOVED: opening.MOVED_CAPTION},
        )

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
