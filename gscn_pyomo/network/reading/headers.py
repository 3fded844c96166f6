"""Recognises the names that people give to tables and columns."""

import functools
import re
from collections.abc import Iterator
from enum import IntEnum
from typing import NamedTuple

from gscn_pyomo.network.accounting import words_in
from gscn_pyomo.network.names import folded
from gscn_pyomo.network.schema import NOUNS, Column, Table
from gscn_pyomo.network.units import words as units

LONGEST_HEADER = 200
_IN_BRACKETS = re.compile(r"\(.*?\)|\[.*?\]")
_REMARK = re.compile(r"(?i)\b(incl|including|excl|excluding)\b.*")
_BESIDE_UNITS = re.compile(r"in|per|of|co2e?|metric|short|tkm|m[23]|sq|ft")
_SCALES = r"thousands?|millions?|billions?|k|m|mm|mn|mio|bn|x?1?000s?|1|100|x|of|[kmt](eur|usd|gbp|chf|units?)"
_PERIODS = r"annual|annum|yearly|quarterly|monthly|weekly|daily|yr|(fy)?(19|20)\d\d|fy"
_SITES = "|".join(word for noun, synonyms in NOUNS.items() for word in (noun, *synonyms) if " " not in word)
# Further words that leave a column's meaning as it is.
_OF_A_NAME = re.compile(r"name|id|code|no|nr|number|ref|key|site|location|from|to|origin|source|destination|the")
_OF_A_RATE = re.compile(
    rf"{_SCALES}|{_SITES}|avg|average|estimated|expected|planned|site|facility|lane|product|net|base|standard"
)
_OF_AN_AMOUNT = re.compile(
    rf"{_OF_A_RATE.pattern}|{_PERIODS}|total|forecast|operating|qty|quantity|production|handling|storage|supply|"
    r"available|nominal|installed|order|sales"
)
# And those that make it another thing.
_CHANGE_ANY = re.compile(
    r"used|utili[sz]ation|spare|free|left|remaining|old|last|previous|prior|share|percent|pct|change|growth|extra|"
    r"additional|expansion|penalty|unmet|min|minimum|km|miles?|closing|not|non"
)
_CHANGE_A_RATE = re.compile(rf"{_PERIODS}|day|week|month|year|total|fixed|limit|cap|max|maximum|tax|price|cost")
_VAGUE = {"cost", "rate", "fixed", "cap", "lat", "long", "quantity", "volume", "name", "id", "site", "from", "to"}


class Fit(IntEnum):
    """How well a header names a column, best first."""

    STATED = -1  # in the user's `columns` table
    OWN_NAME = 0
    SYNONYM = 1
    QUALIFIED = 2  # with further words that we know
    LOOSE = 3  # with further words that we do not


class Reading(NamedTuple):
    fit: Fit
    column: Column


def _words(text: str) -> list[str]:
    return words_in(_REMARK.sub("", _IN_BRACKETS.sub(" ", text)))


def _is_of_a_unit(word: str) -> bool:
    return units.is_unit_word(word) or bool(_BESIDE_UNITS.fullmatch(word))


def stated_meaning(table: Table, header: str) -> str | None:
    return dict(table.stated).get(folded(header))


def plain(text: str) -> str:
    """Without case, spaces, punctuation or anything in brackets."""
    return "".join(_words(text))


@functools.cache
def known_names(table: Table) -> dict[str, Reading]:
    """By plain spelling."""
    names: dict[str, Reading] = {}
    for column in table.columns:
        names |= {plain(word): Reading(Fit.QUALIFIED, column) for word in column.other_names}
        names |= {plain(word): Reading(Fit.SYNONYM, column) for word in column.synonyms}
    return names | {plain(column.name): Reading(Fit.OWN_NAME, column) for column in table.columns}


def readings(table: Table, cell: object) -> list[Reading]:
    """The columns that a header cell may name, likeliest first."""
    if not isinstance(cell, str) or len(cell) > LONGEST_HEADER:
        return []
    if means := stated_meaning(table, cell):
        return [Reading(Fit.STATED, column) for column in table.columns if plain(column.name) == plain(means)]
    words, ranked = _words(cell), []
    is_by_distance = any(word.family == units.LENGTH for word in units.read_unit(cell).below)
    is_by_load = any(word.family == units.CONSIGNMENT for word in units.read_unit(cell).below)
    is_by_load &= table.has_loads or "load" in words
    # As in "Cost (EUR/tkm)", where the unit says which rate it is.
    if (is_by_distance or is_by_load) and table.name.endswith(("lanes", "curves")):
        bare = [word for word in words if word.startswith("co") and not units.word_of(word) or not _is_of_a_unit(word)]
        rate = [*bare, "per", *(["load"] if is_by_load else []), *(["km"] if is_by_distance else [])]
        words = rate if is_by_distance or "".join(rate) in known_names(table) else words
    for phrase, rest, is_first in _phrases(words):
        known = known_names(table).get(phrase) or known_names(table).get(phrase.removesuffix("s"))
        fit = known and _fit_among(known.column, phrase, rest, is_first)
        if known and fit is not None and not ("%" in cell and fit > Fit.QUALIFIED):
            ranked.append((max(fit, known.fit), -len(phrase), known.column.name, known.column))
    return [Reading(fit, column) for fit, _, _, column in sorted(ranked)]


def _phrases(words: list[str]) -> Iterator[tuple[str, list[str], bool]]:
    """Each run of words, with the others, and whether it opens the header."""
    for first in range(len(words)):
        for last in range(first + 1, len(words) + 1):
            yield "".join(words[first:last]), words[:first] + words[last:], first == 0


def _fit_among(column: Column, phrase: str, rest: list[str], is_first: bool) -> Fit | None:
    """What the `rest` of a header does to a phrase that names the column."""
    if not rest:
        return Fit.OWN_NAME
    if is_first and all(map(_is_of_a_unit, rest)) and column.dimension:
        return Fit.SYNONYM
    if column.kind in ("flag", "yes or no"):
        return Fit.QUALIFIED if all(re.fullmatch(rf"{_SITES}|site|is|y|n|yes|no|flag", word) for word in rest) else None
    harmless = _OF_A_NAME if column.kind == "name" else _OF_A_RATE if column.is_rate else _OF_AN_AMOUNT
    is_harmless = all(harmless.fullmatch(word) or (column.dimension and _is_of_a_unit(word)) for word in rest)
    if is_harmless and (column.kind != "name" or phrase not in _VAGUE - {"from", "to", "site"}):
        return Fit.QUALIFIED
    changed = any(_CHANGE_ANY.fullmatch(word) or (column.is_rate and _CHANGE_A_RATE.fullmatch(word)) for word in rest)
    is_needed = column.required or (column.name == "unit_cost" and "rate" in column.synonyms)  # a lane's cost
    if changed or (phrase in _VAGUE and not is_needed):
        return None
    return Fit.LOOSE
