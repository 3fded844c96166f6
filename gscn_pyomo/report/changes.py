"""What changes from one design to another. It reads only the content of solution.json, so saved ones compare too."""

from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import chain
from typing import Any, TypeAlias

import pandas as pd

from gscn_pyomo.errors import some_of
from gscn_pyomo.network.units.labels import Units
from gscn_pyomo.report import amounts

Saved: TypeAlias = Mapping[str, Any]
Plan: TypeAlias = dict[tuple[str, str], list[str | None]]  # by tier and site, the periods in which it is open
AS_SAVED = "as saved"  # the method of a design that was priced, and not searched for
NOISE = 1e-7  # of a total
POLLUTION_NOISE = 1e-4  # whole units leave two designs at one limit about so far apart


class Design(dict[str, Any]):
    """A solution.json that is to be compared with many others, so that what follows from it is worked out once."""

    @classmethod
    def of(cls, saved: Saved) -> "Design":
        return saved if isinstance(saved, Design) else cls(saved)

    @cached_property
    def periods(self) -> list[str]:
        """In order. Where a file has no costs by period, the site that is open longest shows that."""
        paid, moved = ([row.get("period") for row in self.get(name, ())] for name in ("costs_by_period", "flows"))
        named = chain(paid, *sorted(self.plan.values(), key=len, reverse=True), moved)
        return list(dict.fromkeys(map(str, filter(None, named))))

    @cached_property
    def plan(self) -> Plan:
        plan: Plan = defaultdict(list)
        for row in self.get("open", ()):
            plan["", str(row["site"])].append(row.get("period"))
        for tier in ("manufacturer", "warehouse", "site"):
            plan |= {(tier, str(name)): [None] for name in self.get(f"{tier}s", ())}
        return dict(plan)

    @cached_property
    def main_sources(self) -> dict[str, tuple[str, float]]:
        """By customer: the site that sends it most, and all that it receives."""
        return {name: (max(sorted(own), key=own.__getitem__), own.total()) for name, own in _sources(self).items()}

    @cached_property
    def offers_used(self) -> dict[str, None]:
        """Of general tables: what is made at a site that receives nothing."""
        receivers = {row["to"] for row in self.get("flows", ())}
        offers = [(row["supplier"], row["material"]) for row in self.get("supply", ())]
        offers += [(row["site"], row.get("recipe")) for row in self.get("runs", ()) if row["site"] not in receivers]
        return dict.fromkeys(f"{site} ({what})" if what else str(site) for site, what in offers)


def span_of(periods: list[Any], every: list[str]) -> str:
    """Blank if they are all."""
    if periods == every or len(every) < 2 or None in periods:
        return ""
    if periods == every[: len(periods)]:
        return f"until {periods[-1]}"
    return f"from {periods[0]}" if periods == every[-len(periods) :] else f"in {', '.join(map(str, periods))}"


def _gained(before: Design, after: Design) -> dict[tuple[str, str], list[str]]:
    """The sites that are open only `after`, each with the periods in which that is so."""
    by_name = {site: periods for (_, site), periods in before.plan.items()}  # general tables have no tiers
    gained: dict[tuple[str, str], list[str]] = {}
    for key, periods in after.plan.items():
        earlier = before.plan.get(key) if ("open" in before) == ("open" in after) else by_name.get(key[1])
        further = [str(each) for each in periods if each and each not in (earlier or ())]
        if earlier is None or (further and None not in earlier):
            gained[key] = further
    return gained


def _in_words(before: Design, after: Design) -> list[str]:
    names, every = [], after.periods
    for (tier, site), periods in _gained(before, after).items():
        name = site if tier == "site" else f"{tier} {site}"
        if len(every) > 1 and periods:
            is_to_the_end = periods == every[-len(periods) :]
            name += f" from {periods[0]}" if is_to_the_end else f" for {' and '.join(periods)}"
        names.append(name.strip())
    return names


def _new_options(before: Saved, after: Saved) -> list[str]:
    """Of the sites that are open in both, each from the first period in which it differs."""
    was = {(row["site"], row.get("period")): row.get("option") for row in before.get("open", ())}
    firsts: dict[tuple[str, str], str | None] = {}
    for row in after.get("open", ()):
        if (option := row.get("option")) and was.get((row["site"], row.get("period"))) not in (None, option):
            firsts.setdefault((row["site"], option), row.get("period"))
    return [f"{site} to {option}" + (f" in {period}" if period else "") for (site, option), period in firsts.items()]


def site_changes(before: Saved, after: Saved) -> str:
    old, new = Design.of(before), Design.of(after)
    changes = {"opens": _in_words(old, new), "closes": _in_words(new, old), "changes": _new_options(old, new)}
    return "; ".join(f"{verb} {some_of(names, len(names))}" for verb, names in changes.items() if names)


def _sources(solution: Saved) -> dict[str, Counter[str]]:
    """By customer, what each site sends it, over all products and periods."""
    weights, sources = solution.get("weights") or {}, defaultdict[str, Counter[str]](Counter)
    rows = [(row["warehouse"], row["customer"], row) for row in solution.get("delivery", ())]
    if flows := solution.get("flows"):
        ordered = _orders(solution)
        rows = [(row["from"], row["to"], row) for row in flows if (row["to"], row.get("product")) in ordered]
    for source, customer, row in rows:
        sources[str(customer)][str(source)] += row["quantity"] * weights.get(row.get("case"), 1)
    return sources


