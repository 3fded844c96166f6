"""Chooses a few facilities that compete with one another, to be decided anew while the rest stay as they are."""

import numpy as np

from gscn_pyomo.compiler.decomposition.splitting import Decomposition
from gscn_pyomo.compiler.recognition.groups import sum_by
from gscn_pyomo.search.by_facility.relaxation import Bounded
from gscn_pyomo.search.first_prices import TINY

BUCKETS = 4096  # rows are told apart only so far, to keep the table small
BEST_LANES = 3  # a power, so that a knapsack's best lanes count most
LEAST_HOPE = 0.04  # of a facility that the bound never opens
STRANGER = 0.03  # the likeness of facilities that share nothing


class Neighbourhoods:
    def __init__(self, split: Decomposition, root: Bounded) -> None:
        self._states = states = split.states
        entries, knapsack = split.entries, split.knapsack
        margin = split.lanes.cost - entries.dot(root.prices)
        place = np.argsort(np.lexsort((margin, knapsack))) - split.lanes.first[knapsack]
        appeal = (1 - place / np.diff(split.lanes.first)[knapsack]) ** BEST_LANES
        facility = states.facility[split.options.index[split.options.start[:-1]]][knapsack][entries.lines()]
        cell = facility * BUCKETS + (2 * entries.index + (entries.value > 0)) % (BUCKETS - 1)
        # A row that all of a facility's lanes are in, such as its own balance, must not outweigh the others.
        served = np.zeros((states.always + 1) * BUCKETS)
        np.maximum.at(served, cell, appeal[entries.lines()])
        served = served.reshape(-1, BUCKETS)[:-1]
        served /= np.maximum(np.linalg.norm(served, axis=1, keepdims=True), TINY)
        self._likeness = np.einsum("ik,jk->ij", served, served) ** BEST_LANES + STRANGER  # not BLAS, whose threads spin
        self._is_undecided = sum_by(states.facility, states.is_allowed * 1.0, states.always + 1)[:-1] > 1
        self.hope = root.share.copy()  # by state: a running mean over the nodes that have the lowest bounds

    def draw(self, taken: np.ndarray, size: int, random: np.random.Generator) -> np.ndarray:
        """By state: those that are allowed."""
        states = self._states
        is_open = ~taken[states.first[:-2]]
        fractionality = 1 - self.hope[taken][:-1] + LEAST_HOPE
        weight = np.where(is_open, 0.5 + fractionality, np.sqrt(fractionality)) * self._is_undecided
        is_free = np.zeros(len(weight) + 1, bool)
        centres = _sample(weight * np.where(is_open, 1, LEAST_HOPE), int(random.integers(1, 3)), random)
        is_free[centres] = True
        near = self._likeness[centres].max(axis=0, initial=0) * weight * ~is_free[:-1]
        is_free[_sample(near, size - len(centres), random)] = True
        return np.where(is_free[states.facility], states.is_allowed, taken)


def _sample(weight: np.ndarray, count: int, random: np.random.Generator) -> np.ndarray:
    """Without putting back, and fewer if there are not so many."""
    candidates = np.flatnonzero(weight > 0)
    return candidates[np.argsort(random.exponential(size=len(candidates)) / weight[candidates])[:count]]
