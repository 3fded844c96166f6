"""The lower bound of a model that is split by facility: knapsacks are filled, and each facility takes its best state.

Most lanes are never worth filling, so steps are taken on a *core* of those that nearly are. After each run of steps the
core is drawn afresh from all lanes, and only the bound on that core counts.
"""

from typing import NamedTuple

import numpy as np

from gscn_pyomo.compiler.arrays import HUGE, Covers, Facilities, Flags, Floats, Ints, PricedLanes
from gscn_pyomo.kernels.cover import Cover, cheapest_cover, new_cover
from gscn_pyomo.kernels.jit import Record, as_int, entry, kernel, record
from gscn_pyomo.kernels.knapsack import keep_cheapest
from gscn_pyomo.kernels.metric import Metric, Usage, factorise, finish, is_held, measure, new_metric
from gscn_pyomo.kernels.vectors import add_to_rows, clear, clip, copy
from gscn_pyomo.kernels.volume import Dual, add_sides, blend_as_measured

NONE = -1
COVER_CELLS = 512  # a step may meet one cover for each period


class Tuning(NamedTuple):
    near: float = 0.004  # of a lane's terms: one that loses less is in the core
    least_load: float = 0.003  # of a lane's bound, for it to count as in use
    anchor_load: float = 0.025
    load_rate: float = 0.025  # what a step adds to the loads
    load_decay: float = 0.63  # in each run
    share_rate: float = 0.03  # at most; the direction may forget faster, but then shares would be mostly noise
    fullness_rate: float = 0.05
    full: float = 0.999
    retreat: float = 0.5  # of the step, after a run that lost


TUNING = Tuning()


class Choice(NamedTuple):
    """What the facilities make of one set of multipliers."""

    is_allowed: Flags  # by state
    value: Floats  # by state
    taken: Ints  # by facility: its state
    share: Floats  # by state: a running mean of being taken
    # Scratch space for one cover, by member.
    with_it: Ints
    price: Floats
    counts: Flags
    cover: Cover
    overruled: Ints  # by facility: the state that the best cover of its tier asks for


class Fillings(NamedTuple):
    """The lanes of the core that are worth filling, kept from each knapsack's first on."""

    lane: Ints
    amount: Floats
    margin: Floats
    used: Ints  # by knapsack: how many
    shadow: Floats  # by knapsack: what one more unit of capacity would gain


class Anchors(NamedTuple):
    """The best lane into each row, and out of it. These count as in use, so that an idle site's prices keep up."""

    lane: Ints
    margin: Floats


class Ascent(NamedTuple):
    dual: Dual
    proven: Floats  # the best multipliers whose bound was found on a fresh core
    move: Floats  # by multiplier: the way of the next step
    metric: Metric
    core: PricedLanes
    origin: Ints  # by lane of the core: its number among all lanes
    shadows: Floats  # scratch space: two rows, by knapsack
    anchors: Anchors
    usage: Usage
    fillings: Fillings
    choice: Choice
    status: Record


def new_ascent(lanes: PricedLanes, facilities: Facilities, dual: Dual, usual: Floats, unit_cost: float) -> Ascent:
    count, states, members = len(lanes.cost), len(facilities.cost), len(facilities.first_state) - 1
    choice = Choice(
        is_allowed=np.ones(states, np.bool_),
        value=np.zeros(states),
        taken=np.zeros(members, np.int32),
        share=np.zeros(states),
        with_it=np.zeros(members, np.int32),
        price=np.zeros(members),
        counts=np.zeros(members, np.bool_),
        cover=new_cover(members, COVER_CELLS),
        overruled=np.zeros(members, np.int32),
    )
    fillings = Fillings(
        np.zeros(count, np.int32),
        np.zeros(count),
        np.zeros(count),
        np.zeros_like(lanes.first),
        np.zeros(len(lanes.first)),
    )
    status = record(
        of_covers=0.0,  # the part of the latest bound that the covers add
        proven=-HUGE,
        work=0,
    )
    core = PricedLanes(*map(np.zeros_like, lanes))
    origin = np.zeros(count, np.int32)
    usage = Usage(np.zeros(count), np.zeros(len(lanes.first) - 1), origin.copy(), np.zeros_like(lanes.first))
    anchors = Anchors(np.zeros(2 * len(usual), np.int32), np.zeros(2 * len(usual)))
    metric = new_metric(lanes, usual, unit_cost)
    return Ascent(
        dual,
        dual.best.copy(),
        metric.column.copy(),
        metric,
        core,
        origin,
        np.zeros((2, len(lanes.first) - 1)),
        anchors,
        usage,
        fillings,
        choice,
        status,
    )


