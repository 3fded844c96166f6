"""One thread's Lagrangian bound, for the states that a node allows."""

import math
from typing import NamedTuple

import numpy as np

from gscn_pyomo.compiler.arrays import HUGE
from gscn_pyomo.compiler.decomposition.splitting import Decomposition
from gscn_pyomo.kernels.bounds.facility_bound import Plan, ascend_at_node, new_ascent
from gscn_pyomo.kernels.bounds.volume import new_dual
from gscn_pyomo.kernels.jit import load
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
    fewest_runs: tuple[int, int] = (2, 5)  # at a node; more multipliers take longer to start climbing
    runs_per_root: float = 0.1  # within that range: times the square root of their number and a facility's states
    most_runs: int = 10
    gain: float = 0.25  # of the way from a node's bound to the best design
    blend: float = 0.25
    slow: float = 0.3  # a share of that way; two runs that make less end the ascent
    fine_blend: float = 0.15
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


class NodeBounder:
    def __init__(self, split: Decomposition, sizes: Sizes) -> None:
        self.split, self._sizes = split, sizes
        dual = new_dual(np.zeros(len(split.row)), sizes.scales, TUNING.first_gain * sizes.cost)
        self._ascent = new_ascent(split.lanes, split.facilities, split.covers, dual, sizes.usual, sizes.unit_cost)
        ways_to_open = max(len(split.states.site) / (split.states.always + 1) - 1, 1)
        runs = round(TUNING.runs_per_root * math.sqrt(len(split.row) * ways_to_open))
        self._fewest_runs = int(np.clip(runs, *TUNING.fewest_runs))
        self._arrays = split.lanes, split.facilities, split.covers, self._ascent

    def compile_kernels(self) -> None:
        load(ascend_at_node, *self._arrays, Plan(True, 0, 0, 0.0))

    @property
    def work(self) -> int:
        return int(self._ascent.status.work)

    def stop(self, is_stopped: bool) -> None:
        """While it is, each ascent ends after one run."""
        self._ascent.status.stop = is_stopped

    def _as_cost(self, bound: np.ndarray) -> np.ndarray:
        constant = self.split.constant
        return np.where(bound >= RUNAWAY, math.inf, bound + constant - ROUNDING * (np.abs(bound) + abs(constant)))

    def _start(self, allowed: np.ndarray, parent: Bounded | None, gain: float, blend: float) -> None:
        ascent, status, usage = self._ascent, self._ascent.dual.status, self._ascent.core.usage
        ascent.choice.is_allowed[:] = allowed
        if parent:
            ascent.dual.best[:] = ascent.proven[:] = parent.prices
            ascent.choice.share[:] = parent.share
            usage.load[:] = 0
            usage.load[parent.in_use] = parent.load
            usage.fullness[:] = parent.fullness
        ascent.status.proven, ascent.status.ruled_out = -HUGE, HUGE
        ascent.dual.direction[:] = 0
        status.gain, status.blend, status.failures, status.steps = gain, blend, 0, 0

    def _run_at_root(self, runs: int, is_new: bool = False) -> None:
        ascend_at_node(*self._arrays, Plan(is_new, TUNING.steps_per_run, runs, RUNAWAY))

    def _result(self) -> Bounded:
        ascent, choice, usage = self._ascent, self._ascent.choice, self._ascent.core.usage
        proven, ruled_out = ascent.status.proven, ascent.status.ruled_out
        regret = np.where(choice.is_allowed, np.minimum(proven + choice.regret, ruled_out), ruled_out)
        in_use = usage.in_use[: usage.first_in_use[-1]].copy()
        return Bounded(
            bound=float(self._as_cost(np.minimum(proven, ruled_out))),
            prices=ascent.dual.best.copy(),
            in_use=in_use,
            load=usage.load[in_use].astype(np.float32),
            fullness=usage.fullness.copy(),
            share=choice.share.copy(),
            regret=self._as_cost(regret),
        )

    def root(self, stretch: float, seconds_left: SecondsLeft, prices: np.ndarray | None = None) -> Bounded:
        """`stretch` lengthens the first step, so that threads differ. With good `prices`, only fine steps are left."""
        status, allowed = self._ascent.dual.status, self.split.states.is_allowed
        if prices is not None:
            scales = self._sizes.scales
            self._ascent.dual.best[:] = self._ascent.proven[:] = np.clip(prices, *scales[2:])
        self._start(allowed, None, stretch * status.gain, status.blend)
        self._run_at_root(0, is_new=True)
        for run in range(TUNING.rough_runs if prices is None else 0):
            if seconds_left() <= 0 or status.gain < TUNING.roughly_level * abs(status.bound):
                break
            status.blend = max(status.blend, TUNING.rough_blend * TUNING.rough_blend_decay**run)
            self._run_at_root(1)
        fine_gains = TUNING.fine_gains if prices is None else TUNING.fine_gains[:1]
        for gain in fine_gains if status.bound < RUNAWAY else ():
            self._start(allowed, self._result(), gain * abs(status.bound), TUNING.fine_blend)
            self._run_at_root(0, is_new=True)
            for _ in range(TUNING.fine_runs):
                if seconds_left() <= 0 or status.gain < TUNING.level * abs(status.bound):
                    break
                self._run_at_root(1)
        return self._result()

    def bound(self, allowed: np.ndarray, parent: Bounded, cutoff: float, effort: int = 1) -> Bounded:
        """It stops once the bound reaches `cutoff`, or climbs too slowly to."""
        way = min(
            cutoff - parent.bound, TUNING.gap_without_design * max(abs(parent.bound), ROUNDING * self._sizes.cost)
        )
        way = max(way, TUNING.least_way * abs(parent.bound))
        self._start(allowed, parent, TUNING.gain * way, TUNING.blend)
        enough = cutoff - self.split.constant + 10 * ROUNDING * (abs(cutoff) + abs(self.split.constant))
        plan = Plan(
            is_new=True,
            steps_per_run=TUNING.steps_per_run,
            most_runs=effort * TUNING.most_runs,
            enough=float(min(enough, RUNAWAY)),
            fewest_runs=effort * self._fewest_runs,
            way=float(way),
            slow=TUNING.slow / effort,
        )
        ascend_at_node(*self._arrays, plan)
        return self._result()
