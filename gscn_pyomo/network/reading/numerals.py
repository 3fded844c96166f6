"""Numbers as people type them: decimal commas, thousands separators and currency signs."""

import math
import re
import unicodedata
from collections.abc import Iterable
from typing import Any

from gscn_pyomo.network.schema import UNLIMITED

_CURRENCY = (
    r"(?:US|R|A|C|NZ|HK)?[$€£¥₹₩₽₺₪฿₫]|EUR|USD|GBP|CHF|JPY|CNY|INR|BRL|CAD|AUD|SEK|NOK|DKK|PLN|kr\.?|zł|Kč|元|円"
)
_AMOUNT = re.compile(rf"([+-]?) ?({_CURRENCY})? ?([+-]?[\d.,][\d.,' ]*?(?:[eE][+-]?\d+)?) ?({_CURRENCY})?")
_EITHER_WAY = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")


def _pattern(mark: str, group: str) -> re.Pattern[str]:
    mark, group = re.escape(mark), f"[{group}' ]"
    whole = rf"(?:\d*|[1-9]\d{{0,2}}(?:{group}\d{{3}})+|[1-9]\d?(?:{group}\d\d)+{group}\d{{3}})"
    return re.compile(rf"[+-]?(?=.*\d){whole}(?:{mark}\d*)?(?:[eE][+-]?\d+)?")


_WRITTEN_WITH = {".": _pattern(".", ","), ",": _pattern(",", ".")}
_SIMPLE = re.compile(r"\d+(\.\d*)?", re.ASCII)


def split_currency(text: str) -> tuple[str, str]:
    """The digits and the currency sign of an amount; both empty if the text is no amount."""
    if _SIMPLE.fullmatch(text):
        return text, ""
    text = unicodedata.normalize("NFKC", text).strip().replace("−", "-").replace("’", "'")
    text = re.sub(r"^(\D{0,4})\(([^()+-]*)\)$", r"-\1\2", text)  # an accountant's negative amount
    match = _AMOUNT.fullmatch(text) if len(text) < 60 else None
    return (match[1] + match[3], match[2] or match[4] or "") if match else ("", "")


def is_number(cell: object) -> bool:
    number = parse(cell, ".")
    return isinstance(number, float) and not math.isnan(number)


def marks_shown(cells: Iterable[Any]) -> set[str]:
    """The decimal marks that these cells prove."""
    shown: set[str] = set()
    for cell in cells:
        if isinstance(cell, str) and ("," in cell or ("." in cell and (shown != {"."} or cell.count(".") > 1))):
            digits = split_currency(cell)[0]
            fitting = [mark for mark, pattern in _WRITTEN_WITH.items() if pattern.fullmatch(digits)]
            shown.update(fitting if len(fitting) == 1 else ())
    return shown


def doubtful_mark(cell: Any) -> str | None:
    """The mark in a number such as 1,234, which may separate decimals or thousands."""
    match = _EITHER_WAY.fullmatch(split_currency(cell)[0]) if isinstance(cell, str) else None
    return match[1] if match else None


def parse(cell: Any, mark: str) -> float | str:
    """The number, NaN for a blank, or else the text. `mark` is the decimal mark where both would fit."""
    if not isinstance(cell, str):
        is_number = isinstance(cell, int | float) and not isinstance(cell, bool)
        return float(cell) if is_number else math.nan if cell is None else str(cell)
    if mark == "." and _SIMPLE.fullmatch(cell):
        return float(cell)
    if not cell.strip():
        return math.nan
    digits = split_currency(cell)[0]
    for decimal in (mark, "," if mark == "." else "."):
        if _WRITTEN_WITH[decimal].fullmatch(digits):
            try:
                return float(re.sub(rf"[^\deE+\-{decimal}]", "", digits).replace(",", "."))
            except ValueError:
                break
    return math.inf if cell.strip().casefold() in UNLIMITED else cell.strip()
