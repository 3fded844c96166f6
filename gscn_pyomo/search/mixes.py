"""Chooses the mixes: the leader's states, and those of other local optima, for the tree to decide between."""

from typing import NamedTuple

import numpy as np

from gscn_pyomo.search.by_facility.designs import Designs
from gscn_pyomo.search.pool import DesignPool


class Tuning(NamedTuple):
    first_size: int = 20  # sites on which the designs of a mix differ
    growth: float = 1.0  # of that size, after a mix that took under half its nodes; one that needs more shrinks it
    most_nodes: int = 160
    tier_factor: int = 2  # on the size and the nodes of a mix within one tier, where the bound is tighter
    most_tiers: int = 2  # that get such a mix, the most disputed first
    usual_rank: float = 8.0  # of the optima that go into a mix
    least_novelty: int = 7  # optima that add so many sites go first, or the leader's neighbours would fill the mix
    further_sites: int = 3  # further sites, which the bound would decide otherwise than the leader does


TUNING = Tuning()


class Mix(NamedTuple):
    allowed: np.ndarray  # by state
    most_nodes: int
    is_within_tier: bool


class Mixes:
    def __init__(self, pool: DesignPool, designs: Designs, share: np.ndarray, seed: int) -> None:
        """`share` is how often the bound at the root takes each state."""
        self._pool, self._designs, self._share = pool, designs, share
        self._random = np.random.default_rng(seed)
        sites = pool.layout.sites
        self._tier = np.searchsorted(sites.first_of_tier, np.arange(len(sites.lower)), "right")  # by site
        self._size = float(TUNING.first_size)
        self._searched: list[np.ndarray] = []  # the allowed states of each mix that was searched to its end
        self._tried: set[tuple[int, bytes]] = set()  # a tier, and the design of the others

    def choose(self, leader: np.ndarray) -> Mix | None:
        """None if it would hold nothing new."""
        optima = np.array(self._pool.best_local_optima())
        mix = self._within_tier(leader, optima) or self._across_tiers(leader, optima)
        if any(not (mix.allowed & ~searched).any() for searched in self._searched):
            self._size += TUNING.growth
            return None
        return mix

    def learn(self, mix: Mix, nodes: int, is_searched: bool) -> None:
        if is_searched:
            self._searched.append(mix.allowed)
        if mix.is_within_tier:
            return
        if not is_searched:
            self._size -= TUNING.growth
        elif nodes < mix.most_nodes / 2:
            self._size += TUNING.growth

    def _within_tier(self, leader: np.ndarray, optima: np.ndarray) -> Mix | None:
        """Once for each design of the other tiers, which stay as the leader has them."""
        disputed = np.bincount(self._tier, (optima != leader).any(axis=0))
        for tier in np.argsort(-disputed)[: TUNING.most_tiers]:
            is_free = self._tier == tier
            attempt = int(tier), leader[~is_free].tobytes()
            if disputed[tier] and attempt not in self._tried:
                self._tried.add(attempt)
                allowed = self._designs.of_sites(leader)
                most = allowed.sum() + TUNING.tier_factor * self._size
                allowed = self._widened(allowed, np.where(is_free, optima, leader), most)
                return Mix(allowed, TUNING.tier_factor * TUNING.most_nodes, is_within_tier=True)
        return None

    def _across_tiers(self, leader: np.ndarray, optima: np.ndarray) -> Mix:
        allowed = self._designs.of_sites(leader)
        most = allowed.sum() + self._size
        others = np.flatnonzero(~allowed & (self._share > 0))
        luck = self._random.exponential(size=len(others))
        allowed[others[np.argsort(np.log(luck) - np.log(self._share[others]))[: TUNING.further_sites]]] = True
        return Mix(self._widened(allowed, optima, most), TUNING.most_nodes, is_within_tier=False)

    def _widened(self, allowed: np.ndarray, optima: np.ndarray, most: float) -> np.ndarray:
        """By the states of whole optima, mostly the best, until `most` are allowed."""
        ranks = np.argsort(np.arange(len(optima)) + self._random.exponential(TUNING.usual_rank, len(optima)))
        parents = [self._designs.of_sites(optima[rank]) for rank in ranks]
        for novelty in (TUNING.least_novelty, 1):
            for parent in parents:
                if allowed.sum() + novelty <= (allowed | parent).sum() <= most:
                    allowed = allowed | parent
        return allowed
