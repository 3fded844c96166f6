"""Freight allocation under single sourcing: each customer gets one lane, within the sites' capacities.

Simulated annealing over shifts, swaps and ejections. Capacities may be broken at a price that adapts: it rises at a
site that is overloaded, and falls back towards the site's rent in the continuous flow where it is not.
"""

from typing import NamedTuple

import numpy as np

from gscn_pyomo.compiler.arrays import HUGE, Floats, Ints
from gscn_pyomo.kernels.jit import Record, as_int, entry, kernel
from gscn_pyomo.kernels.randomness import TABLE_SIZE, Random, below
from gscn_pyomo.kernels.vectors import copy

NONE = -1


class Tuning(NamedTuple):
    shift_share: int = 4  # one move in so many ejects no one
    swap_share: int = 2  # one ejection in so many tries to send the ejected customer back the other way
    rise: float = 1.04  # of an overloaded site's price, after each sweep
    first_rise: float = 1.25  # until an assignment has kept every capacity
    fall: float = 0.99  # of every other's
    feasible_fall: float = 0.9  # of all, after a sweep that saw no overload


TUNING = Tuning()


class Choices(NamedTuple):
    """The lanes that customers choose among, customer by customer. A bin is an open site arc."""

    first: Ints  # by customer, and one more
    customer: Ints  # by choice
    bin: Ints
    cost: Floats  # for all of the demand, and with the bin's rent in it
    demand: Floats  # by customer
    capacity: Floats  # by bin
    rent: Floats
    choice_in: Ints  # customer by bin, or NONE
    thresholds: Floats  # draws of an exponential distribution


class Assignment(NamedTuple):
    choice: Ints  # by customer
    best: Ints  # the cheapest seen that keeps every capacity
    load: Floats  # by bin
    price: Floats  # by bin: of a unit of overload, beyond the rent
    members: Ints  # bin by place
    size: Ints  # by bin
    place: Ints  # by customer


@kernel
def _charge(choices: Choices, state: Assignment, bin_: int, load: float) -> float:
    """Unused capacity wastes its rent; overload pays the price."""
    spare = choices.capacity[bin_] - load
    return spare * choices.rent[bin_] if spare >= 0 else -spare * state.price[bin_]


@kernel
def _change(choices: Choices, state: Assignment, bin_: int, more: float) -> float:
    load = state.load[bin_]
    return _charge(choices, state, bin_, load + more) - _charge(choices, state, bin_, load)


@kernel
def _move(choices: Choices, state: Assignment, choice: int) -> int:
    """Give a customer this choice; returns the change in the number of overloaded bins."""
    customer, new = choices.customer[choice], choices.bin[choice]
    old = choices.bin[state.choice[customer]]
    before = int(state.load[old] > choices.capacity[old]) + int(state.load[new] > choices.capacity[new])
    state.size[old] -= 1
    last = state.members[old, state.size[old]]
    state.members[old, state.place[customer]] = last
    state.place[last] = state.place[customer]
    state.members[new, state.size[new]] = customer
    state.place[customer] = state.size[new]
    state.size[new] += 1
    state.load[old] -= choices.demand[customer]
    state.load[new] += choices.demand[customer]
    state.choice[customer] = choice
    return int(state.load[old] > choices.capacity[old]) + int(state.load[new] > choices.capacity[new]) - before


@kernel
def _cost(choices: Choices, state: Assignment) -> float:
    """Over that of the continuous flow, for an assignment that keeps every capacity."""
    total = 0.0
    for choice in state.choice:
        total += choices.cost[choice]
    for bin_ in range(len(state.load)):
        total += (choices.capacity[bin_] - state.load[bin_]) * choices.rent[bin_]
    return total


@entry
def anneal(
    choices: Choices, state: Assignment, sweeps: int, hot: float, cold: float, random: Random, control: Record
) -> float:
    """Improve on `state.choice`. Returns the cost of `state.best`, or HUGE if no assignment kept the capacities."""
    overloaded = 0
    for bin_ in range(len(state.load)):
        state.load[bin_] = 0.0
        state.size[bin_] = 0
    for customer in range(len(state.choice)):
        bin_ = choices.bin[state.choice[customer]]
        state.members[bin_, state.size[bin_]] = customer
        state.place[customer] = state.size[bin_]
        state.size[bin_] += 1
        state.load[bin_] += choices.demand[customer]
    for bin_ in range(len(state.load)):
        overloaded += state.load[bin_] > choices.capacity[bin_]

    least = HUGE
    if not overloaded:
        least = _cost(choices, state)
        copy(state.choice, state.best)
    for sweep in range(sweeps):
        if control.stop:
            break
        temperature = hot * (cold / hot) ** (sweep / sweeps)
        was_feasible = overloaded == 0
        for choice in range(len(choices.bin)):
            customer, new = choices.customer[choice], as_int(choices.bin[choice])
            current = state.choice[customer]
            if current == choice:
                continue
            old, demand = as_int(choices.bin[current]), choices.demand[customer]
            allowed = temperature * choices.thresholds[below(random, TABLE_SIZE)]
            change = choices.cost[choice] - choices.cost[current]

            second = NONE
            if state.size[new] and below(random, TUNING.shift_share):
                ejected = state.members[new, below(random, state.size[new])]
                second = as_int(choices.choice_in[ejected, old])
                if second == NONE or below(random, TUNING.swap_share):
                    first = choices.first[ejected]
                    second = as_int(first) + below(random, choices.first[ejected + 1] - first)
                third, out = as_int(choices.bin[second]), choices.demand[ejected]
                if third == new:
                    continue
                change += choices.cost[second] - choices.cost[state.choice[ejected]]
                change += _change(choices, state, new, demand - out)
                if third == old:
                    change += _change(choices, state, old, out - demand)
                else:
                    change += _change(choices, state, old, -demand) + _change(choices, state, third, out)
            else:
                change += _change(choices, state, old, -demand) + _change(choices, state, new, demand)
            if change >= allowed:
                continue

            overloaded += _move(choices, state, choice)
            if second != NONE:
                overloaded += _move(choices, state, second)
            if not overloaded:
                was_feasible = True
                cost = _cost(choices, state)
                if cost < least:
                    least = cost
                    copy(state.choice, state.best)

        for bin_ in range(len(state.load)):
            if state.load[bin_] > choices.capacity[bin_]:
                state.price[bin_] *= TUNING.rise if least < HUGE else TUNING.first_rise
            else:
                state.price[bin_] *= TUNING.feasible_fall if was_feasible else TUNING.fall
            state.price[bin_] = min(max(state.price[bin_], 1e-6 * cold), 1e6 * hot)
    return least


def new_assignment(start: Ints, bins: int, price: float) -> Assignment:
    return Assignment(
        choice=start.copy(),
        best=start.copy(),
        load=np.zeros(bins),
        price=np.full(bins, price),
        members=np.zeros((bins, len(start)), np.int32),
        size=np.zeros(bins, np.int32),
        place=np.zeros(len(start), np.int32),
    )
