"""Users' names for sites and materials, and when two spellings mean one name."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable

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


class Declared:
    """The names that one table declares, and that others refer to."""

    def __init__(self, names: Iterable[str]) -> None:
        self.names = set(names)
        self._alike = defaultdict(list)
        for name in sorted(self.names):
            self._alike[_as_excel_shows(_folded(name))].append(name)

    def matches(self, used: str) -> list[str]:
        """The declared names that `used` may stand for. 7 may be 007, which Excel made a number, but 07 is not."""
        if used in self.names:
            return [used]
        folded = _folded(used)
        retyped = _as_excel_shows(folded)
        return [
            name for name in self._alike.get(retyped, []) if retyped == folded or _folded(name) in (folded, retyped)
        ]
