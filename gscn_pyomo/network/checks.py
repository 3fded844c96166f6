"""Turns raw tables into clean ones, and finds what is wrong within and between them."""

import math
import re
import unicodedata
from typing import Any

import numpy as np
import pandas as pd

from gscn_pyomo.errors import closest, did_you_mean
from gscn_pyomo.network.problems import Problems
from gscn_pyomo.network.schema import STAGES, STATUS_WORDS, Column, Table

_PLAIN_NUMBER = re.compile(r"[+-]?\d+(\.\d*)?")
MISSPELT = 0.78


def as_name(value: Any) -> str:
    if isinstance(value, str):
        return unicodedata.normalize("NFC", value).strip(" \t\r\n\x00\u00a0\u200b\u3000\ufeff")
    if pd.api.types.is_scalar(value) and pd.isna(value):
        return ""
    return str(int(value)) if isinstance(value, float) and value.is_integer() else str(value)


def clean_table(table: Table, raw: pd.DataFrame, problems: Problems) -> pd.DataFrame | None:
    """Every column of the schema, typed and with blanks filled; None if a required one is missing."""
    absent = [column.name for column in table.columns if column.name not in raw]
    for extra in set(raw.columns) - {column.name for column in table.columns}:
        if meant := closest(str(extra), absent, MISSPELT):
            problems.add(table.name, f'unknown column "{extra}". Did you mean "{meant}"?')
    missing = [column.name for column in table.columns if column.required and column.name in absent]
    if missing or not raw.columns.is_unique:
        cause = f"no column is called {' or '.join(missing)}. Add it." if missing else "two columns share a name."
        problems.add(table.name, cause)
        problems.unreadable.add(table.name)
        return None
    clean = pd.DataFrame(index=raw.index)
    for column in table.columns:
        if column.name in absent:
            values = np.full(len(raw), column.blank, float if column.kind == "number" else object)
        elif column.kind == "number":
            values = _numbers(table, column, raw[column.name], problems)
        else:
            values = _names(table, column, raw[column.name], problems)
        clean[column.name] = pd.Series(values, index=raw.index, dtype=values.dtype)
    if "latitude" in clean:
        half = clean.index[clean["latitude"].isna() != clean["longitude"].isna()]
        problems.add_cells(table.name, "latitude", half, lambda _: "give latitude and longitude, or neither.")
    return clean


def _names(table: Table, column: Column, raw: pd.Series, problems: Problems) -> np.ndarray:
    codes, distinct = pd.factorize(raw.to_numpy(object), use_na_sentinel=False)
    names = np.array([as_name(value) for value in distinct], object)[codes]
    if column.name == "status":
        typed, names = names, np.array([STATUS_WORDS.get(word.casefold()) for word in names], object)
        bad = pd.isna(names)
        cause = '"{}" is not a status. Write open or closed, or leave it blank.'
        problems.add_cells(table.name, "status", raw.index[bad], lambda i: cause.format(typed[bad][i]))
    elif column.required and column.kind == "name":
        problems.add_cells(
            table.name, column.name, raw.index[names == ""], lambda _: "the name is missing. Fill it in."
        )
    return names


def _numbers(table: Table, column: Column, raw: pd.Series, problems: Problems) -> np.ndarray:
    numbers = pd.to_numeric(raw, errors="coerce").to_numpy(float, na_value=np.nan, copy=True)
    blank = raw.isna().to_numpy()
    if not pd.api.types.is_numeric_dtype(raw):
        blank = blank | (raw.to_numpy(object, na_value="") == "")

    def report(bad: np.ndarray, cause: str) -> None:
        values = raw[bad]
        problems.add_cells(table.name, column.name, values.index, lambda i: cause.format(values.iloc[i]))

    report(np.isnan(numbers) & ~blank, '"{}" is not a number. Type a plain number.')
    if column.required:
        report(blank, "the number is missing. Fill it in, or remove the row.")
    if column.lowest == 0:
        report(numbers < 0, "{} is negative. Give 0 or more.")
    outside = (numbers < column.lowest) | (numbers > column.highest)
    report(outside, f"{{}} is out of range. Give a number from {column.lowest:g} to {column.highest:g}.")
    numbers[blank] = column.blank
    if column.name == "capacity":
        numbers[numbers >= 1e15] = math.inf  # a way of typing "no limit" that solvers cannot hold
    return numbers


