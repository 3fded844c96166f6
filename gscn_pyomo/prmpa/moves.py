"""The neighbourhood: close and open up to two sites each in one tier, most promising first."""

from typing import NamedTuple

import numpy as np

from gscn_pyomo.prmpa.arrays import Sites
from gscn_pyomo.prmpa.jit import HUGE, Flags, Floats, Ints, as_int, kernel, sort_by
from gscn_pyomo.prmpa.repair import Rules, flip

PAIRED = 12  # the most promising sites on each side, from which pairs are made
DISTRUST = 0.8  # the share of a move's last underestimate that is added to its next estimate
ERROR_SLOTS = 1 << 16


class Moves(NamedTuple):
    """A shortlist in order of promise. The last site, which is always open, stands for "none"."""

    sites: Ints  # move by (close, close, open, open)
    score: Floats
    estimate: Floats
    error: Floats  # by a move's hash: how far its estimate last fell short
    order: Ints
    promise: Floats
    pairs: Ints  # side by pair by two sites


def new_moves(sites: int, shortlist: int) -> Moves:
    return Moves(
        sites=np.zeros((shortlist, 4), np.int64),
        score=np.zeros(shortlist),
        estimate=np.zeros(shortlist),
        error=np.zeros(ERROR_SLOTS),
        order=np.zeros(sites, np.int32),
        promise=np.zeros(sites),
        pairs=np.zeros((2, (PAIRED + 1) ** 2, 2), np.int64),
    )


@kernel
def error_slot(site_hash: Ints, move: tuple[int, int, int, int]) -> int:
    closing, opening = site_hash[move[0]] + site_hash[move[1]], site_hash[move[2]] + site_hash[move[3]]
    return (closing + 3 * opening) & (ERROR_SLOTS - 1)


@kernel
def apply(rules: Rules, design: Flags, move: tuple[int, int, int, int]) -> float:
    """Make the move, or undo it; returns how much that adds to the breach of the rules."""
    change = 0.0
    for site in move:
        if site != len(design) - 1:
            change += flip(rules.rows, rules.activity, design, site)
    return change


@kernel
def _consider(
    moves: Moves, rules: Rules, design: Flags, site_hash: Ints, move: tuple[int, int, int, int], estimate: float
) -> None:
    score = estimate + DISTRUST * moves.error[error_slot(site_hash, move)]
    if score >= moves.score[-1]:
        return
    breach = apply(rules, design, move)
    apply(rules, design, move)
    if breach > 1e-13:
        return
    place = len(moves.score) - 1
    while place and moves.score[place - 1] > score:
        moves.score[place], moves.estimate[place] = moves.score[place - 1], moves.estimate[place - 1]
        for k in range(4):
            moves.sites[place, k] = moves.sites[place - 1, k]
        place -= 1
    moves.score[place], moves.estimate[place] = score, estimate
    for k in range(4):
        moves.sites[place, k] = move[k]


@kernel
def _pair_up(ranked: Ints, none: int, pairs: Ints) -> int:
    """No site, then each of the first few alone, then each two of them."""
    pairs[0, 0], pairs[0, 1] = none, none
    count = 1
    for second in range(-1, min(len(ranked), PAIRED)):
        for first in range(second + 1, min(len(ranked), PAIRED)):
            one, other = as_int(ranked[first]), as_int(ranked[second]) if second >= 0 else none
            pairs[count, 0], pairs[count, 1] = min(one, other), max(one, other)
            count += 1
    return count


@kernel
def shortlist(
    sites: Sites, rules: Rules, design: Flags, site_hash: Ints, change: Floats, saving: Floats, moves: Moves, bar: float
) -> None:
    """List the moves that keep the rules and whose score is under `bar`; unused places score `bar`."""
    none, capacity = len(design) - 1, sites.capacity
    for place in range(len(moves.score)):
        moves.score[place] = bar
    change[none] = 0.0
    for site in range(len(design)):
        saving[site, none], saving[none, site] = 0.0, 0.0
    for tier in range(len(sites.need)):
        spare, rate, opened, closed = -sites.need[tier], HUGE, 0, len(design)
        for site in range(sites.first_of_tier[tier], sites.first_of_tier[tier + 1]):
            spare += capacity[site] * design[site]
            if sites.lower[site] == sites.upper[site] or rules.locked[site]:
                continue
            if design[site]:
                moves.order[opened] = site
                opened += 1
            else:
                closed -= 1
                moves.order[closed] = site
                rate = min(rate, change[site] / max(capacity[site], 1e-9))
        can_close, can_open = moves.order[:opened], moves.order[closed:]
        rate = max(rate, 0.0) if len(can_open) else 0.0  # what a unit of capacity costs to replace
        for site in can_close:
            moves.promise[site] = change[site] + rate * capacity[site]
        for site in can_open:
            moves.promise[site] = change[site] - rate * capacity[site]

        for i in range(-1, len(can_open)):
            new = as_int(can_open[i]) if i >= 0 else none
            for j in range(-1, len(can_close)):
                old = as_int(can_close[j]) if j >= 0 else none
                guess = change[old] + change[new] - saving[new, old]
                if guess < moves.score[-1] and old != new and capacity[old] - capacity[new] <= spare:
                    _consider(moves, rules, design, site_hash, (old, none, new, none), guess)

        sort_by(can_close, moves.promise)
        sort_by(can_open, moves.promise)
        closings, openings = (_pair_up(can_close, none, moves.pairs[0]), _pair_up(can_open, none, moves.pairs[1]))
        for i in range(openings):
            c, d = moves.pairs[1, i, 0], moves.pairs[1, i, 1]
            for j in range(closings):
                a, b = moves.pairs[0, j, 0], moves.pairs[0, j, 1]
                if b == d or capacity[a] + capacity[b] - capacity[c] - capacity[d] > spare:
                    continue
                guess = change[a] + change[b] + change[c] + change[d]
                guess -= max(saving[c, a], saving[d, a]) + max(saving[c, b], saving[d, b])
                if guess < moves.score[-1]:
                    _consider(moves, rules, design, site_hash, (a, b, c, d), guess)
