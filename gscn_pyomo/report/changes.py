"""What changes from one design to another. It reads only the content of solution.json, so saved ones compare too."""

from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeAlias

import pandas as pd

from gscn_pyomo.network.units.labels import Units
from gscn_pyomo.report import amounts

Saved: TypeAlias = Mapping[str, Any]
Plan: TypeAlias = dict[tuple[str, str], list[str | None]]  # by tier and site, the periods in which it is open
NOISE = 1e-7  # of a total
POLLUTION_NOISE = 1e-4  # whole units leave two designs at one limit about so far apart


def _plan(solution: Saved) -> Plan:
    plan: Plan = defaultdict(list)
    for row in solution.get("open", ()):
        plan["", str(row["site"])].append(row.get("period"))
    for tier in ("manufacturer", "warehouse", "site"):
        plan |= {(tier, str(name)): [None] for name in solution.get(f"{tier}s", ())}
    return dict(plan)


def _gained(before: Saved, after: Saved) -> dict[tuple[str, str], list[str]]:
    """The sites that are open only `after`, each with the periods if only those differ."""
    was, now = _plan(before), _plan(after)
    by_name = {site: periods for (_, site), periods in was.items()}  # general tables have no tiers
    gained: dict[tuple[str, str], list[str]] = {}
    for key, periods in now.items():
        earlier = was.get(key) if ("open" in before) == ("open" in after) else by_name.get(key[1])
        if earlier is None:
            gained[key] = []
        elif None not in earlier and (further := [str(each) for each in periods if each and each not in earlier]):
            gained[key] = further
    return gained


def _in_words(sites: dict[tuple[str, str], list[str]]) -> list[str]:
    named = ((f"{tier} {site}" if tier != "site" else site, periods) for (tier, site), periods in sites.items())
    return [name.strip() + f" for {' and '.join(periods)}" * bool(periods) for name, periods in named]


def _new_options(before: Saved, after: Saved) -> list[str]:
    """Of the sites that are open in both, each from the first period in which it differs."""
    was = {(row["site"], row.get("period")): row.get("option") for row in before.get("open", ())}
    firsts: dict[tuple[str, str], str | None] = {}
    for row in after.get("open", ()):
        if (option := row.get("option")) and was.get((row["site"], row.get("period"))) not in (None, option):
            firsts.setdefault((row["site"], option), row.get("period"))
    return [f"{site} to {option}" + f" in {period}" * bool(period) for (site, option), period in firsts.items()]


def site_changes(before: Saved, after: Saved) -> str:
    changes = {"opens": _in_words(_gained(before, after)), "closes": _in_words(_gained(after, before))}
    changes["changes"] = _new_options(before, after)
    return "; ".join(f"{verb} {', '.join(names)}" for verb, names in changes.items() if names)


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


def _offers_used(solution: Saved) -> dict[str, None]:
    return dict.fromkeys(f"{row['supplier']} ({row['material']})" for row in solution.get("supply", ()))


def _difference(old: float | None, new: float | None, noise: float) -> float | None:
    if old is None or new is None:
        return None
    return 0.0 if abs(old - new) <= noise * abs(old) else old - new


@dataclass(repr=False)
class Changes:
    old: Saved
    new: Saved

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
    def moved(self) -> pd.DataFrame:
        """The customers whose largest source is another, largest first."""
        was, now, rows = _sources(self.old), _sources(self.new), []
        for customer in dict.fromkeys([*now, *was]):
            old, new = (max(sorted(each[customer]), key=each[customer].__getitem__, default="") for each in (was, now))
            if old != new:
                rows.append((customer, old, new, sum((now[customer] or was[customer]).values())))
        table = pd.DataFrame(rows, columns=["customer", "old_source", "new_source", "quantity"])
        return table.astype({"quantity": float}).sort_values("quantity", ascending=False, kind="stable")

    def lists(self) -> dict[str, list[str]]:
        was, now = _offers_used(self.old), _offers_used(self.new)
        lists = {
            "Opens": _in_words(_gained(self.old, self.new)),
            "Closes": _in_words(_gained(self.new, self.old)),
            "Changes": _new_options(self.old, self.new),
            "Starts buying from": [offer for offer in now if offer not in was],
            "Stops buying from": [offer for offer in was if offer not in now],
        }
        return {label: names for label, names in lists.items() if names}

    def headline(self) -> str:
        saving, avoided, units = self.saving, self.avoided, self.units
        if saving is None:
            return "The costs of the two designs are not both known."
        verbs = ("gains {}", "loses {}") if self.new.get("sense") == "maximize" else ("saves {}", "costs {} more")
        money = verbs[saving < 0].format(amounts.money(abs(saving), units)) if saving else "costs the same"
        if not avoided:
            return f"The design {money}."
        amount = amounts.pollution(abs(avoided), units) + " of pollution" * (not units.pollution)
        joint = "and" if (saving > 0) == (avoided > 0) else "but"
        return f"The design {money}, {joint} {'avoids' if avoided > 0 else 'adds'} {amount}."
