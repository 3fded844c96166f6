"""Which choice to split a node on."""

from typing import NamedTuple

import numpy as np

from gscn_pyomo.compiler.decomposition.splitting import Decomposition
from gscn_pyomo.search.by_facility.choices import Choices
from gscn_pyomo.search.first_prices import TINY

PRIOR = 0.2  # of a choice's fixed cost: what settling it is taken to add to the bound, until one has been seen
LEAST_DOUBT = 0.02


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
        self._size = choices.total(cost) / choices.total(np.ones(len(cost)))
        self._size += LEAST_DOUBT * self._size.mean() + TINY
        self._gained = np.zeros((2, len(self._size)))  # by side and choice
        self._moved = np.zeros_like(self._gained)

    def learn(self, branch: Branch, gain: float) -> None:
        self._gained[int(branch.takes_it), branch.choice] += gain
        self._moved[int(branch.takes_it), branch.choice] += branch.distance

    def split(self, allowed: np.ndarray, share: np.ndarray) -> list[tuple[Branch, np.ndarray]]:
        """The two sides with their allowed states, the likelier first; none if all is decided."""
        choices = self._choices
        is_open = choices.undecided(allowed)
        if not is_open.any():
            return []
        taken = np.clip(choices.total(share * allowed), LEAST_DOUBT, 1 - LEAST_DOUBT)
        distance = np.array([taken, 1 - taken])
        usual = (self._gained.sum(axis=1) + PRIOR * self._size.mean()) / (self._moved @ self._size + self._size.mean())
        rate = (self._gained + 0.5 * usual[:, None] * self._size) / (self._moved + 0.5)
        choice = int(np.where(is_open, (rate * distance).prod(axis=0), -1).argmax())
        sides = [
            (Branch(choice, takes_it, distance[int(takes_it), choice]), choices.narrowed(allowed, choice, takes_it))
            for takes_it in (False, True)
        ]
        return sides[::-1] if taken[choice] >= 0.5 else sides
