"""Opens a folder of CSV files or a workbook, and gives each table's cells as they were saved."""

import csv
import io
import re
import warnings
import zipfile
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

from gscn_pyomo.errors import InputError, closest
from gscn_pyomo.network import limits
from gscn_pyomo.network.decoding import decode, read_bytes
from gscn_pyomo.network.headers import plain
from gscn_pyomo.network.problems import Problems
from gscn_pyomo.network.schema import TABLES

WORKBOOK_SUFFIXES = (".xlsx", ".xlsm")
TEXT_SUFFIXES = (".csv", ".tsv", ".txt")
UNSAVED_FORMULA = "\ue000formula"


class Grid(NamedTuple):
    rows: list[Sequence[Any]]  # every row, so that position + 1 is its number
    delimiter: str  # empty for a worksheet


def _assign(names: Iterable[tuple[str, str]], problems: Problems) -> dict[str, str]:
    """Which file or sheet holds each table, from (its name, its name without a suffix)."""
    found: dict[str, list[tuple[bool, str]]] = {}
    meanings = {plain(word): table.name for table in TABLES.values() for word in (table.name, *table.synonyms)}
    strangers = []
    for name, stem in names:
        if table := meanings.get(plain(stem)):
            found.setdefault(table, []).append((plain(stem) != plain(table), name))
        else:
            strangers.append((name, stem))
    for name, stem in strangers:
        if meant := closest(plain(stem), set(TABLES) - set(found), 0.82):
            problems.add(name, f'no table has this name. Did you mean "{meant}"?')
            problems.unreadable.add(meant)
    for table, holders in found.items():
        holders.sort()
        for is_synonym, name in holders[1:]:
            if is_synonym == holders[0][0]:
                problems.add(name, f"it holds {table}, and so does {holders[0][1]}. Remove or rename one.")
            else:
                problems.warn(name, f"ignored, as {holders[0][1]} holds the {table} table.")
    return {table: holders[0][1] for table, holders in found.items()}


def _within_limits(rows: Iterable[Sequence[Any]], source: str) -> list[Sequence[Any]]:
    kept, cells, rows = [], 0, iter(rows)
    while batch := list(islice(rows, 1000)):
        kept += batch
        cells += sum(map(len, batch))
        if len(kept) > limits.MOST_LANES or cells > limits.MOST_CELLS:
            raise InputError(f"{source}: over the limit of {limits.MOST_LANES:,} rows or {limits.MOST_CELLS:,} cells.")
    return kept


def open_folder(folder: Path, encoding: str | None, problems: Problems) -> dict[str, Grid]:
    files = sorted(path for path in folder.iterdir() if not path.name.startswith((".", "~$")))
    texts = [(path.name, path.stem) for path in files if path.suffix.strip().lower() in TEXT_SUFFIXES]
    assigned, grids = _assign(texts, problems), {}
    if not assigned:
        workbook = next((path for path in files if path.suffix.lower() in WORKBOOK_SUFFIXES), None)
        hint = f"To read the workbook, name it: {workbook}." if workbook else "`gscn init` writes a template."
        raise InputError(f"{folder}: it holds no table such as customers.csv. {hint}")
    for table, name in assigned.items():
        problems.sources[table] = name
        try:
            grids[table] = read_text_grid(folder / name, encoding, problems)
        except InputError as error:
            problems.absorb(table, error)
    return grids


def read_text_grid(path: Path, encoding: str | None, problems: Problems) -> Grid:
    content = read_bytes(path)
    if max(content.count(b"\n"), content.count(b"\r")) > limits.MOST_LANES:
        raise InputError(f"{path.name}: over the limit of {limits.MOST_LANES:,} rows.")
    if content.startswith(b"PK\x03\x04"):
        raise InputError(f"{path.name}: this is a workbook under another name. Save it as CSV.")
    text, warning = decode(content, path.name, encoding)
    if warning:
        problems.warn(path.name, warning)
    text = re.sub(r"^```\w*(?=\r|$)", "", text, flags=re.MULTILINE)  # pasted with its code fence
    declared = re.match(r'"?sep=(.)"?[,;\t]*(?=[\r\n])', text, re.IGNORECASE)
    text = text[declared.end() :] if declared else text
    delimiter = declared.group(1) if declared else _delimiter(text[:200_000])
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True)
    try:
        return Grid(_within_limits(reader, path.name), delimiter)
    except csv.Error as error:
        raise InputError(f"{path.name}, row {reader.line_num}: {error}. Is a quote left open?") from None


def _delimiter(sample: str) -> str:
    """The one that splits the most lines into equally many fields."""
    lines = [re.sub(r'"[^"]*"', "", line) for line in sample.splitlines()[:60]]

    def agreement(delimiter: str) -> int:
        return max(Counter(line.count(delimiter) for line in lines if delimiter in line).values(), default=0)

    best = max("\t;,|", key=agreement)
    return best if agreement(best) else ","


def open_workbook(path: Path, problems: Problems) -> dict[str, Grid]:
    import openpyxl

    content = read_bytes(path)
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")  # about styles and extensions, never values
            has_formulas, never_calculated = _inspect(content, path.name)
            saved = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            typed = openpyxl.load_workbook(io.BytesIO(content), read_only=True) if has_formulas else None
            grids = {}
            for table, name in _assign([(sheet.title, sheet.title) for sheet in saved.worksheets], problems).items():
                source = problems.sources[table] = f"{path.name}, sheet {name}"
                rows = _sheet_rows(saved[name], typed[name] if typed else None, never_calculated)
                grids[table] = Grid(_within_limits(rows, source), "")
    except InputError:
        raise
    except Exception as error:  # a damaged file can raise nearly anything in the parser
        raise InputError(
            f"{path.name}: it cannot be opened as a workbook ({error}). "
            "It may be empty, damaged or password-protected; save it again as .xlsx."
        ) from None
    if not grids:
        raise InputError(
            f"{path.name}: no sheet is named for a table, such as customers. `gscn init` writes a template."
        )
    return grids


def _inspect(content: bytes, name: str) -> tuple[bool, bool]:
    """Whether the workbook has formulas, and whether it says that their values were never worked out."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        size = sum(member.file_size for member in archive.infolist())
        if size > limits.MOST_FILE_BYTES:
            raise InputError(f"{name}: it unpacks to {size:,} bytes, over the limit of {limits.MOST_FILE_BYTES:,}.")
        sheets = [member for member in archive.namelist() if "worksheets/" in member and member.endswith(".xml")]
        has_formulas = any(re.search(rb"<(\w+:)?f[ >/]", archive.read(member)) for member in sheets)
        book = archive.read("xl/workbook.xml") if "xl/workbook.xml" in archive.namelist() else b""
        return has_formulas, b'fullCalcOnLoad="1"' in book


def _sheet_rows(saved: Any, typed: Any, never_calculated: bool) -> Iterator[Sequence[Any]]:
    saved.reset_dimensions()  # some programs write wrong ones
    if typed is None:
        yield from saved.iter_rows(values_only=True)
        return
    typed.reset_dimensions()

    def value(cell: Any, source: Any) -> Any:
        # Programs that cannot calculate save nothing, or a placeholder of 0.
        unsaved = (cell.value is None and cell.data_type not in ("s", "str")) or (never_calculated and cell.value == 0)
        return UNSAVED_FORMULA if source.data_type == "f" and unsaved else cell.value

    for cells, sources in zip(saved.iter_rows(), typed.iter_rows(), strict=True):
        yield [value(cell, source) for cell, source in zip(cells, sources, strict=True)]
