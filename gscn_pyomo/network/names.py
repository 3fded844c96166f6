"""Users' names for sites and materials, and when two spellings mean one name."""

import datetime
import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import chain, count

import pandas as pd

_PLAIN_NUMBER = re.compile(r"[+-]?\d+(\.\d*)?")
_SPACING = re.compile(r"(?<!\d)[ ._]|[ ._](?!\d)|(?<=[^\W\d])-(?=\w)")
SPREADSHEET_ERROR = re.compile(r"#(N/A|REF!|VALUE!|NAME\?|DIV/0!|NUM!|NULL!|SPILL!|CALC!|NV|BEZUG!|WERT!)")


def as_name(value: object) -> str:
    if isinstance(value, str):
        return unicodedata.normalize("NFC", value).strip(" \t\r\n\x00\u00a0\u200b\u3000\ufeff")
    if pd.api.types.is_scalar(value) and pd.isna(value):
        return ""
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():  # as a spreadsheet holds a date
        return value.date().isoformat()
    return str(int(value)) if isinstance(value, float) and value.is_integer() else str(value)


def folded(name: str) -> str:
    """Without what tables often differ in: case, the width of letters, spacing and full stops. 1.5 is not 15."""
    letters = " ".join(unicodedata.normalize("NFKC", name).casefold().split())
    return _SPACING.sub("", letters) or letters


def _as_excel_shows(name: str) -> str:
    return as_name(float(name)) if _PLAIN_NUMBER.fullmatch(name) else name


def unused_name(wanted: str, taken: set[str]) -> str:
    """With a number if need be. It is added to `taken`."""
    name = next(each for each in chain([wanted], (f"{wanted} {n}" for n in count(2))) if each not in taken)
    taken.add(name)
    return name


class Declared:
    """The names that one table declares, and that others refer to."""

    def __init__(self, names: Iterable[str]) -> None:
        self.names: set[str] = set()
        self._alike: dict[str, list[str]] = defaultdict(list)
        for name in sorted(set(names)):
            self._add(name)

    def _add(self, name: str) -> None:
        self.names.add(name)
        self._alike[_as_excel_shows(folded(name))].append(name)

    def add_if_new(self, name: str) -> bool:
        if is_new := not self.matches(name):
            self._add(name)
        return is_new

    def matches(self, used: str) -> list[str]:
        """The declared names that `used` may stand for. 7 may be 007, which Excel made a number, but 07 is not."""
        if used in self.names:
            return [used]
        plain = folded(used)
        retyped = _as_excel_shows(plain)
        return [name for name in self._alike.get(retyped, []) if retyped == plain or folded(name) in (plain, retyped)]


def is_slip(one: str, other: str) -> bool:
    """Whether one word may be the other mistyped, or its plural. Short words differ by a letter too often."""
    short, long = sorted((one, other), key=len)
    if long in (f"{short}s", f"{short}es", f"{short[:-1]}ies") and len(short) > 2:
        return True
    if (short, long) == ("county", "country"):
        return False
    if len(short) < 4 or short[0] != long[0] or short == long or not (short + long).isalpha():
        return False
    if len(short) < len(long):
        return len(long) > 5 and short in _without_a_letter(long)
    apart = [at for at in range(len(short)) if short[at] != long[at]]
    is_swap = len(apart) == 2 and apart[1] == apart[0] + 1 and sorted(short) == sorted(long)
    return is_swap or (len(apart) == 1 and len(short) >= 7)


def _without_a_letter(word: str) -> set[str]:
    return {word[:at] + word[at + 1 :] for at in range(len(word))}


def near_misses(names: Iterable[str]) -> Iterator[tuple[str, str]]:
    """Each name that is an earlier one but for a slip in one word, with that one. Codes in capitals have no slips."""
    seen: dict[tuple[str, ...], list[tuple[str, str]]] = defaultdict(list)
    for name in names:
        words = re.findall(r"[^\W\d_]+|\d+", name[:200])
        plain, found = [word.casefold() for word in words], dict[str, None]()
        for at, word in enumerate(plain):
            stems = {word, word.removesuffix("es"), word.removesuffix("ies") + "y", *_without_a_letter(word)}
            is_code = words[at].isupper() and len(word) < 7
            for stem in sorted(stems) if word.isalpha() and not is_code else ():
                alike = seen[*plain[:at], stem, *plain[at + 1 :]]
                found |= {earlier: None for earlier, its_word in alike if is_slip(word, its_word)}
                alike.append((name, word))
        yield from ((name, earlier) for earlier in found if earlier != name)
