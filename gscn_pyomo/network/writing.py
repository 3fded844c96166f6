"""write_network: saves a network as tables that read_network gives back unchanged."""

import math
from pathlib import Path
from typing import Any

import pandas as pd

from gscn_pyomo.errors import InputError
from gscn_pyomo.files import refuse_to_overwrite, staged, write_csv, write_workbook
from gscn_pyomo.network.catalogue import ALL_TABLES, BESIDE
from gscn_pyomo.network.checks import EXISTED, labels_of
from gscn_pyomo.network.data import Network
from gscn_pyomo.network.economics.amendments import is_filled
from gscn_pyomo.network.general.schema import FURTHER
from gscn_pyomo.network.reading.migration import FORMAT
from gscn_pyomo.network.schema import TABLES, Column
from gscn_pyomo.network.settings import SAVED_FORMAT
from gscn_pyomo.network.units.dimensions import SHARE, amount


def _setting(value: Any) -> Any:
    if isinstance(value, list | tuple):
        return " ".join(map(str, value))
    return str(value).lower() if isinstance(value, bool) else value


def _article_table(name: str, table: pd.DataFrame) -> pd.DataFrame:
    rare = ["pollution"] if name.endswith("_lanes") else ["handling_cost", "min_throughput"]
    unused = [column for column in rare if column in table and not table[column].any()]
    unused += ["latitude", "longitude"] if "latitude" in table and table["latitude"].isna().all() else []
    return table.drop(columns=unused)


def _general_table(name: str, table: pd.DataFrame) -> pd.DataFrame:
    """A column that says nothing is left out. A 0 is written where a blank would be asked about, or inherited."""
    written: dict[str, pd.Series] = {}
    has_overrides = name == "lanes" and table["max_km"].isna().any()
    inherits = name in FURTHER or (name == "production" and table[["unit_cost", "capacity"]].isna().any(axis=None))
    inherits |= name in ("sites", "production") and "period" in table
    for column in ALL_TABLES[name].columns:
        if column.name not in table:
            continue
        if inherits or column.is_rare:
            written |= _as_typed(column, table[column.name])
            continue
        cells, is_spelt_out = table[column.name], column.blank != column.blank
        usual = math.inf if column.is_limit and is_spelt_out else 1.0 if column.name == "weight" else 0.0
        is_blank = cells.isna() | (cells == column.blank)
        is_usual = is_blank | (is_spelt_out and column.name not in ("yields", "distance", "latitude", "longitude")) & (
            cells == usual
        )
        says_nothing = is_usual.all() and not (
            name == "lanes" and (has_overrides or "pollution" in column.name) and not is_blank.all()
        )
        if column.required:
            written[column.name] = cells
        elif not says_nothing:
            endless = "unlimited" if column.is_limit else "no lane"
            is_blank |= is_usual & column.is_limit & (not has_overrides)
            written[column.name] = cells.astype(object).mask(cells == math.inf, endless).mask(is_blank, None)
    if name == "sites" and (is_held := table["status"].isin(["open", "closed"])).any():
        written["existing"] = table[EXISTED].where(is_held).map({1.0: "yes", 0.0: "no"})
    if "return_share" in written:  # a plain 2 would be asked about
        shares = table["return_share"]
        written["return_share"] = written["return_share"].mask(shares > 1, (100 * shares).map("{:.15g}%".format))
    return pd.DataFrame(written | {label: table[label] for label in labels_of(ALL_TABLES[name], table)})


def _filled(name: str, table: pd.DataFrame) -> pd.DataFrame:
    return table.loc[:, [is_filled(cells).any() for _, cells in table.items()]]


def _as_typed(column: Column, cells: pd.Series) -> dict[str, pd.Series]:
    """Where a blank and a 0 differ."""
    if not column.required and not is_filled(cells).any():
        return {}
    if column.kind == "yes or no":
        return {column.name: cells.map({1.0: "yes", 0.0: "no"})}
    if column.kind == "number" and column.dimension == amount(SHARE):  # a plain 2 would be asked about
        return {column.name: cells.astype(object).mask(cells > 1, (100 * cells).map("{:.15g}%".format))}
    return {column.name: cells.astype(object).mask(cells == math.inf, "unlimited")}


def write_network(network: Network, path: str | Path) -> None:
    """As a workbook if the path ends in .xlsx, and otherwise as a folder of CSV files. It overwrites nothing."""
    path, trimmed = Path(path), _general_table if network.is_general else _article_table
    tables = {name: (_filled if name in BESIDE else trimmed)(name, table) for name, table in network.tables().items()}
    settings = {"integer_flows": network.integer_flows} | network.settings | {SAVED_FORMAT: FORMAT}
    tables = {name: table.rename(columns={"distance": "distance_km"}) for name, table in tables.items()}
    rows = [(name, _setting(value)) for name, value in settings.items()]
    tables["settings"] = pd.DataFrame(rows, columns=["setting", "value"], dtype=object)
    if path.suffix.lower() == ".xlsx":
        refuse_to_overwrite([path])
        with staged(path.parent) as scratch:
            write_workbook(tables, scratch / path.name)
    elif path.suffix.lower() in (".csv", ".txt", ".xls", ".xlsm", ".ods"):
        raise InputError(f"{path}: name a folder for CSV files, or a workbook that ends in .xlsx.")
    else:
        refuse_to_overwrite(path / f"{name}.csv" for name in (ALL_TABLES if network.is_general else (*TABLES, *tables)))
        with staged(path) as scratch:
            for name, table in tables.items():
                write_csv(table, scratch / f"{name}.csv")