@kernel
def _find_shadows(facilities: Facilities, ascent: Ascent, price: Floats, shadow: Floats) -> None:
    """By knapsack: the core fills it with lanes that gain at least so much, so no lane that gains less is needed."""
    fillings = ascent.fillings
    for knapsack in range(len(shadow)):
        capacity = shadow[knapsack] = 0.0
        for option in range(facilities.first_option[knapsack], facilities.first_option[knapsack + 1]):
            capacity = max(capacity, facilities.capacity[option])
        _fill(ascent.core, as_int(knapsack), capacity, price, fillings)
        shadow[knapsack] = fillings.shadow[knapsack]


@kernel
def _draw_core(lanes: PricedLanes, facilities: Facilities, ascent: Ascent) -> None:
    """It holds each lane that gains at the proven multipliers or the best, or would after another such move."""
    core, usage, price, proven = ascent.core, ascent.usage, ascent.dual.best, ascent.proven
    _find_shadows(facilities, ascent, price, ascent.shadows[0])
    _find_shadows(facilities, ascent, proven, ascent.shadows[1])
    anchors = ascent.anchors
    for side in range(len(anchors.lane)):
        anchors.margin[side] = HUGE
    count = entries = in_use = 0
    for knapsack in range(len(lanes.first) - 1):
        may_open = False
        for option in range(facilities.first_option[knapsack], facilities.first_option[knapsack + 1]):
            may_open |= ascent.choice.is_allowed[facilities.state[option]]
        for lane in range(lanes.first[knapsack], lanes.first[knapsack + 1] if may_open else 0):
            first, last = np.uint32(lanes.first_entry[lane]), np.uint32(lanes.first_entry[lane + 1])
            now = lanes.cost[lane] + ascent.shadows[0, knapsack]
            before = lanes.cost[lane] + ascent.shadows[1, knapsack]
            terms = abs(lanes.cost[lane])
            for i in range(first, last):
                row = np.uint32(lanes.row[i])
                now -= lanes.coefficient[i] * price[row]
                before -= lanes.coefficient[i] * proven[row]
                terms += abs(lanes.coefficient[i] * price[row])
            for i in range(first, last):
                side = np.uint32(2 * lanes.row[i] + (lanes.coefficient[i] > 0))
                if now < anchors.margin[side]:
                    anchors.margin[side] = now
                    anchors.lane[side] = lane
            is_in_use = usage.load[lane] > TUNING.least_load * lanes.upper[lane]
            if is_in_use or min(now, before) <= abs(now - before) + TUNING.near * terms:
                core.cost[count] = lanes.cost[lane]
                core.upper[count] = lanes.upper[lane]
                for i in range(first, last):
                    core.row[entries] = lanes.row[i]
                    core.coefficient[entries] = lanes.coefficient[i]
                    entries += 1
                ascent.origin[count] = lane
                count += 1
                core.first_entry[count] = entries
                usage.load[lane] *= TUNING.load_decay
                usage.in_use[in_use] = lane
                in_use += is_in_use
        core.first[knapsack + 1] = count
        usage.first_in_use[knapsack + 1] = in_use
        ascent.status.work += (lanes.first[knapsack + 1] - lanes.first[knapsack]) * may_open
    for side in range(len(anchors.lane)):
        if anchors.margin[side] < HUGE:
            lane = anchors.lane[side]
            usage.load[lane] = max(usage.load[lane], TUNING.anchor_load * lanes.upper[lane])


@kernel
def _fill(core: PricedLanes, knapsack: int, capacity: float, price: Floats, fillings: Fillings) -> float:
    """The least that the knapsack can cost."""
    first = core.first[knapsack]
    lane, amount, margin = fillings.lane[first:], fillings.amount[first:], fillings.margin[first:]
    count = 0
    for each in range(np.uint32(first), np.uint32(core.first[knapsack + 1])):
        cost = core.cost[each]
        for i in range(np.uint32(core.first_entry[each]), np.uint32(core.first_entry[each + np.uint32(1)])):
            cost -= core.coefficient[i] * price[np.uint32(core.row[i])]
        lane[np.uint32(count)] = each  # written in any case, as a branch here could not be predicted
        margin[np.uint32(count)] = cost
        count += cost < 0
    carried = 0.0
    for i in range(count):
        amount[i] = core.upper[np.uint32(lane[i])]
        carried += amount[i]
    fillings.shadow[knapsack] = 0.0
    if carried > capacity:
        count = keep_cheapest(lane, amount, margin, as_int(count), capacity)
        fillings.shadow[knapsack] = -margin[count - 1]
    fillings.used[knapsack] = count
    total = 0.0
    for i in range(count):
        total += amount[i] * margin[i]
    return total


