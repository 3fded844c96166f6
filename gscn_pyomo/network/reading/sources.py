"""Finds which file or sheet holds each table, and opens a folder of CSV files."""

import csv
import io
import re
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path

from gscn_pyomo.errors import InputError, closest
from gscn_pyomo.network import limits
from gscn_pyomo.network.catalogue import ARTICLE_TABLES, tables_for
from gscn_pyomo.network.general.schema import GENERAL_TABLES
from gscn_pyomo.network.problems import Problems
from gscn_pyomo.network.reading.decoding import decode, read_bytes
from gscn_pyomo.network.reading.grids import Grid, within_limits
from gscn_pyomo.network.reading.headers import plain
from gscn_pyomo.network.schema import Table

WORKBOOK_SUFFIXES = (".xlsx", ".xlsm")
TEXT_SUFFIXES = (".csv", ".tsv", ".txt")
_NOT_DATA = (".md", ".rst", ".pdf", ".png", ".jpg", ".jpeg", ".svg", ".html", ".py", ".ipynb", ".ini", ".db")
MISSPELT_TABLE = 0.82


def _meanings(tables: Mapping[str, Table]) -> dict[str, str]:
    return {plain(word): table.name for table in tables.values() for word in (table.name, *table.synonyms)}


def _style_of(stems: Iterable[str]) -> dict[str, Table]:
    """A synonym of `sites` or `lanes` counts only where none of the article's tiers has a table."""
    spellings = set(map(plain, stems))
    in_article, in_general = (
        {meanings[word] for word in spellings if word in meanings}
        for meanings in map(_meanings, (ARTICLE_TABLES, GENERAL_TABLES))
    )
    if in_article & {"manufacturers", "warehouses"}:
        return tables_for(in_article | (spellings & {"sites"}))
    return tables_for(in_general)


def assign_tables(stems: Mapping[str, str], holds_data: Callable[[str], bool], problems: Problems) -> dict[str, str]:
    """The file or sheet that holds each table. `stems` gives each one's name without its suffix or workbook."""
    found: dict[str, list[tuple[bool, str]]] = {}
    tables = _style_of(stems.values())
    meanings, strangers = _meanings(tables), []
    for source, stem in stems.items():
        if table := meanings.get(plain(stem)):
            found.setdefault(table, []).append((plain(stem) != plain(table), source))
        else:
            strangers.append(source)
    for source in strangers:
        if meant := closest(plain(stems[source]), set(tables) - set(found), MISSPELT_TABLE):
            problems.add(source, f'no table has this name. Did you mean "{meant}"?')
            problems.unreadable.add(meant)
        elif holds_data(source):
            problems.warn(source, "no table has this name, so it is ignored.")
    for table, holders in found.items():
        holders.sort()
        for is_synonym, source in holders[1:]:
            if is_synonym == holders[0][0]:
                problems.add(source, f"it holds {table}, and so does {holders[0][1]}. Remove or rename one.")
            else:
                problems.warn(source, f"ignored, as {holders[0][1]} holds the {table} table.")
    assigned = {table: holders[0][1] for table, holders in found.items()}
    if "manufacturers" in assigned and not assigned.keys() & {"warehouses", "transport_lanes", "direct_lanes"}:
        assigned = {"direct_lanes" if table == "delivery_lanes" else table: each for table, each in assigned.items()}
    return assigned


def open_folder(folder: Path, encoding: str | None, problems: Problems) -> dict[str, Grid]:
    files = sorted(path for path in folder.iterdir() if not path.name.startswith((".", "~$", "__")))
    texts = {path.name: path.stem for path in files if path.suffix.strip().lower() in TEXT_SUFFIXES}
    assigned, grids = assign_tables(texts, lambda name: _may_hold_data(folder / name), problems), {}
    if not assigned:
        workbook = next((path for path in files if path.suffix.lower() in WORKBOOK_SUFFIXES), None)
        hint = f"To read the workbook, name it: {workbook}." if workbook else "`gscn init` writes a template."
        raise InputError(f"{folder}: it holds no table such as customers.csv. {hint}")
    for path in files:
        if path.name not in texts and _may_hold_data(path):
            problems.warn(path.name, "only the folder's own CSV files are read, so this is ignored.")
    for table, name in assigned.items():
        problems.sources[table] = name
        try:
            grids[table] = read_text_grid(folder / name, encoding, problems)
        except InputError as error:
            problems.absorb(table, error)
    return grids


def _may_hold_data(path: Path) -> bool:
    """Documents, pictures and our own results do not."""
    try:
        if path.is_dir():
            names = {each.name for each in path.iterdir()}
            is_output = bool(names & {"solution.json", "solves"})
            return not is_output and any(name.lower().endswith(TEXT_SUFFIXES + WORKBOOK_SUFFIXES) for name in names)
        is_document = path.suffix.lower() in _NOT_DATA or path.stem.lower() in ("readme", "license", "licence")
        return not is_document and path.stat().st_size > 0
    except OSError:
        return True


def read_text_grid(path: Path, encoding: str | None, problems: Problems) -> Grid:
    content = read_bytes(path)
    if max(content.count(b"\n"), content.count(b"\r")) > limits.MOST_LANES:
        raise InputError(f"{path.name}: over the limit of {limits.MOST_LANES:,} rows.")
    if content.startswith(b"PK\x03\x04"):
        raise InputError(f"{path.name}: this is a workbook under another name. Save it as CSV.")
    text, warning = decode(content, path.name, encoding)
    if warning:
        problems.warn(path.name, warning)
    if "```" in text:  # pasted with its code fence
        text = re.sub(r"^```\w*(?=\r|$)", "", text, flags=re.MULTILINE)
    declared = re.match(r'"?sep=(.)"?[,;\t]*(?=[\r\n])', text, re.IGNORECASE)
    text = text[declared.end() :] if declared else text
    delimiter = declared.group(1) if declared else _delimiter(text[:200_000])
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True)
    try:
        return Grid(within_limits(reader, path.name), delimiter)
    except csv.Error as error:
        raise InputError(f"{path.name}, row {reader.line_num}: {error}. Is a quote left open?") from None


def _delimiter(sample: str) -> str:
    """The one that splits the most lines into equally many fields."""
    lines = [re.sub(r'"[^"]*"', "", line) for line in sample.splitlines()[:60]]

    def agreement(delimiter: str) -> int:
        return max(Counter(line.count(delimiter) for line in lines if delimiter in line).values(), default=0)

    best = max("\t;,|", key=agreement)
    return best if agreement(best) else ","
