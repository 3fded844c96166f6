"""Applies the scales that headers name, such as "Fixed cost ($000s)", and warns of units that do not agree.

Money, quantity and pollution are the three measures. Where all columns of one share a scale, the numbers stay as
typed, and the results are in that scale.
"""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from gscn_pyomo.network.catalogue import ALL_TABLES
from gscn_pyomo.network.names import as_name
from gscn_pyomo.network.problems import Problems
from gscn_pyomo.network.settings import MEASURES, setting_name

UNCLEAR = -1.0  # a bare M is a thousand to some, a million to others, or metres
_MONEY = r"(?:[€$£¥]|eur|usd|gbp|chf)"
_COUNTED = r"(?:units?|pcs|pieces|pallets?|cases?|tonnes?|tons?)"
_SCALES = {
    1e9: rf"\bbillions?\b|(?<![a-z])bn\b|{_MONEY} ?b\b",
    1e7: r"\bcrores?\b",
    1e6: rf"\bmillions?\b|(?<![a-z])(mn|mio|mln)\b|\bmm? ?{_MONEY}|{_MONEY} ?mm?\b|"
    rf"\bmm? ?{_COUNTED}\b|(?<![2-9])000[,. ]?000",
    1e5: r"\blakhs?\b",
    1e3: rf"\b(thousands?|tsd|teur|k)\b|\bk({_MONEY}|{_COUNTED})|{_MONEY}k\b|(?<![\d,.])000s?\b|"
    rf"(^|[(x×/€$£]|\bin|\bper) ?1[,. ]?000s?\b(?![,.]\d)|\b1[,. ]?000s\b",
    1e2: r"\bhundreds?\b|(^|[(x×/]|\bper) ?100\b(?! ?(k?m|%|miles?)|[,.]\d)",
    UNCLEAR: r"[(\[] ?m ?[)\]]|\bin m$| m$",
}
_PERIODS = {
    "day": r"\b(daily|day)\b",
    "week": r"\b(weekly|week|wk)\b",
    "month": r"\b(monthly|month)\b",
    "quarter": r"\b(quarterly|quarter)\b",
    "year": r"\b(annual|annum|yearly|year|yr)\b",
}
_WEIGHTS = {
    "g": r"\bg ?(co2e?)?\b",
    "kg": r"\bkg",
    "t": r"\b(t ?(co2e?)?|tonnes?|tons?)\b",
    "kt": r"\bkt",
    "lb": r"\blbs?\b",
}
_CURRENCIES = {"€": r"€|eur\b", "$": r"\$|usd\b", "£": r"£|gbp\b", "CHF": r"chf\b"}


class Measured(NamedTuple):
    """A column, or one setting, that holds amounts of a measure."""

    table: str
    column: str
    row: int | None  # of a setting
    label: str
    measure: str
    is_rate: bool

    @property
    def scale(self) -> float:
        return _scale(_halves(self.label)[0])

    @property
    def per(self) -> float:
        """How many units a rate is for."""
        return _scale(_halves(self.label)[1]) if self.is_rate else 1.0


def _spaced(label: str) -> str:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})|(?<=[a-z]{2})(?=\d{3})|_", " ", label)
    return unicodedata.normalize("NFKC", spaced).casefold()


def _halves(label: str) -> tuple[str, str]:
    """What is counted, and for how much. "Cost per unit ($000s)" has its scale with the money."""
    text = _spaced(label)
    per = re.search(r"(\bper\b|/)[^()\[\]]*", text)
    if not per or re.search(_MONEY, per.group()):
        return text, ""
    return text[: per.start()] + text[per.end() :], per.group()


def _scale(text: str) -> float:
    return next((scale for scale, pattern in _SCALES.items() if re.search(pattern, text)), 1.0)


def names_a_scale(label: str) -> bool:
    is_amount = re.fullmatch(r"\W*[1-9][\d,. ]*\W*", label)
    return not is_amount and any(_scale(half) != 1 for half in _halves(label))


