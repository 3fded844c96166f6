"""Numbers as people type them: decimal commas, thousands separators, currency signs and units."""

import math
import re
import unicodedata
from collections.abc import Iterable
from typing import Any

from gscn_pyomo.network.reading.grids import Formatted
from gscn_pyomo.network.schema import UNLIMITED
from gscn_pyomo.network.units.words import CURRENCY, is_only_a_unit, word_of

_AMOUNT = re.compile(r"([+-]?) ?([^\d\s+.,-]{1,4}\.?)? ?([+-]?[\d.,](?:[\d.,' ]*[\d.,])?(?:[eE][+-]?\d+)?) ?(\D.*)?")
_EITHER_WAY = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")


def _pattern(mark: str, group: str) -> re.Pattern[str]:
    mark, group = re.escape(mark), f"[{group}' ]"
    whole = rf"(?:\d*|[1-9]\d{{0,2}}(?:{group}\d{{3}})+|[1-9]\d?(?:{group}\d\d)+{group}\d{{3}})"
    return re.compile(rf"[+-]?(?=.*\d){whole}(?:{mark}\d*)?(?:[eE][+-]?\d+)?")


_WRITTEN_WITH = {".": _pattern(".", ","), ",": _pattern(",", ".")}
_SIMPLE = re.compile(r"\d+(\.\d*)?", re.ASCII)


def split_unit(text: str) -> tuple[str, str]:
    """The digits and the unit of an amount such as €5 or 3 t; both empty if the text is no amount."""
    if _SIMPLE.fullmatch(text):
        return text, ""
    text = unicodedata.normalize("NFKC", text).strip().replace("−", "-").replace("’", "'")
    text = re.sub(r"^(\D{0,4})\(([^()+-]*)\)$", r"-\1\2", text)  # an accountant's negative amount
    text = re.sub(r"^([\d.,' ]*\d)-$", r"-\1", text)  # and that of an ERP export
    if not (match := _AMOUNT.fullmatch(text) if len(text) < 60 else None):
        return "", ""
    sign, unit = (match[2] or "").removesuffix("."), f"{match[2] or ''} {match[4] or ''}".strip()
    is_sign = not sign or ((word := word_of(sign.casefold())) is not None and word.family == CURRENCY)
    return (match[1] + match[3], unit) if is_sign and (not unit or is_only_a_unit(unit)) else ("", "")


def unit_in(cell: object) -> str:
    return split_unit(cell)[1] if isinstance(cell, str) else cell.unit if isinstance(cell, Formatted) else ""


def is_number(cell: object) -> bool:
    number = parse(cell, ".")
    return isinstance(number, float) and not math.isnan(number)


def marks_shown(cells: Iterable[Any]) -> set[str]:
    """The decimal marks that these cells prove."""
    shown: set[str] = set()
    for cell in cells:
        if isinstance(cell, str) and ("," in cell or ("." in cell and (shown != {"."} or cell.count(".") > 1))):
            digits = split_unit(cell)[0]
            fitting = [mark for mark, pattern in _WRITTEN_WITH.items() if pattern.fullmatch(digits)]
            shown.update(fitting if len(fitting) == 1 else ())
    return shown


def doubtful_mark(cell: Any) -> str | None:
    """The mark in a number such as 1,234, which may separate decimals or thousands."""
    match = _EITHER_WAY.fullmatch(split_unit(cell)[0]) if isinstance(cell, str) else None
    return match[1] if match else None


def parse(cell: Any, mark: str) -> float | str:
    """The number without its unit, NaN for a blank, or else the text. `mark` settles a doubtful decimal mark."""
    if isinstance(cell, Formatted):
        return cell.number
    if not isinstance(cell, str):
        is_number = isinstance(cell, int | float) and not isinstance(cell, bool)
        return float(cell) if is_number else math.nan if cell is None else str(cell)
    if mark == "." and _SIMPLE.fullmatch(cell):
        return float(cell)
    if not cell.strip():
        return math.nan
    digits = split_unit(cell)[0]
    for decimal in (mark, "," if mark == "." else "."):
        if _WRITTEN_WITH[decimal].fullmatch(digits):
            try:
                return float(re.sub(rf"[^\deE+\-{decimal}]", "", digits).replace(",", "."))
            except ValueError:
                break
    return math.inf if cell.strip().casefold() in UNLIMITED else cell.strip()
