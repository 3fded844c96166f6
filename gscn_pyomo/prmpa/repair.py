"""Phased repair of a choice of sites: find the tiers that fall short, then mend the user's site rules."""

from typing import NamedTuple

import numpy as np

from gscn_pyomo.prmpa.arrays import Rows, Sites, add_to_rows
from gscn_pyomo.prmpa.jit import HUGE, Flags, Floats, clear, kernel
from gscn_pyomo.prmpa.knapsack import Cover, cheapest_cover, new_cover
from gscn_pyomo.prmpa.randomness import Random, uniform

SLACK = 1e-12


class Rules(NamedTuple):
    """Constraints on sites alone, each tier's need among them, scaled to a largest coefficient of 1."""

    rows: Rows
    activity: Floats  # by row, for the design in hand
    locked: Flags  # by site: just flipped by the predators, and not to be undone at once
    site_value: Floats  # from the Lagrangian
    offer: Floats
    cover: Cover


def new_rules(rows: Rows) -> Rules:
    sites = len(rows.first_entry) - 1
    return Rules(
        rows, np.zeros(len(rows.lower)), np.zeros(sites, np.bool_), np.zeros(sites), np.zeros(sites), new_cover(sites)
    )


@kernel
def _breach(rows: Rows, row: int, activity: float) -> float:
    excess = max(rows.lower[row] - activity, activity - rows.upper[row])
    return excess if excess > SLACK * (1 + abs(activity)) else 0.0


@kernel
def flip(rows: Rows, activity: Floats, design: Flags, site: int) -> float:
    """Open or close a site, and return how much that adds to the breach of the rules."""
    design[site] = not design[site]
    change = 0.0
    for k in range(rows.first_entry[site], rows.first_entry[site + 1]):
        row = rows.row[k]
        change -= _breach(rows, row, activity[row])
        activity[row] += rows.coefficient[k] if design[site] else -rows.coefficient[k]
        change += _breach(rows, row, activity[row])
    return change


@kernel
def total_breach(rows: Rows, activity: Floats, design: Flags) -> float:
    """Also sets `activity`."""
    clear(activity)
    for site in range(len(design)):
        add_to_rows(rows, site, 1.0 * design[site], activity)
    total = 0.0
    for row in range(len(activity)):
        total += _breach(rows, row, activity[row])
    return total


@kernel
def repair(sites: Sites, rules: Rules, design: Flags, random: Random) -> bool:
    """Make the design keep the rules, if that can be done in a few flips."""
    rows, activity, offer = rules.rows, rules.activity, rules.offer
    for site in range(len(design)):
        design[site] = min(max(1.0 * design[site], sites.lower[site]), sites.upper[site]) > 0
        barred = rules.locked[site] or not sites.upper[site]
        offer[site] = HUGE if barred else max(rules.site_value[site], 1e-9) * (0.8 + 0.4 * uniform(random))
    for tier in range(len(sites.need)):
        members = slice(sites.first_of_tier[tier], sites.first_of_tier[tier + 1])
        cheapest_cover(offer[members], sites.capacity[members], sites.need[tier], design[members], rules.cover)

    clear(offer)  # from here on: the step until which a site may not flip back
    for step in range(2 * len(design)):
        if total_breach(rows, activity, design) == 0:
            return True
        best, least = -1, HUGE
        for site in range(len(design)):
            if sites.lower[site] < sites.upper[site] and offer[site] <= step:
                change = flip(rows, activity, design, site)
                flip(rows, activity, design, site)
                score = change * (0.5 + uniform(random)) + 0.3 * uniform(random) + rules.locked[site] * (step < 8)
                if change != 0 and score < least:
                    best, least = site, score
        if best >= 0:
            design[best] = not design[best]
            offer[best] = step + 2 + 3 * uniform(random)
    return total_breach(rows, activity, design) == 0
