"""Under single sourcing a design's cost is only that of its best assignment so far, so the promising get more tries."""

import math
from typing import NamedTuple

import numpy as np

from gscn_pyomo.compiler.arrays import HUGE
from gscn_pyomo.kernels.jit import Record
from gscn_pyomo.kernels.randomness import Random
from gscn_pyomo.milp.whole_units import solve_flows_for
from gscn_pyomo.search.evaluator import Evaluator
from gscn_pyomo.search.pool import Contender, DesignPool, Evaluated, Unrounded
from gscn_pyomo.search.single_sourcing import Assigner

PRECISION = 1e-7


class Tuning(NamedTuple):
    first_sweeps: int = 100
    sweep_growth: float = 2.5  # for each further try
    most_sweeps: int = 10_000
    retry_sweeps: int = 60  # for each turn of the search, beyond as many as first tries took
    least_nearness: float = 0.4  # of a failed try to the best design
    nearness_weight: float = 4.0  # its power in a design's promise
    expected_excess: float = 0.6  # of the least that any assignment has cost over its flow


TUNING = Tuning()


def _sweeps(tries: int) -> int:
    """For a design that has had so many tries."""
    doublings = math.log(TUNING.most_sweeps / TUNING.first_sweeps, TUNING.sweep_growth)
    return round(TUNING.first_sweeps * TUNING.sweep_growth ** min(tries, doublings))


class Contenders:
    """One thread's work on the pool's contenders."""

    def __init__(self, pool: DesignPool, evaluator: Evaluator, random: Random, control: Record) -> None:
        self._pool, self._evaluator = pool, evaluator
        self.assigner = Assigner(evaluator, random, control)
        self._first_work = 0
        self._retry_work = 0
        self._least_excess = math.inf

    @property
    def handicap(self) -> float:
        """By how much a design's flow must beat the best design to be worth an assignment."""
        return TUNING.expected_excess * self._least_excess if self._least_excess < HUGE / 2 else 0.0

    def admit(self, design: np.ndarray, flow_cost: float) -> None:
        """A first try, for the design whose flow was solved last."""
        self._first_work += TUNING.first_sweeps
        self._try(Contender(design, flow_cost, HUGE, 0))

    def retry(self, turns: int) -> bool:
        """Try longer on the design that may gain most by it; false if that is not due after so many turns."""
        pool = self._pool
        if self._retry_work > self._first_work + TUNING.retry_sweeps * turns:
            return False
        to_beat = min(pool.to_beat, HUGE)
        hopeful = [each for each in list(pool.contenders.values()) if each.flow_cost < min(to_beat, each.cost)]
        if not hopeful:
            return False
        best = max(hopeful, key=lambda each: _promise(each, to_beat))
        pool.contenders[best.design.tobytes()] = best._replace(tries=best.tries + 1)  # so that no other thread takes it
        self._retry_work += _sweeps(best.tries)
        self._evaluator.design[:] = best.design
        self._try(best._replace(flow_cost=self._evaluator.evaluate()))
        return True

    def _try(self, contender: Contender) -> None:
        pool, (design, flow_cost, _, tries) = self._pool, contender
        cost = self._assigned_cost(design, flow_cost, _sweeps(tries))
        self._least_excess = min(self._least_excess, max(cost - flow_cost, 0.0))
        if earlier := pool.contenders.get(design.tobytes()):
            cost, tries = min(cost, earlier.cost), max(tries, earlier.tries - 1)
        pool.contenders[design.tobytes()] = Contender(design, flow_cost, cost, tries + 1)
        # A failed try proves nothing, so the search still sees the design as not far behind.
        not_far_behind = flow_cost + 2 * (pool.to_beat - flow_cost)
        pool.evaluated.append(Evaluated(design, min(cost, not_far_behind, HUGE)))

    def _assigned_cost(self, design: np.ndarray, flow_cost: float, sweeps: int) -> float:
        """An assignment that may be the best goes to the pool, with the flows upstream solved again if need be."""
        pool = self._pool
        assigned = self.assigner.assign(pool.to_beat - flow_cost, sweeps)
        if assigned is None:
            return HUGE
        cost = flow_cost + assigned.excess
        if cost >= pool.to_beat - PRECISION * abs(cost):
            return cost
        values = self.assigner.values(assigned)
        if whole := pool.state.offer(pool.layout, values):
            pool.accept(whole)
            return whole.cost
        if flows := solve_flows_for(pool.lp, values, pool.state.seconds_left, self.assigner.columns):
            pool.queue(Unrounded(design, flows))
            return flows.cost
        return cost


def _promise(contender: Contender, to_beat: float) -> float:
    """Room under the best design for the sweeps that it has had; less if its tries came nowhere near."""
    room = to_beat - contender.flow_cost
    nearness = max(min(room / (contender.cost - contender.flow_cost), 1), TUNING.least_nearness)
    return room * nearness**TUNING.nearness_weight / TUNING.sweep_growth ** min(contender.tries, 30)