def _orders(solution: Saved) -> set[tuple[str, str | None]]:
    """Format 2 lists no demand. A customer takes in more of a product than it sends on or keeps, and runs nothing."""
    received, passed_on = Counter[Any](), Counter[Any]()
    for row in solution["flows"]:
        received[row["to"], row.get("product")] += row["quantity"]
        passed_on[row["from"], row.get("product")] += row["quantity"]
    for row in solution.get("stock", ()):
        passed_on[row["site"], row.get("product")] += row["quantity"]
    makers = {row["site"] for row in solution.get("runs", ())}
    return {key for key, amount in received.items() if key[0] not in makers and passed_on[key] < (1 - 1e-5) * amount}


def _difference(old: float | None, new: float | None, noise: float) -> float | None:
    if old is None or new is None:
        return None
    return 0.0 if abs(old - new) <= noise * abs(old) else old - new


@dataclass(repr=False, init=False)
class Changes:
    old: Design
    new: Design

    def __init__(self, old: Saved, new: Saved) -> None:
        self.old, self.new = Design.of(old), Design.of(new)

    @property
    def units(self) -> Units:
        return Units.named_in(self.new.get("units") or self.old.get("units") or {})

    @property
    def cost(self) -> list[Any]:
        return [each.get("cost") for each in (self.old, self.new)]

    @property
    def pollution(self) -> list[Any]:
        return [(each.get("pollution") or {}).get("total") for each in (self.old, self.new)]

    @property
    def saving(self) -> float | None:
        """Where the objective is maximised, its gain."""
        fall = _difference(self.cost[0], self.cost[1], NOISE)
        return fall and (-fall if self.new.get("sense") == "maximize" else fall)

    @property
    def is_within_gaps(self) -> bool:
        """Whether the worse of the two is not proved to be so: a longer solve might still turn them round."""
        if self.saving is None:
            return False
        sign = -1 if self.new.get("sense") == "maximize" else 1
        better, worse = sorted((self.old, self.new), key=lambda each: (sign * each["cost"], each.get("gap") or 0))
        if (bound := worse.get("lower_bound")) is None:
            return worse.get("status") == "feasible" and worse.get("method") != AS_SAVED
        return sign * (better["cost"] - bound) > NOISE * abs(bound)

    @property
    def avoided(self) -> float | None:
        return _difference(self.pollution[0], self.pollution[1], POLLUTION_NOISE)

    @property
    def abatement_cost(self) -> float | None:
        """For each tonne avoided, or each unit if that is no mass. It is negative where money is saved too."""
        if self.saving is None or self.avoided is None or self.avoided <= 0:
            return None
        return -self.saving / (self.avoided * (amounts.tonnes(self.units) or 1))

    @property
    def opened(self) -> list[str]:
        return [site for _, site in _gained(self.old, self.new)]

    @property
    def closed(self) -> list[str]:
        return [site for _, site in _gained(self.new, self.old)]

    @cached_property
    def moving(self) -> list[tuple[str, str, str, float]]:
        """The customers whose largest source is another."""
        was, now, none = self.old.main_sources, self.new.main_sources, ("", 0.0)
        both = ((customer, was.get(customer, none), now.get(customer, none)) for customer in {**now, **was})
        return [(customer, old[0], new[0], new[1] or old[1]) for customer, old, new in both if old[0] != new[0]]

    @cached_property
    def moved(self) -> pd.DataFrame:
        """Those, largest first."""
        table = pd.DataFrame(self.moving, columns=["customer", "old_source", "new_source", "quantity"])
        return table.astype({"quantity": float}).sort_values("quantity", ascending=False, kind="stable")

    def lists(self) -> dict[str, list[str]]:
        was, now = self.old.offers_used, self.new.offers_used
        decisions = {site for each in (self.old, self.new) for tier, site in each.plan if not tier}
        lists = {
            "Opens": _in_words(self.old, self.new),
            "Closes": _in_words(self.new, self.old),
            "Changes": _new_options(self.old, self.new),
            "Starts buying from": [each for each in now if each not in was and each.split(" (")[0] not in decisions],
            "Stops buying from": [each for each in was if each not in now and each.split(" (")[0] not in decisions],
        }
        return {label: names for label, names in lists.items() if names}

    def headline(self, subject: str = "The design") -> str:
        saving, avoided, units = self.saving, self.avoided, self.units
        if saving is None:
            return "The costs of the two designs are not both known."
        verbs = ("gains {}", "loses {}") if self.new.get("sense") == "maximize" else ("saves {}", "costs {} more")
        money = verbs[saving < 0].format(amounts.money(abs(saving), units)) if saving else "costs the same"
        if not avoided:
            return f"{subject} {money}."
        amount = amounts.pollution(abs(avoided), units) + (" of pollution" if not units.pollution else "")
        joint = "and" if (saving > 0) == (avoided > 0) else "but"
        return f"{subject} {money}, {joint} {'avoids' if avoided > 0 else 'adds'} {amount}."
