"""read_network: one reader for CSV folders, workbooks and the public benchmark formats."""

import contextlib
import gc
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from gscn_pyomo.errors import InputError
from gscn_pyomo.network.data import Network
from gscn_pyomo.network.economics.schema import CURVES
from gscn_pyomo.network.names import Declared, as_name
from gscn_pyomo.network.problems import Problems
from gscn_pyomo.network.raw_tables import labelled_by_name
from gscn_pyomo.network.reading import layouts
from gscn_pyomo.network.reading.conversion import Converter, as_typed, without_totals
from gscn_pyomo.network.reading.cross_tables import split_margins
from gscn_pyomo.network.reading.measuring import in_one_set_of_units, named_settings
from gscn_pyomo.network.reading.migration import migrate
from gscn_pyomo.network.reading.public_formats import read_public_format
from gscn_pyomo.network.reading.public_sets import SETS
from gscn_pyomo.network.reading.rate_cards import read_rate_card, with_cards
from gscn_pyomo.network.reading.rows import ALIAS, Found
from gscn_pyomo.network.reading.shapes import find_table
from gscn_pyomo.network.reading.sources import WORKBOOK_SUFFIXES, Opened, open_folder
from gscn_pyomo.network.what_ifs.schema import WHAT_IFS

FORMATS = ("tables", *SETS)
# Tables that declare names come first, as a matrix is recognised by those.
_READING_ORDER = sorted(layouts.READABLE, key=lambda name: (name == "settings", name == "lanes"))


def read_network(
    path: str | Path,
    format: str | None = None,
    *,
    settings: Mapping[str, Any] | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> Network:
    """Read and check a network; raises InputError, listing every fault.

    `settings` override the settings table. `format`, `encoding` and `decimal` ("." or ",") are
    needed only where a file leaves them in doubt.
    """
    path, overrides, problems = Path(path), dict(settings or {}), Problems()
    if format not in (None, *FORMATS) or decimal not in (None, ".", ","):
        raise InputError(f'format must be one of {", ".join(FORMATS)}, and decimal "." or ",".')
    if not path.exists():
        raise InputError(f"{path}: no such file or folder.")
    suffix = path.suffix.lower()
    with _no_collection():
        if format in (None, "tables") and path.is_dir():
            tables = _tables(open_folder(path, encoding, problems), decimal, overrides, problems)
        elif format in (None, "tables") and suffix in WORKBOOK_SUFFIXES:
            from gscn_pyomo.network.reading.workbooks import open_workbook  # openpyxl is slow to load

            tables = _tables(open_workbook(path, problems), decimal, overrides, problems)
        elif format == "tables" or (format is None and suffix in (".csv", ".xls", ".xlsb", ".ods")):
            raise InputError(f"{path}: give the folder that holds the CSV files, or a workbook saved as .xlsx.")
        else:
            tables, implied = read_public_format(path, format, overrides.pop("capacity", None))
            tables = {name: labelled_by_name(name, table) for name, table in tables.items()}
            overrides = implied | overrides
            problems.sources = dict.fromkeys(tables, path.name)
        network = Network._from_files(tables, overrides, problems)
    network.name = path.resolve().name if path.is_dir() else path.stem
    return network


@contextlib.contextmanager
def _no_collection() -> Iterator[None]:
    """A million rows are a million lists, which the collector would walk again and again."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


def _tables(
    opened: Opened, decimal: str | None, overrides: dict[str, Any], problems: Problems
) -> dict[str, pd.DataFrame]:
    """`overrides` gains the settings that name the units."""
    found, converter = _found_tables(opened, problems), Converter(decimal, problems)
    cards, schema = [], layouts.schema_for(found)
    what_ifs = {WHAT_IFS.name: as_typed(found.pop(WHAT_IFS.name))} if WHAT_IFS.name in found else {}
    for name, saved in found.items():
        converter.observe(schema[name], saved.cells, saved.delimiter)
    tables = {name: converter.convert(schema[name], each.cells, each.delimiter) for name, each in found.items()}
    for source, (curve, grid) in opened.rate_cards.items():
        if card := read_rate_card(source, curve, grid, problems):
            converter.observe(CURVES, card.cells, card.delimiter)
            cards.append((converter.convert(CURVES, card.cells, card.delimiter), card))
    layouts.resolve_aliases(tables)
    if "settings" in tables:
        tables["settings"] = named_settings(tables["settings"], opened.meanings)
    migrate(tables, {name: saved.labels for name, saved in found.items()}, problems)
    if cards:
        tables["curves"], found["curves"] = with_cards(tables.get("curves"), found.get("curves"), cards)
    in_one_set_of_units(tables, found, overrides, problems)
    layouts.join_tables(tables, problems)
    return tables | what_ifs


def _found_tables(opened: Opened, problems: Problems) -> dict[str, Found]:
    grids, found, declared = opened.grids, {}, dict[str, Declared]()
    if grids.keys() - {"settings"} == {"lanes"}:
        grids |= split_margins(grids["lanes"], problems)
    schema = layouts.schema_for({*grids, *problems.unreadable})
    for name in sorted(grids, key=_READING_ORDER.index):
        table = opened.meanings.applied_to(schema[name])
        saved = find_table(table, grids.pop(name), declared, problems)
        if saved is None:
            problems.unreadable.add(name)
            continue
        found[name] = saved._replace(cells=without_totals(table, saved.cells, problems))
        _declare(name, table.keys[0], found[name].cells, declared)
    return found


def _declare(name: str, key: str, cells: pd.DataFrame, declared: dict[str, Declared]) -> None:
    """Adds the names by which the later tables are recognised."""

    def add(noun: str, *columns: str) -> None:
        names = [as_name(cell) for column in columns if column in cells for cell in cells[column].unique()]
        declared[noun] = Declared([*filter(None, names), *(declared[noun].names if noun in declared else ())])

    if name == f"{key}s":
        add(key, key, ALIAS.format(key))
    if name in layouts.OF_SITES:
        for noun in ("site", "from", "to"):
            add(noun, key, ALIAS.format(key), *(["kind"] if noun != "site" else []))
    if name in ("customers", "demand"):
        add("ordering", key, ALIAS.format(key))
