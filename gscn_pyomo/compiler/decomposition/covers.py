"""Covers for a decomposition: the capacity that must be open on each cut between supply and demand.

Any multipliers on the priced rows give a valid one. We take those that count demand in amounts, and then pass them
upstream one tier at a time, so that the lanes of that tier cancel out.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from gscn_pyomo.compiler.arrays import HUGE, Covers, Facilities, PricedLanes, Rows
from gscn_pyomo.compiler.compressed import Compressed, starts
from gscn_pyomo.compiler.decomposition.facilities import States
from gscn_pyomo.compiler.recognition.groups import NONE, least_by, numbered, sum_by

MOST_FAMILIES = 32  # of demands that share capacity, such as those of one period; each takes passes over all lanes
MOST_TIERS = 6
MAIN_SHARE = 0.6  # of the most that a facility gives to any cut
NOISE = 1e-9


class Cut(NamedTuple):
    capacity: np.ndarray  # by state
    need: float
    depth: int  # the tiers between it and the demand
    price: np.ndarray  # by priced row
    gain: np.ndarray  # by knapsack


def find_covers(lanes: PricedLanes, facilities: Facilities, states: States) -> Covers:
    """A facility is chosen at one depth: that of the tightest cut among those that it gives most to."""
    cuts, count = list(_cuts(lanes, facilities, states)), states.always
    given = np.array([np.maximum.reduceat(cut.capacity, states.first[:-1])[:-1] for cut in cuts])
    given = given.reshape(len(cuts), count)
    depth = np.array([cut.depth for cut in cuts])[:, None]
    needs = np.array([cut.need for cut in cuts])
    tightness = needs / np.maximum(given.sum(axis=1), NOISE)
    is_top = (given > 0) & (given >= MAIN_SHARE * given.max(axis=0, initial=0))
    is_chosen = given > 0
    if cuts:
        is_chosen &= depth == depth[np.where(is_top, tightness[:, None], -np.inf).argmax(axis=0), 0]
    useful = np.flatnonzero(is_chosen.any(axis=1) & (needs > 0))

    cover, facility = np.nonzero(is_chosen[useful])
    label = Compressed.from_entries(cover, facility, cover, len(useful)).components(count)
    tier = numbered(label[is_chosen[useful].argmax(axis=1)] if len(useful) else useful)
    useful = useful[np.argsort(tier, kind="stable")]
    cover, facility = np.nonzero(given[useful])
    bits = [np.add.reduceat(states.bit * (cuts[each].capacity > 0), states.first[:-1]) for each in useful]
    return Covers(
        first_of_tier=starts(np.bincount(tier)),
        need=needs[useful].astype(float),
        first_member=starts(np.bincount(cover, minlength=len(useful))),
        facility=facility.astype(np.int32),
        states=np.array(bits, np.int64).reshape(-1, count + 1)[cover, facility],
        capacity=given[useful][cover, facility],
        is_chosen=is_chosen[useful][cover, facility],
        prices=_by_cover([cuts[each].price for each in useful]),
        gains=_by_cover([cuts[each].gain for each in useful]),
    )


def _by_cover(vectors: list[np.ndarray]) -> Compressed:
    table = np.array(vectors, ndmin=2)
    cover, index = np.nonzero(table)
    return Compressed.from_entries(cover, index, table[cover, index], len(vectors))


def _cuts(lanes: PricedLanes, facilities: Facilities, states: States) -> Iterator[Cut]:
    entries, rows = Compressed(lanes.first_entry, lanes.row, lanes.coefficient), facilities.rows
    knapsack = np.repeat(np.arange(len(lanes.first) - 1), np.diff(lanes.first))
    requirement = np.clip(0.0, rows.lower, rows.upper)
    is_balance = ((rows.lower == 0) | (rows.upper == 0)) & (requirement == 0)
    is_balance[rows.row] = False
    is_decided = facilities.state[facilities.first_option[:-1]] < states.first[-2]

    asked = entries.where((entries.value * requirement[entries.index] > 0) & is_decided[knapsack][entries.lines()])
    size = -least_by(asked.index, -np.abs(asked.value), len(requirement))
    by_knapsack = asked._replace(start=asked.start[lanes.first])
    demands = np.flatnonzero(size > 0)
    family = numbered(by_knapsack.components(len(requirement))[demands])
    for number in np.argsort(-np.bincount(family), kind="stable")[:MOST_FAMILIES]:
        price, members = np.zeros(len(requirement)), demands[family == number]
        price[members] = np.sign(requirement[members]) / size[members]
        for depth in range(MOST_TIERS):
            gain = entries.dot(price)
            gain[gain < NOISE] = 0
            yield _cut(gain, knapsack, price, float(price @ requirement), depth, lanes, facilities)
            if not _pass_upstream(price, gain, entries, knapsack, is_balance, rows):
                break


def _cut(
    gain: np.ndarray,
    knapsack: np.ndarray,
    price: np.ndarray,
    need: float,
    depth: int,
    lanes: PricedLanes,
    facilities: Facilities,
) -> Cut:
    count, rows = len(lanes.first) - 1, facilities.rows
    of_option = np.repeat(np.arange(count), np.diff(facilities.first_option))
    by_bounds = sum_by(knapsack, gain * lanes.upper, count)[of_option]
    best_gain = np.maximum(-least_by(knapsack, -gain, count), 0)
    by_capacity = best_gain[of_option] * facilities.capacity
    capacity = sum_by(facilities.state, np.minimum(by_bounds, by_capacity), len(facilities.cost))
    capacity += np.maximum(Compressed(rows.first_entry, rows.row, rows.coefficient).dot(price), 0)
    slack = NOISE * (need + np.minimum(lanes.upper, HUGE)[gain > 0].max(initial=0))
    return Cut(capacity, need - capacity[-1] - slack, depth, price.copy(), best_gain)


def _pass_upstream(
    price: np.ndarray, gain: np.ndarray, entries: Compressed, knapsack: np.ndarray, is_balance: np.ndarray, rows: Rows
) -> bool:
    """Through the knapsacks whose lanes each start at one balance and fan out from it, which stock does not."""
    gaining = np.flatnonzero(gain)
    tails = entries.take(gaining)
    tails = tails.where((is_balance & (price == 0))[tails.index])
    count = knapsack.max(initial=NONE) + 1
    is_unclear = np.bincount(knapsack[gaining], tails.counts() != 1, count) > 0
    own = knapsack[gaining][tails.lines()]
    distinct = np.unique(own * len(price) + tails.index) // len(price)
    fans_out = np.bincount(own, minlength=count) > np.bincount(distinct, minlength=count)
    passed = tails.where((fans_out & ~is_unclear)[own])
    wanted = -gain[gaining][passed.lines()] / passed.value
    is_valid = (
        np.where(wanted > 0, rows.lower[passed.index], rows.upper[passed.index]) == 0
    )  # an inequality has one sign
    order = np.flatnonzero(is_valid)[np.argsort(np.abs(wanted[is_valid]))]
    price[passed.index[order]] = wanted[order]
    return bool(len(order))
