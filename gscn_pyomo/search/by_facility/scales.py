"""How large each multiplier is likely to be, and how far it should move."""

from typing import NamedTuple

import numpy as np

from gscn_pyomo.compiler.decomposition.splitting import Decomposition
from gscn_pyomo.compiler.recognition.groups import sum_by
from gscn_pyomo.kernels.bounds.volume import Scales, sign_ranges
from gscn_pyomo.search.first_prices import TINY, USUAL_LOAD


class Sizes(NamedTuple):
    scales: Scales
    usual: np.ndarray  # by multiplier
    cost: float  # of a design whose flows are spread evenly
    unit_cost: float  # of an amount on a lane, in that design


def sizes_of(split: Decomposition) -> Sizes:
    """A weight is one over the flow that the multiplier steers, so that equal relative errors move prices equally."""
    lanes, entries, rows = split.lanes, split.entries, split.facilities.rows
    count, knapsack = len(rows.lower), split.knapsack
    capacity = split.options.reduce(np.maximum, split.options.value)
    offered = np.maximum(sum_by(knapsack, lanes.upper, len(capacity)), TINY)
    load = lanes.upper * np.minimum(1, capacity / offered)[knapsack] / USUAL_LOAD

    def by_row(power: int, amounts: np.ndarray) -> np.ndarray:
        return sum_by(entries.index, np.abs(entries.value) ** power * amounts[entries.lines()], count)

    steered, passing = by_row(2, load), by_row(1, load)
    of_states = sum_by(rows.row, np.abs(rows.coefficient), count)
    site_load = max(float(np.median(np.minimum(capacity, offered))), TINY)
    freight = (np.abs(lanes.cost) * load).sum()  # not BLAS, whose threads go on spinning beside the search
    cost = float(freight + np.abs(split.facilities.cost).sum() / USUAL_LOAD) + TINY
    # A row on sites alone counts sites, each of which stands for a load.
    coefficient = np.where(passing > 0, steered / np.maximum(passing, 1e-300), np.maximum(of_states, TINY) / site_load)
    unit_cost = cost / max(load.sum(), TINY)

    requirement = np.abs(np.clip(0.0, rows.lower, rows.upper))
    steered = np.where((requirement > 0) & (passing > 0), coefficient * requirement, steered)
    steered += sum_by(rows.row, rows.coefficient**2, count) / site_load
    weight = np.divide(1, steered, out=np.zeros(count), where=steered > 0)
    reach = by_row(1, lanes.upper) + of_states + requirement
    return Sizes(Scales(weight, reach, *sign_ranges(rows)), unit_cost / coefficient, cost, unit_cost)
