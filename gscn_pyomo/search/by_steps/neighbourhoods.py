"""HiGHS decides the columns at a few competing sites anew, at true prices. All other flows in use may adapt."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gscn_pyomo.compiler.program import TOLERANCE
from gscn_pyomo.compiler.recognition.groups import NONE
from gscn_pyomo.milp.highs import HighsOptions
from gscn_pyomo.search.by_steps.prices import TruePrices

NAME = "neighbourhoods"


class Tuning(NamedTuple):
    seconds: float = 0.6  # for one, at first
    lengthening: float = 1.04  # after each that gains nothing
    most_seconds: float = 6.0
    nodes: int = 200  # in the place of that time, where a seed must give one answer
    growth: float = 0.5  # in sites, after one that ended in half its time; one that did not end shrinks
    noise: float = 0.08  # of a site's regret
    most_unowned: int = 1500  # flows that no site switches, such as a supplier's
    unowned_share: float = 0.3  # of the neighbourhoods, in which their steps are free too


TUNING = Tuning()
_QUICK: HighsOptions = {"threads": 1, "mip_pscost_minreliable": 0, "mip_heuristic_run_feasibility_jump": False}


@dataclass
class Kind:
    open_sites: float
    closed_share: float  # the closed ones that join each of those; with none, no site's decision is free


class Neighbourhoods:
    """Shared by the threads."""

    def __init__(self, prices: TruePrices, is_repeatable: bool) -> None:
        self._prices, self._is_repeatable = prices, is_repeatable
        self._kinds = [Kind(2.0, 0.0), Kind(1.5, 1.0)]
        self._seconds = TUNING.seconds
        self.tries = self.tries_at_last_gain = 0
        self._visits = np.zeros((len(self._kinds), len(prices.sites.groups)))

    def improve(self, random: np.random.Generator) -> None:
        prices, state, values = self._prices, self._prices.state, self._prices.best
        assert values is not None
        number, before, began, seconds = self.tries % len(self._kinds), state.cost, state.elapsed(), self._seconds
        self.tries += 1
        kind, budget = (
            self._kinds[number],
            {"mip_max_nodes": TUNING.nodes} if self._is_repeatable else {"time_limit": seconds},
        )
        with state.found_by(NAME):
            outcome = prices.solve(values, self._free(number, values, random), state.seconds_left, _QUICK | budget)
            if outcome.values is not None and (latest := prices.best) is not values and latest is not None:
                prices.offer(latest + outcome.values - values)  # another thread may have gained elsewhere
        if outcome.status != "optimal":
            kind.open_sites = max(kind.open_sites - TUNING.growth, 1.0)
        elif self._is_repeatable or state.elapsed() - began < seconds / 2:
            kind.open_sites = min(kind.open_sites + TUNING.growth, max(len(prices.sites.groups), 2))
        if state.cost < before - 1e-5 * abs(before):
            self.tries_at_last_gain = self.tries
        else:
            self._seconds = min(self._seconds * TUNING.lengthening, TUNING.most_seconds)

    def _free(self, number: int, values: np.ndarray, random: np.random.Generator) -> np.ndarray:
        around, kind = self._prices.sites, self._kinds[number]
        sites = self._sites(number, values, random)
        flows, is_used = around.flows_at(sites, values), around.is_flow & (values > TOLERANCE)
        unowned = around.is_flow & (around.origin == NONE)
        unowned &= random.random(len(values)) * unowned.sum() < TUNING.most_unowned
        stepping = flows | (
            (unowned | is_used & (around.origin == NONE)) & (not len(sites) or random.random() < TUNING.unowned_share)
        )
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
