"""Freight allocation under single sourcing: each customer gets one lane, within the sites' capacities.

Simulated annealing. A move takes two sites and the few customers that lose least by changing between them, and tries
every subset of those; shifts and swaps alone seldom fit where capacity is tight. Capacities may be broken at a price
that rises at each site that is overloaded, so an overload ejects customers from site to site until it finds room.
"""

from typing import NamedTuple

import numpy as np

from gscn_pyomo.compiler.arrays import HUGE, Floats, Ints
from gscn_pyomo.kernels.jit import Record, as_int, entry, kernel
from gscn_pyomo.kernels.pointers import by_pointer
from gscn_pyomo.kernels.randomness import TABLE_SIZE, Random, below, uniform
from gscn_pyomo.kernels.vectors import clip, copy, most_negative

NONE = -1


class Tuning(NamedTuple):
    """The temperature and the prices follow targets that fall over a run, so neither depends on the units."""

    movers: int = 7  # customers in one move
    first_activity: float = 0.15  # the share of moves that should change something
    last_activity: float = 0.03
    temperature_step: float = 1.03  # after each sweep
    first_overloads: float = 1.5  # how many sites should be overloaded
    last_overloads: float = 0.15
    price_step: float = 7.0  # over the root of the sweeps: a short run must find its prices sooner
    widest_range: float = 1e9  # of the temperature and the prices, round their first values


TUNING = Tuning()


@by_pointer
class Choices(NamedTuple):
    """The lanes that customers choose among, customer by customer and cheapest first. A bin is an open site arc."""

    first: Ints  # by customer, and one more
    customer: Ints  # by choice
    bin: Ints
    cost: Floats  # for all of the demand, and with the bin's rent in it
    demand: Floats  # by customer
    capacity: Floats  # by bin
    rent: Floats
    choice_in: Ints  # bin by customer, or NONE
    noise: Floats  # draws of a logistic distribution


@by_pointer
class Assignment(NamedTuple):
    choice: Ints  # by customer
    best: Ints  # the cheapest seen that keeps every capacity
    load: Floats  # by bin
    price: Floats  # by bin: of a unit of overload, beyond the rent
    members: Ints  # bin by place
    size: Ints  # by bin
    place: Ints  # by customer


@by_pointer
class Exchange(NamedTuple):
    """Scratch space for one move. A subset's number has a bit for each mover."""

    choice: Ints  # by mover: its lane from the other bin
    loss: Floats  # by mover, least first
    cost: Floats  # by subset
    relief: Floats  # by subset: first the load that it takes off the first bin, and then the charges that it saves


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


def new_exchange() -> Exchange:
    places, subsets = TUNING.movers + 1, 1 << TUNING.movers
    return Exchange(np.zeros(places, np.int32), np.zeros(places), np.zeros(subsets), np.zeros(subsets))


@kernel
def _enter(choices: Choices, state: Assignment, choice: int) -> None:
    customer, bin_ = choices.customer[choice], choices.bin[choice]
    state.choice[customer] = choice
    state.members[bin_, state.size[bin_]] = customer
    state.place[customer] = state.size[bin_]
    state.size[bin_] += 1
    state.load[bin_] += choices.demand[customer]


@kernel
def _leave(choices: Choices, state: Assignment, customer: int) -> None:
    bin_ = choices.bin[state.choice[customer]]
    state.size[bin_] -= 1
    last = state.members[bin_, state.size[bin_]]
    state.members[bin_, state.place[customer]] = last
    state.place[last] = state.place[customer]
    state.load[bin_] -= choices.demand[customer]


@kernel
def _list_movers(
    choices: Choices, state: Assignment, exchange: Exchange, one: int, other: int, temperature: float, draw: int
) -> int:
    """The customers of two bins that lose least by changing between them, with noise on each loss; returns how many."""
    count = 0
    for origin, target in ((one, other), (other, one)):
        for customer in state.members[origin, : state.size[origin]]:
            choice = choices.choice_in[target, customer]
            if choice == NONE:
                continue
            noise = choices.noise[(draw + customer) % TABLE_SIZE]
            loss = choices.cost[choice] - choices.cost[state.choice[customer]] + temperature * noise
            place = count
            while place and exchange.loss[place - 1] > loss:
                exchange.loss[place] = exchange.loss[place - 1]
                exchange.choice[place] = exchange.choice[place - 1]
                place -= 1
            exchange.loss[place] = loss
            exchange.choice[place] = choice
            count = min(count + 1, TUNING.movers)
    return count


