"""Opens the files or sheets of a network, and accounts for those that hold no table."""

import csv
import io
import re
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from gscn_pyomo.errors import InputError
from gscn_pyomo.network import limits
from gscn_pyomo.network.accounting import IGNORE, Meanings, settling_line, subject_of
from gscn_pyomo.network.names import as_name
from gscn_pyomo.network.problems import Problems
from gscn_pyomo.network.reading.columns import SAMPLE
from gscn_pyomo.network.reading.decoding import decode, read_bytes
from gscn_pyomo.network.reading.grids import Grid, Row, is_blank, within_limits
from gscn_pyomo.network.reading.headers import plain
from gscn_pyomo.network.reading.layouts import READABLE, assign_tables, table_called
from gscn_pyomo.network.reading.numerals import is_number
from gscn_pyomo.network.reading.rate_cards import RATE_CARD, curve_named, is_rate_card
from gscn_pyomo.network.reading.shapes import find_table
from gscn_pyomo.network.schema import COLUMNS

WORKBOOK_SUFFIXES = (".xlsx", ".xlsm")
TEXT_SUFFIXES = (".csv", ".tsv", ".txt")
_NOT_DATA = (".md", ".rst", ".pdf", ".png", ".jpg", ".jpeg", ".svg", ".html", ".py", ".ipynb", ".ini", ".db")
_DOCUMENTS = ("readme", "license", "licence")


class Opened(NamedTuple):
    grids: dict[str, Grid]  # by table
    meanings: Meanings
    rate_cards: dict[str, tuple[str, Grid]]  # by source, with the name of its curve


def open_sources(stems: Mapping[str, str], read: Callable[[str], Grid], problems: Problems) -> Opened:
    """`stems` gives the name of each file or sheet, without its suffix or workbook."""
    listed = next((source for source, stem in stems.items() if plain(stem) == COLUMNS.name), None)
    found = None
    if listed:
        problems.sources[COLUMNS.name] = listed
        found = find_table(COLUMNS, read(listed), {}, problems)
    meanings, grids = Meanings(found and found.cells, READABLE, problems), {}
    names = {source: meanings.of_file(stem) or stem for source, stem in stems.items() if source != listed}
    cards = {source: (curve_named(name), read(source)) for source, name in names.items() if RATE_CARD.search(name)}
    names |= {source: "curves" if not is_rate_card(grid) else IGNORE for source, (_, grid) in cards.items()}
    cards = {source: card for source, card in cards.items() if names[source] == IGNORE}
    assigned, others = assign_tables({source: name for source, name in names.items() if name != IGNORE}, problems)
    for source, why in others.items():
        _account_for(source, stems[source], why, read, problems)
    for table, source in assigned.items():
        problems.sources[table] = source
        meanings.holds(table, stems[source])
        try:
            grids[table] = read(source)
        except InputError as error:
            problems.absorb(table, error)
    return Opened(grids, meanings, cards)


def _account_for(source: str, stem: str, why: str, read: Callable[[str], Grid], problems: Problems) -> None:
    """A file or sheet that is not read."""
    try:
        rows = [row for row in read(source).rows[:SAMPLE] if not is_blank(row)]
    except InputError:
        problems.warn(source, f"{why}, so it is ignored.")
        return
    if subject := _subject_of_table(stem, rows):
        cause = f"{why}, but it speaks of {subject}, and the result would leave it out."
        problems.add(source, f"{cause} {settling_line(stem, '', ['the name of one of our tables'])}")
    elif rows:
        problems.warn(source, f"{why}, so it is ignored.")


def _subject_of_table(stem: str, rows: list[Row]) -> str | None:
    """By its name, and by the text above and beside its numbers. Notes and what-ifs are not data."""
    if re.search(r"(?i)read.?me|notes?\b|what.?ifs?|scenario|result|dictionary|instruction|change.?log", stem):
        return None
    numbers = [(number, at) for number, row in enumerate(rows) for at, cell in enumerate(row) if is_number(cell)]
    if not numbers:
        return None
    labels = [row[at] for at in {at for _, at in numbers} for row in rows[:5] if at < len(row)]
    if max(map(len, rows)) <= 3:  # a list of settings
        labels += [rows[number][0] for number, _ in numbers]
    texts = [text for cell in labels if 0 < len(text := as_name(cell)) < 60 and not is_number(cell)]
    is_ruled = plain(stem) in ("rules", "curves", "constraints")
    return next(filter(None, map(subject_of, [stem, *texts])), "a limit" if is_ruled else None)


def open_folder(folder: Path, encoding: str | None, problems: Problems) -> Opened:
    files = sorted(path for path in folder.iterdir() if not path.name.startswith((".", "~$", "__")))
    texts = {path.name: path.stem for path in files if path.suffix.strip().lower() in TEXT_SUFFIXES}
    texts = {name: stem for name, stem in texts.items() if stem.lower() not in _DOCUMENTS}
    opened = open_sources(texts, lambda name: read_text_grid(folder / name, encoding, problems), problems)
    if not opened.grids and not problems.unreadable:
        workbook = next((path for path in files if path.suffix.lower() in WORKBOOK_SUFFIXES), None)
        hint = f"To read the workbook, name it: {workbook}." if workbook else "`gscn init` writes a template."
        raise InputError(f"{folder}: it holds no table such as customers.csv. {hint}")
    for path in files:
        if path.name in texts or not _may_hold_data(path) or opened.meanings.of_file(path.stem) == IGNORE:
            continue
        if (table := table_called(path.stem)) and table not in opened.grids and path.is_file():
            problems.add(
                path.name, f"it is named for a table, but only CSV files are read. Save it as {path.stem}.csv."
            )
        else:
            problems.warn(path.name, "only the folder's own CSV files are read, so this is ignored.")
    return opened


def _may_hold_data(path: Path) -> bool:
    """Documents, pictures and our own results do not."""
    try:
        if path.is_dir():
            names = {each.name for each in path.iterdir()}
            is_output = bool(names & {"solution.json", "solves"})
            return not is_output and any(name.lower().endswith(TEXT_SUFFIXES + WORKBOOK_SUFFIXES) for name in names)
        is_document = path.suffix.lower() in _NOT_DATA or path.stem.lower() in _DOCUMENTS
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
    if text.count(delimiter) > limits.MOST_CELLS:
        raise InputError(f"{path.name}: over the limit of {limits.MOST_CELLS:,} cells. Leave out some columns.")
    lines = io.TextIOWrapper(io.BytesIO(text.encode()), "utf-8", newline="")  # StringIO takes four times the memory
    del content, text
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    try:
        return Grid(within_limits(_sharing_equal_cells(reader), path.name), delimiter)
    except csv.Error as error:
        raise InputError(f"{path.name}, row {reader.line_num}: {error}. Is a quote left open?") from None


def _sharing_equal_cells(rows: Iterator[list[str]]) -> Iterator[Row]:
    """Most cells of a long table repeat, and their copies would be most of the memory."""
    while True:
        first: Callable[[str, str], str] = dict[str, str]().setdefault
        if not (batch := [tuple(map(first, row, row)) for row in islice(rows, 100_000)]):
            return
        yield from batch


def _delimiter(sample: str) -> str:
    """The one that splits the most lines into equally many fields."""
    lines = [re.sub(r'"[^"]*"', "", line) for line in sample.splitlines()[:60]]

    def agreement(delimiter: str) -> int:
        return max(Counter(line.count(delimiter) for line in lines if delimiter in line).values(), default=0)

    best = max("\t;,|", key=agreement)
    return best if agreement(best) else ","
