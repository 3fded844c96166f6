"""The neighbourhood: close and open up to two sites each in one tier, most promising first."""

from typing import NamedTuple, TypeAlias

import numpy as np

from gscn_pyomo.compiler.arrays import HUGE, Flags, Floats, Ints, Sites
from gscn_pyomo.kernels.jit import as_int, kernel
from gscn_pyomo.kernels.pointers import by_pointer
from gscn_pyomo.kernels.predators.estimates import Estimates
from gscn_pyomo.kernels.predators.repair import Rules, flip
from gscn_pyomo.kernels.vectors import sort_by

Move: TypeAlias = tuple[int, int, int, int]  # close, close, open, open; the site that is always open stands for none
ROUNDING = 1e-13
TINY = 1e-9  # in place of a capacity of 0


class Tuning(NamedTuple):
    shortlist: int = 8  # moves whose flows are solved before a design counts as a local optimum
    paired: int = 12  # the most promising sites on each side, from which pairs are made
    distrust: float = 0.8  # the share of a move's last underestimate that is added to its next estimate
    error_slots: int = 1 << 16


TUNING = Tuning()


@by_pointer
class Moves(NamedTuple):
    """A shortlist in order of promise."""

    sites: Ints  # place by the four sites of a move
    score: Floats
    estimate: Floats
    error: Floats  # by a move's hash: how far its estimate last fell short
    order: Ints
    promise: Floats
    pairs: Ints  # side by pair by two sites


def new_moves(sites: int) -> Moves:
    return Moves(
        sites=np.zeros((TUNING.shortlist, 4), np.int64),
        score=np.zeros(TUNING.shortlist),
        estimate=np.zeros(TUNING.shortlist),
        error=np.zeros(TUNING.error_slots),
        order=np.zeros(sites, np.int32),
        promise=np.zeros(sites),
        pairs=np.zeros((2, (TUNING.paired + 1) ** 2, 2), np.int64),
    )


@kernel
def error_slot(site_hash: Ints, move: Move) -> int:
    closing = site_hash[move[0]] + site_hash[move[1]]
    opening = site_hash[move[2]] + site_hash[move[3]]
    return (closing + 3 * opening) & (TUNING.error_slots - 1)  # the factor tells a move from its reverse


@kernel
def apply(rules: Rules, design: Flags, move: Move) -> float:
    """Make the move, or undo it; returns how much that adds to the breach of the rules."""
    change = 0.0
    for site in move:
        if site != len(design) - 1:
            change += flip(rules.rows, rules.activity, design, site)
    return change


@kernel
def _consider(moves: Moves, rules: Rules, design: Flags, site_hash: Ints, move: Move, estimate: float) -> None:
    """Put the move in its place on the shortlist, if it has one and keeps the rules."""
    score = estimate + TUNING.distrust * moves.error[error_slot(site_hash, move)]
    if score >= moves.score[-1]:
        return
    breach = apply(rules, design, move)
    apply(rules, design, move)
    if breach > ROUNDING:
        return
    place = len(moves.score) - 1
    while place and moves.score[place - 1] > score:
        moves.score[place] = moves.score[place - 1]
        moves.estimate[place] = moves.estimate[place - 1]
        for part in range(4):
            moves.sites[place, part] = moves.sites[place - 1, part]
        place -= 1
    moves.score[place] = score
    moves.estimate[place] = estimate
    for part in range(4):
        moves.sites[place, part] = move[part]


@kernel
def _pair_up(ranked: Ints, none: int, pairs: Ints) -> int:
    """No site, then each of the first few alone, then each two of them."""
    pairs[0, 0] = none
    pairs[0, 1] = none
    count = 1
    few = min(len(ranked), TUNING.paired)
    for second in range(-1, few):
        other = as_int(ranked[second]) if second >= 0 else none
        for first in range(second + 1, few):
            pairs[count, 0] = min(as_int(ranked[first]), other)
            pairs[count, 1] = max(as_int(ranked[first]), other)
            count += 1
    return count


@kernel
def shortlist(
    sites: Sites, rules: Rules, design: Flags, site_hash: Ints, estimates: Estimates, moves: Moves, bar: float
) -> None:
    """List the moves that keep the rules and whose score is under `bar`; unused places score `bar`."""
    change, saving, capacity = estimates.change, estimates.saving, sites.capacity
    none = len(design) - 1
    for place in range(len(moves.score)):
        moves.score[place] = bar
    change[none] = 0.0
    for site in range(len(design)):
        saving[site, none] = 0.0
        saving[none, site] = 0.0

    for tier in range(len(sites.need)):
        # The sites that may close fill `order` from the front, and those that may open from the back.
        spare = -sites.need[tier]
        front, back = 0, len(design)
        rate = HUGE  # what a unit of capacity costs to replace
        for site in range(sites.first_of_tier[tier], sites.first_of_tier[tier + 1]):
            spare += capacity[site] * design[site]
            if sites.lower[site] == sites.upper[site] or rules.locked[site]:
                continue
            if design[site]:
                moves.order[front] = site
                front += 1
            else:
                back -= 1
                moves.order[back] = site
                rate = min(rate, change[site] / max(capacity[site], TINY))
        can_close, can_open = moves.order[:front], moves.order[back:]
        rate = max(rate, 0.0) if len(can_open) else 0.0

        # Every opening, closing and swap of single sites.
        for i in range(-1, len(can_open)):
            new = as_int(can_open[i]) if i >= 0 else none
            for j in range(-1, len(can_close)):
                old = as_int(can_close[j]) if j >= 0 else none
                guess = change[old] + change[new] - saving[new, old]
                if guess < moves.score[-1] and old != new and capacity[old] - capacity[new] <= spare:
                    _consider(moves, rules, design, site_hash, (old, none, new, none), guess)

        # Moves with two sites on a side, among the most promising.
        for site in can_close:
            moves.promise[site] = change[site] + rate * capacity[site]
        for site in can_open:
            moves.promise[site] = change[site] - rate * capacity[site]
        sort_by(can_close, moves.promise)
        sort_by(can_open, moves.promise)
        closings, openings = moves.pairs[0], moves.pairs[1]
        closing_count = _pair_up(can_close, none, closings)
        for i in range(_pair_up(can_open, none, openings)):
            new, new_too = openings[i, 0], openings[i, 1]
            for j in range(closing_count):
                old, old_too = closings[j, 0], closings[j, 1]
                lost = capacity[old] + capacity[old_too] - capacity[new] - capacity[new_too]
                if old_too == new_too or lost > spare:  # equal only if both are none
                    continue
                saved = max(saving[new, old], saving[new_too, old]) + max(
                    saving[new, old_too], saving[new_too, old_too]
                )
                guess = change[old] + change[old_too] + change[new] + change[new_too] - saved
                if guess < moves.score[-1]:
                    _consider(moves, rules, design, site_hash, (old, old_too, new, new_too), guess)
