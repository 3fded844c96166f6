"""The pool of evaluated designs that a search's threads share, and the one among them to round next."""

import heapq
import math
import threading
import time
from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gscn_pyomo.compiler.arrays import HUGE
from gscn_pyomo.compiler.layout import Layout
from gscn_pyomo.milp.fixed_sites import FixedSiteLp, Flows
from gscn_pyomo.milp.whole_units import complete
from gscn_pyomo.runtime.state import Design, SolveState
from gscn_pyomo.search.multipliers import Multipliers


class Tuning(NamedTuple):
    rounding_share: float = 0.3  # of the time
    rounding_margin: float = 1.5  # times the last rounding's duration is kept for a last one
    least_kept: float = 0.02  # seconds
    most_kept: float = 0.25  # of the time limit, for that
    failure_charge: float = 0.01  # on a design that could not be rounded, while there is no other to rank it by
    most_local_optima: int = 80
    tight_gap: float = 0.01  # a bound that is further off says little about single sites


TUNING = Tuning()


class Evaluated(NamedTuple):
    design: np.ndarray
    bound: float
    solved: bool = True  # if not, it may be taken up again
    multipliers: Multipliers | None = None


class Unrounded(NamedTuple):
    design: np.ndarray
    flows: Flows
    solve_again: Callable[[], object] | None = None  # queues it anew, for a search that does not read `evaluated`


class RunnerUp(NamedTuple):
    """Kept, as rounding may cost the design that displaced it the lead. Its flows are too large to keep."""

    flow_cost: float
    number: int  # breaks ties
    solve_again: Callable[[], object]


class Contender(NamedTuple):
    """A design whose assignment is only the best found so far."""

    design: np.ndarray
    flow_cost: float
    cost: float
    tries: int


class DesignPool:
    """Whole units cost far more time than an LP, so only the design with the cheapest LP waits for them."""

    def __init__(self, layout: Layout, state: SolveState) -> None:
        self.layout, self.state = layout, state
        self.evaluated: list[Evaluated] = []  # only ever added to; each thread reads on from where it was
        self.best: Design | None = None
        self.lowest = math.inf  # of the fixed-site LPs
        self.leader: np.ndarray | None = None  # the design that gave it
        self.waiting: Unrounded | None = None
        self.waiting_since = 0.0
        self._runners_up: list[RunnerUp] = []  # a heap
        self.is_annealed = False  # the predators' threads give its designs their assignments
        self.contenders: dict[bytes, Contender] = {}  # under single sourcing, by design
        self.local_optima: dict[bytes, float] = {}  # the best that the prey have held, cheapest first
        self._revisited: set[bytes] = set()
        self.fruitless_roundings = 0
        self._rounding_seconds = 0.0
        self._last_rounding_seconds = 0.0
        self._being_rounded: list[float] = []  # the costs of their LPs
        self._lock = threading.Lock()

    @cached_property
    def lp(self) -> FixedSiteLp:
        return FixedSiteLp(self.layout)

    @property
    def cost(self) -> float:
        return self.best.cost if self.best else math.inf

    @property
    def to_beat(self) -> float:
        waiting = self.waiting
        return min(self.cost, waiting.flows.cost if waiting else math.inf, *self._being_rounded)

    def tightness(self, bound: float) -> float:
        """1 if the bound is near the best design, and less in proportion as it is not."""
        best = self.best
        if best is None:
            return 1.0
        gap, tight_gap = best.cost - bound, TUNING.tight_gap * best.turnover
        return tight_gap / gap if gap > tight_gap else 1.0

    def leader_to_revisit(self) -> np.ndarray | None:
        """Each is given out once."""
        with self._lock:
            leader = self.leader
            if leader is None or leader.tobytes() in self._revisited:
                return None
            self._revisited.add(leader.tobytes())
            return leader

    def has_time_to_round(self) -> bool:
        return not self._being_rounded and self._rounding_seconds <= TUNING.rounding_share * self.state.elapsed()

    def seconds_for_last_rounding(self) -> float:
        kept = TUNING.rounding_margin * self._last_rounding_seconds + TUNING.least_kept
        return min(kept, TUNING.most_kept * self.state.time_limit) if self.waiting else 0.0

    def is_late(self) -> bool:
        return self.state.seconds_left() <= self.seconds_for_last_rounding()

    def accept(self, design: Design | None) -> bool:
        """True if it is the best so far."""
        with self._lock:
            if design is None or design.cost >= self.cost:
                return False
            self.best = design
            self.fruitless_roundings = 0
            if design.cost < self.lowest:
                self.lowest, self.leader = design.cost, self.layout.design_of(design.values)
            return True

    def add_local_optima(self, designs: np.ndarray, costs: np.ndarray) -> None:
        with self._lock:
            known = self.local_optima | dict(zip(map(np.ndarray.tobytes, designs), costs.tolist(), strict=True))
            self.local_optima = dict(sorted(known.items(), key=lambda each: each[1])[: TUNING.most_local_optima])

    def best_local_optima(self) -> list[np.ndarray]:
        return [np.frombuffer(design, bool) for design in self.local_optima]

    def nominate(self, arriving: Unrounded) -> None:
        """For a design of the tree's. Annealing assigns it far sooner than a dive would."""
        design, flows, _ = arriving
        if self.is_annealed:
            self.contenders.setdefault(design.tobytes(), Contender(design, flows.cost, HUGE, 0))
        else:
            self.queue(arriving)

    def queue(self, arriving: Unrounded) -> None:
        """Of this design and the one that waits, the dearer goes back to the search."""
        with self._lock:
            waiting, cost = self.waiting, arriving.flows.cost
            if waiting and waiting.flows.cost <= cost:
                self._hand_back(arriving)
                return
            if waiting:
                self._hand_back(waiting)
            else:
                self.waiting_since = self.state.elapsed()
            self.waiting = arriving
            if cost < self.lowest:
                self.lowest, self.leader = cost, arriving.design

    def _hand_back(self, dearer: Unrounded) -> None:
        self.evaluated.append(Evaluated(dearer.design, dearer.flows.cost, solved=False))
        if dearer.solve_again:
            heapq.heappush(self._runners_up, RunnerUp(dearer.flows.cost, len(self.evaluated), dearer.solve_again))

    def queue_runner_up(self, cutoff: float) -> bool:
        """False if none could cost less than `cutoff`."""
        with self._lock:
            if not self._runners_up or self._runners_up[0].flow_cost >= cutoff:
                return False
            cheapest = heapq.heappop(self._runners_up)
        cheapest.solve_again()
        return True

    def round_waiting(self, most_seconds: float = math.inf) -> None:
        with self._lock:
            waiting, self.waiting = self.waiting, None
            if waiting is None or waiting.flows.cost >= self.cost:
                return
            design, flows = waiting.design, waiting.flows
            self._being_rounded.append(flows.cost)
        began = time.perf_counter()

        def seconds_left() -> float:
            return min(self.state.seconds_left(), began + most_seconds - time.perf_counter())

        whole = complete(self.lp, flows, self.state, seconds_left, self.cost)
        if not self.accept(whole):
            self.fruitless_roundings += 1
        self._last_rounding_seconds = time.perf_counter() - began
        self._rounding_seconds += self._last_rounding_seconds
        if whole or self.best:
            cost = whole.cost if whole else self.cost
        else:
            cost = flows.cost + TUNING.failure_charge * abs(flows.cost)
        self.evaluated.append(Evaluated(design, max(flows.cost, cost)))
        self._being_rounded.remove(flows.cost)
