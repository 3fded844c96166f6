"""What a sum of flows costs: by the load, on a curve, or as a fine for breaking its limit."""

import math

from gscn_pyomo.compiler.arrays import HUGE, Tariffs
from gscn_pyomo.kernels.jit import kernel
from gscn_pyomo.kernels.steps.cycles import NOISE

FORBIDDING = 1e3  # times a curve's cost at the nearest amount that it allows


@kernel
def loads_for(level: float) -> float:
    return float(math.ceil(level - NOISE))


@kernel
def load_cost(tariffs: Tariffs, lane: int, level: float, softness: float) -> float:
    """With `softness`, the last load is the cheaper the emptier it is, which shows the way to the next step."""
    loads = loads_for(level)
    return tariffs.load_price[lane] * (loads - softness * (loads - level) ** 2)


@kernel
def curve_cost(tariffs: Tariffs, curve: int, level: float) -> float:
    if level <= NOISE:
        return 0.0
    least, nearest = HUGE, 0.0
    for piece in range(tariffs.first_piece[curve], tariffs.first_piece[curve + 1]):
        cost = tariffs.charge[piece] + tariffs.rate[piece] * level
        nearest = max(nearest, abs(cost))
        if tariffs.low[piece] - NOISE <= level <= tariffs.high[piece] + NOISE:
            least = min(least, cost)
    return least if least < HUGE else FORBIDDING * nearest


@kernel
def excess(tariffs: Tariffs, limit: int, level: float) -> float:
    return max(level - tariffs.ceiling[limit], tariffs.floor[limit] - level, 0.0)


@kernel
def to_next_step(tariffs: Tariffs, number: int, level: float, is_rising: bool) -> float:
    """How far a sum can go until its cost jumps or bends, or HUGE."""
    if number < tariffs.first_curve:
        return math.floor(level + NOISE) + 1 - level if is_rising else level - loads_for(level) + 1
    sign, nearest = 1.0 if is_rising else -1.0, HUGE
    if number >= tariffs.first_limit:
        limit = number - tariffs.first_limit
        return _nearer(_nearer(nearest, sign * (tariffs.floor[limit] - level)), sign * (tariffs.ceiling[limit] - level))
    curve = number - tariffs.first_curve
    for piece in range(tariffs.first_piece[curve], tariffs.first_piece[curve + 1]):
        nearest = _nearer(_nearer(nearest, sign * (tariffs.low[piece] - level)), sign * (tariffs.high[piece] - level))
    return nearest


@kernel
def _nearer(nearest: float, distance: float) -> float:
    return distance if NOISE < distance < nearest else nearest