@kernel
def _value_states(facilities: Facilities, core: PricedLanes, price: Floats, fillings: Fillings, choice: Choice) -> None:
    rows = facilities.rows
    for state in range(len(choice.value)):
        choice.value[state] = facilities.cost[state] if choice.is_allowed[state] else HUGE
        for i in range(rows.first_entry[state], rows.first_entry[state + 1]):
            choice.value[state] -= rows.coefficient[i] * price[rows.row[i]]
    for knapsack in range(len(core.first) - 1):
        capacity, value = -1.0, 0.0
        for option in range(facilities.first_option[knapsack], facilities.first_option[knapsack + 1]):
            if choice.is_allowed[facilities.state[option]]:
                if facilities.capacity[option] != capacity:
                    capacity = facilities.capacity[option]
                    value = _fill(core, knapsack, capacity, price, fillings)
                choice.value[facilities.state[option]] += value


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
def _choose(facilities: Facilities, covers: Covers, choice: Choice, status: Record) -> float:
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
def _load_lanes(facilities: Facilities, ascent: Ascent) -> None:
    """Set the subgradient to minus the activity of the rows, and add to the lanes' running loads."""
    core, dual, fillings, choice = ascent.core, ascent.dual, ascent.fillings, ascent.choice
    shortfall = dual.subgradient
    clear(shortfall)
    for facility in range(len(choice.taken)):
        add_to_rows(facilities.rows, as_int(choice.taken[facility]), -1.0, shortfall)
    for knapsack in range(len(core.first) - 1):
        in_use = filled = -1.0
        for option in range(facilities.first_option[knapsack], facilities.first_option[knapsack + 1]):
            state = facilities.state[option]
            if choice.is_allowed[state]:
                filled = facilities.capacity[option]
                in_use = filled if choice.taken[facilities.facility[state]] == state else in_use
        ascent.usage.fullness[knapsack] *= 1 - TUNING.fullness_rate
        if in_use < 0:
            continue
        if in_use != filled:  # it was last filled for another size
            _fill(core, knapsack, in_use, dual.trial, fillings)
        carried = 0.0
        for place in range(core.first[knapsack], core.first[knapsack] + fillings.used[knapsack]):
            lane = np.uint32(fillings.lane[place])
            ascent.usage.load[np.uint32(ascent.origin[lane])] += TUNING.load_rate * fillings.amount[place]
            for i in range(np.uint32(core.first_entry[lane]), np.uint32(core.first_entry[lane + np.uint32(1)])):
                shortfall[np.uint32(core.row[i])] -= core.coefficient[i] * fillings.amount[place]
            carried += fillings.amount[place]
        if carried > TUNING.full * in_use:
            ascent.usage.fullness[knapsack] += TUNING.fullness_rate


@kernel
def _bound_at_trial(facilities: Facilities, covers: Covers, ascent: Ascent) -> float:
    _value_states(facilities, ascent.core, ascent.dual.trial, ascent.fillings, ascent.choice)
    bound = _choose(facilities, covers, ascent.choice, ascent.status)
    ascent.status.work += ascent.core.first[-1] + 4 * len(ascent.dual.trial)
    if bound >= HUGE / 2:
        return HUGE
    _load_lanes(facilities, ascent)
    return add_sides(facilities.rows, ascent.dual, bound)


@kernel
def _step(facilities: Facilities, covers: Covers, ascent: Ascent) -> None:
    dual, metric, move, choice = ascent.dual, ascent.metric, ascent.move, ascent.choice
    old = measure(metric, dual, dual.direction, move)
    finish(metric, move)
    length = dual.status.gain / old if old > 0 else 0.0
    for row in range(len(dual.best)):
        dual.trial[row] = clip(dual.best[row] + length * move[row], dual.scales.floor[row], dual.scales.ceiling[row])
    bound = _bound_at_trial(facilities, covers, ascent)

    across = 0.0
    for row in range(len(dual.best)):
        across += 0.0 if is_held(dual, as_int(row)) else move[row] * dual.subgradient[row]
    share = blend_as_measured(dual, bound, measure(metric, dual, dual.subgradient, move), old, across)
    for state in range(len(choice.share)):
        choice.share[state] += min(share, TUNING.share_rate) * (
            (choice.taken[facilities.facility[state]] == state) - choice.share[state]
        )
    if bound > dual.status.bound:
        dual.status.bound = bound
        copy(dual.trial, dual.best)
    dual.status.steps += 1


@entry
def ascend_on_core(
    lanes: PricedLanes, facilities: Facilities, covers: Covers, ascent: Ascent, steps: int, enough: float
) -> None:
    """Take up to `steps` steps on the core as it is, draw it afresh, and set the bound that holds there."""
    dual, status = ascent.dual, ascent.status
    if steps:
        factorise(lanes, ascent.usage, dual, ascent.metric)
    for _ in range(steps):
        if dual.status.bound >= enough:
            break
        _step(facilities, covers, ascent)

    _draw_core(lanes, facilities, ascent)
    for _ in range(2):
        copy(dual.best, dual.trial)
        dual.status.bound = _bound_at_trial(facilities, covers, ascent)
        if dual.status.bound >= status.proven:
            break
        # Lanes outside the core made the run seem better than it was.
        copy(ascent.proven, dual.best)
        dual.status.gain *= TUNING.retreat
    status.proven = dual.status.bound
    copy(dual.best, ascent.proven)
