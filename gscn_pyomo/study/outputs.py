"""What fronts, sweeps and comparisons share as results: a table, a page, JSON, and saving them."""

from abc import ABC, abstractmethod
from pathlib import Path
from typing import Any, ClassVar

import pandas as pd

from gscn_pyomo.files import staged, write_csv
from gscn_pyomo.network.units.labels import Units
from gscn_pyomo.report.cells import shown
from gscn_pyomo.report.solution_json import as_text


class StudyOutput(ABC):
    stem: ClassVar[str]

    @property
    @abstractmethod
    def table(self) -> pd.DataFrame: ...

    @property
    def units(self) -> Units:
        return Units()

    @abstractmethod
    def to_dict(self) -> dict[str, Any]: ...

    @abstractmethod
    def to_html(self) -> str: ...

    @classmethod
    def file_names(cls) -> list[str]:
        return [f"{cls.stem}.{suffix}" for suffix in ("csv", "html", "json")]

    def save(self, folder: str | Path) -> None:
        """Write the table as CSV, the page with its plots, and everything as JSON."""
        with staged(Path(folder)) as scratch:
            self._write(scratch)

    def _further_tables(self) -> dict[str, pd.DataFrame]:
        return {}

    def _write(self, folder: Path) -> None:
        table, page, data = self.file_names()[:3]
        for name, rows in {table: self.table, **self._further_tables()}.items():
            write_csv(rows, folder / name)
        (folder / page).write_text(self.to_html(), encoding="utf-8")
        (folder / data).write_text(as_text(self.to_dict()), encoding="utf-8")

    def __str__(self) -> str:
        table = shown(self._titled_table(), self.units)
        return table.to_string(index=False, max_colwidth=70) if len(table) else "No design was found."

    def _repr_html_(self) -> str:
        return shown(self._titled_table(), self.units).to_html(index=False)

    def _titled_table(self) -> pd.DataFrame:
        """With units, a column of pollution must say that it is for one product."""
        return self.table.rename(columns={"pollution": "pollution_per_unit"} if self.units.pollution else {})
