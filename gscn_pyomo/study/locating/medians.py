"""Weighted medians: our p-median search on a coarse copy of the demand, and then a search in the plane."""

from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cached_property

import numpy as np
import pyomo.environ as pyo
from scipy.spatial.distance import cdist

from gscn_pyomo.kernels.randomness import new_random
from gscn_pyomo.kernels.weber import Demand, improve, new_plan, new_scratch
from gscn_pyomo.network.clusters import centres_of, clusters_of
from gscn_pyomo.solvers.session import Session

COARSE, FINE = 80, 1500  # points, for the p-median model and for most of the search
TRIALS, MERGED_TRIALS = 500, 100  # for each site; on a merged copy, more gain nothing
WORK, LAST_WORK = 2e7, 4e5  # the most trials times points, on the fine copy and then on all the demand


class Medians:
    """`points` and `kept` are in space, and no two points are the same."""

    def __init__(self, points: np.ndarray, weights: np.ndarray, kept: np.ndarray, is_round: bool, seed: int) -> None:
        self._origin = np.zeros(3) if is_round else points.mean(axis=0)
        self._span = 1.0 if is_round else np.ptp(points, axis=0).max() or 1.0
        self._kept, self._seed = self._scaled(kept), seed
        self._all = Demand(self._scaled(points), weights / weights.sum(), is_round, len(kept))
        self._fine, self._coarse = self._merged(FINE), self._merged(COARSE)

    def _scaled(self, points: np.ndarray) -> np.ndarray:
        return np.ascontiguousarray((points - self._origin) / self._span)

    def _merged(self, most: int) -> Demand:
        points, weights, is_round, _ = self._all
        if len(points) <= most:
            return self._all
        cluster = clusters_of(points, weights, most)
        centres = centres_of(points, weights, cluster)
        centres /= np.linalg.norm(centres, axis=1, keepdims=True) if is_round else 1.0
        return self._all._replace(points=centres, weights=np.bincount(cluster, weights))

    def designs(self, counts: Sequence[int]) -> Iterator[np.ndarray]:
        """For rising counts. One search starts from the p-median and one from the last design, so none is worse."""
        sites = self._kept
        with ThreadPoolExecutor(2) as threads:
            for count in counts:
                starts = self._with_more(self._p_median(count), count), self._with_more(sites, count)
                sites = min(threads.map(self._searched, starts, (0, 1)), key=lambda found: found[0])[1]
                yield self._origin + self._span * sites

    @cached_property
    def _session(self) -> Session:
        points, weights = self._coarse[:2]
        places, model = np.vstack([self._kept, points]), pyo.ConcreteModel()
        cost, sites, customers = 1e3 * cdist(places, points) * weights, range(len(places)), range(len(points))
        model.count = pyo.Param(initialize=1, mutable=True)
        model.open = pyo.Var(sites, domain=pyo.Binary)
        model.serves = pyo.Var(sites, customers, domain=pyo.NonNegativeReals)
        model.served = pyo.Constraint(customers, rule=lambda m, c: sum(m.serves[s, c] for s in sites) == 1)
        model.if_open = pyo.Constraint(
            sites, rule=lambda m, s: sum(m.serves[s, c] for c in customers) <= len(customers) * m.open[s]
        )
        model.few = pyo.Constraint(expr=sum(model.open.values()) <= model.count)
        model.distance = pyo.Objective(expr=sum(cost[at].item() * share for at, share in model.serves.items()))
        for site in range(len(self._kept)):
            model.open[site].fix(1)
        return Session(model, "prmpa", iterations=2, threads=1, seed=self._seed)

    def _p_median(self, count: int) -> np.ndarray:
        """Where the count is near that of the coarse points, they say too little to choose among."""
        kept, points = len(self._kept), self._coarse.points
        if not 1 < count - kept <= len(points) // 4:
            return self._kept
        self._session.model.count = count
        self._session.solve()
        is_open = [(binary.value or 0) > 0.5 for binary in self._session.model.open.values()]
        return np.vstack([self._kept, points[is_open[kept:]]])

    def _with_more(self, sites: np.ndarray, count: int) -> np.ndarray:
        """Each further site goes to the point that is worst served."""
        points, weights = self._all[:2]
        distance = cdist(points, sites).min(axis=1, initial=10.0)
        while len(sites) < count:
            sites = np.vstack([sites, points[(weights * distance).argmax()]])
            distance = np.minimum(distance, cdist(points, sites[-1:])[:, 0])
        return sites

    def _searched(self, start: np.ndarray, number: int) -> tuple[float, np.ndarray]:
        free, random = len(start) - len(self._kept), new_random(self._seed, len(start), number)
        for_a_site = TRIALS if self._fine is self._all else MERGED_TRIALS

        def improved(demand: Demand, sites: np.ndarray, work: float) -> tuple[float, np.ndarray]:
            points = len(demand.points)
            trials = min(for_a_site * free, int(work / points)) if len(sites) > 1 else 0
            best, now, trial = (new_plan(sites, points) for _ in range(3))
            return improve(demand, best, now, trial, new_scratch(len(sites), points), random, trials), best.sites

        found = improved(self._fine, start, WORK)
        if self._fine is self._all:
            return found
        return min(improved(self._all, found[1], LAST_WORK), improved(self._all, start, 0), key=lambda each: each[0])
