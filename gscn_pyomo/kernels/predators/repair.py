"""Phased repair of a choice of sites: find the tiers that fall short, then mend the user's site rules."""

from typing import NamedTuple

import numpy as np

from gscn_pyomo.compiler.arrays import HUGE, Flags, Floats, Rows, Sites
from gscn_pyomo.kernels.bounds.cover import Cover, cheapest_cover, new_cover
from gscn_pyomo.kernels.jit import kernel
from gscn_pyomo.kernels.pointers import by_pointer
from gscn_pyomo.kernels.randomness import Random, uniform
from gscn_pyomo.kernels.vectors import add_to_rows, clear, clip

ROUNDING = 1e-12


class Tuning(NamedTuple):
    """Repair is noisy on purpose, so that one broken design is not always mended the same way."""

    least_value: float = 1e-9  # of a site, for the cover
    lowest_factor: float = 0.8  # on that value
    factor_range: float = 0.4
    flip_noise: float = 0.3  # in units of a rule's largest coefficient
    locked_steps: int = 8  # for which a site that the predators flipped is spared
    shortest_tabu: int = 2  # steps before a site may flip back
    tabu_range: int = 3
    steps_per_site: int = 2


TUNING = Tuning()


@by_pointer
class Rules(NamedTuple):
    """Constraints on sites alone, each tier's need among them, scaled to a largest coefficient of 1."""

    rows: Rows
    activity: Floats  # by row, for the design in hand
    locked: Flags  # by site: just flipped by the predators, and not to be undone at once
    site_value: Floats  # from the Lagrangian
    noisy_value: Floats
    tabu_until: Floats  # by site: the step before which it may not flip back
    cover: Cover


def new_rules(rows: Rows) -> Rules:
    sites = len(rows.first_entry) - 1
    return Rules(
        rows=rows,
        activity=np.zeros(len(rows.lower)),
        locked=np.zeros(sites, np.bool_),
        site_value=np.zeros(sites),
        noisy_value=np.zeros(sites),
        tabu_until=np.zeros(sites),
        cover=new_cover(sites),
    )


@kernel
def _breach(rows: Rows, row: int, activity: float) -> float:
    excess = max(rows.lower[row] - activity, activity - rows.upper[row])
    return excess if excess > ROUNDING * (1 + abs(activity)) else 0.0


@kernel
def flip(rows: Rows, activity: Floats, design: Flags, site: int) -> float:
    """Open or close a site, and return how much that adds to the breach of the rules."""
    design[site] = not design[site]
    change = 0.0
    for entry in range(rows.first_entry[site], rows.first_entry[site + 1]):
        row = rows.row[entry]
        change -= _breach(rows, row, activity[row])
        activity[row] += rows.coefficient[entry] if design[site] else -rows.coefficient[entry]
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
    rows, activity, value = rules.rows, rules.activity, rules.noisy_value
    for site in range(len(design)):
        design[site] = clip(1.0 * design[site], sites.lower[site], sites.upper[site]) > 0
        if rules.locked[site] or not sites.upper[site]:
            value[site] = HUGE
        else:
            factor = TUNING.lowest_factor + TUNING.factor_range * uniform(random)
            value[site] = max(rules.site_value[site], TUNING.least_value) * factor
    for tier in range(len(sites.need)):
        members = slice(sites.first_of_tier[tier], sites.first_of_tier[tier + 1])
        cheapest_cover(value[members], sites.capacity[members], sites.need[tier], design[members], rules.cover)

    # A short tabu search on the breach mends the other rules.
    clear(rules.tabu_until)
    for step in range(TUNING.steps_per_site * len(design)):
        if total_breach(rows, activity, design) == 0:
            return True
        best, best_score = -1, HUGE
        for site in range(len(design)):
            if sites.lower[site] == sites.upper[site] or rules.tabu_until[site] > step:
                continue
            change = flip(rows, activity, design, site)
            flip(rows, activity, design, site)
            score = change * (0.5 + uniform(random)) + TUNING.flip_noise * uniform(random)
            score += rules.locked[site] and step < TUNING.locked_steps
            if change != 0 and score < best_score:
                best, best_score = site, score
        if best >= 0:
            design[best] = not design[best]
            rules.tabu_until[best] = step + TUNING.shortest_tabu + TUNING.tabu_range * uniform(random)
    return total_breach(rows, activity, design) == 0
