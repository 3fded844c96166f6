"""The annealer or HiGHS decides the columns at a few competing sites anew. All other flows in use may adapt."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gscn_pyomo.compiler.program import TOLERANCE
from gscn_pyomo.compiler.recognition.groups import NONE
from gscn_pyomo.milp.highs import HighsOptions
from gscn_pyomo.search.by_steps.annealer import BRIEFLY, Annealer, Course
from gscn_pyomo.search.by_steps.annealer import NAME as ANNEALING
from gscn_pyomo.search.by_steps.prices import TruePrices

NAME = "neighbourhoods"
LEAST_GAIN = 1e-5  # of the cost


class Tuning(NamedTuple):
    seconds: float = 0.6  # for one, at first
    lengthening: float = 1.04  # after each that gains nothing
    most_seconds: float = 6.0
    nodes: int = 200  # in the place of that time, where a seed must give one answer
    growth: float = 0.5  # in sites, after one that ended in half its time; one that did not end shrinks
    leap: float = 0.15  # and this share of its size more,
    trivial: float = 0.1  # after one that took less than this share of its time
    noise: float = 0.08  # of a site's regret
    favour: float = 4.0  # so many further shares of the time go to the kind that gains fastest
    half_life: float = 2.0  # of a gain, in seconds of its own kind
    heats: tuple[float, float] = (0.004, 0.3)  # from which half of the annealer's runs draw theirs
    cooling: float = 0.1
    most_moves: float = 1e7  # of one run
    regions: tuple[int, ...] = (60, 75, 90, 105)  # nodes; a larger one does not settle in a short run
    near: float = 0.015  # of the best cost
    polishes: int = 4
    most_unowned: int = 1500  # flows that no site switches, such as a supplier's
    unowned_share: float = 0.3  # of the neighbourhoods, in which their steps are free too


TUNING = Tuning()
IN_A_REGION = Course(sweeps=300, heat=0.14, cooling=0.36, rebate=0.4)
_QUICK: HighsOptions = {"threads": 1, "mip_pscost_minreliable": 0, "mip_heuristic_run_feasibility_jump": False}


@dataclass
class Kind:
    open_sites: float
    closed_share: float = 0.0  # the closed ones that join each of those; with none, no site's decision is free
    closes: bool = False  # the first site must close, and the design is then polished if it comes near
    sweeps: float = 0.0  # of the annealer; with none, HiGHS solves it
    heat: float = 0.03  # of the annealer's last gain
    region: int = 0  # nodes, which the annealer takes in the place of sites
    gain_rate: float = 0.0
    effort: float = 0.0  # seconds, which count for less while it gains


class Neighbourhoods:
    """Shared by the threads. The kind that has had the least effort goes next."""

    def __init__(self, prices: TruePrices, annealer: Annealer, is_repeatable: bool) -> None:
        self._prices, self._annealer, self._is_repeatable = prices, annealer, is_repeatable
        has_steps = len(prices.straightener.steps.columns) > 0  # else there is nothing to anneal
        self._kinds = [Kind(math.inf, sweeps=300), Kind(3.0, sweeps=300)] if has_steps else []
        self._kinds += [Kind(1.5, closed_share=1.0), Kind(2.0)]
        self._of_flows = len(self._kinds) - 1  # the kind in which HiGHS decides no site
        if len(prices.sites.groups):
            self._kinds.append(Kind(3.0, closed_share=0.4, closes=True))
        on_one_flow = np.count_nonzero(prices.straightener.steps.flows.counts() == 1)
        if on_one_flow > prices.sites.is_flow.sum() / 2:  # a region cannot follow a lane to its other products
            self._kinds += [Kind(math.inf, sweeps=IN_A_REGION.sweeps, region=nodes) for nodes in TUNING.regions]
        self._seconds = TUNING.seconds
        self.tries = 0
        self.idle = 0  # tries since the last gain
        self._visits = np.zeros((len(self._kinds), len(prices.sites.groups)))

    def improve(self, random: np.random.Generator) -> None:
        prices, state, values = self._prices, self._prices.state, self._prices.best
        assert values is not None
        number = min(range(len(self._kinds)), key=lambda each: self._kinds[each].effort)
        kind, began = self._kinds[number], state.elapsed()
        self.tries += 1
        kind.effort += (expected := self._seconds)  # now, so that another thread takes another kind
        with state.found_by(ANNEALING if kind.sweeps else NAME):
            found = (self._anneal if kind.sweeps else self._solve)(number, values, random)
            if found is not None and (latest := prices.best) is not values and latest is not None:
                prices.offer(latest + found - values)  # another thread may have gained elsewhere
        would_repeat = not kind.sweeps and kind.open_sites >= len(prices.sites.groups) > 0 and not kind.closes
        seconds = expected if self._is_repeatable else max(state.elapsed() - began, would_repeat * expected)
        gain = max(self._gain(found, values), 0.0)
        self.idle = 0 if self._is_a_gain(found, values) else self.idle + 1
        kept = 0.5 ** (seconds / TUNING.half_life)
        kind.gain_rate = kept * kind.gain_rate + (1 - kept) * gain / max(seconds, TOLERANCE)
        best_rate = max(*(each.gain_rate for each in self._kinds), 1e-12)
        kind.effort += seconds / (1 + TUNING.favour * kind.gain_rate / best_rate) - expected

    def _gain(self, found: np.ndarray | None, values: np.ndarray) -> float:
        """As a share of the cost."""
        before = self._prices.program.objective(values)
        return (
            -math.inf
            if found is None
            else (before - self._prices.program.objective(found)) / max(abs(before), TOLERANCE)
        )

    def _is_a_gain(self, found: np.ndarray | None, values: np.ndarray) -> bool:
        return self._gain(found, values) > LEAST_GAIN

    def _anneal(self, number: int, values: np.ndarray, random: np.random.Generator) -> np.ndarray | None:
        around, kind = self._prices.sites, self._kinds[number]
        if kind.region:
            found = self._annealer.run(values, around.is_flow, IN_A_REGION._replace(region=kind.region), random)
            return found if self._prices.offer(found) else None
        is_whole = math.isinf(kind.open_sites) or not len(around.groups)
        free = around.is_flow if is_whole else around.flows_at(self._sites(number, values, random), values)
        near, anywhere = kind.heat * random.lognormal(0, 0.4), np.exp(random.uniform(*np.log(TUNING.heats)))
        heat = random.choice([near, anywhere])
        course = Course(kind.sweeps, heat, TUNING.cooling, random.choice([0.0, 1.0]), TUNING.most_moves)
        found = self._annealer.run(values, free, course, random)
        if not self._prices.offer(found):
            return None
        if self._is_a_gain(found, values):
            kind.heat = heat
        else:
            kind.sweeps *= TUNING.lengthening
        return found

    def _solve(self, number: int, values: np.ndarray, random: np.random.Generator) -> np.ndarray | None:
        prices, state, kind = self._prices, self._prices.state, self._kinds[number]
        began, seconds, sites = state.elapsed(), self._seconds, self._sites(number, values, random)
        free, start = self._free(kind, sites, values, random), values
        if kind.closes and len(sites):
            is_closed = prices.sites.site_of == sites[0]
            free, start = free & ~is_closed, np.where(is_closed, 0.0, values)
        budget: HighsOptions = {"mip_max_nodes": TUNING.nodes} if self._is_repeatable else {"time_limit": seconds}
        outcome = prices.solve(start, free, state.seconds_left, _QUICK | budget, is_a_design=start is values)
        time_used = TUNING.trivial if self._is_repeatable else (state.elapsed() - began) / seconds
        self._resize(kind, outcome.status, time_used)
        if not self._is_a_gain(found := outcome.values, values):
            self._seconds = min(self._seconds * TUNING.lengthening, TUNING.most_seconds)
        return self._polished(found, values, random) if kind.closes and found is not None else found

    def _resize(self, kind: Kind, status: str, time_used: float) -> None:
        """`time_used` is a share of what it was given."""
        if status == "infeasible" or (status == "optimal" and time_used < 0.5):
            is_trivial = status == "optimal" and time_used < TUNING.trivial
            growth = TUNING.growth + is_trivial * TUNING.leap * kind.open_sites
            kind.open_sites = min(kind.open_sites + growth, max(len(self._prices.sites.groups), 2))
        elif status != "optimal":
            kind.open_sites = max(kind.open_sites - TUNING.growth, 1.0 + kind.closes)

    def _polished(self, found: np.ndarray, best: np.ndarray, random: np.random.Generator) -> np.ndarray:
        """Other sites cannot compete with the best design until their flows have had some of its care."""
        prices = self._prices
        for attempt in range(TUNING.polishes):
            if not -TUNING.near / (1 + attempt) < self._gain(found, best) < LEAST_GAIN:
                break
            if attempt:
                better = self._solve(self._of_flows, found, random)
            else:
                better = self._annealer.run(found, prices.sites.is_flow, BRIEFLY, random)
            found = better if better is not None and prices.offer(better) and self._gain(better, found) > 0 else found
        return found

    def _free(self, kind: Kind, sites: np.ndarray, values: np.ndarray, random: np.random.Generator) -> np.ndarray:
        around = self._prices.sites
        flows, is_used = around.flows_at(sites, values), around.is_flow & (values > TOLERANCE)
        unowned = around.is_flow & (around.origin == NONE)
        unowned &= random.random(len(values)) * unowned.sum() < TUNING.most_unowned
        frees_their_steps = not len(sites) or random.random() < TUNING.unowned_share
        stepping = flows | ((unowned | is_used & (around.origin == NONE)) & frees_their_steps)
        decisions = np.isin(around.site_of, sites) & bool(kind.closed_share)
        return flows | unowned | is_used | around.hanging_on(stepping) | around.is_helper | decisions

    def _sites(self, number: int, values: np.ndarray, random: np.random.Generator) -> np.ndarray:
        """One in use that has been visited least, and those that could most cheaply take its place."""
        around, kind, visits = self._prices.sites, self._kinds[number], self._visits[number]
        if not (is_used := around.volumes(values) > 0).any():
            return np.zeros(0, np.int64)
        first = int(np.argmin(np.where(is_used, visits + 2 * random.random(len(visits)), np.inf)))
        regret = around.regrets(first, values)
        regret = regret * (1 + TUNING.noise * random.standard_normal(len(regret))) + TOLERANCE * random.random(
            len(regret)
        )
        order = np.argsort(np.where(np.arange(len(regret)) == first, -np.inf, regret))
        count = int(kind.open_sites + random.random())
        sites = np.r_[order[is_used[order]][:count], order[~is_used[order]][: round(kind.closed_share * count)]]
        visits[sites] += 0.5
        visits[first] += 1
        return sites