@kernel
def _charge(spare: float, rent: float, price: float) -> float:
    """Unused capacity wastes its rent; overload pays the price."""
    return max(spare * rent, -spare * price)


@kernel
def _best_subset(choices: Choices, state: Assignment, exchange: Exchange, one: int, other: int, movers: int) -> int:
    """The movers that gain most together, or 0."""
    cost, relief = exchange.cost, exchange.relief
    cost[0] = 0.0
    relief[0] = 0.0
    for mover in range(movers):
        choice, loss = exchange.choice[mover], exchange.loss[mover]
        demand = choices.demand[choices.customer[choice]]
        shift = demand if choices.bin[choice] == other else -demand
        known = 1 << mover
        cost_with, relief_with = cost[known : 2 * known], relief[known : 2 * known]
        for subset in range(len(cost_with)):
            cost_with[subset] = cost[subset] + loss
            relief_with[subset] = relief[subset] + shift

    spare, rent, price = choices.capacity[one] - state.load[one], choices.rent[one], state.price[one]
    other_spare = choices.capacity[other] - state.load[other]
    other_rent, other_price = choices.rent[other], state.price[other]
    cost, relief = cost[: 1 << movers], relief[: 1 << movers]
    for subset in range(len(relief)):
        shift = relief[subset]
        relief[subset] = -_charge(spare + shift, rent, price) - _charge(other_spare - shift, other_rent, other_price)
    best = most_negative(cost, relief, relief[0])
    return best if cost[best] + relief[0] < relief[best] else 0


@kernel
def _cost(choices: Choices, state: Assignment) -> float:
    """Over that of the continuous flow; HUGE if a capacity is broken."""
    total = 0.0
    for bin_ in range(len(state.load)):
        spare = choices.capacity[bin_] - state.load[bin_]
        if spare < 0:
            return HUGE
        total += spare * choices.rent[bin_]
    for choice in state.choice:
        total += choices.cost[choice]
    return total


@kernel
def _move(
    choices: Choices, state: Assignment, exchange: Exchange, customer: int, temperature: float, random: Random
) -> bool:
    """Between the customer's bin and another of its choices, the cheaper ones more often. True if anything changed."""
    first, current = choices.first[customer], state.choice[customer]
    alternatives = choices.first[customer + 1] - first - 1
    if not alternatives:
        return False
    choice = first + int(uniform(random) ** 2 * alternatives)
    choice += choice >= current
    one, other = as_int(choices.bin[current]), as_int(choices.bin[choice])
    movers = _list_movers(choices, state, exchange, one, other, temperature, below(random, TABLE_SIZE))
    subset = _best_subset(choices, state, exchange, one, other, movers)
    for mover in range(movers):
        if subset >> mover & 1:
            _leave(choices, state, as_int(choices.customer[exchange.choice[mover]]))
            _enter(choices, state, as_int(exchange.choice[mover]))
    return subset != 0


@entry
def anneal(
    choices: Choices,
    state: Assignment,
    exchange: Exchange,
    sweeps: int,
    temperature: float,
    random: Random,
    control: Record,
) -> float:
    """Improve on `state.choice`. Returns the cost of `state.best`, or HUGE if no assignment kept the capacities."""
    customers, bins = len(state.choice), len(state.load)
    for choice in state.best:
        _enter(choices, state, as_int(choice))
    least = _cost(choices, state)
    price_step = min(1.0, TUNING.price_step / np.sqrt(sweeps))
    coldest, hottest = temperature / TUNING.widest_range, temperature * TUNING.widest_range
    cheapest, dearest = state.price[0] / TUNING.widest_range, state.price[0] * TUNING.widest_range

    for sweep in range(sweeps):
        if control.stop:
            break
        changes = 0
        for customer in range(customers):
            if _move(choices, state, exchange, customer, temperature, random):
                changes += 1
                cost = _cost(choices, state)
                if cost < least:
                    least = cost
                    copy(state.choice, state.best)

        progress = sweep / sweeps
        activity = TUNING.first_activity * (TUNING.last_activity / TUNING.first_activity) ** progress
        step = TUNING.temperature_step if changes < activity * customers else 1 / TUNING.temperature_step
        temperature = clip(temperature * step, coldest, hottest)
        overloads = TUNING.first_overloads * (TUNING.last_overloads / TUNING.first_overloads) ** progress
        fall = price_step * min(overloads / bins, 0.5)
        for bin_ in range(bins):
            step = 1 + price_step if state.load[bin_] > choices.capacity[bin_] else 1 - fall
            state.price[bin_] = clip(state.price[bin_] * step, cheapest, dearest)
    return least
