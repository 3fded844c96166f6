"""How a node is split in two."""

from typing import NamedTuple

import numpy as np

from gscn_pyomo.compiler.decomposition.splitting import Decomposition
from gscn_pyomo.kernels.bounds.pseudo_costs import LEAST_FRACTION, NONE, PseudoCosts, best_choice
from gscn_pyomo.kernels.jit import load
from gscn_pyomo.search.by_facility.choices import Choices
from gscn_pyomo.search.first_prices import TINY


class Branch(NamedTuple):
    """One side of a split."""

    choice: int
    takes_it: bool
    distance: float  # from the share with which the parent took the choice


class Branching:
    """Shared by the threads, which learn from one another what each choice costs."""

    def __init__(self, split: Decomposition, choices: Choices) -> None:
        self._choices = choices
        cost = np.abs(split.facilities.cost)
        size = choices.total(cost) / choices.total(np.ones(len(cost)))
        size += LEAST_FRACTION * size.mean() + TINY
        gained, moved = np.zeros((2, 2, len(size)))
        self._costs = PseudoCosts(choices.members, choices.facility, size, gained, moved, split.states.first)

    def compile_kernels(self) -> None:
        load(best_choice, self._costs, np.zeros(0, bool), np.zeros(0))

    def learn(self, branch: Branch, gain: float) -> None:
        self._costs.gained[int(branch.takes_it), branch.choice] += gain
        self._costs.moved[int(branch.takes_it), branch.choice] += branch.distance

    def fractionality(self, allowed: np.ndarray, share: np.ndarray, branch: Branch | None) -> float:
        """The distance that each choice may be expected to go until it is settled, times its fixed cost."""
        taken = self._choices.total(share * allowed)
        distance = taken * (1 - taken) * self._choices.undecided(allowed)
        if branch:
            distance[branch.choice] = branch.distance
        return float((distance * self._costs.size).sum())

    def split(self, allowed: np.ndarray, share: np.ndarray) -> list[tuple[Branch, np.ndarray]]:
        """The two sides with their allowed states, the likelier first; none if all is decided."""
        choice, to_without, to_with = best_choice(self._costs, allowed, share)
        if choice == NONE:
            return []
        sides = Branch(choice, True, to_with), Branch(choice, False, to_without)
        likelier_first = sorted(sides, key=lambda side: side.distance)
        return [(side, self._choices.narrowed(allowed, choice, side.takes_it)) for side in likelier_first]
