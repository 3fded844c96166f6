"""One thread's Lagrangian bound, for the states that a node allows."""

import math
from typing import NamedTuple

import numpy as np

from gscn_pyomo.compiler.arrays import HUGE
from gscn_pyomo.compiler.decomposition.splitting import Decomposition
from gscn_pyomo.kernels.facility_bound import ascend_on_core, new_ascent
from gscn_pyomo.kernels.jit import load
from gscn_pyomo.kernels.volume import new_dual
from gscn_pyomo.runtime.clock import SecondsLeft
from gscn_pyomo.search.bound import ROUNDING, RUNAWAY
from gscn_pyomo.search.by_facility.scales import Sizes


class Tuning(NamedTuple):
    """A run is so many steps on one core."""

    steps_per_run: int = 15
    first_gain: float = 0.1  # of a design's cost
    rough_runs: int = 50  # at the root, with a direction that forgets fast, as the multipliers have far to go
    rough_blend: float = 0.3
    rough_blend_decay: float = 0.96  # in each run
    roughly_level: float = 5e-5  # the gain that a step aims at, as a share of the bound
    fine_runs: int = 15
    fine_gains: tuple[float, ...] = (2e-3, 5e-4)  # of the bound; the steps shrink too soon, so they start anew
    level: float = 2e-6
    fewest_runs: int = 3  # at a node
    most_runs: int = 6
    gain: float = 0.1  # of the way from a node's bound to the best design
    blend: float = 0.3
    slow: float = 0.03  # a share of that way; two runs that make less end the ascent
    gap_without_design: float = 0.02
    least_way: float = 1e-3  # of the bound


TUNING = Tuning()


class Bounded(NamedTuple):
    bound: float
    prices: np.ndarray
    in_use: np.ndarray  # lanes
    load: np.ndarray  # of those
    fullness: np.ndarray  # by knapsack
    share: np.ndarray  # by state: how often it was taken
    regret: np.ndarray  # by state: a bound on the designs that take it


class Relaxation:
    def __init__(self, split: Decomposition, sizes: Sizes) -> None:
        self.split, self._sizes = split, sizes
        dual = new_dual(np.zeros(len(split.row)), sizes.scales, TUNING.first_gain * sizes.cost)
        self._ascent = new_ascent(split.lanes, split.facilities, split.covers, dual, sizes.usual, sizes.unit_cost)
        self._arrays = split.lanes, split.facilities, split.covers, self._ascent

    def compile_kernels(self) -> None:
        load(ascend_on_core, *self._arrays, 0, 0.0)

    @property
    def work(self) -> int:
        return int(self._ascent.status.work)

    def _bound(self) -> float:
        bound, constant = float(self._ascent.dual.status.bound), self.split.constant
        return math.inf if bound >= RUNAWAY else bound + constant - ROUNDING * (abs(bound) + abs(constant))

    def _start(self, allowed: np.ndarray, parent: Bounded | None, gain: float, blend: float) -> None:
        ascent, status = self._ascent, self._ascent.dual.status
        ascent.choice.is_allowed[:] = allowed
        usage = ascent.core.usage
        if parent:
            ascent.dual.best[:] = ascent.proven[:] = parent.prices
            usage.load[:] = 0
            usage.load[parent.in_use] = parent.load
            usage.fullness[:] = parent.fullness
        ascent.status.proven = -HUGE
        ascent.dual.direction[:] = 0
        status.gain, status.blend, status.failures, status.steps = gain, blend, 0, 0
        ascend_on_core(*self._arrays, 0, HUGE)
        # What the parent's shares no longer allow goes to the state that is best now.
        share = ascent.choice.share
        share[:] = parent.share * allowed if parent else 0
        share[ascent.choice.taken] += 1 - np.add.reduceat(share, self.split.states.first[:-1])

    def _run(self, cutoff: float) -> float:
        enough = cutoff - self.split.constant + 10 * ROUNDING * (abs(cutoff) + abs(self.split.constant))
        ascend_on_core(*self._arrays, TUNING.steps_per_run, min(enough, RUNAWAY))
        return self._bound()

    def _result(self) -> Bounded:
        ascent, bound, first = self._ascent, self._bound(), self.split.states.first
        value = ascent.choice.value
        above_best = value - np.minimum.reduceat(value, first[:-1])[self.split.facilities.facility]
        regret = np.maximum(bound - ascent.status.of_covers + above_best, bound)
        usage = ascent.core.usage
        in_use = usage.in_use[: usage.first_in_use[-1]].copy()
        load = usage.load[in_use].astype(np.float32)
        return Bounded(
            bound, ascent.dual.best.copy(), in_use, load, usage.fullness.copy(), ascent.choice.share.copy(), regret
        )

    def root(self, stretch: float, seconds_left: SecondsLeft) -> Bounded:
        """`stretch` lengthens the first step, so that threads differ."""
        status, allowed = self._ascent.dual.status, self.split.states.is_allowed
        self._start(allowed, None, stretch * status.gain, status.blend)
        for run in range(TUNING.rough_runs):
            if seconds_left() <= 0 or status.gain < TUNING.roughly_level * abs(status.bound):
                break
            status.blend = max(status.blend, TUNING.rough_blend * TUNING.rough_blend_decay**run)
            self._run(math.inf)
        for gain in TUNING.fine_gains if math.isfinite(self._bound()) else ():
            self._start(allowed, self._result(), gain * abs(status.bound), TUNING.blend / 2)
            for _ in range(TUNING.fine_runs):
                if seconds_left() <= 0 or status.gain < TUNING.level * abs(status.bound):
                    break
                self._run(math.inf)
        return self._result()

    def bound(self, allowed: np.ndarray, parent: Bounded, cutoff: float, effort: int = 1) -> Bounded:
        """It stops once the bound reaches `cutoff`, or climbs too slowly to."""
        way = min(
            cutoff - parent.bound, TUNING.gap_without_design * max(abs(parent.bound), ROUNDING * self._sizes.cost)
        )
        way = max(way, TUNING.least_way * abs(parent.bound))
        self._start(allowed, parent, TUNING.gain * way, TUNING.blend)
        bounds = [self._bound()]
        while bounds[-1] < cutoff and len(bounds) <= effort * TUNING.most_runs:
            bounds.append(self._run(cutoff))
            is_slow = bounds[-1] - bounds[-3:][0] < TUNING.slow / effort * min(cutoff - bounds[-1], way)
            if len(bounds) > effort * TUNING.fewest_runs and is_slow:
                break
        return self._result()
