"""The lower bound of a model that is split by facility: knapsacks are filled, and each facility takes its best state.

Most lanes are never worth filling, so steps are taken on a *core* of those that nearly are. After each run of steps the
core is drawn afresh from all lanes, and only the bound on that core counts.
"""

from typing import NamedTuple

import numpy as np

from gscn_pyomo.compiler.arrays import HUGE, Covers, Facilities, Floats, PricedLanes
from gscn_pyomo.compiler.compressed import Compressed
from gscn_pyomo.kernels.bounds.core import Core, Fillings, draw_core, fill, new_core
from gscn_pyomo.kernels.bounds.facility_choice import Choice, choose, find_regrets, new_choice, pass_on_shares
from gscn_pyomo.kernels.bounds.metric import Metric, factorise, finish, is_held, measure, new_metric
from gscn_pyomo.kernels.bounds.volume import Dual, add_sides, blend_as_measured
from gscn_pyomo.kernels.jit import Record, as_index, as_int, entry, inlined, kernel, record
from gscn_pyomo.kernels.pointers import by_pointer
from gscn_pyomo.kernels.vectors import add_to_rows, clear, clip, copy


class Tuning(NamedTuple):
    load_rate: float = 0.025  # what a step adds to the loads
    share_rate: float = 0.03  # at most; the direction may forget faster, but then shares would be mostly noise
    fullness_rate: float = 0.05
    full: float = 0.999  # of a knapsack's capacity
    retreat: float = 0.5  # of the step, after a run that lost
    least_line_gain: float = 0.02  # of the gain that a step aims at


TUNING = Tuning()


class Plan(NamedTuple):
    """How long to ascend. A run is so many steps on one core."""

    is_new: bool  # the multipliers come from another node
    steps_per_run: int
    most_runs: int
    enough: float  # a bound that closes the node
    fewest_runs: int = 0
    way: float = 0.0  # that the bound has to climb
    slow: float = 0.0  # a share of what is left of that; two runs that make less end the ascent


@by_pointer
class Ascent(NamedTuple):
    dual: Dual
    proven: Floats  # the best multipliers whose bound was found on a fresh core
    move: Floats  # by multiplier: the way of the next step
    metric: Metric
    core: Core
    choice: Choice
    status: Record


def new_ascent(
    lanes: PricedLanes, facilities: Facilities, covers: Covers, dual: Dual, usual: Floats, unit_cost: float
) -> Ascent:
    status = record(
        of_covers=0.0,  # the part of the latest bound that the covers add
        proven=-HUGE,
        work=0,
        stop=0,  # set by another thread
        ruled_out=HUGE,  # a bound on the designs that take a state which the ascent has ruled out
    )
    metric, core = new_metric(lanes, usual, unit_cost), new_core(lanes, len(usual))
    move = np.zeros_like(metric.usual)
    return Ascent(dual, dual.best.copy(), move, metric, core, new_choice(facilities, covers), status)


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
                    value = fill(core, knapsack, capacity, price, fillings)
                choice.value[facilities.state[option]] += value


@kernel
def _load_lanes(facilities: Facilities, ascent: Ascent) -> None:
    """Set the subgradient to minus the activity of the rows, and add to the lanes' running loads."""
    core, fillings, usage = ascent.core.lanes, ascent.core.fillings, ascent.core.usage
    dual, choice = ascent.dual, ascent.choice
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
        usage.fullness[knapsack] *= 1 - TUNING.fullness_rate
        if in_use < 0:
            continue
        if in_use != filled:  # it was last filled for another size
            fill(core, knapsack, in_use, dual.trial, fillings)
        carried = 0.0
        for place in range(core.first[knapsack], core.first[knapsack] + fillings.used[knapsack]):
            lane = as_index(fillings.lane[place])
            usage.load[as_index(ascent.core.origin[lane])] += TUNING.load_rate * fillings.amount[place]
            for i in range(as_index(core.first_entry[lane]), as_index(core.first_entry[lane + as_index(1)])):
                shortfall[as_index(core.row[i])] -= core.coefficient[i] * fillings.amount[place]
            carried += fillings.amount[place]
        if carried > TUNING.full * in_use:
            usage.fullness[knapsack] += TUNING.fullness_rate


@inlined
def _bound_at_trial(facilities: Facilities, covers: Covers, ascent: Ascent) -> float:
    _value_states(facilities, ascent.core.lanes, ascent.dual.trial, ascent.core.fillings, ascent.choice)
    bound = choose(facilities, covers, ascent.choice, ascent.status)
    ascent.status.work += ascent.core.lanes.first[-1] + 4 * len(ascent.dual.trial)
    if bound >= HUGE / 2:
        return HUGE
    _load_lanes(facilities, ascent)
    return add_sides(facilities.rows, ascent.dual, bound)


@kernel
def _least_shadow(facilities: Facilities, gains: Compressed, cover: int, ascent: Ascent) -> float:
    """How far the prices behind a cover can fall before one of its open knapsacks is no longer full."""
    least = HUGE
    for i in range(gains.start[cover], gains.start[cover + 1]):
        knapsack = gains.index[i]
        for option in range(facilities.first_option[knapsack], facilities.first_option[knapsack + 1]):
            state = facilities.state[option]
            if ascent.choice.taken[facilities.facility[state]] == state:
                least = min(least, ascent.core.fillings.shadow[knapsack] / gains.value[i])
    return least if least < HUGE else 0.0


