"""The file of what-ifs in which a workshop keeps its cases."""

from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from gscn_pyomo.errors import InputError
from gscn_pyomo.files import staged, write_csv
from gscn_pyomo.network.names import as_name
from gscn_pyomo.network.problems import Problems
from gscn_pyomo.network.reading.sources import read_text_grid
from gscn_pyomo.network.what_ifs.cases import Row, by_case, read_rows

_COLUMNS = Row._fields[1:]


@dataclass
class KeptCases:
    path: Path

    @classmethod
    def beside(cls, network: Path, given: Path | None) -> "KeptCases":
        network = network.resolve()
        path = given or network.with_name(f"{network.name if network.is_dir() else network.stem}-what-ifs.csv")
        if network in (path.resolve(), *path.resolve().parents) or path.suffix.lower() != ".csv":
            raise InputError(f"{path}: name a CSV file outside the network's own tables, which are never written to.")
        return cls(path)

    def read(self) -> dict[str, list[Row]]:
        if not self.path.exists():
            return {}
        header, *_ = *read_text_grid(self.path, None, Problems()).rows, ()
        if not {as_name(cell).casefold() for cell in header} <= {*_COLUMNS, ""}:
            raise InputError(
                f"{self.path.name}: it has other columns than {','.join(_COLUMNS)}, which keeping a case would lose. "
                "Name another file with --what-ifs."
            )
        return by_case(read_rows(self.path))

    def add(self, name: str, rows: list[Row]) -> dict[str, list[Row]]:
        """The file is read again first, as it may have been edited. Returns all its cases."""
        if name in (cases := self.read()):
            raise InputError(f'a case is called "{name}" already. Choose another name.')
        cases[name] = [row._replace(case=name) for row in rows]
        table = pd.DataFrame([row[1:] for own in cases.values() for row in own], columns=_COLUMNS)
        with staged(self.path.resolve().parent) as scratch:
            unused = [] if table["change"].any() else ["change", "target"]
            write_csv(table.drop(columns=unused), scratch / self.path.resolve().name)
        return cases
