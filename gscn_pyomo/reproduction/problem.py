"""What an algorithm in the comparison works on.

def random_search(problem: gscn.Problem, random: np.random.Generator) -> None:
    while not problem.exhausted:
        problem.cost(random.random(problem.sites) < 0.5)
"""

import math
from collections.abc import Sequence

import numpy as np

from gscn_pyomo.compiler.compiled import Compiled
from gscn_pyomo.kernels.predators.descent import UNUSABLE
from gscn_pyomo.runtime.options import Options
from gscn_pyomo.runtime.state import SolveState
from gscn_pyomo.search.compilation import off_the_clock
from gscn_pyomo.search.pool import DesignPool
from gscn_pyomo.search.population import PopulationSearch, Tuning

EVALUATIONS_PER_ITERATION = 100  # the article's 50 prey, evaluated twice


def _capacity_units(compiled: Compiled) -> np.ndarray:
    """By site: what turns its capacity into the user's units."""
    layout = compiled.layout
    unit = np.zeros(len(layout.sites.lower))
    lanes = slice(layout.graph.first_site_arc)
    per_amount = np.append(compiled.presolved.column_unit, 1.0)[layout.column] / layout.item_unit
    unit[layout.graph.site[layout.lane_site_arc]] = per_amount[lanes]
    return unit


class Problem:
    """A choice of sites to price. The best verified design that `cost` has seen is the run's answer.

    Only sites that are worth deciding are exposed: neither fixed ones, nor those that cost nothing.
    """

    def __init__(self, compiled: Compiled, options: Options, state: SolveState) -> None:
        self._compiled, self._options, self._state = compiled, options, state
        layout = self._layout = compiled.layout
        self._pool = DesignPool(layout, state)
        self._population = PopulationSearch(self._pool, Tuning(), options.seed, 0)
        with off_the_clock(state):
            self._population.compile_kernels()
        self._free = np.flatnonzero(layout.sites.lower < layout.sites.upper)
        self._known: dict[bytes, float] = {}
        self._budget = (options.iterations or math.inf) * EVALUATIONS_PER_ITERATION
        self.sites = len(self._free)
        self.tier = np.searchsorted(layout.sites.first_of_tier, self._free, "right") - 1
        self._cost_unit = abs(compiled.cost_unit)
        self._capacity = layout.sites.capacity[self._free]
        self.capacity = layout.site_capacity[self._free] * _capacity_units(compiled)[self._free]
        self.fixed_cost = layout.graph.cost[layout.graph.first_site + self._free] * self._cost_unit
        self.evaluations = self._feasible = self._repairs = self._repaired = 0

    @property
    def progress(self) -> float:
        """The share of the budget that is spent."""
        seconds = self._state.time_limit - self._pool.seconds_for_last_rounding()
        return min(1.0, max(self.evaluations / self._budget, self._state.elapsed() / max(seconds, 1e-9)))

    @property
    def exhausted(self) -> bool:
        return self.progress >= 1

    def repair(self, design: Sequence[bool] | np.ndarray) -> np.ndarray:
        """Open the sites with the lowest fixed cost for their capacity, until each tier covers demand."""
        sites, design = self._layout.sites, np.array(design, bool)
        held = np.add.reduceat(sites.capacity * self._whole(design), sites.first_of_tier[:-1])
        for tier in np.flatnonzero(held < sites.need):
            closed = np.flatnonzero((self.tier == tier) & ~design & (self._capacity > 0))
            closed = closed[np.argsort(self.fixed_cost[closed] / self._capacity[closed], kind="stable")]
            design[closed[: 1 + np.searchsorted(np.cumsum(self._capacity[closed]), sites.need[tier] - held[tier])]] = (
                True
            )
        return design

    def cost(self, design: Sequence[bool] | np.ndarray) -> float:
        """The cost of the repaired design with its best flows; infinite if it cannot serve the demand.

        A design that could be the best so far is solved exactly. For any other, this is a close
        lower bound, with a heavy charge for a limit that it cannot keep.
        """
        if len(design) != self.sites:
            raise ValueError(f"a design has {self.sites} decisions, not {len(design)}")
        repaired = self.repair(design)
        if repaired.tobytes() not in self._known:
            self._known[repaired.tobytes()] = self._price(self._whole(repaired)) * self._cost_unit
        cost, changed = self._known[repaired.tobytes()], bool((repaired != design).any())
        self.evaluations += 1
        self._feasible += math.isfinite(cost) and not changed
        self._repairs += changed
        self._repaired += changed and math.isfinite(cost)
        return cost

    def _whole(self, design: np.ndarray) -> np.ndarray:
        whole = self._layout.sites.lower > 0
        whole[self._free] = design
        return whole

    def _price(self, design: np.ndarray) -> float:
        population, pool = self._population, self._pool
        evaluator = population.evaluator
        if not evaluator.keeps_rules(design):
            return math.inf
        evaluator.design[:] = design
        cost = evaluator.evaluate()
        if evaluator.status.short > 0:
            return math.inf
        if cost < pool.to_beat and not self.exhausted:
            known = len(pool.evaluated)
            population.solve_flows()
            cost = max([cost, *(each.bound for each in pool.evaluated[known:] if (each.design == design).all())])
            is_timed = self._options.iterations is None
            if pool.best is None or (is_timed and pool.has_time_to_round()):
                pool.round_waiting()
            population.read_pool()
        return cost if cost < UNUSABLE else math.inf

    def _finish(self) -> None:
        self._state.time_limit += 0.25 * self._state.time_limit  # the last design found still gets its whole units
        self._pool.round_waiting()
        if self.evaluations:
            self._state.statistics |= {
                "feasible_rate": self._feasible / self.evaluations,
                "repair_rate": self._repaired / self._repairs if self._repairs else None,
            }