def apply_scales(
    tables: dict[str, pd.DataFrame],
    labels: Mapping[str, Mapping[str, str]],
    overrides: Mapping[str, object],
    problems: Problems,
) -> None:
    """`tables` hold numbers where cells were read as such; `labels` has each column's header."""
    measured = list(_measured(tables, labels, overrides))
    by_measure = defaultdict(list)
    for each in measured:
        by_measure[each.measure].append(each)
    shared = {measure: {each.scale for each in members} for measure, members in by_measure.items()}
    kept = {measure: min(scales) if len(scales) == 1 else 1.0 for measure, scales in shared.items()}
    # Rates without a scale beside fixed costs in thousands are for single units, whatever demand is counted in.
    if len(shared.get("money", ())) > 1 and any(each.per == 1 for each in by_measure["money"] if each.is_rate):
        kept["quantity"] = 1.0
    for measure, scale in kept.items():
        if scale != 1:
            first = by_measure[measure][0]
            rates = ", and rates are taken to be for that many units" if measure == "quantity" else ""
            note = f'every column of {measure} has the scale of "{first.label}", so the results have it too{rates}.'
            problems.note(first.table, note)
    for each in measured:
        _apply(each, tables, kept, problems)
    _warn_of_mixed_units([each for each in measured if not each.is_rate], _PERIODS, problems)
    _warn_of_mixed_units([each for each in by_measure["quantity"] if each.table != "suppliers"], _WEIGHTS, problems)
    _warn_of_mixed_units(by_measure["pollution"], _WEIGHTS, problems)
    _warn_of_mixed_units(by_measure["money"], _CURRENCIES, problems)


def _measured(
    tables: dict[str, pd.DataFrame], labels: Mapping[str, Mapping[str, str]], overrides: Mapping[str, object]
) -> Iterator[Measured]:
    """Columns with nothing but zeros and blanks are the same in any scale, and are left out."""
    for name, frame in tables.items():
        for column in ALL_TABLES[name].columns:
            if column.measure and column.name in frame:
                numbers = pd.to_numeric(frame[column.name], errors="coerce").to_numpy(float)
                if (np.isfinite(numbers) & (numbers != 0)).any():
                    yield Measured(name, column.name, None, labels[name][column.name], column.measure, column.is_rate)
    typed = dict(tables["settings"]["setting"].map(as_name).items()) if "settings" in tables else {}
    for row, label in [*typed.items(), *((None, name) for name in overrides)]:
        measure = MEASURES.get(setting_name(label))
        # A limit that names no scale is in that of the columns which it limits.
        if measure and (names_a_scale(label) or "per_km" in setting_name(label)):
            yield Measured("settings", "value", row, re.sub(r"(?i)per[ _]km", "", label), measure, True)


def _apply(each: Measured, tables: dict[str, pd.DataFrame], kept: Mapping[str, float], problems: Problems) -> None:
    per = each.per / kept.get("quantity", 1.0) if each.per != 1 else 1.0
    factor = each.scale / kept[each.measure] / per
    if factor < 0 or (factor != 1 and UNCLEAR in (each.scale, each.per)):
        cause = f'"{each.label}" may mean thousands, millions or metres. Write out which, or take the M away.'
        problems.add(each.table, cause, each.row, each.column)
    elif factor != 1 and (each.row is not None or each.table != "settings"):
        frame, rows = tables[each.table], slice(None) if each.row is None else [each.row]
        frame.loc[rows, each.column] = frame.loc[rows, each.column].map(lambda cell: _times(cell, factor))
        change = f"multiplied by {factor:,.0f}" if factor > 1 else f"divided by {1 / factor:,.0f}"
        problems.note(each.table, f'the numbers are {change}, as "{each.label}" says.', each.row, each.column)


def _times(cell: object, factor: float) -> object:
    """Rounded, so that 0.007 thousand is a whole 7."""
    return float(f"{cell * factor:.15g}") if isinstance(cell, float) else cell


def _warn_of_mixed_units(measured: list[Measured], units: Mapping[str, str], problems: Problems) -> None:
    first_with: dict[str, Measured] = {}
    for each in measured:
        text = _halves(each.label)[0] if each.is_rate else _spaced(each.label)
        if unit := next((unit for unit, pattern in units.items() if re.search(pattern, text)), None):
            first_with.setdefault(unit, each)
    if len(first_with) > 1:
        one, other, *_ = first_with.values()
        where = problems.place(one.table)
        note = f'"{other.label}" is in other units than "{one.label}" in {where}. The numbers are used as typed.'
        problems.warn(other.table, note)
