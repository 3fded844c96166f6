"""How a page on two designs opens: what is saved, and what changes."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd

from gscn_pyomo.errors import printable, some_of
from gscn_pyomo.network.units.labels import Units
from gscn_pyomo.report import amounts
from gscn_pyomo.report.changes import Changes
from gscn_pyomo.report.figures.charts import ALERT, COST, Figure, bars, texts
from gscn_pyomo.report.payback import payback

MOVED = "Customers that move"
WITHIN_GAPS = "The difference in cost lies within the gaps of the solves, so a longer solve might remove it."


class Card(NamedTuple):
    key: str
    label: str
    value: str
    remark: str
    exact: str = ""  # where the value is rounded
    unit: str = ""  # of that


class Opening(NamedTuple):
    headline: str
    remarks: list[str]
    cards: list[Card]
    lists: dict[str, list[str]]


def horizon(periods: list[str]) -> str:
    """Blank for one that has no name."""
    return f"{len(periods)} periods, {periods[0]} to {periods[-1]}" if len(periods) > 1 else "".join(periods)


def _from_to(old: float, new: float, in_words: Callable[[float, Units, int], str], units: Units) -> str:
    digits = amounts.digits_to_tell_apart(old, new)
    share = f", {(new - old) / abs(old):+z.1%}" if old else ""
    return f"From {in_words(old, units, digits)} to {in_words(new, units, digits)}{share}"


def cards(changes: Changes) -> list[Card]:
    units, saving, avoided, found = changes.units, changes.saving, changes.avoided, []
    if saving is not None:
        old, new = changes.cost
        labels = ("Gain", "Loss") if changes.new.get("sense") == "maximize" else ("Saving", "Extra cost")
        remark = _from_to(old, new, amounts.money, units)
        found.append(Card("saving", labels[saving < 0], amounts.money(abs(saving), units), remark))
    found += _one_off_cards(changes)
    if avoided is not None and any(changes.pollution):
        old, new = changes.pollution
        remark = _from_to(old, new, amounts.pollution, units)
        label = "Pollution added" if avoided < 0 else "Pollution avoided"
        found.append(Card("avoided", label, amounts.pollution(abs(avoided), units), remark))
    if (price := changes.abatement_cost) is not None:
        each = "tonne" if amounts.tonnes(units) else units.pollution or "unit"
        remark = (
            "It is negative, as the design saves money too" if price < 0 else "The extra cost, over what is avoided"
        )
        found.append(Card("abatement", f"Cost of each {each} avoided", amounts.money(price, units), remark))
    if changes.new.get("delivery") or changes.new.get("flows"):
        found.append(Card("moved", MOVED, f"{len(changes.moving):,}", "To another main source"))
    return found


def _one_off_cards(changes: Changes) -> list[Card]:
    if (repaid := payback(changes.old, changes.new)) is None:
        return []
    length, units = repaid.period_length, changes.units
    recurring = f"{'Extra cost' if repaid.recurring < 0 else 'Saving'} each {length}"
    found = [
        Card("one-off", "One-off costs", amounts.money(repaid.one_off, units), "Opening, closing and options, as paid"),
        Card("recurring", recurring, amounts.money(abs(repaid.recurring), units), "On average, as paid"),
    ]
    if repaid.periods is None:
        return [
            *found,
            Card("payback", "Payback", "Never", f"It saves nothing on average, or nothing in the last {length}"),
        ]
    remark = f"If the last {length}'s saving goes on" if repaid.is_beyond else "From the start, not discounted"
    if repaid.periods > 0:
        found.append(Card("payback", "Payback", f"{repaid.periods:,.1f} {length}s", remark))
    return found


def _service_remarks(changes: Changes) -> list[str]:
    old, new = (each.get("service") for each in (changes.old, changes.new))
    if old is None or new is None or abs(old - new) < 5e-4:
        return []
    return [f"The share of demand that is served goes from {old:.1%} to {new:.1%}."]


def _remarks(changes: Changes) -> list[str]:
    periods, rows = changes.new.periods, changes.new.get("costs_by_period", ())
    is_discounted = any(row["paid"] != row.get("present_value", row["paid"]) for row in rows)
    as_value = ", as present value" if is_discounted else ""
    over = [f"Totals are over {horizon(periods)}{as_value}."] if len(periods) > 1 else []
    doubt = [WITHIN_GAPS] if changes.is_within_gaps else []
    return [*over, *doubt, *_service_remarks(changes)]


def opening(changes: Changes, subject: str, against: str, remarks: list[str]) -> Opening:
    remarks = [against, *_remarks(changes), *remarks]
    return Opening(changes.headline(subject), remarks, cards(changes), changes.lists())


def changes_text(changes: Changes, remarks: list[str]) -> str:
    lines = [changes.headline(), *_remarks(changes), *remarks]
    rows = [(card.label, f"{card.value} ({card.remark[:1].lower()}{card.remark[1:]})") for card in cards(changes)]
    rows += [(label, some_of(names, 20)) for label, names in changes.lists().items()]
    width = max((len(label) for label, _ in rows), default=0)
    return "\n".join(map(printable, lines + [f"  {label:<{width}}  {value}" for label, value in rows]))


def cost_by_part(changes: Changes) -> Figure | None:
    parts = pd.DataFrame([each.get("costs") or {} for each in (changes.old, changes.new)], dtype=float).fillna(0.0)
    rise = (parts.iloc[1] - parts.iloc[0])[parts.any()]
    if not rise.any():
        return None
    labels, colours = (
        texts(str(part).capitalize().replace("_", " ") for part in rise.index),
        np.where(rise > 0, ALERT, COST).tolist(),
    )
    data, frame = bars(labels, rise.tolist(), colours, amounts.titled("Change", "cost", changes.units), "+,.0f")
    return Figure("cost-by-part", "Where the cost changes", "Savings are to the left.", data, frame)
