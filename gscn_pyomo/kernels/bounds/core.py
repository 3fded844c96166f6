"""The *core*: the few lanes that are nearly worth filling at the present multipliers, and how a knapsack is filled."""

from typing import NamedTuple

import numpy as np

from gscn_pyomo.compiler.arrays import HUGE, Facilities, Flags, Floats, Ints, PricedLanes
from gscn_pyomo.kernels.bounds.metric import Usage
from gscn_pyomo.kernels.bounds.selection import keep_cheapest_near
from gscn_pyomo.kernels.jit import as_index, as_int, inlined, kernel
from gscn_pyomo.kernels.pointers import by_pointer


class Tuning(NamedTuple):
    near: float = 0.004  # of a lane's terms: one that loses less is in the core
    least_load: float = 0.003  # of a lane's bound, for it to count as in use
    anchor_load: float = 0.025  # likewise, the least that an anchor is given
    load_decay: float = 0.63  # each time that the core is drawn


TUNING = Tuning()


@by_pointer
class Fillings(NamedTuple):
    """The lanes of the core that are worth filling, kept from each knapsack's first on."""

    lane: Ints
    amount: Floats
    margin: Floats
    used: Ints  # by knapsack: how many
    shadow: Floats  # by knapsack: what one more unit of capacity would gain


@by_pointer
class Anchors(NamedTuple):
    """The best lane into each row, and out of it. These count as in use, so that an idle site's prices keep up."""

    lane: Ints
    margin: Floats


@by_pointer
class Core(NamedTuple):
    lanes: PricedLanes
    origin: Ints  # by lane of the core: its number among all lanes
    fillings: Fillings
    usage: Usage
    anchors: Anchors
    shadow_now: Floats  # by knapsack
    shadow_before: Floats


def new_core(lanes: PricedLanes, rows: int) -> Core:
    count, knapsacks = len(lanes.cost), len(lanes.first) - 1
    fillings = Fillings(
        lane=np.zeros(count, np.int32),
        amount=np.zeros(count),
        margin=np.zeros(count),
        used=np.zeros(knapsacks, np.int32),
        shadow=np.zeros(knapsacks),
    )
    usage = Usage(
        load=np.zeros(count),
        fullness=np.zeros(knapsacks),
        in_use=np.zeros(count, np.int32),
        first_in_use=np.zeros_like(lanes.first),
    )
    return Core(
        lanes=PricedLanes(*map(np.zeros_like, lanes)),
        origin=np.zeros(count, np.int32),
        fillings=fillings,
        usage=usage,
        anchors=Anchors(np.zeros(2 * rows, np.int32), np.full(2 * rows, HUGE)),
        shadow_now=np.zeros(knapsacks),
        shadow_before=np.zeros(knapsacks),
    )


@kernel
def fill(core: PricedLanes, knapsack: int, capacity: float, price: Floats, fillings: Fillings) -> float:
    """The least that the knapsack can cost."""
    first = core.first[knapsack]
    lane, amount, margin = fillings.lane[first:], fillings.amount[first:], fillings.margin[first:]
    count = 0
    for each in range(as_index(first), as_index(core.first[knapsack + 1])):
        cost = core.cost[each]
        for i in range(as_index(core.first_entry[each]), as_index(core.first_entry[each + as_index(1)])):
            cost -= core.coefficient[i] * price[as_index(core.row[i])]
        lane[as_index(count)] = each  # written in any case, as a branch here could not be predicted
        margin[as_index(count)] = cost
        count += cost < 0
    carried = 0.0
    for i in range(count):
        amount[i] = core.upper[as_index(lane[i])]
        carried += amount[i]
    last_shadow, fillings.shadow[knapsack] = fillings.shadow[knapsack], 0.0
    if carried > capacity:
        count = keep_cheapest_near(lane, amount, margin, as_int(count), capacity, -last_shadow)
        fillings.shadow[knapsack] = -margin[count - 1]
    fillings.used[knapsack] = count
    total = 0.0
    for i in range(count):
        total += amount[i] * margin[i]
    return total


