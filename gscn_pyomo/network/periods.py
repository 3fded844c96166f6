"""What the names of periods show: their order, their length, and two spellings of one."""

import calendar
import datetime
import graphlib
import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from gscn_pyomo.network.names import folded

_MONTHS = {name.casefold(): number for number, name in enumerate(calendar.month_name) if name}
_FILLERS = ("fy", "cy", "y", "yr", "year", "period", "p", "t")
_PARTS = {
    **dict.fromkeys(("q", "qtr", "quarter"), "quarter"),
    **dict.fromkeys(("m", "month"), "month"),
    **dict.fromkeys(("w", "wk", "cw", "kw", "week"), "week"),
    "h": "half",
}
_DAYS = {"year": (365, 366), "quarter": (89, 92), "month": (28, 31), "week": (7, 7), "day": (1, 1)}


class When(NamedTuple):
    length: str  # "" for a plain number, and "date" for a day of the calendar
    order: tuple[int, ...]


def _tokens(name: str) -> list[str]:
    return re.findall(r"[^\W\d_]+|\d{1,9}", name.casefold())


def _year(digits: str) -> int:
    return int(digits) + 2000 * (len(digits) == 2)


def _when(name: str, is_day_first: bool = True) -> When | None:
    tokens = _tokens(name)
    numbers, letters = [each for each in tokens if each.isdecimal()], [each for each in tokens if not each.isdecimal()]
    month = next((n for each in letters for full, n in _MONTHS.items() if len(each) > 2 and full.startswith(each)), 0)
    part = next((each for each in letters if each in _PARTS), "")
    if month and len(letters) == 1:
        if len(numbers) == 2:
            day, year = numbers if len(numbers[0]) < 4 else numbers[::-1]
            return _date(_year(year), month, int(day))
        return When("month", (*map(_year, numbers), month))
    if part and 0 < len(numbers) < 3 and all(each == part or each in _FILLERS for each in letters):
        follower = tokens[(tokens.index(part) + 1) % len(tokens)]
        own = follower if follower.isdecimal() and len(follower) < 4 and len(numbers[0]) != 1 else numbers[0]
        numbers.remove(own)
        return When(_PARTS[part], (*map(_year, numbers), int(own)))
    if any(each not in _FILLERS for each in letters) or not numbers:
        return None
    if len(numbers) == 3:
        year, *rest = numbers if len(numbers[0]) == 4 else [numbers[2], *numbers[:2][:: -1 if is_day_first else 1]]
        return _date(_year(year), *map(int, rest))
    if len(numbers) == 2 and sorted(map(len, numbers))[1] == 4:
        year, other = sorted(numbers, key=len, reverse=True)
        is_span = int(other) % 100 == (int(year) + 1) % 100 and int(other) > 12  # as in 2027/28
        return When("year", (int(year),)) if is_span else When("part", (int(year), int(other)))
    is_year = re.fullmatch(r"(19|20|21)\d\d", numbers[0]) or (len(numbers[0]) == 2 and letters[:1] in (["fy"], ["cy"]))
    if len(numbers) > 1:
        return None
    return When("year", (_year(numbers[0]),)) if is_year else When("", (int(numbers[0]),))


def _date(year: int, month: int, day: int) -> When | None:
    try:
        return When("date", (datetime.date(year, month, day).toordinal(),))
    except ValueError:
        return None


def _readings(names: Sequence[str]) -> list[list[When]]:
    """Each way in which all are dates or numbers of one kind. 01/02/2027 has two."""
    readings = []
    for is_day_first in (True, False):
        whens = [when for name in names if (when := _when(name, is_day_first))]
        if len(whens) == len(names) and len({(each.length, len(each.order)) for each in whens}) == 1:
            readings.append(whens)
    return readings


def same_periods(names: Iterable[str]) -> Iterator[tuple[str, str]]:
    """Each name that is another spelling of an earlier one, such as FY2027 of 2027, with that one."""
    first: dict[When, str] = {}
    for name in names:
        if (when := _when(name)) and first.setdefault(when, name) != name:
            yield name, first[when]


def spelt_as(name: str, declared: Sequence[str]) -> str | None:
    """The declared period that it is another spelling of."""
    if name in declared:
        return name
    when = _when(name)
    is_a_month = when is not None and when.length == "part"  # as in 2026-01
    same = (when, when and when._replace(length="month" if is_a_month else when.length))
    return next((each for each in declared if folded(each) == folded(name) or (when and _when(each) in same)), None)


def in_order(names: list[str], sequences: Iterable[Sequence[str]]) -> list[str]:
    """Dates and numbers rise, and other names keep the order of each typed sequence. Raises ValueError if in doubt."""
    readings = _readings(names)
    orders = [[name for _, name in sorted(zip(whens, names, strict=True))] for whens in readings]
    if len(orders) == 2 and orders[0] != orders[1] and names not in orders:
        raise ValueError("the day may stand before the month or after it")
    if names in orders:
        return names
    comes_round = orders and len(readings[0][0].order) == 1 and readings[0][0].length in _PARTS.values()  # Q4, Q1
    if orders and not comes_round:
        return orders[0]
    try:
        typed = _as_typed(names, sequences)
    except graphlib.CycleError:
        if not orders:
            raise ValueError("its rows have them in several orders") from None
        return orders[0]
    start = orders[0].index(typed[0]) if orders else 0
    return typed if not orders or typed == orders[0][start:] + orders[0][:start] else orders[0]


def _as_typed(names: list[str], sequences: Iterable[Sequence[str]]) -> list[str]:
    sorter = graphlib.TopologicalSorter[str](dict.fromkeys(names, ()))
    for earlier, later in {step for sequence in sequences for step in pairwise(sequence) if step[0] != step[1]}:
        sorter.add(later, earlier)
    sorter.prepare()
    order, ready, position = [], list[str](), {name: at for at, name in enumerate(names)}
    while sorter.is_active():
        ready = sorted([*ready, *sorter.get_ready()], key=position.__getitem__)
        order.append(ready.pop(0))
        sorter.done(order[-1])
    return order


def length_of(names: Sequence[str]) -> str | None:
    """year, quarter, month, week or day, where the names show it."""
    for whens in _readings(names):
        if whens[0].length in _DAYS:
            return whens[0].length
        if whens[0].length == "part" and max(each.order[1] for each in whens) in range(5, 13):
            return "month"
        steps = [b.order[0] - a.order[0] for a, b in pairwise(sorted(whens))] if whens[0].length == "date" else []
        for length, (fewest, most) in _DAYS.items():
            if steps and fewest <= min(steps) and max(steps) <= most and length != "day":
                return length
    return None
