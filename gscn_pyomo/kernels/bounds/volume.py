"""The volume algorithm of Barahona and Anbil (2000), which steps along a running mean of subgradients."""

from typing import NamedTuple

import numpy as np

from gscn_pyomo.compiler.arrays import HUGE, Floats, Rows
from gscn_pyomo.kernels.jit import Record, kernel, record
from gscn_pyomo.kernels.pointers import by_pointer
from gscn_pyomo.kernels.vectors import clip

ROUNDING = 1e-14  # of the terms that a bound is the sum of


class Tuning(NamedTuple):
    first_blend: float = 0.5  # the most that a new subgradient counts in the mean
    least_blend: float = 0.02
    blend_decay: float = 0.9  # each time that the step shrinks
    blend_range: float = 4.0  # a subgradient counts at least the most over this
    patience: int = 5  # failed steps before the step shrinks
    overshoot_failures: int = 4  # what a failed step counts for if it went past the peak
    growth: float = 1.2  # of the step, after a gain with more to come
    shrinkage: float = 0.7


TUNING = Tuning()


@by_pointer
class Scales(NamedTuple):
    """By multiplier."""

    weight: Floats  # evens out the units of the rows; 0 holds a multiplier still
    reach: Floats  # the most that it is multiplied by, which its rounding error grows with
    floor: Floats  # that of a one-sided row keeps its sign
    ceiling: Floats


@by_pointer
class Dual(NamedTuple):
    """Multipliers: a price for each node, if there are any, and then one for each priced row."""

    best: Floats
    trial: Floats
    subgradient: Floats  # demand less supply at `trial`
    direction: Floats  # a running mean of subgradients
    scales: Scales
    status: Record


def sign_ranges(rows: Rows) -> tuple[Floats, Floats]:
    return np.where(rows.upper == HUGE, 0.0, -HUGE), np.where(rows.lower == -HUGE, 0.0, HUGE)


def new_dual(start: Floats, scales: Scales, gain: float, blend: float = TUNING.first_blend) -> Dual:
    """`gain` is how much the first step aims to add to the bound."""
    status = record(bound=-HUGE, gain=float(gain), blend=blend, failures=0, steps=0)
    return Dual(start.copy(), start.copy(), np.zeros_like(start), np.zeros_like(start), scales, status)


@kernel
def add_sides(rows: Rows, dual: Dual, total: float) -> float:
    """Complete the rows' part of the subgradient, which holds minus their activity, and add their part of the bound."""
    nodes = len(dual.trial) - len(rows.lower)
    row_shortfall = dual.subgradient[nodes:]
    for row in range(len(row_shortfall)):
        price = dual.trial[nodes + row]
        if price > 0 or (price == 0 and rows.upper[row] == HUGE and rows.lower[row] != -HUGE):
            side = rows.lower[row]
        elif price < 0 or rows.lower[row] == -HUGE:
            side = rows.upper[row]
        else:  # unpriced, a range is held to whichever point of it is nearest
            side = clip(-row_shortfall[row], rows.lower[row], rows.upper[row])
        row_shortfall[row] += side
        total += price * side

    # Where the subgradient is all but 0 the multipliers can grow huge, and rounding alone would then lift the bound.
    for i in range(len(dual.trial)):
        total -= ROUNDING * abs(dual.trial[i]) * dual.scales.reach[i]
    return total


@kernel
def step(dual: Dual) -> None:
    """Set `trial` one step from `best`, as long as a linear bound would need to rise by `gain`."""
    weight, floor, ceiling = dual.scales.weight, dual.scales.floor, dual.scales.ceiling
    length = 0.0
    for i in range(len(dual.best)):
        is_blocked = dual.best[i] == (floor[i] if dual.direction[i] < 0 else ceiling[i])
        if not is_blocked:
            length += weight[i] * dual.direction[i] ** 2
    if length == 0:
        length = HUGE
    for i in range(len(dual.best)):
        moved = dual.best[i] + dual.status.gain / length * weight[i] * dual.direction[i]
        dual.trial[i] = clip(moved, floor[i], ceiling[i])


@kernel
def blend(dual: Dual, bound: float) -> float:
    """`blend_as_measured`, where each multiplier has a weight of its own."""
    weight = dual.scales.weight
    across = new = old = 0.0
    for i in range(len(dual.subgradient)):
        across += weight[i] * dual.subgradient[i] * dual.direction[i]
        new += weight[i] * dual.subgradient[i] ** 2
        old += weight[i] * dual.direction[i] ** 2
    return blend_as_measured(dual, bound, new, old, across)


@kernel
def blend_as_measured(dual: Dual, bound: float, new: float, old: float, across: float) -> float:
    """Mix the subgradient into the direction, adapt the step, and return the share that the subgradient got.

    `new` and `old` are the squared lengths of the two, and `across` is their inner product.
    """
    status = dual.status
    shortest = (old - across) / max(new + old - 2 * across, 1e-300)  # the share that gives the shortest mean
    share = clip(shortest, status.blend / TUNING.blend_range, status.blend) if status.steps else 1.0
    for i in range(len(dual.subgradient)):
        dual.direction[i] += share * (dual.subgradient[i] - dual.direction[i])

    overshot = across < 0
    if bound > status.bound:
        status.failures = 0
        if not overshot:
            status.gain *= TUNING.growth
    else:
        status.failures += TUNING.overshoot_failures if overshot else 1
    if status.failures >= TUNING.patience:
        status.failures = 0
        status.gain *= TUNING.shrinkage
        status.blend = max(TUNING.least_blend, status.blend * TUNING.blend_decay)
    return share
