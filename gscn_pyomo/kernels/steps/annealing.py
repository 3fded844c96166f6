"""Simulated annealing on flows at true prices.

A move sends flow round the cycle that one arc closes: all that fits, or just enough to reach a step of some sum.
Another kind fills all the arcs of one step together, such as a lane's products. A limit may be broken for a fine, which
rises while it is. A move that is far too dear sleeps for some sweeps.
"""

import math
from typing import NamedTuple

import numpy as np

from gscn_pyomo.compiler.arrays import HUGE, Flags, Floats, Ints, Routes, Tariffs
from gscn_pyomo.kernels.jit import Record, as_int, entry, inlined, kernel, record
from gscn_pyomo.kernels.pointers import by_pointer
from gscn_pyomo.kernels.randomness import Random, below, uniform
from gscn_pyomo.kernels.steps.cycles import NOISE, Cycles, exchange, is_in_tree, push, tightest, trace
from gscn_pyomo.kernels.steps.tariffs import curve_cost, excess, load_cost, loads_for, to_next_step
from gscn_pyomo.kernels.vectors import copy


class Tuning(NamedTuple):
    too_dear: float = 3.0  # temperatures, for each sweep of sleep
    longest_sleep: float = 120.0
    raising: float = 1.15  # of a fine, after a round that ends beyond its limit
    widest_range: float = 1e4  # of a fine, round its first value


TUNING = Tuning()
LEEWAY = 1e-7  # of a limit


@by_pointer
class Walk(NamedTuple):
    flow: Floats  # by arc
    best: Floats  # the cheapest seen that keep every limit
    level: Floats  # by sum
    paid: Floats  # by sum
    fine: Floats  # by limit, for a unit of excess
    usual_fine: Floats
    rebate: Floats  # by load: what the walk is spared of its price
    toll: Floats  # by arc: what its first unit may cost. Of the idle arcs, the tree holds those with a low one.
    order: Ints  # of the moves: each arc, and then each step
    sleep: Ints  # by place in that order
    touched: Ints  # the sums that a move shifts
    is_touched: Flags  # by sum
    shift: Floats
    cause: Ints  # by sum: a place in the cycle that shifts it
    would_pay: Floats
    amount: Floats  # by cycle of a move
    blocking: Ints
    first: Ints
    last_move: Ints  # by flow problem: the last move with a cycle in it


def new_walk(routes: Routes, tariffs: Tariffs, flow: Floats, level: Floats, fine: Floats, order: Ints) -> Walk:
    shift, would_pay, paid = np.zeros((3, len(level)))
    touched, cause = np.zeros((2, len(level)), np.int64)
    charges = np.r_[tariffs.load_price, tariffs.charge[tariffs.first_piece[:-1]], np.zeros(len(fine))]
    toll = routes.sums._replace(value=np.ones(len(routes.sums.index))).dot(charges)
    toll[routes.first_slack :], toll[-1] = HUGE / 2, HUGE
    cases = routes.case.max(initial=0) + 2
    blocking, first, last_move = np.zeros((3, cases), np.int64)
    return Walk(
        *(flow.copy(), flow.copy(), level.copy(), paid, fine.copy(), fine, np.zeros(tariffs.first_curve)),
        *(toll, order, np.zeros(len(order), np.int32)),
        *(touched, np.zeros(len(level), bool), shift, cause, would_pay, np.zeros(cases), blocking, first, last_move),
    )


def new_course() -> Record:
    """`lowering` is that of a fine after a round that keeps its limit, and `least` the cost of the best flows."""
    return record(temperature=1.0, softness=0.0, lowering=1.0, least=HUGE, place=0, touched=0)