@inlined
def _aim_line_search(facilities: Facilities, covers: Covers, cover: int, ascent: Ascent) -> bool:
    """Set `move` to a fall of all the prices behind the cover. False if that promises little.

    Where each open site of a tier is full, such a fall gains only on the tier's spare capacity. That slope is too
    slight for the steps to see, but it may go on for most of a price.
    """
    dual, prices = ascent.dual, covers.prices
    fall, promise = _least_shadow(facilities, covers.gains, cover, ascent), 0.0
    if fall <= 0:
        return False
    clear(ascent.move)
    for i in range(prices.start[cover], prices.start[cover + 1]):
        ascent.move[prices.index[i]] = -fall * prices.value[i]
        promise += ascent.move[prices.index[i]] * dual.subgradient[prices.index[i]]
    return promise > TUNING.least_line_gain * dual.status.gain


@kernel
def _bound_along(facilities: Facilities, covers: Covers, ascent: Ascent, length: float) -> float:
    dual = ascent.dual
    for row in range(len(dual.best)):
        moved = dual.best[row] + length * ascent.move[row]
        dual.trial[row] = clip(moved, dual.scales.floor[row], dual.scales.ceiling[row])
    return _bound_at_trial(facilities, covers, ascent)


@kernel
def _keep_if_higher(dual: Dual, bound: float) -> None:
    if bound > dual.status.bound:
        dual.status.bound = bound
        copy(dual.trial, dual.best)


@inlined
def _step(facilities: Facilities, covers: Covers, ascent: Ascent) -> None:
    dual, metric, move, choice = ascent.dual, ascent.metric, ascent.move, ascent.choice
    old = measure(metric, dual, dual.direction, move)
    finish(metric, move)
    bound = _bound_along(facilities, covers, ascent, dual.status.gain / old if old > 0 else 0.0)

    across = 0.0
    for row in range(len(dual.best)):
        across += 0.0 if is_held(dual, as_int(row)) else move[row] * dual.subgradient[row]
    share = blend_as_measured(dual, bound, measure(metric, dual, dual.subgradient, move), old, across)
    for state in range(len(choice.share)):
        choice.share[state] += min(share, TUNING.share_rate) * (
            (choice.taken[facilities.facility[state]] == state) - choice.share[state]
        )
    _keep_if_higher(dual, bound)
    dual.status.steps += 1


@inlined
def _climb(lanes: PricedLanes, facilities: Facilities, covers: Covers, ascent: Ascent, plan: Plan) -> None:
    """One run of steps, on the core as it is."""
    dual = ascent.dual
    for cover in range(len(covers.need)):
        if _aim_line_search(facilities, covers, as_int(cover), ascent):
            _keep_if_higher(dual, _bound_along(facilities, covers, ascent, 1.0))
    factorise(lanes, ascent.core.usage, dual, ascent.metric)
    for _ in range(plan.steps_per_run):
        if dual.status.bound < plan.enough:
            _step(facilities, covers, ascent)


@inlined
def _prove(lanes: PricedLanes, facilities: Facilities, covers: Covers, ascent: Ascent) -> None:
    """Draw the core afresh, and set the bound that holds there."""
    dual, status = ascent.dual, ascent.status
    status.work += draw_core(lanes, facilities, ascent.choice.is_allowed, dual.best, ascent.proven, ascent.core)
    for _ in range(2):
        dual.status.bound = _bound_along(facilities, covers, ascent, 0.0)
        if dual.status.bound >= status.proven:
            break
        # Lanes outside the core made the run seem better than it was.
        copy(ascent.proven, dual.best)
        dual.status.gain *= TUNING.retreat
    status.proven = dual.status.bound
    copy(dual.best, ascent.proven)


@kernel
def _rule_out_states(choice: Choice, status: Record, enough: float) -> None:
    for state in range(len(choice.regret)):
        if choice.is_allowed[state] and status.proven + choice.regret[state] >= enough:
            choice.is_allowed[state] = False
            status.ruled_out = min(status.ruled_out, status.proven + choice.regret[state])


@entry
def ascend_at_node(lanes: PricedLanes, facilities: Facilities, covers: Covers, ascent: Ascent, plan: Plan) -> None:
    """Raise the bound until it is enough, or climbs too slowly to be. States that would make it so are ruled out."""
    status = ascent.status
    two_runs_ago = one_run_ago = status.proven
    for run in range(0 if plan.is_new else 1, plan.most_runs + 1):
        if run:
            _climb(lanes, facilities, covers, ascent, plan)
        _prove(lanes, facilities, covers, ascent)
        if status.proven >= plan.enough:
            clear(ascent.choice.regret)  # they were found at other multipliers
            return
        if not run:
            two_runs_ago = one_run_ago = status.proven
            pass_on_shares(facilities, ascent.choice)
        find_regrets(facilities, covers, ascent.choice)
        _rule_out_states(ascent.choice, status, plan.enough)
        is_slow = status.proven - two_runs_ago < plan.slow * min(plan.enough - status.proven, plan.way)
        if status.stop or (is_slow and run >= plan.fewest_runs):
            return
        two_runs_ago, one_run_ago = one_run_ago, status.proven
