"""Users' names for sites and materials, and when two spellings mean one name."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable
from itertools import chain, count

import pandas as pd

_PLAIN_NUMBER = re.compile(r"[+-]?\d+(\.\d*)?")


def as_name(value: object) -> str:
    if isinstance(value, str):
        return unicodedata.normalize("NFC", value).strip(" \t\r\n\x00\u00a0\u200b\u3000\ufeff")
    if pd.api.types.is_scalar(value) and pd.isna(value):
        return ""
    return str(int(value)) if isinstance(value, float) and value.is_integer() else str(value)


def _folded(name: str) -> str:
    """Without what tables often differ in: case, the width of letters, and runs of spaces."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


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
        self._alike[_as_excel_shows(_folded(name))].append(name)

    def add_if_new(self, name: str) -> bool:
        if is_new := not self.matches(name):
            self._add(name)
        return is_new

    def matches(self, used: str) -> list[str]:
        """The declared names that `used` may stand for. 7 may be 007, which Excel made a number, but 07 is not."""
        if used in self.names:
            return [used]
        folded = _folded(used)
        retyped = _as_excel_shows(folded)
        return [
            name for name in self._alike.get(retyped, []) if retyped == folded or _folded(name) in (folded, retyped)
        ]
