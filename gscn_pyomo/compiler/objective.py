"""Gives the objective a unit, and tames the huge costs with which planners forbid a choice.

Beside a cost of 1e12, floats lose the costs that decide the answer. Such a cost is lowered to one that still forbids.
That only makes designs cheaper, so every bound stays valid, and a design that avoids the choice keeps its cost.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gscn_pyomo.compiler.program import Program
from gscn_pyomo.compiler.scaling import AMOUNTS, Moderate

UNIT_COSTS = Moderate(0.1, 1e4, 10)
FORBIDDING = 1e5  # a typical use of a column need cost no more than this many designs
TOO_COARSE = 1e-3  # a design this much cheaper than expected is lost in the solvers' tolerances


class Objective(NamedTuple):
    unit: float  # a scaled cost times this is the user's
    expected: float  # the turnover that the unit was chosen for, in that unit
    tamed: np.ndarray  # the columns whose cost was lowered
    resting: np.ndarray  # and the value of each at which that makes no difference

    def understates(self, values: np.ndarray) -> bool:
        return bool((values[self.tamed] != self.resting).any())

    def is_too_coarse_for(self, turnover: float) -> bool:
        return 0 < turnover < TOO_COARSE * self.expected


def with_scaled_objective(
    program: Program, size: np.ndarray, turnover: float | None, keep_costs: bool = False
) -> tuple[Program, Objective]:
    """`size` is each column's typical value, and `turnover` that of a good design if one is known."""
    amount = float(np.abs(program.requirement).sum()) or AMOUNTS.target
    expected = turnover or _guess_turnover(program, amount)
    unit = float(UNIT_COSTS.unit_for(expected / amount))
    program, lowered, resting = tamed(
        program, np.full(len(size), np.inf) if keep_costs else FORBIDDING * expected / size
    )
    in_units = replace(program, cost=program.cost / unit, offset=program.offset / unit)
    return in_units, Objective(unit, expected / unit, lowered, resting)


def tamed(program: Program, ceiling: np.ndarray) -> tuple[Program, np.ndarray, np.ndarray]:
    """With no cost above its column's ceiling; the columns that were lowered, and the cheaper bound of each."""
    cheaper_bound = np.where(program.cost > 0, program.lower, program.upper)
    lowered = np.flatnonzero((np.abs(program.cost) > ceiling) & np.isfinite(cheaper_bound))
    cost, resting = program.cost.copy(), cheaper_bound[lowered]
    cost[lowered] = np.copysign(ceiling[lowered], cost[lowered])
    offset = program.offset + (program.cost[lowered] * resting).sum() - (cost[lowered] * resting).sum()
    return replace(program, cost=cost, offset=float(offset)), lowered, resting


def _guess_turnover(program: Program, amount: float) -> float:
    """The order of magnitude of a good design: each demand at its cheapest, one site, and any revenue."""
    cost = program.cost
    demands = np.flatnonzero(program.requirement)
    rows = program.rows.take(demands)
    cost_to_meet = cost[rows.index] * program.requirement[demands][rows.lines()] / rows.value
    is_charged = (cost[rows.index] > 0) & (cost_to_meet > 0)
    guess = rows.where(is_charged).reduce(np.minimum, cost_to_meet[is_charged]).sum()
    if len(fixed_costs := cost[program.binary & (cost > 0)]):
        guess += fixed_costs.min()
    if len(revenues := -cost[~program.binary & (cost < 0)]):
        guess += amount * np.median(revenues)
    if not guess and cost.any():
        guess = amount * np.quantile(np.abs(cost[cost != 0]), 0.25, method="lower")
    return float(guess) or amount
