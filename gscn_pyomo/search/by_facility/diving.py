"""From a node to one design: take the choices that the bound is surest of, and bound again, until it wants no more."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from gscn_pyomo.runtime.clock import SecondsLeft
from gscn_pyomo.search.by_facility.choices import Choices
from gscn_pyomo.search.by_facility.designs import Designs
from gscn_pyomo.search.by_facility.relaxation import Bounded, NodeBounder
from gscn_pyomo.search.by_facility.tree import Node


class Tuning(NamedTuple):
    sure_share: float = 0.9  # all that the bound takes so often is taken at once
    least_share: float = 0.2  # what it takes less often is left, unless the design fails without it
    no_share: float = 0.03
    noise: float = 0.2
    lanes_per_choice: float = 1e7  # a round takes one fractional choice more for so many lanes times such choices
    hopeless: float = 0.05  # a first design that is so far above its node's bound is likely to be infeasible
    failures: int = 2  # of one dive, after which HiGHS mends its design,
    far: float = 0.03  # if the best one is so much dearer than its bound
    lost: float = 3.0  # and so is a dive whose bound has risen by so many times its first


TUNING = Tuning()


class Diver:
    """It only ever opens more, so it tends to stay feasible."""

    def __init__(
        self, relaxation: NodeBounder, choices: Choices, designs: Designs, random: np.random.Generator
    ) -> None:
        self._relaxation, self._choices, self._designs, self._random = relaxation, choices, designs, random

    def dive(self, node: Node, cutoff_now: Callable[[], float], seconds_left: SecondsLeft) -> None:
        allowed, bounded, failures = node.allowed, node.parent, 0
        while seconds_left() > 0:
            cutoff = cutoff_now()
            bounded = self._relaxation.bound(allowed, bounded, cutoff)
            if bounded.bound >= min(cutoff, node.bound + TUNING.lost * abs(node.bound)):
                return
            allowed = allowed & (bounded.regret < cutoff)
            share = np.where(self._choices.undecided(allowed), self._choices.total(bounded.share * allowed), -1.0)
            wanted = self._wanted(share)
            if not len(wanted):
                self._judge(allowed, bounded, cutoff, is_last=share.max() < 0)
                if cutoff_now() < cutoff or share.max() < (0 if cutoff == math.inf else TUNING.no_share):
                    return
                if failures == TUNING.failures and cutoff > bounded.bound + TUNING.far * abs(bounded.bound):
                    self._mend(allowed, bounded, cutoff, seconds_left)
                    return
                wanted, failures = self._likeliest(share, self._choices.opens_knapsack), failures + 1
            for choice in wanted:
                if self._choices.undecided(allowed)[choice]:
                    allowed = self._choices.within_rules(self._choices.narrowed(allowed, choice, takes_it=True))
            if not allowed.any():
                return

    def _mend(self, allowed: np.ndarray, bounded: Bounded, cutoff: float, seconds_left: SecondsLeft) -> None:
        """An ascent hardly sees a slight shortage, so opening more of what it likes may never help."""
        if (taken := self._designs.mended(self._designs.rounded(allowed, bounded.share), seconds_left)) is not None:
            self._designs.judge(taken, bounded, self._relaxation, cutoff)

    def _wanted(self, share: np.ndarray) -> np.ndarray:
        """Whether to open comes before which size. Nothing is wanted once each share is all but whole."""
        is_fractional = (share >= TUNING.least_share) & (share <= TUNING.sure_share)
        if not is_fractional.any():
            return np.zeros(0, np.int64)
        is_sure = (share > TUNING.sure_share) & self._choices.opens_knapsack
        fractionality = np.where(is_fractional, share, -1.0)
        return np.r_[np.flatnonzero(is_sure), self._likeliest(fractionality, self._choices.opens_knapsack)]

    def _likeliest(self, share: np.ndarray, is_preferred: np.ndarray) -> np.ndarray:
        """Of those whose share is not negative."""
        preferred = np.flatnonzero((share >= 0) & is_preferred)
        candidates = preferred if len(preferred) else np.flatnonzero(share >= 0)
        noise = self._random.uniform(1 - TUNING.noise, 1 + TUNING.noise, len(candidates))
        count = 1 + int(len(candidates) * min(len(self._relaxation.split.column) / TUNING.lanes_per_choice, 0.25))
        return candidates[np.argsort(-share[candidates] * noise, kind="stable")[:count]]

    def _judge(self, allowed: np.ndarray, bounded: Bounded, cutoff: float, is_last: bool) -> None:
        if cutoff == math.inf and not is_last:
            cutoff = bounded.bound + TUNING.hopeless * abs(bounded.bound)
        self._designs.judge(self._designs.rounded(allowed, bounded.share), bounded, self._relaxation, cutoff)
