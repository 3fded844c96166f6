"""One population of the tuned PR-MPA, run in short slices on one thread."""

import math
from typing import NamedTuple

import numpy as np

from gscn_pyomo.prmpa.evaluation import evaluate
from gscn_pyomo.prmpa.hunt import KEY, hunt, new_pack
from gscn_pyomo.prmpa.jit import HUGE, load
from gscn_pyomo.prmpa.lagrangian import Relaxation, ascend
from gscn_pyomo.prmpa.randomness import new_random
from gscn_pyomo.solvers.bounding import Bounder, unbounded_rows
from gscn_pyomo.solvers.ledger import Ledger, News
from gscn_pyomo.solvers.pricing import PriceList, idle_rows, prices_of
from gscn_pyomo.solvers.settlement import Settlement
from gscn_pyomo.solvers.site_search import SiteSearch

SLICE_WORK = 4_000_000  # about 20 ms


class Tuning(NamedTuple):
    """The benchmark switches the parts off one at a time."""

    prey: int = 6
    iterations_per_cycle: int = 12
    first_steps: int = 200
    steps_per_cycle: int = 120
    loop: bool = True
    local_search: bool = True
    seeding: bool = True


class Island:
    def __init__(self, ledger: Ledger, tuning: Tuning, seed: int, number: int) -> None:
        self.ledger, self.tuning, self.layout = ledger, tuning, ledger.layout
        self.search = SiteSearch(self.layout)
        self.pack = new_pack(
            tuning.prey, len(self.search.design), new_random(seed, number), tuning.local_search, tuning.seeding
        )
        self.control, self.number = self.pack.control, number
        self.cycles = self._tilts = self.turns = self.turns_at_last_gain = 0
        self._random = np.random.default_rng([seed, number])
        self._news_read, self._lowest_seen = 0, math.inf
        self.bounder = Bounder(self.layout, np.zeros(len(self.layout.role)))

    def compile_kernels(self) -> None:
        searcher, bounder = self.search.searcher, self.bounder
        load(ascend, bounder.graph, searcher.sites, bounder.rows, bounder.lagrangian, 0, 0.0)
        load(evaluate, searcher.graph, searcher.tree, searcher.prices, searcher.allocation, 0.0)
        load(hunt, searcher, self.pack, 0, 0)

    def begin(self, start: np.ndarray | None) -> None:
        """Get first prices, and settle the design to start from."""
        layout, search = self.layout, self.search
        if len(unbounded_rows(layout)):
            search.design[:] = layout.sites.upper > 0
            search.evaluate()
            if settled := self._settle_lp():
                self.bounder = Bounder(layout, settled.duals)
        self.bounder.lagrangian.dual.state.gain *= 1 + 0.5 * self.number
        if start is not None:
            self.ledger.leader = np.clip(start, layout.sites.lower, layout.sites.upper) > 0
            search.design[:] = self.ledger.leader
            self.settle()
        self._ascend(self.tuning.first_steps)
        if not layout.is_pure:
            search.add_prices(self.bounder.prices())

    def _ascend(self, steps: int) -> None:
        for _ in range(0, steps, 40):
            if not self.control.stop:
                self.bounder.ascend(40, self.ledger.cost)
        self.ledger.board.raise_bound(self.bounder.bound, self.bounder.name)

    def _tilted(self) -> Relaxation | None:
        """Designs with one site more or fewer in a tier lie far apart, so cycles try each in turn."""
        sites, graph = self.layout.sites, self.layout.graph
        gap = self.ledger.to_beat - self.bounder.bound
        free = sites.lower < sites.upper
        fixed_costs = np.split((graph.cost[graph.first_site :][: len(free)] * free)[:-1], sites.first_of_tier[1:-1])
        tiers = sorted(((costs.max(initial=0), tier) for tier, costs in enumerate(fixed_costs)), reverse=True)
        tilts = [(tier, sign * dearest) for sign in (1, -1) for dearest, tier in tiers if dearest > 0]
        if not tilts or not 0 < gap < math.inf:
            return None
        tier, dearest = tilts[(self._tilts + self.number) % len(tilts)]
        self._tilts += 1
        return self.bounder.tilted(
            tier, math.copysign(min(gap * self._random.uniform(0.7, 2), 0.3 * abs(dearest)), dearest)
        )

    def _start_cycle(self) -> None:
        """New prey from the Lagrangian. Long cycles include the best design; short ones between look elsewhere."""
        tuning, pack, sites = self.tuning, self.pack, self.layout.sites
        if self.cycles and self.bounder.steps < 1500:
            self._ascend(tuning.steps_per_cycle)
        exploring = self.cycles > 0 and self.cycles % 3 != (0, 2)[self.number % 2]
        relaxation = (exploring and tuning.seeding and self._tilted()) or self.bounder.lagrangian.relaxation
        draws = self._random.random(pack.population.prey.shape)
        if tuning.seeding:
            designs = draws < 0.02 + 0.96 * relaxation.open_share
            latest = relaxation.designs[: max(1, self.bounder.steps)]
            designs[::2] = latest[self._random.integers(len(latest), size=len(designs[::2]))]
            pack.mobility[:] = self.bounder.doubt()
            self.search.searcher.rules.site_value[:] = relaxation.best_value
        else:
            designs = draws < 0.4
            pack.mobility[:] = sites.lower < sites.upper
            self.search.searcher.rules.site_value[:] = self.layout.graph.cost[self.layout.graph.first_site :][
                : len(sites.lower)
            ]
        if self.ledger.leader is not None and not exploring:
            designs[0] = self.ledger.leader
        pack.population.prey[:], pack.cost[:], pack.hash[:] = np.where(designs, KEY, -KEY), HUGE, 0
        iterations = tuning.iterations_per_cycle // (4 if exploring else 1)
        rounds = 1 + 2 * iterations * tuning.loop
        self.control.turn, self.control.turns, self.control.again = 0, tuning.prey * rounds, 0
        self.cycles += 1

    def advance(self, most_turns: int) -> None:
        """Search for one slice, and settle what it stops for."""
        control, search = self.control, self.search
        if control.turn >= control.turns:
            self._start_cycle()
        self.read_news()
        control.to_beat, before = min(self.ledger.to_beat, HUGE), int(control.turn)
        found = hunt(
            search.searcher,
            self.pack,
            min(int(control.turns), before + most_turns),
            int(search.state.work) + SLICE_WORK,
        )
        self.turns += int(control.turn) - before
        if found:
            self.settle()
        if self.ledger.lowest < self._lowest_seen:
            self._lowest_seen, self.turns_at_last_gain = self.ledger.lowest, self.turns

    def read_news(self) -> None:
        fresh = self.ledger.news[self._news_read :]
        self._news_read += len(fresh)
        for news in fresh:
            self.search.remember(news.design, news.bound, news.settled)
            self.pack.cost[self.pack.hash == self.search.hash(news.design)] = news.bound
            if news.prices:
                self.search.add_prices(news.prices)
            self.control.epoch += 1

    def _settle_lp(self) -> Settlement | None:
        design, likely = self.search.design.copy(), self.search.likely_columns()
        settler, seconds_left = self.ledger.get_settler(), self.ledger.board.seconds_left
        settled = settler.settle(design, likely, seconds_left)
        if settled and not settled.feasible and settled.cost < self.ledger.to_beat:
            return settler.settle(design, likely, seconds_left, insist=True)
        return settled

    def settle(self) -> None:
        """Work out the true cost of the design in hand, and tell every island."""
        layout, ledger, search = self.layout, self.ledger, self.search
        design, estimate = search.design.copy(), search.evaluate()
        if search.state.short > 0:
            return search.remember(design, HUGE)
        if layout.is_pure and (whole := ledger.board.offer(layout, search.values())):
            ledger.accept(whole)
            return search.remember(design, estimate)
        settled = self._settle_lp()
        if settled is None:
            return ledger.news.append(News(design, HUGE))
        surprised = settled.cost > estimate + 1e-7 * abs(estimate) and not layout.is_pure
        ledger.news.append(News(design, settled.cost, True, self._prices(design, settled) if surprised else None))
        if settled.feasible and settled.cost < ledger.cost:
            ledger.queue(design, settled)

    def _prices(self, design: np.ndarray, settled: Settlement) -> PriceList:
        """Duals that explain nothing here would mislead elsewhere, so those are replaced or dropped."""
        layout, duals = self.layout, settled.duals.copy()
        idle = idle_rows(layout, design, settled)
        duals[idle] = self.bounder.duals()[idle]
        full = prices_of(layout, design, settled, duals)
        rows = np.unique(layout.program.columns.take(layout.user_columns).index)
        if not duals[rows].any():
            return full
        duals[np.intersect1d(rows, layout.priced_rows)] = 0
        plain = prices_of(layout, design, settled, duals)
        return plain if self.search.bound_under(plain) >= settled.cost - 1e-7 * abs(settled.cost) else full
