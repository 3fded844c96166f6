"""Recognises the names that people give to tables and columns."""

import functools
import re
import unicodedata
from collections.abc import Callable, Sequence
from typing import Any

from gscn_pyomo.errors import closest
from gscn_pyomo.network.checks import MISSPELT, as_name
from gscn_pyomo.network.problems import Problems
from gscn_pyomo.network.schema import Table

_IN_BRACKETS = re.compile(r"\(.*?\)|\[.*?\]")
_UNIT_WORDS = "in|per|eur|usd|gbp|chf|kg|t|tonnes?|tons?|units?|pcs|pieces|pallets?|day|week|month|year|co2e?"
_TRAILING_UNITS = re.compile(rf"( ({_UNIT_WORDS}))$")
_SCALE = re.compile(r"thousand|million|\b000s?\b|\b1[,. ]?000\b|\b[km] ?[€$£]|[€$£] ?[km]\b|\b[km](eur|usd)\b", re.I)


def _words(text: str) -> str:
    text = unicodedata.normalize("NFKC", _IN_BRACKETS.sub(" ", text)).casefold()
    return " ".join(re.findall(r"[^\W_]+", text))


def plain(text: str) -> str:
    """Without case, spaces, punctuation or anything in brackets."""
    return _words(text).replace(" ", "")


@functools.cache
def _meanings(table: Table) -> dict[str, str]:
    synonyms = {plain(word): column.name for column in table.columns for word in column.synonyms}
    return synonyms | {plain(column.name): column.name for column in table.columns}


def meaning(table: Table, cell: Any) -> str | None:
    """The column that a header cell names, if any."""
    words = _words(cell) if isinstance(cell, str) and len(cell) < 200 else ""
    while words:
        key = words.replace(" ", "")
        if found := _meanings(table).get(key) or _meanings(table).get(key.removesuffix("s")):
            return found
        words, cuts = _TRAILING_UNITS.subn("", words)
        words = words if cuts else ""
    return None


def locate_columns(
    table: Table, header: Sequence[Any], row: int, holds_numbers: Callable[[int], bool], problems: Problems
) -> dict[str, int]:
    """The position of each known column. One that only resembles a known column is never dropped silently."""
    found: dict[str, int] = {}
    named = [(position, as_name(cell), meaning(table, cell)) for position, cell in enumerate(header) if as_name(cell)]
    for position, text, name in sorted(named, key=lambda each: plain(each[1]) != plain(each[2] or "")):
        if name in found:
            first = as_name(header[found[name]])
            if plain(first) == plain(name) != plain(text):
                problems.warn(table.name, f'ignored, as "{first}" is the {name} column.', row, text)
            else:
                problems.add(table.name, f'"{first}" and "{text}" both mean {name}. Rename or remove one.', row, text)
        elif name:
            found[name] = position
            if _SCALE.search(text):
                problems.warn(table.name, "numbers are used as typed, and not scaled by this header.", row, text)
    for position, text, name in named:
        if name is None:
            _report_stranger(table, text, row, holds_numbers(position), found, problems)
    return found


def _report_stranger(
    table: Table, text: str, row: int, numeric: bool, found: dict[str, int], problems: Problems
) -> None:
    meanings = _meanings(table)
    absent = [key for key, name in meanings.items() if name not in found]
    own_names = {plain(column.name) for column in table.columns}
    like = closest(plain(text), [key for key in absent if numeric or key in own_names], MISSPELT)
    if numeric:
        like = like or next(
            (key for key in absent if key in own_names | {"co2", "emission"} and key in plain(text)), None
        )
    if like:
        problems.add(
            table.name, f'unknown column "{text}". Did you mean "{meanings[like]}"? If not, rename it.', row, text
        )
    elif numeric or closest(plain(text), own_names, MISSPELT):
        problems.warn(table.name, "this is not a known column, so it is ignored.", row, text)
