"""One population of the tuned PR-MPA, run in short slices on one thread."""

import math
from typing import NamedTuple

import numpy as np

from gscn_pyomo.compiler.arrays import HUGE
from gscn_pyomo.kernels.evaluation import evaluate
from gscn_pyomo.kernels.jit import load
from gscn_pyomo.kernels.lagrangian import Relaxation, ascend
from gscn_pyomo.kernels.randomness import new_random
from gscn_pyomo.kernels.tuned_loop import KEY, new_population, take_turns
from gscn_pyomo.milp.fixed_sites import Flows
from gscn_pyomo.milp.whole_units import solve_flows_for
from gscn_pyomo.search.bound import LagrangianBound, unbounded_rows
from gscn_pyomo.search.evaluator import Evaluator
from gscn_pyomo.search.multipliers import Multipliers, from_flows, idle_rows
from gscn_pyomo.search.pool import Contender, DesignPool, Evaluated
from gscn_pyomo.search.single_sourcing import Assigner, single_customers

PRECISION = 1e-7  # by which an LP must differ from its estimate to teach anything


class Tuning(NamedTuple):
    """A cycle is a run of the predators loop from new seeds."""

    prey: int = 6
    iterations_per_cycle: int = 12
    iterations_per_exploration: int = 3
    cycles_per_round: int = 3  # one includes the best design, and the others explore
    slice_work: int = 4_000_000  # about 20 ms, after which the clock and the other threads are heard

    first_steps: int = 200  # of the Lagrangian
    steps_per_cycle: int = 120
    most_steps: int = 1500  # by then the bound has levelled off
    steps_per_slice: int = 40
    gain_spread: float = 0.5  # each population's first step is this much longer, so that their seeds differ

    seed_noise: float = 0.02  # the chance of a decision that the Lagrangian never made
    random_open_share: float = 0.4  # without seeding
    tilt_range: tuple[float, float] = (0.7, 2.0)  # times the gap
    largest_tilt: float = 0.3  # of the tier's dearest fixed cost

    first_sweeps: int = 150  # of a design's first assignment under single sourcing
    sweep_growth: float = 2.0  # for each further try
    most_sweeps: int = 10_000
    least_nearness: float = 0.4  # of a failed try to the best design
    retry_sweeps: int = 60  # for each turn, beyond as many as first tries took

    # The benchmark switches these off one at a time.
    loop: bool = True
    local_search: bool = True
    seeding: bool = True


