"""Writes a result's files."""

import contextlib
import json
import re
import zipfile
from pathlib import Path

import pandas as pd

from gscn_pyomo.errors import InputError
from gscn_pyomo.files import staged, write_csv, write_workbook
from gscn_pyomo.model.solution import Solution
from gscn_pyomo.network.reading.layouts import table_called
from gscn_pyomo.network.units.labels import Units
from gscn_pyomo.report.amounts import titled
from gscn_pyomo.report.solution_json import as_dict, as_text
from gscn_pyomo.report.tables import (
    ECONOMICS_TABLE_NAMES,
    FURTHER_TABLE_NAMES,
    GENERAL_TABLE_NAMES,
    HISTORY_TABLE_NAMES,
    OWN_TABLE_NAMES,
    TABLE_NAMES,
    result_tables,
)

FILE_NAMES = (
    "solution.json",
    "solution.xlsx",
    "report.html",
    *(f"{name}.csv" for name in TABLE_NAMES + GENERAL_TABLE_NAMES + OWN_TABLE_NAMES + FURTHER_TABLE_NAMES),
    *(f"{name}.csv" for name in ECONOMICS_TABLE_NAMES + HISTORY_TABLE_NAMES),
)
FAILURE = "last_failure.json"


def _holds_a_design(path: Path) -> bool:
    try:
        return json.loads(path.read_bytes())["status"] in ("optimal", "feasible")
    except (OSError, ValueError, KeyError, TypeError):
        return path.exists()


def _earlier_tables(folder: Path) -> set[str]:
    """The CSV files that an earlier run wrote, which are those that its workbook has sheets for."""
    sheets = set()
    for workbook in folder.glob("solution*.xlsx"):
        with contextlib.suppress(OSError, KeyError, zipfile.BadZipFile), zipfile.ZipFile(workbook) as archive:
            sheets |= set(re.findall(r'<(?:\w+:)?sheet [^>]*?name="(\w+)"', archive.read("xl/workbook.xml").decode()))
    if not sheets and (folder / "solution.json").exists():
        return (
            {f"{name}.csv" for name in TABLE_NAMES + GENERAL_TABLE_NAMES}
            if _holds_a_design(folder / "solution.json")
            else set()
        )
    return {f"{name}.csv" for name in sheets} & set(FILE_NAMES)


def _users_files(folder: Path) -> list[str]:
    """Those that are named like a table of ours."""
    ours = _earlier_tables(folder)
    return [name for name in FILE_NAMES if name.endswith(".csv") and name not in ours and (folder / name).exists()]


def check_result_folder(folder: Path) -> None:
    """Results share names with a network's tables, so they never go where one is."""
    tables = {table_called(path.stem) for path in folder.glob("*.[cC][sS][vV]")} if folder.is_dir() else set()
    in_the_way = [name for name in _users_files(folder) if name.removesuffix(".csv") in TABLE_NAMES]
    if in_the_way or tables & {"customers", "demand", "lanes", "warehouses"}:
        held = f"{in_the_way[0]}, which is not one of our results" if in_the_way else "a network's tables"
        raise InputError(f"{folder}: it holds {held}. Write the results to {folder / 'results'}, say.")


def _with_units(name: str, table: pd.DataFrame, units: Units) -> pd.DataFrame:
    """The workbook is for people. Programs read the CSV files, so those keep their plain headers."""
    units = units._replace(quantity="") if name == "supply_flows" else units  # each material has its own
    units = units._replace(money="") if name == "rules" else units  # each rule has its own
    return table.rename(columns=lambda column: titled(column, column, units))


def save_result(solution: Solution, folder: Path) -> str:
    """Returns the name of the JSON file. A run without a design never replaces one with a design."""
    from gscn_pyomo.report.pages.reports import (
        report_page,  # its templates are slow to load, and few commands need them
    )

    name = FAILURE if not solution.verified and _holds_a_design(folder / "solution.json") else "solution.json"
    check_result_folder(folder)
    earlier = _earlier_tables(folder)
    with staged(folder, _users_files(folder)) as scratch:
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
            outdated = {FAILURE, *earlier} - {f"{table_name}.csv" for table_name in tables}
            kept = [fault for each in sorted(outdated) if (fault := _remove(folder / each))]
    if solution.verified and kept:
        raise InputError(kept)
    return name


def _remove(path: Path) -> str | None:
    try:
        path.unlink(missing_ok=True)
    except OSError as error:
        return f"{path}: it is from an earlier run, but cannot be removed ({error.strerror}). All else is saved."
    return None
