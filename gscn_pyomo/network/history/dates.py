"""Dates in the spelling that their column shows, and the periods that they fall in."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from gscn_pyomo.network.names import as_name
from gscn_pyomo.network.problems import Problems
from gscn_pyomo.network.settings import DATE_ORDERS, as_date_order

DAY_FIRST, MONTH_FIRST, YEAR_FIRST = DATE_ORDERS.values()
_TIME = re.compile(r"[T ,]+\d{1,2}:\d\d.*")
_FILLER = re.compile(r"(?i)^(mon|tue|wed|thu|fri|sat|sun)\w*\W+|(?<=\d)(st|nd|rd|th)\b")
_NAMED = ("%d/{}/%Y", "%d/{}/%y", "{}/%d/%Y", "{}/%d/%y", "%Y/{}/%d", "%d{}%Y")
_CLEAR = ("%Y/%m/%d", "%Y%m%d", *(each.format(month) for month in ("%b", "%B") for each in _NAMED))
_ORDERED = {DAY_FIRST: ("%d/%m/%Y", "%d/%m/%y"), MONTH_FIRST: ("%m/%d/%Y", "%m/%d/%y"), YEAR_FIRST: ("%y/%m/%d",)}
_SERIAL, _DAY_ZERO = r"[2-7]\d{4}(/\d+)?", "1899-12-30"  # as a spreadsheet counts days, from 1954 on
_YEARS = (1950, 2150)
_DAYS = {"year": 365.25, "quarter": 91.3, "month": 30.4, "week": 7.0}
_NAMES = {"year": "%Y", "month": "%Y-%m", "week": "%G-W%V", "day": "%Y-%m-%d"}
COVERED = 0.8  # of a period, by the first and the last date, for a history to be one of it


def _in_formats(texts: pd.Series, formats: tuple[str, ...]) -> pd.Series:
    dates = pd.Series(pd.NaT, texts.index, "datetime64[s]")
    for format in formats:
        read = pd.to_datetime(texts.where(dates.isna(), ""), format=format, errors="coerce").astype(dates.dtype)
        dates = dates.fillna(read.where(read.dt.year.between(*_YEARS)))
    return dates


def dates_in(cells: pd.Series, settings: Mapping[str, Any], problems: Problems) -> pd.Series:
    """Without the time of day. A blank is NaT, and so is what is reported."""
    if pd.api.types.is_datetime64_any_dtype(cells):
        return cells.dt.tz_localize(None).dt.normalize()
    codes, distinct = pd.factorize(cells.to_numpy(object, na_value=""))
    days, typed = pd.factorize(np.array([_TIME.sub("", as_name(cell)) for cell in distinct], object))
    codes = days[codes]
    texts = pd.Series([re.sub(r"[\s/.,-]+", "/", _FILLER.sub("", text)).strip("/") for text in typed], dtype=object)
    serials = pd.to_numeric(texts.where(texts.str.fullmatch(_SERIAL)).str[:5])
    clear = _in_formats(texts, _CLEAR).fillna(pd.to_datetime(serials, unit="D", origin=_DAY_ZERO))
    readings = {order: clear.fillna(_in_formats(texts, formats)) for order, formats in _ORDERED.items()}

    def report(is_faulty: pd.Series, cause: str) -> None:
        rows = np.flatnonzero(is_faulty.to_numpy()[codes])
        problems.add_cells("history", "date", cells.index[rows], lambda i: cause.format(typed[codes[rows[i]]]))

    def first(is_so: pd.Series) -> int:
        return int(is_so.to_numpy()[codes].argmax())

    is_date = pd.DataFrame(readings).notna().any(axis=1)
    report(~is_date & (texts != ""), '"{}" is not a date. Write one like 2026-01-31.')
    orders = _stated_order(settings, problems) or _likeliest(readings)
    dates = readings[orders[0]]
    report(is_date & dates.isna(), f'"{{}}" is no date with the {orders[0]}, as the others are. Spell them alike.')
    if (differs := dates.notna() & (dates != readings[orders[-1]])).any():
        at = first(differs)
        both = " or ".join(f"{readings[order][codes[at]]:%d %B %Y}" for order in (orders[0], orders[-1]))
        cause = f'"{typed[codes[at]]}" is ambiguous: it may be {both}, and no other date shows which.'
        remedy = f"Set date_order to {orders[0]} or {orders[-1]}."
        problems.add("history", f"{cause} {remedy}", cells.index[at], "date")
    elif _is_half_converted(clear, dates):
        cause = "a spreadsheet seems to have converted only the dates up to the 12th, with day and month swapped."
        problems.add("history", f"{cause} Export them again.", cells.index[first(clear.notna())], "date")
    return pd.Series(dates.to_numpy()[codes], cells.index)


def _stated_order(settings: Mapping[str, Any], problems: Problems) -> list[str]:
    """By the setting, or by a header such as "Date (dd/mm/yyyy)"."""
    in_header = re.search(r"(?i)\b(dd?|mm?|yy)\W(dd?|mm?)\W", problems.headers.get(("history", "date"), ""))
    try:
        return [as_date_order(settings.get("date_order") or (in_header[1] if in_header else ""))]
    except ValueError:
        return []


def _likeliest(readings: dict[str, pd.Series]) -> list[str]:
    """The orders that read most dates. 15/01/26 could be in 2015, but a column of such would span decades."""
    most = max(each.count() for each in readings.values())
    orders = [order for order, each in readings.items() if each.count() == most]
    years = {order: readings[order].dt.year.nunique() for order in orders}
    is_narrowest = all(years.get(YEAR_FIRST, np.inf) < years[order] for order in orders if order != YEAR_FIRST)
    return [YEAR_FIRST] if is_narrowest else [order for order in orders if order != YEAR_FIRST]


def _is_half_converted(clear: pd.Series, dates: pd.Series) -> bool:
    converted, as_text = clear.dropna().dt.day, dates[clear.isna()].dropna().dt.day
    return min(len(converted), len(as_text)) > 3 and converted.max() <= 12 < as_text.min()


def days_in(dates: pd.Series) -> int:
    return (dates.max() - dates.min()).days + 1 if dates.notna().any() else 0


def length_of_all(dates: pd.Series) -> str | None:
    """year, quarter, month or week, if the dates span about one."""
    return next((length for length, days in _DAYS.items() if COVERED <= days_in(dates) / days <= 1.02), None)


def periods_of(dates: pd.Series, length: str) -> np.ndarray:
    """Such as 2026, 2026-Q1 and 2026-01. It is blank where there is no date."""
    codes, days = pd.factorize(dates)
    names = [f"{day.year}-Q{day.quarter}" if length == "quarter" else f"{day:{_NAMES[length]}}" for day in days]
    return np.array([*names, ""], object)[codes]


def covers_whole_periods(dates: pd.Series, length: str, periods: int) -> bool:
    return days_in(dates) >= (periods - 1 + COVERED) * _DAYS.get(length, 1.0)