@kernel
def _find_shadows(facilities: Facilities, core: Core, price: Floats, shadow: Floats) -> None:
    """By knapsack: the core fills it with lanes that gain at least so much, so no lane that gains less is needed."""
    for knapsack in range(len(shadow)):
        capacity = 0.0
        for option in range(facilities.first_option[knapsack], facilities.first_option[knapsack + 1]):
            capacity = max(capacity, facilities.capacity[option])
        fill(core.lanes, as_int(knapsack), capacity, price, core.fillings)
        shadow[knapsack] = core.fillings.shadow[knapsack]


@inlined
def _offer_as_anchor(lanes: PricedLanes, lane: int, margin: float, anchors: Anchors) -> None:
    for i in range(as_index(lanes.first_entry[lane]), as_index(lanes.first_entry[lane + 1])):
        side = as_index(2 * lanes.row[i] + (lanes.coefficient[i] > 0))
        if margin < anchors.margin[side]:
            anchors.margin[side] = margin
            anchors.lane[side] = lane


@kernel
def _load_anchors(lanes: PricedLanes, anchors: Anchors, load: Floats) -> None:
    for side in range(len(anchors.lane)):
        if anchors.margin[side] < HUGE:
            lane = anchors.lane[side]
            load[lane] = max(load[lane], TUNING.anchor_load * lanes.upper[lane])
        anchors.margin[side] = HUGE


@inlined
def _copy_lane(lanes: PricedLanes, lane: int, kept: PricedLanes, place: int) -> None:
    kept.cost[place] = lanes.cost[lane]
    kept.upper[place] = lanes.upper[lane]
    entry = kept.first_entry[place]
    for i in range(as_index(lanes.first_entry[lane]), as_index(lanes.first_entry[lane + 1])):
        kept.row[entry] = lanes.row[i]
        kept.coefficient[entry] = lanes.coefficient[i]
        entry += 1
    kept.first_entry[place + 1] = entry


@kernel
def draw_core(
    lanes: PricedLanes, facilities: Facilities, is_allowed: Flags, price: Floats, earlier: Floats, core: Core
) -> int:
    """Keep each lane that gains at either price, or would after another such move. Returns how many were looked at."""
    usage = core.usage
    _find_shadows(facilities, core, price, core.shadow_now)
    _find_shadows(facilities, core, earlier, core.shadow_before)
    count = in_use = seen = 0
    for knapsack in range(len(lanes.first) - 1):
        may_open = False
        for option in range(facilities.first_option[knapsack], facilities.first_option[knapsack + 1]):
            may_open |= is_allowed[facilities.state[option]]
        shadow_now, shadow_before = core.shadow_now[knapsack], core.shadow_before[knapsack]
        for lane in range(as_index(lanes.first[knapsack]), as_index(lanes.first[knapsack + 1] * may_open)):
            now = lanes.cost[lane] + shadow_now
            before = lanes.cost[lane] + shadow_before
            terms, ceiling = abs(lanes.cost[lane]), -HUGE
            for i in range(as_index(lanes.first_entry[lane]), as_index(lanes.first_entry[lane + as_index(1)])):
                row = as_index(lanes.row[i])
                now -= lanes.coefficient[i] * price[row]
                before -= lanes.coefficient[i] * earlier[row]
                terms += abs(lanes.coefficient[i] * price[row])
                ceiling = max(ceiling, core.anchors.margin[as_index(2 * row + (lanes.coefficient[i] > 0))])
            if now < ceiling:
                _offer_as_anchor(lanes, lane, now, core.anchors)
            is_in_use = usage.load[lane] > TUNING.least_load * lanes.upper[lane]
            if is_in_use or min(now, before) <= abs(now - before) + TUNING.near * terms:
                _copy_lane(lanes, lane, core.lanes, count)
                core.origin[count] = lane
                count += 1
                usage.load[lane] *= TUNING.load_decay
                usage.in_use[in_use] = lane
                in_use += is_in_use
            seen += 1
        core.lanes.first[knapsack + 1] = count
        usage.first_in_use[knapsack + 1] = in_use
    _load_anchors(lanes, core.anchors, usage.load)
    return seen
