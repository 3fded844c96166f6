"""One-off costs apart from those of each period, and how soon the savings repay them. All is as paid."""

from collections import defaultdict
from collections.abc import Mapping
from typing import Any, NamedTuple

from gscn_pyomo.model.activity import ONE_OFF
from gscn_pyomo.network.periods import length_of


class Payback(NamedTuple):
    one_off: float  # what the new design pays once, over what the old does
    recurring: float  # what it saves in a period, on average
    periods: float | None  # from the start, until it is ahead for good; None if it never is
    is_beyond: bool  # the last period, whose saving is then taken to go on
    period_length: str


def payback(old: Mapping[str, Any], new: Mapping[str, Any]) -> Payback | None:
    """None unless both have costs by period, and their one-off costs differ."""
    if not old.get("costs_by_period") or not new.get("costs_by_period"):
        return None
    extra, saved = defaultdict[Any, float](float), defaultdict[Any, float](float)
    for sign, solution in ((1, new), (-1, old)):
        for row in solution["costs_by_period"]:
            is_one_off = row["kind"] in ONE_OFF
            extra[row["period"]] += sign * row["paid"] * is_one_off
            saved[row["period"]] -= sign * row["paid"] * (not is_one_off)
    if not any(extra.values()):
        return None
    behind, when = 0.0, 0.0
    for passed, period in enumerate(saved):
        behind += extra[period]
        when = passed + behind / saved[period] if 0 < behind <= saved[period] else when
        behind -= saved[period]
    last = saved[next(reversed(saved))]
    gains = last > 0 and sum(saved.values()) > 0  # stock that is made early flatters the last period alone
    periods = when if behind <= 0 else len(saved) + behind / last if gains else None
    length = None not in saved and length_of(list(saved))
    return Payback(sum(extra.values()), sum(saved.values()) / len(saved), periods, behind > 0, length or "period")
