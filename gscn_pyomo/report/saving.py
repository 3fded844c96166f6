"""Writes a result's files."""

import json
from pathlib import Path

import pandas as pd

from gscn_pyomo.files import staged, write_csv, write_workbook
from gscn_pyomo.model.solution import Solution
from gscn_pyomo.network.units import Units
from gscn_pyomo.report.amounts import titled
from gscn_pyomo.report.solution_json import as_dict, as_text
from gscn_pyomo.report.tables import (
    FURTHER_TABLE_NAMES,
    GENERAL_TABLE_NAMES,
    OWN_TABLE_NAMES,
    TABLE_NAMES,
    result_tables,
)

FILE_NAMES = (
    "solution.json",
    "solution.xlsx",
    "report.html",
    *(f"{name}.csv" for name in TABLE_NAMES + GENERAL_TABLE_NAMES + OWN_TABLE_NAMES + FURTHER_TABLE_NAMES),
)
FAILURE = "last_failure.json"


def _holds_a_design(path: Path) -> bool:
    try:
        return json.loads(path.read_bytes())["status"] in ("optimal", "feasible")
    except (OSError, ValueError, KeyError, TypeError):
        return path.exists()


def _with_units(name: str, table: pd.DataFrame, units: Units) -> pd.DataFrame:
    """The workbook is for people. Programs read the CSV files, so those keep their plain headers."""
    units = units._replace(quantity="") if name == "supply_flows" else units  # each material has its own
    return table.rename(columns=lambda column: titled(column, column, units))


def save_result(solution: Solution, folder: Path) -> str:
    """Returns the name of the JSON file. A run without a design never replaces one with a design."""
    from gscn_pyomo.report.page import report_page  # its templates are slow to load, and few commands need them

    name = FAILURE if not solution.verified and _holds_a_design(folder / "solution.json") else "solution.json"
    with staged(folder) as scratch:
        (scratch / name).write_text(as_text(as_dict(solution)), encoding="utf-8")
        if name != FAILURE:
            (scratch / "report.html").write_text(report_page(solution), encoding="utf-8")
        if solution.verified:
            tables = result_tables(solution)
            for table_name, table in tables.items():
                write_csv(table, scratch / f"{table_name}.csv")
            write_workbook(
                {name: _with_units(name, table, solution.units) for name, table in tables.items()},
                scratch / "solution.xlsx",
            )
    if solution.verified:
        (folder / FAILURE).unlink(missing_ok=True)
    return name