class PopulationSearch:
    def __init__(self, pool: DesignPool, tuning: Tuning, seed: int, number: int) -> None:
        self.pool, self.tuning, self.number = pool, tuning, number
        self.layout = pool.layout
        self.evaluator = Evaluator(self.layout)
        self.relaxation = LagrangianBound(self.layout, np.zeros(len(self.layout.role)))
        sites = len(self.evaluator.design)
        self.population = new_population(
            tuning.prey, sites, new_random(seed, number), tuning.local_search, tuning.seeding
        )
        self.control = self.population.control
        self._assigner = None
        if single_customers(self.layout).any():
            self._assigner = Assigner(self.evaluator, self.population.random, self.control)
            self.control.has_assignments = 1
        self._first_work = self._retry_work = 0
        self.cycles = 0
        self.turns = 0
        self.turns_at_last_gain = 0
        self._random = np.random.default_rng([seed, number])
        self._tilts = 0
        self._designs_read = 0
        self._lowest_seen = math.inf

    def compile_kernels(self) -> None:
        searcher, relaxation = self.evaluator.searcher, self.relaxation
        load(ascend, relaxation.graph, searcher.sites, relaxation.rows, relaxation.lagrangian, 0, 0.0)
        load(evaluate, searcher.graph, searcher.tree, searcher.multipliers, searcher.allocation, 0.0)
        load(take_turns, searcher, self.population, 0, 0)
        if self._assigner:
            self._assigner.compile_kernels()

    def begin(self, start: np.ndarray | None) -> None:
        """Get first multipliers, and solve the flows of the design to start from."""
        layout, evaluator = self.layout, self.evaluator
        if len(unbounded_rows(layout)):
            evaluator.design[:] = layout.sites.upper > 0
            evaluator.evaluate()
            if flows := self._solve_lp():
                self.relaxation = LagrangianBound(layout, flows.duals)
        self.relaxation.lagrangian.dual.status.gain *= 1 + self.tuning.gain_spread * self.number
        if start is not None:
            self.pool.leader = np.clip(start, layout.sites.lower, layout.sites.upper) > 0
            evaluator.design[:] = self.pool.leader
            self.solve_flows()
        self._ascend(self.tuning.first_steps)
        if not layout.is_pure:
            evaluator.add_multipliers(self.relaxation.multipliers())

    def advance(self, most_turns: int) -> None:
        """Search for one slice, and solve the flows of any design that it stops for."""
        control = self.control
        if control.turn >= control.turns:
            self._start_cycle()
        self.read_pool()
        control.to_beat = min(self.pool.to_beat, HUGE)
        first_turn = int(control.turn)
        last_turn = min(int(control.turns), first_turn + most_turns)
        work_limit = int(self.evaluator.status.work) + self.tuning.slice_work
        may_be_best = take_turns(self.evaluator.searcher, self.population, last_turn, work_limit)
        self.turns += int(control.turn) - first_turn
        if may_be_best:
            self.solve_flows()
        if self._assigner and not may_be_best:
            while self._assign_again() and not control.stop:
                self.read_pool()
        if self.pool.lowest < self._lowest_seen:
            self._lowest_seen = self.pool.lowest
            self.turns_at_last_gain = self.turns

    @property
    def idle_turns(self) -> int:
        return self.turns - self.turns_at_last_gain

    def _ascend(self, steps: int) -> None:
        for _ in range(0, steps, self.tuning.steps_per_slice):
            if not self.control.stop:
                self.relaxation.ascend(self.tuning.steps_per_slice, self.pool.cost)
        self.pool.state.raise_bound(self.relaxation.bound, self.relaxation.name)

    def _start_cycle(self) -> None:
        tuning, population, control = self.tuning, self.population, self.control
        if self.cycles and self.relaxation.steps < tuning.most_steps:
            self._ascend(tuning.steps_per_cycle)
        explores = self._explores()
        designs = self._seeds_from_lagrangian(explores) if tuning.seeding else self._random_seeds()
        if self.pool.leader is not None and not explores:
            designs[0] = self.pool.leader
        population.positions.prey[:] = np.where(designs, KEY, -KEY)
        population.cost[:] = HUGE
        population.hash[:] = 0

        iterations = tuning.iterations_per_exploration if explores else tuning.iterations_per_cycle
        rounds = 1 + 2 * iterations if tuning.loop else 1
        control.turns = tuning.prey * rounds
        control.turn = 0
        control.again = 0
        self.cycles += 1

    def _explores(self) -> bool:
        """Neighbouring populations return to the best design at different times."""
        returns_at = self.tuning.cycles_per_round - 1 if self.number % 2 else 0
        return self.cycles > 0 and self.cycles % self.tuning.cycles_per_round != returns_at

    def _seeds_from_lagrangian(self, explores: bool) -> np.ndarray:
        """Every other prey is one of its latest designs; the rest are drawn by how often it opens each site."""
        relaxation = (self._tilted() if explores else None) or self.relaxation.lagrangian.relaxation
        noise = self.tuning.seed_noise
        designs = (
            self._random.random(self.population.positions.prey.shape) < noise + (1 - 2 * noise) * relaxation.open_share
        )
        latest = relaxation.designs[: max(1, self.relaxation.steps)]
        designs[::2] = latest[self._random.integers(len(latest), size=len(designs[::2]))]
        self.population.mobility[:] = self.relaxation.doubt()
        self.evaluator.searcher.rules.site_value[:] = relaxation.best_value
        return designs

    def _random_seeds(self) -> np.ndarray:
        self.population.mobility[:] = self.layout.is_undecided
        self.evaluator.searcher.rules.site_value[:] = self.layout.fixed_cost
        return self._random.random(self.population.positions.prey.shape) < self.tuning.random_open_share

    def _tilted(self) -> Relaxation | None:
        """Designs with one site more or fewer in a tier lie far apart, so cycles try each in turn."""
        layout = self.layout
        by_tier = np.split((layout.fixed_cost * layout.is_undecided)[:-1], layout.sites.first_of_tier[1:-1])
        dearest_first = sorted(((costs.max(initial=0), tier) for tier, costs in enumerate(by_tier)), reverse=True)
        tilts = [(tier, sign, dearest) for sign in (1, -1) for dearest, tier in dearest_first if dearest > 0]
        gap = self.pool.to_beat - self.relaxation.bound
        if not tilts or not 0 < gap < math.inf:
            return None
        tier, sign, dearest = tilts[(self._tilts + self.number) % len(tilts)]
        self._tilts += 1
        charge = min(gap * self._random.uniform(*self.tuning.tilt_range), self.tuning.largest_tilt * dearest)
        return self.relaxation.tilted(tier, sign * charge)

    def read_pool(self) -> None:
        """Learn what any thread has found out since the last time."""
        fresh = self.pool.evaluated[self._designs_read :]
        self._designs_read += len(fresh)
        for design, bound, solved, multipliers in fresh:
            self.evaluator.remember(design, bound, solved)
            self.population.cost[self.population.hash == self.evaluator.hash(design)] = bound
            if multipliers:
                self.evaluator.add_multipliers(multipliers)
            self.control.epoch += 1

    def solve_flows(self) -> None:
        """Work out the true cost of the design in hand, and put it in the pool."""
        layout, pool, evaluator = self.layout, self.pool, self.evaluator
        design, estimate = evaluator.design.copy(), evaluator.evaluate()
        if evaluator.status.short > 0:
            evaluator.remember(design, HUGE)
        elif self._assigner and layout.is_pure:
            self._assign(design, estimate, 0)
        elif layout.is_pure and (whole := pool.state.offer(layout, evaluator.values())):
            pool.accept(whole)
            evaluator.remember(design, estimate)
        elif flows := self._solve_lp():
            underestimated = not layout.is_pure and flows.cost > estimate + PRECISION * abs(estimate)
            multipliers = self._multipliers_from(design, flows) if underestimated else None
            pool.evaluated.append(Evaluated(design, flows.cost, True, multipliers))
            if flows.feasible and flows.cost < pool.cost and self._assigner:
                self.read_pool()
                self._assign(design, evaluator.evaluate(), 0)
            elif flows.feasible and flows.cost < pool.cost:
                pool.queue(design, flows)
        else:
            pool.evaluated.append(Evaluated(design, HUGE))

    def _assign(self, design: np.ndarray, flow_cost: float, tries: int) -> None:
        """Give each customer one lane, for the design whose flow was solved last. Later tries search longer."""
        assert self._assigner
        layout, pool, tuning = self.layout, self.pool, self.tuning
        sweeps = int(min(tuning.first_sweeps * tuning.sweep_growth ** min(tries, 30), tuning.most_sweeps))
        assigned = self._assigner.assign(pool.to_beat - flow_cost, sweeps)
        self._retry_work += sweeps * (tries > 0)
        self._first_work += sweeps * (tries == 0)
        cost = flow_cost + assigned.excess if assigned else HUGE
        if assigned and cost < pool.to_beat - PRECISION * abs(cost):
            values = self._assigner.values(assigned)
            if whole := pool.state.offer(layout, values):
                pool.accept(whole)
                cost = whole.cost
            elif flows := solve_flows_for(pool.lp, values, pool.state.seconds_left, self._assigner.columns):
                pool.queue(design, flows)
                cost = flows.cost
        if earlier := pool.assigned.get(design.tobytes()):
            cost = min(cost, earlier.cost)
        pool.assigned[design.tobytes()] = Contender(design, flow_cost, cost, tries + 1)
        known = min(cost, flow_cost + 2 * (pool.to_beat - flow_cost)) if pool.to_beat < math.inf else cost
        pool.evaluated.append(Evaluated(design, min(known, HUGE)))

    def _assign_again(self) -> bool:
        """Try longer on the design that may gain most by it; false if that is not due."""
        pool, tuning = self.pool, self.tuning
        allowed = self._first_work + tuning.retry_sweeps * self.turns
        if self._retry_work > allowed:
            return False
        to_beat = min(pool.to_beat, HUGE)

        def promise(each: Contender) -> float:
            """Room under the best design for each sweep that it would take; less if the last try came nowhere near."""
            room = to_beat - each.flow_cost
            nearness = max(min(room / (each.cost - each.flow_cost), 1), tuning.least_nearness)
            return room * nearness**2 / tuning.sweep_growth ** min(each.tries, 30)

        contenders = [each for each in list(pool.assigned.values()) if each.flow_cost < min(to_beat, each.cost)]
        if contenders:
            best = max(contenders, key=promise)
            pool.assigned[best.design.tobytes()] = best._replace(tries=best.tries + 1)
            self.evaluator.design[:] = best.design
            self._assign(best.design, self.evaluator.evaluate(), best.tries)
        return bool(contenders)

    def _solve_lp(self) -> Flows | None:
        design, likely = self.evaluator.design.copy(), self.evaluator.likely_columns()
        lp, seconds_left = self.pool.lp, self.pool.state.seconds_left
        flows = lp.solve(design, likely, seconds_left)
        if flows and not flows.feasible and flows.cost < self.pool.to_beat:  # the breach is too cheap to rule it out
            return lp.solve(design, likely, seconds_left, insist=True)
        return flows

    def _multipliers_from(self, design: np.ndarray, flows: Flows) -> Multipliers:
        """Duals that explain nothing here would mislead elsewhere, so those are replaced or dropped."""
        layout, duals = self.layout, flows.duals.copy()
        idle = idle_rows(layout, design, flows)
        duals[idle] = self.relaxation.duals()[idle]
        full = from_flows(layout, design, flows, duals)
        own_rows = np.unique(layout.program.columns.take(layout.user_columns).index)
        if not duals[own_rows].any():
            return full
        duals[np.intersect1d(own_rows, layout.priced_rows)] = 0
        plain = from_flows(layout, design, flows, duals)
        is_as_good = self.evaluator.bound_under(plain) >= flows.cost - PRECISION * abs(flows.cost)
        return plain if is_as_good else full
