"""One population of the tuned PR-MPA, run in short slices on one thread."""

import math
from typing import NamedTuple

import numpy as np

from gscn_pyomo.compiler.arrays import HUGE
from gscn_pyomo.kernels.bounds.lagrangian import Relaxation
from gscn_pyomo.kernels.flows.evaluation import evaluate
from gscn_pyomo.kernels.jit import load
from gscn_pyomo.kernels.predators.descent import UNUSABLE
from gscn_pyomo.kernels.predators.tuned_loop import KEY, new_population, take_turns
from gscn_pyomo.kernels.randomness import new_random
from gscn_pyomo.milp.fixed_sites import Flows
from gscn_pyomo.search.bound import LagrangianBound, unbounded_rows
from gscn_pyomo.search.contenders import Contenders
from gscn_pyomo.search.evaluator import Evaluator
from gscn_pyomo.search.multipliers import Multipliers, from_flows, idle_rows
from gscn_pyomo.search.pool import DesignPool, Evaluated, Unrounded
from gscn_pyomo.search.single_sourcing import single_customers

PRECISION = 1e-7  # by which an LP must differ from its estimate to teach anything


class Tuning(NamedTuple):
    """A cycle is a run of the predators loop from new seeds."""

    prey: int = 6
    iterations_per_cycle: int = 12
    iterations_per_exploration: int = 3
    cycles_per_round: int = 3  # one is long, and the others explore
    least_tightness: float = 0.5  # for exploring: a looser Lagrangian's seeds are varied already, and need long cycles
    slice_work: int = 4_000_000  # about 20 ms, after which the clock and the other threads are heard

    first_steps: int = 200  # of the Lagrangian
    steps_per_cycle: int = 120
    most_steps: int = 1500  # by then the bound has levelled off
    steps_per_slice: int = 20
    gain_spread: float = 0.5  # each population's first step is this much longer, so that their seeds differ

    seed_noise: float = 0.02  # the chance of a decision that the Lagrangian never made
    least_trust: float = 0.3  # in the site values of a loose Lagrangian, as a share of the usual trust
    random_open_share: float = 0.4  # without seeding
    perturbation_range: tuple[float, float] = (0.7, 2.0)  # times the gap
    largest_perturbation: float = 0.3  # of the tier's dearest fixed cost

    # The benchmark switches these off one at a time.
    loop: bool = True
    local_search: bool = True
    seeding: bool = True
    recombination: bool = True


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
        self._contenders = None
        if single_customers(self.layout).any():
            self._contenders = Contenders(pool, self.evaluator, self.population.random, self.control)
            self.control.has_assignments, pool.is_annealed = 1, True
        self._is_warm = self.relaxation.name in pool.state.prices  # from an earlier solve, not from another thread
        self.cycles = 0
        self.turns = 0
        self.hopes = 0  # designs that looked best; each that fails has its turn taken again
        self.turns_at_last_gain = 0
        self._random = np.random.default_rng([seed, number])
        self._perturbations = 0
        self._designs_read = 0
        self._lowest_seen = math.inf

    def compile_kernels(self) -> None:
        searcher = self.evaluator.searcher
        load(evaluate, searcher.graph, searcher.tree, searcher.multipliers, searcher.allocation, 0.0)
        load(take_turns, searcher, self.population, 0, 0)
        self.relaxation.compile_kernels()  # last, as on a first run the helper process has cached it by then
        if self._contenders:
            self._contenders.assigner.compile_kernels()

    def begin(self, start: np.ndarray | None) -> None:
        """Get first multipliers, and solve the flows of the design to start from."""
        layout, evaluator = self.layout, self.evaluator
        if len(unbounded_rows(layout)):
            evaluator.design[:] = layout.sites.upper > 0
            evaluator.evaluate()
            if flows := self._solve_lp():
                self.relaxation = LagrangianBound(layout, flows.duals)
        if self._is_warm:
            self.relaxation.start_from(self.pool.state.prices[self.relaxation.name])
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
        handicap = self._contenders.handicap if self._contenders else 0.0
        control.to_beat = min(self.pool.to_beat - handicap, HUGE)
        if self.tuning.seeding:
            control.trust = max(self.pool.tightness(self.relaxation.bound), self.tuning.least_trust)
        first_turn = int(control.turn)
        last_turn = min(int(control.turns), first_turn + most_turns)
        work_limit = int(self.evaluator.status.work) + self.tuning.slice_work
        may_be_best = take_turns(self.evaluator.searcher, self.population, last_turn, work_limit)
        self.turns += int(control.turn) - first_turn
        is_usable = self.population.cost < UNUSABLE
        self.pool.add_local_optima(self.population.positions.prey[is_usable] > 0, self.population.cost[is_usable])
        if may_be_best:
            self.hopes += 1
            self.solve_flows()
        if self._contenders:
            self._retry_assignments(self._contenders)
        if self.pool.lowest < self._lowest_seen:
            self._lowest_seen = self.pool.lowest
            self.turns_at_last_gain = self.turns

    def _retry_assignments(self, contenders: Contenders) -> None:
        in_hand = self.evaluator.design.copy()  # a turn that stopped for it goes on from there
        while not self.control.stop and contenders.retry(self.turns):
            self.read_pool()
        self.evaluator.design[:] = in_hand

    @property
    def idle_turns(self) -> int:
        return self.turns - self.turns_at_last_gain

    def _ascend(self, steps: int) -> None:
        for _ in range(0, steps, self.tuning.steps_per_slice):
            if not self.control.stop:
                self.relaxation.ascend(self.tuning.steps_per_slice, self.pool.cost)
        self.pool.state.raise_bound(self.relaxation.bound, self.relaxation.name)
        if math.isfinite(self.relaxation.bound):
            self.pool.state.prices[self.relaxation.name] = self.relaxation.prices()

    def _start_cycle(self) -> None:
        tuning, population, control = self.tuning, self.population, self.control
        if self.cycles and self.relaxation.steps < tuning.most_steps:
            self._ascend(tuning.steps_per_cycle)
        explores = self._explores()
        designs = self._seeds_from_lagrangian(explores) if tuning.seeding else self._random_seeds()
        if not explores and (leader := self._leader_for_cycle()) is not None:
            designs[0] = leader
        population.positions.prey[:] = np.where(designs, KEY, -KEY)
        population.cost[:] = HUGE
        population.hash[:] = 0

        iterations = tuning.iterations_per_exploration if explores else tuning.iterations_per_cycle
        rounds = 1 + 2 * iterations if tuning.loop else 1
        control.turns = tuning.prey * rounds
        control.turn = 0
        control.again = 0
        self.cycles += 1

    def _leader_for_cycle(self) -> np.ndarray | None:
        """It draws all the prey to itself, so once a cycle has failed to improve it, the next ones start afresh."""
        return self.pool.leader_to_revisit() if self.cycles else self.pool.leader

    def _explores(self) -> bool:
        """Neighbouring populations have their long cycles at different times."""
        if self.pool.tightness(self.relaxation.bound) < self.tuning.least_tightness:
            return False
        long_at = self.tuning.cycles_per_round - 1 if self.number % 2 else 0
        return self.cycles > 0 and self.cycles % self.tuning.cycles_per_round != long_at

    def _seeds_from_lagrangian(self, explores: bool) -> np.ndarray:
        """Every other prey is one of its latest designs; the rest are drawn by how often it opens each site."""
        relaxation = (self._perturbed() if explores else None) or self.relaxation.lagrangian.relaxation
        noise = self.tuning.seed_noise
        designs = (
            self._random.random(self.population.positions.prey.shape) < noise + (1 - 2 * noise) * relaxation.open_share
        )
        latest = relaxation.designs[: max(1, self.relaxation.steps)]
        designs[::2] = latest[self._random.integers(len(latest), size=len(designs[::2]))]
        self.population.mobility[:] = self.relaxation.mobility()
        self.evaluator.searcher.rules.site_value[:] = relaxation.best_value
        return designs

    def _random_seeds(self) -> np.ndarray:
        self.population.mobility[:] = self.layout.is_undecided
        self.evaluator.searcher.rules.site_value[:] = self.layout.fixed_cost
        return self._random.random(self.population.positions.prey.shape) < self.tuning.random_open_share

    def _perturbed(self) -> Relaxation | None:
        """Designs with one site more or fewer in a tier lie far apart, so cycles try each in turn."""
        layout = self.layout
        by_tier = np.split((layout.fixed_cost * layout.is_undecided)[:-1], layout.sites.first_of_tier[1:-1])
        dearest_first = sorted(((costs.max(initial=0), tier) for tier, costs in enumerate(by_tier)), reverse=True)
        perturbations = [(tier, sign, dearest) for sign in (1, -1) for dearest, tier in dearest_first if dearest > 0]
        gap = self.pool.to_beat - self.relaxation.bound
        if not perturbations or not 0 < gap < math.inf:
            return None
        tier, sign, dearest = perturbations[(self._perturbations + self.number) % len(perturbations)]
        self._perturbations += 1
        charge = min(
            gap * self._random.uniform(*self.tuning.perturbation_range), self.tuning.largest_perturbation * dearest
        )
        return self.relaxation.perturbed(tier, sign * charge, self.pool.state.seconds_left)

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
        elif self._contenders and layout.is_pure:
            self._contenders.admit(design, estimate)
        elif layout.is_pure and (whole := pool.state.offer(layout, evaluator.values())):
            pool.accept(whole)
            evaluator.remember(design, estimate)
        elif flows := self._solve_lp():
            underestimated = not layout.is_pure and flows.cost > estimate + PRECISION * abs(estimate)
            multipliers = self._multipliers_from(design, flows) if underestimated else None
            pool.evaluated.append(Evaluated(design, flows.cost, True, multipliers))
            if flows.feasible and flows.cost < pool.cost and self._contenders:
                self.read_pool()
                self._contenders.admit(design, evaluator.evaluate())
            elif flows.feasible and flows.cost < pool.cost:
                pool.queue(Unrounded(design, flows))
        else:
            pool.evaluated.append(Evaluated(design, HUGE))

    def _solve_lp(self) -> Flows | None:
        design, likely = self.evaluator.design.copy(), self.evaluator.likely_columns()
        return self.pool.lp.solve(design, likely, self.pool.state.seconds_left, to_beat=self.pool.to_beat)[0]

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