@entry
def anneal(
    routes: Routes,
    tariffs: Tariffs,
    cycles: Cycles,
    walk: Walk,
    course: Record,
    random: Random,
    rounds: int,
    moves: int,
) -> None:
    """A round is so many moves that are awake."""
    for _ in range(rounds):
        _take_stock(routes, tariffs, walk, course)
        for _ in range(moves):
            place = course.place
            while walk.sleep[place] > 0:
                walk.sleep[place] -= 1
                place = place + 1 if place + 1 < len(walk.order) else 0
            course.place = place + 1 if place + 1 < len(walk.order) else 0
            loss = _try(routes, tariffs, cycles, walk, course, random, as_int(walk.order[place]))
            sweeps = min(loss / (TUNING.too_dear * course.temperature), TUNING.longest_sleep)
            walk.sleep[place] = int(2 * sweeps * uniform(random)) if sweeps > 1 else 0
    _take_stock(routes, tariffs, walk, course)


@kernel
def _take_stock(routes: Routes, tariffs: Tariffs, walk: Walk, course: Record) -> None:
    """Keep the flows if they are the best, and set the fines anew."""
    cost, holds = 0.0, True
    for arc in range(len(walk.flow)):
        cost += routes.cost[arc] * walk.flow[arc]
    for number in range(len(walk.level)):
        limit = number - tariffs.first_limit
        if limit >= 0:
            is_broken = excess(tariffs, limit, walk.level[number]) > LEEWAY
            fine, usual = walk.fine[limit] * (TUNING.raising if is_broken else course.lowering), walk.usual_fine[limit]
            walk.fine[limit] = min(max(fine, usual / TUNING.widest_range), usual * TUNING.widest_range)
            holds &= not is_broken
        walk.paid[number] = _cost(tariffs, walk, number, walk.level[number], course.softness)
        if limit < 0:
            is_soft = number < tariffs.first_curve
            cost += load_cost(tariffs, number, walk.level[number], 0.0) if is_soft else walk.paid[number]
    if holds and cost < course.least - NOISE * abs(cost):
        course.least = cost
        copy(walk.flow, walk.best)


@kernel
def _cost(tariffs: Tariffs, walk: Walk, number: int, level: float, softness: float) -> float:
    if number < tariffs.first_curve:
        return load_cost(tariffs, number, level, softness) - walk.rebate[number] * loads_for(level)
    if number < tariffs.first_limit:
        return curve_cost(tariffs, number - tariffs.first_curve, level)
    return walk.fine[number - tariffs.first_limit] * excess(tariffs, number - tariffs.first_limit, level)


@inlined
def _try(
    routes: Routes, tariffs: Tariffs, cycles: Cycles, walk: Walk, course: Record, random: Random, move: int
) -> float:
    """Make the move if the temperature allows it. Otherwise, return what it would lose."""
    step = move - len(routes.cost)
    begin, end = (tariffs.arcs.start[step], tariffs.arcs.start[step + 1]) if step >= 0 else (0, 1)
    count, loss, number = 0, 0.0, cycles.traced[0] + 1
    course.touched = 0
    for member in range(begin, end):
        arc = as_int(tariffs.arcs.index[member]) if step >= 0 else move
        if walk.last_move[routes.case[arc]] == number or is_in_tree(routes, cycles, arc):
            continue
        may_fall = step < 0 and walk.flow[arc] > routes.lower[arc] + NOISE
        falls = may_fall and (walk.flow[arc] > routes.upper[arc] - NOISE or uniform(random) < 0.5)
        first = walk.first[count]
        last = trace(routes, cycles, arc, -1.0 if falls else 1.0, first)
        amount, blocking = tightest(routes, cycles, walk.flow, first, last)
        if amount <= NOISE:
            dearer = _idleness(routes, walk, arc) - _idleness(routes, walk, as_int(cycles.arc[blocking]))
            if _is_taken(course, random, dearer):
                exchange(routes, cycles, first, blocking)
            elif step < 0:
                return dearer
        elif amount < HUGE:
            loss += _gather(routes, cycles, walk, course, first, last, amount)
            walk.amount[count], walk.blocking[count], walk.first[count + 1] = amount, blocking, last
            walk.last_move[routes.case[arc]] = number
            count += 1
    if count == 0:
        return 0.0
    share = _share(routes, tariffs, walk, course, random) if step < 0 else 1.0
    loss = share * loss + _repriced(tariffs, walk, course, share)
    is_taken = _is_taken(course, random, loss)
    for each in range(course.touched):
        touched = walk.touched[each]
        if is_taken:
            walk.level[touched] += walk.shift[touched]
            walk.paid[touched] = walk.would_pay[touched]
        walk.is_touched[touched], walk.shift[touched] = False, 0.0
    for cycle in range(count if is_taken else 0):
        push(cycles, walk.flow, walk.first[cycle], walk.first[cycle + 1], share * walk.amount[cycle])
        exchange(routes, cycles, walk.first[cycle], walk.blocking[cycle])
    return 0.0 if is_taken else loss


