"""What a solve returns."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from gscn_pyomo.model.solution import Solution


@dataclass(eq=False, repr=False, kw_only=True)
class Result(Solution):
    """A Solution that can show and save itself. The report's libraries load only when it is asked to."""

    def to_dict(self) -> dict[str, Any]:
        """The content of solution.json."""
        from gscn_pyomo.report.solution_json import as_dict

        return as_dict(self)

    def to_html(self) -> str:
        """The report, as one page that works offline."""
        from gscn_pyomo.report.pages.reports import report_page

        return report_page(self)

    def tables(self) -> dict[str, pd.DataFrame]:
        """Every table that `save` writes."""
        from gscn_pyomo.report.tables import result_tables

        return result_tables(self)

    def save(self, folder: str | Path) -> None:
        """Write solution.json, the CSV tables, solution.xlsx and report.html."""
        from gscn_pyomo.report.saving import save_result

        save_result(self, Path(folder))

    def __str__(self) -> str:
        from gscn_pyomo.report.terminal import terminal_text

        return terminal_text(self)

    def __repr__(self) -> str:
        return f"Result(status={self.status!r}, cost={self.cost}, lower_bound={self.lower_bound}, gap={self.gap})"

    def _repr_html_(self) -> str:
        from gscn_pyomo.report.pages.reports import notebook_view

        return notebook_view(self)
