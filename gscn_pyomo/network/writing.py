"""write_network: saves a network as tables that read_network gives back unchanged."""

from pathlib import Path
from typing import Any

import pandas as pd

from gscn_pyomo.errors import InputError
from gscn_pyomo.files import refuse_to_overwrite, staged, write_csv, write_workbook
from gscn_pyomo.network.data import Network
from gscn_pyomo.network.schema import TABLES


def _setting(value: Any) -> Any:
    if isinstance(value, list | tuple):
        return " ".join(map(str, value))
    return str(value).lower() if isinstance(value, bool) else value


def write_network(network: Network, path: str | Path) -> None:
    """As a workbook if the path ends in .xlsx, and otherwise as a folder of CSV files. It overwrites nothing."""
    path, tables = Path(path), {}
    for name, table in network.tables().items():
        rare = ["pollution"] if name.endswith("_lanes") else ["handling_cost", "min_throughput"]
        unused = [column for column in rare if column in table and not table[column].any()]
        unused += ["latitude", "longitude"] if "latitude" in table and table["latitude"].isna().all() else []
        tables[name] = table.drop(columns=unused)
    settings = {"integer_flows": network.integer_flows} | network.settings
    rows = [(name, _setting(value)) for name, value in settings.items()]
    tables["settings"] = pd.DataFrame(rows, columns=["setting", "value"], dtype=object)
    if path.suffix.lower() == ".xlsx":
        refuse_to_overwrite([path])
        with staged(path.parent) as scratch:
            write_workbook(tables, scratch / path.name)
    elif path.suffix.lower() in (".csv", ".txt", ".xls", ".xlsm", ".ods"):
        raise InputError(f"{path}: name a folder for CSV files, or a workbook that ends in .xlsx.")
    else:
        refuse_to_overwrite(path / f"{name}.csv" for name in TABLES)
        with staged(path) as scratch:
            for name, table in tables.items():
                write_csv(table, scratch / f"{name}.csv")
