"""Each facility takes its best state, and more open where a cover asks for it."""

from typing import NamedTuple

import numpy as np

from gscn_pyomo.compiler.arrays import HUGE, Covers, Facilities, Flags, Floats, Ints
from gscn_pyomo.kernels.bounds.cover import Cover, cheapest_cover, new_cover
from gscn_pyomo.kernels.jit import Record, as_int, kernel
from gscn_pyomo.kernels.pointers import by_pointer
from gscn_pyomo.kernels.vectors import copy

NONE = -1
COVER_CELLS = 8192  # for all the covers of a step, which may be one for each period and tier
FEWEST_CELLS = 512


@by_pointer
class Choice(NamedTuple):
    """What the facilities make of one set of multipliers."""

    is_allowed: Flags  # by state
    value: Floats  # by state
    taken: Ints  # by facility: its state
    share: Floats  # by state: a running mean of being taken
    regret: Floats  # by state: at least what taking it would add to the bound
    dearest: Ints  # by tier: the cover that adds most, or NONE
    # Scratch space for one cover, by member.
    with_it: Ints
    price: Floats
    counts: Flags
    cover: Cover
    overruled: Ints  # by facility: the state that the best cover of its tier asks for


def new_choice(facilities: Facilities, covers: Covers) -> Choice:
    states, members = len(facilities.cost), len(facilities.first_state) - 1
    return Choice(
        is_allowed=np.ones(states, np.bool_),
        value=np.zeros(states),
        taken=np.zeros(members, np.int32),
        share=np.zeros(states),
        regret=np.zeros(states),
        dearest=np.zeros(len(covers.first_of_tier) - 1, np.int32),
        with_it=np.zeros(members, np.int32),
        price=np.zeros(members),
        counts=np.zeros(members, np.bool_),
        cover=new_cover(members, max(COVER_CELLS // max(len(covers.need), 2), FEWEST_CELLS)),
        overruled=np.zeros(members, np.int32),
    )


@kernel
def _best_state(facilities: Facilities, value: Floats, facility: int, bits: int) -> int:
    """Of those that `bits` marks; NONE if none is allowed."""
    best, first = NONE, facilities.first_state[facility]
    for state in range(first, facilities.first_state[facility + 1]):
        if bits >> (state - first) & 1 and value[state] < (HUGE / 2 if best == NONE else value[best]):
            best = state
    return best


@kernel
def _meet_cover(facilities: Facilities, covers: Covers, number: int, choice: Choice) -> float:
    """What it adds to open enough for one cover. `counts` marks the members that are then open."""
    first, count = covers.first_member[number], covers.first_member[number + 1] - covers.first_member[number]
    for i in range(count):
        facility, bits = as_int(covers.facility[first + i]), covers.states[first + i]
        choice.with_it[i] = with_it = _best_state(facilities, choice.value, facility, bits)
        choice.price[i] = HUGE if with_it == NONE else choice.value[with_it] - choice.value[choice.taken[facility]]
        choice.counts[i] = with_it != NONE and (with_it == choice.taken[facility] or not covers.is_chosen[first + i])
    capacity = covers.capacity[first : first + count]
    return cheapest_cover(choice.price[:count], capacity, covers.need[number], choice.counts[:count], choice.cover)


@kernel
def choose(facilities: Facilities, covers: Covers, choice: Choice, status: Record) -> float:
    """Each facility's best state, and for each tier the one cover that adds most; returns their value."""
    total = 0.0
    for facility in range(len(choice.taken)):
        choice.taken[facility] = choice.overruled[facility] = _best_state(
            facilities, choice.value, facility, as_int(-1)
        )
        if choice.taken[facility] == NONE:
            return HUGE
        total += choice.value[choice.taken[facility]]
    status.of_covers = 0.0
    for tier in range(len(covers.first_of_tier) - 1):
        dearest, most = NONE, 0.0
        for number in range(covers.first_of_tier[tier], covers.first_of_tier[tier + 1]):
            added = _meet_cover(facilities, covers, as_int(number), choice)
            if added > most:
                dearest, most = number, added
        choice.dearest[tier] = dearest
        if dearest == NONE:
            continue
        if dearest != covers.first_of_tier[tier + 1] - 1:
            _meet_cover(facilities, covers, as_int(dearest), choice)
        status.of_covers += most
        for member in range(covers.first_member[dearest], covers.first_member[dearest + 1]):
            i = member - covers.first_member[dearest]
            if choice.counts[i] and covers.is_chosen[member]:
                choice.overruled[covers.facility[member]] = choice.with_it[i]
    copy(choice.overruled, choice.taken)
    return total + status.of_covers


@kernel
def find_regrets(facilities: Facilities, covers: Covers, choice: Choice) -> None:
    """After `choose`. A state that helps to meet a cover is credited with its capacity, at that cover's rate."""
    value, regret, taken = choice.value, choice.regret, choice.taken
    for facility in range(len(taken)):
        taken[facility] = _best_state(facilities, value, facility, as_int(-1))
    for state in range(len(value)):
        regret[state] = value[state] - value[taken[facilities.facility[state]]]
    for number in choice.dearest:
        if number == NONE:
            continue
        added = _meet_cover(facilities, covers, as_int(number), choice)
        rate, in_part = choice.cover.in_part
        for member in range(covers.first_member[number], covers.first_member[number + 1]):
            if not covers.is_chosen[member]:
                continue
            facility = covers.facility[member]
            first, last = facilities.first_state[facility], facilities.first_state[facility + 1]
            least = HUGE
            for state in range(first, last):
                regret[state] -= rate * covers.capacity[member] * (covers.states[member] >> (state - first) & 1)
                least = min(least, regret[state])
            for state in range(first, last):
                regret[state] = max(regret[state] - least + in_part - added, 0.0)
    copy(choice.overruled, taken)


@kernel
def pass_on_shares(facilities: Facilities, choice: Choice) -> None:
    """The shares of states that are no longer allowed go to the state that is best now."""
    for facility in range(len(choice.taken)):
        left = 1.0
        for state in range(facilities.first_state[facility], facilities.first_state[facility + 1]):
            choice.share[state] *= choice.is_allowed[state]
            left -= choice.share[state]
        choice.share[choice.taken[facility]] += left
