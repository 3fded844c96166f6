"""What fronts, sweeps and comparisons share as results: a table, a page, JSON, and saving them."""

from abc import ABC, abstractmethod
from collections import defaultdict
from pathlib import Path
from typing import Any, ClassVar

import pandas as pd

from gscn_pyomo.files import staged, write_csv
from gscn_pyomo.report.rendering import shown
from gscn_pyomo.report.solution_json import as_text


class StudyOutput(ABC):
    stem: ClassVar[str]

    @property
    @abstractmethod
    def table(self) -> pd.DataFrame: ...

    @abstractmethod
    def to_dict(self) -> dict[str, Any]: ...

    @abstractmethod
    def to_html(self) -> str: ...

    @classmethod
    def file_names(cls) -> list[str]:
        return [f"{cls.stem}.{suffix}" for suffix in ("csv", "html", "json")]

    def save(self, folder: str | Path) -> None:
        """Write the table as CSV, the page with its plots, and everything as JSON."""
        table, page, data = self.file_names()
        with staged(Path(folder)) as scratch:
            write_csv(self.table, scratch / table)
            (scratch / page).write_text(self.to_html(), encoding="utf-8")
            (scratch / data).write_text(as_text(self.to_dict()), encoding="utf-8")

    def __str__(self) -> str:
        table = shown(self.table)
        return table.to_string(index=False, max_colwidth=70) if len(table) else "No design was found."

    def _repr_html_(self) -> str:
        return shown(self.table).to_html(index=False)


def _open_periods(solution: dict[str, Any]) -> dict[str, list[str | None]]:
    if "open" not in solution:
        return {f"{tier[:-1]} {name}": [None] for tier in ("manufacturers", "warehouses") for name in solution[tier]}
    periods = defaultdict(list)
    for row in solution["open"]:
        periods[row["site"]].append(row["period"])
    return dict(periods)


def site_changes(before: dict[str, Any], after: dict[str, Any]) -> str:
    """The sites that one solution opens or closes against another, with the periods if only those differ."""
    parts, was, now = [], _open_periods(before), _open_periods(after)
    for verb, have, lack in (("opens", now, was), ("closes", was, now)):
        names = []
        for site, periods in have.items():
            if site not in lack:
                names.append(site)
            elif further := [str(period) for period in periods if period not in lack[site]]:
                names.append(f"{site} for {' and '.join(further)}")
        parts += [f"{verb} {', '.join(names)}"] * bool(names)
    return "; ".join(parts)
