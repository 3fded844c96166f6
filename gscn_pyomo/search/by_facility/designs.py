"""The true cost of a design, which is one state for each facility, and its way into the pool."""

import heapq
import math
from functools import partial
from typing import NamedTuple

import numpy as np

from gscn_pyomo.compiler.decomposition.splitting import Decomposition
from gscn_pyomo.compiler.recognition.groups import NONE, best_member, marked
from gscn_pyomo.milp.fixed_sites import Decided
from gscn_pyomo.milp.nearest_design import nearest_design
from gscn_pyomo.runtime.clock import SecondsLeft
from gscn_pyomo.search.by_facility.relaxation import Bounded, NodeBounder
from gscn_pyomo.search.pool import DesignPool, Unrounded

NEAR = 0.004  # of a lane's terms: one that loses less is among the first in the LP
EFFORT = 2  # times that for a node: an LP takes far longer still
ASCENTS = 3  # each starts with large steps again
PROMISING = 0.2  # of the way that was left to the cutoff
NOISE = 1e-9  # of a cost; a design that rounds dearer than its flows by more may round better


class Judged(NamedTuple):
    bound: float
    is_final: bool  # an LP gave it


def _screen(taken: np.ndarray, bounded: Bounded, relaxation: NodeBounder, cutoff: float) -> Bounded:
    for ascent in range(ASCENTS):
        before, bounded = bounded.bound, relaxation.bound(taken, bounded, cutoff, EFFORT)
        if bounded.bound >= cutoff or (ascent and bounded.bound - before < PROMISING * (cutoff - before)):
            break
    return bounded


class Designs:
    """Shared by the threads."""

    def __init__(self, split: Decomposition, pool: DesignPool) -> None:
        self._split, self._pool = split, pool
        self._judged: dict[bytes, Judged] = {}
        self.leader: tuple[np.ndarray, Bounded] | None = None  # the states of the best design, and its multipliers
        self._leader_cost = math.inf

    def __len__(self) -> int:
        return len(self._judged)

    def is_behind(self, cost: float) -> bool:
        """Whether a design that was found elsewhere beats the leader."""
        return cost + NOISE * abs(cost) < self._leader_cost

    def lowest(self, count: int) -> list[np.ndarray]:
        """The sites of those with the lowest bounds."""
        keys = heapq.nsmallest(count, list(self._judged), key=lambda key: self._judged[key].bound)
        states = len(self._split.states.site)
        return [self._sites_of(np.unpackbits(np.frombuffer(key, np.uint8), count=states) > 0) for key in keys]

    def rounded(self, allowed: np.ndarray, share: np.ndarray) -> np.ndarray:
        """By state: each facility's likeliest."""
        states = self._split.states
        return marked(best_member(states.facility, np.where(allowed, -share, 1), len(states.first) - 1), len(share))

    def of_sites(self, design: np.ndarray) -> np.ndarray:
        states = self._split.states
        return self.rounded(states.is_allowed, np.where(states.site == NONE, 0.5, design[states.site]))

    def mended(self, taken: np.ndarray, seconds_left: SecondsLeft) -> np.ndarray | None:
        """The nearest design that has flows."""
        found = nearest_design(self._pool.layout, self._sites_of(taken), seconds_left)
        return None if found is None else self.of_sites(self._pool.layout.design_of(found))

    def _sites_of(self, taken: np.ndarray) -> np.ndarray:
        design = marked(self._split.states.site[taken], len(self._pool.layout.sites.lower) + 1)[:-1]
        design[-1] = True
        return design

    def judge(self, taken: np.ndarray, parent: Bounded, relaxation: NodeBounder, cutoff: float) -> float:
        """A bound on the design's cost. If that may be under `cutoff`, it is the cost of its flows."""
        key = np.packbits(taken).tobytes()
        known = self._judged.get(key)
        if known is None or (known.bound < cutoff and not known.is_final):
            bounded = _screen(taken, parent, relaxation, cutoff)
            known = Judged(bounded.bound, False)
            if bounded.bound < cutoff:
                self._judged[key] = Judged(bounded.bound, True)  # so that no other thread solves it too
                known = Judged(max(bounded.bound, self._solve_flows(taken, bounded)), True)
            self._judged[key] = known
        return known.bound

    def _solve_flows(self, taken: np.ndarray, bounded: Bounded) -> float:
        split, pool, layout = self._split, self._pool, self._pool.layout
        design = self._sites_of(taken)
        entries, is_open = split.entries, split.options.holds_any(taken)[split.knapsack]
        terms = entries._replace(value=np.abs(entries.value)).dot(np.abs(bounded.prices))
        is_dear = split.lanes.cost - entries.dot(bounded.prices) > NEAR * terms
        is_dear[bounded.in_use] = False
        likely = ~marked(split.column[is_dear], len(layout.program.cost))
        shut = split.column[~is_open | self._leads_nowhere(is_open)]
        decided = Decided(shut, layout.program.at_rest()[shut])
        flows, is_infeasible = pool.lp.solve(design, likely, pool.state.seconds_left, decided, pool.to_beat)
        if is_infeasible or flows is None:
            return math.inf if is_infeasible else -math.inf
        if flows.feasible and flows.cost < self._leader_cost:
            self.leader, self._leader_cost = (taken, bounded), flows.cost
        if flows.feasible and flows.cost < pool.cost:
            if whole := pool.state.offer(layout, flows.values, flows.duals):
                pool.accept(whole)
            if not whole or whole.cost > flows.cost + NOISE * abs(flows.cost):
                pool.nominate(Unrounded(design, flows, partial(self._solve_flows, taken, bounded)))
        return flows.cost

    def _leads_nowhere(self, is_open: np.ndarray) -> np.ndarray:
        """By lane: it is in a balance whose other side is all closed."""
        entries, rows = self._split.entries, self._split.facilities.rows
        live = entries.where(is_open[entries.lines()])
        has_in, has_out = (marked(live.index[side], len(rows.lower)) for side in (live.value > 0, live.value < 0))
        is_balance = (rows.lower == 0) & (rows.upper == 0) & ~marked(rows.row, len(rows.lower))
        return entries.holds_any(is_balance & (has_in != has_out))