@kernel
def _idleness(routes: Routes, walk: Walk, arc: int) -> float:
    """How much it would hinder other moves as a part of the tree."""
    has_room = walk.flow[arc] < routes.upper[arc] - NOISE
    if has_room and walk.flow[arc] > routes.lower[arc] + NOISE:
        return -HUGE
    return float(walk.toll[arc]) if has_room or arc >= routes.first_slack else 0.0


@kernel
def _is_taken(course: Record, random: Random, loss: float) -> bool:
    return loss <= 0 or (loss < 20 * course.temperature and uniform(random) < math.exp(-loss / course.temperature))


@kernel
def _add(walk: Walk, course: Record, number: int, shift: float) -> None:
    walk.shift[number] += shift
    if not walk.is_touched[number]:
        walk.is_touched[number], walk.touched[course.touched] = True, number
        course.touched += 1


@kernel
def _gather(routes: Routes, cycles: Cycles, walk: Walk, course: Record, first: int, last: int, amount: float) -> float:
    """Note how the sums would shift, and return the cost of the flows themselves."""
    cost, sums = 0.0, routes.sums
    for place in range(first, last):
        arc, moved = cycles.arc[place], cycles.sign[place] * amount
        cost += routes.cost[arc] * moved
        for each in range(sums.start[arc], sums.start[arc + 1]):
            _add(walk, course, as_int(sums.index[each]), sums.value[each] * moved)
            walk.cause[sums.index[each]] = place
    return cost


@kernel
def _share(routes: Routes, tariffs: Tariffs, walk: Walk, course: Record, random: Random) -> float:
    """Of all that fits round one cycle: that, or what takes one of its sums to a step. The sum's arc then leaves."""
    share, choices = 1.0, 1
    for each in range(course.touched):
        number = walk.touched[each]
        shift = walk.shift[number]
        distance = to_next_step(tariffs, number, walk.level[number], shift > 0)
        if distance < abs(shift) - NOISE:
            choices += 1
            if below(random, choices) == 0:
                share, walk.blocking[0] = distance / abs(shift), walk.cause[number]
    if routes.is_whole and share < 1:
        return max(math.floor(share * walk.amount[0] + NOISE), 1.0) / max(walk.amount[0], 1.0)
    return share


@kernel
def _repriced(tariffs: Tariffs, walk: Walk, course: Record, share: float) -> float:
    """What the sums would cost more. Loads come first, as limits may count them."""
    uses, loss = tariffs.uses, 0.0
    for each in range(course.touched):
        walk.shift[walk.touched[each]] *= share
    for each in range(course.touched if len(uses.index) else 0):
        lane = walk.touched[each]
        if lane < tariffs.first_curve:
            more = loads_for(walk.level[lane] + walk.shift[lane]) - loads_for(walk.level[lane])
            for use in range(uses.start[lane], uses.start[lane + 1]):
                _add(walk, course, tariffs.first_limit + uses.index[use], more * uses.value[use])
    for each in range(course.touched):
        number = walk.touched[each]
        walk.would_pay[number] = _cost(tariffs, walk, number, walk.level[number] + walk.shift[number], course.softness)
        loss += walk.would_pay[number] - walk.paid[number]
    return loss