def check_duplicates(name: str, frame: pd.DataFrame, keys: list[str], problems: Problems) -> None:
    repeated = frame.duplicated(keys).to_numpy() & (frame[keys[0]] != "").to_numpy()
    if not repeated.any():
        return
    first_row = frame[keys].assign(row=frame.index).groupby(keys)["row"].transform("first")[repeated]
    names = frame.loc[repeated, keys]

    def cause(i: int) -> str:
        listed = " / ".join(f'"{part}"' for part in names.iloc[i])
        return f"{listed} is a duplicate of row {first_row.iloc[i]}. Remove one, or rename it."

    problems.add_cells(name, keys[0], names.index, cause)


def match_names(tables: dict[str, pd.DataFrame], problems: Problems) -> None:
    """Check that each name used in one table is declared in its own, and give it that spelling."""
    uses = [(stage.table, key) for stage in STAGES for key in (stage.origin, stage.destination)]
    for name, key in [("suppliers", "material"), ("supply_lanes", "material"), *uses]:
        if name in tables and f"{key}s" in tables:
            _match(name, tables[name], key, set(tables[f"{key}s"][key]), problems)


def _match(name: str, frame: pd.DataFrame, key: str, known: set[str], problems: Problems) -> None:
    strangers = set(frame[key].unique()) - known - {""}
    if not strangers:
        return
    by_number: dict[float, list[str]] = {}
    for candidate in sorted(filter(_PLAIN_NUMBER.fullmatch, known)):
        by_number.setdefault(float(candidate), []).append(candidate)

    def twins(used: str) -> list[str]:
        """Declared names that differ from this one only as Excel's number differs from what was typed."""
        if not _PLAIN_NUMBER.fullmatch(used):
            return []
        retyped = as_name(float(used))
        return [twin for twin in by_number.get(float(used), []) if retyped in (used, twin)]

    renamed = {used: twins(used)[0] for used in strangers if len(twins(used)) == 1}
    if renamed:
        frame[key] = frame[key].map(lambda used: renamed.get(used, used)).astype(object)
    unknown = frame.loc[frame[key].isin(strangers - set(renamed)), key]

    def cause(i: int) -> str:
        used = unknown.iloc[i]
        if twins(used):
            return f'"{used}" could be {key} {" or ".join(twins(used))}. Store the name as text.'
        return f'no {key} is called "{used}".' + did_you_mean(used, known, f"Add it to {key}s.")

    problems.add_cells(name, key, unknown.index, cause)


def lanes_by_material(lanes: pd.DataFrame, suppliers: pd.DataFrame, problems: Problems) -> pd.DataFrame:
    """One row for each material that a supply lane carries."""
    offers = suppliers[["supplier", "material"]].drop_duplicates()
    named = (lanes["material"] != "").to_numpy()
    sold = pd.MultiIndex.from_frame(lanes[["supplier", "material"]]).isin(pd.MultiIndex.from_frame(offers))
    unsold = lanes[named & ~sold & lanes["supplier"].isin(offers["supplier"]).to_numpy()]
    cause = '"{supplier}" does not sell "{material}". Add that offer to suppliers, or remove the lane.'
    problems.add_cells("supply_lanes", "material", unsold.index, lambda i: cause.format(**unsold.iloc[i]))
    numbered = lanes.assign(row=lanes.index, position=np.arange(len(lanes)))
    general = numbered[~named].drop(columns="material").merge(offers, on="supplier")
    expanded = pd.concat([numbered[named], general]).sort_values("position", kind="stable")
    return expanded.set_index("row")[lanes.columns]


def check_whole_demand(customers: pd.DataFrame, problems: Problems) -> None:
    broken = customers["demand"][customers["demand"] % 1 > 0]
    cause = "{} is not a whole number. Round it, or set integer_flows to false."
    problems.add_cells("customers", "demand", broken.index, lambda i: cause.format(broken.iloc[i]))
