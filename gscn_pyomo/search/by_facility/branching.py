"""Which choice to split a node on. A choice is a set of one facility's states, such as being open by some period."""

from typing import NamedTuple

import numpy as np

from gscn_pyomo.compiler.decomposition.splitting import Decomposition
from gscn_pyomo.compiler.recognition.groups import NONE, any_member, numbered
from gscn_pyomo.compiler.sparse import Compressed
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

    def __init__(self, split: Decomposition) -> None:
        states, options = split.states, split.options
        bits = options.reduce(np.bitwise_or, states.bit[options.index])
        facility = options.reduce(np.maximum, states.facility[options.index])
        alone = np.flatnonzero(states.site != NONE)
        self._choices = options.take(any_member(numbered(facility, bits))).stacked_on(
            Compressed.one_entry_each(alone, np.ones(len(alone)))
        )
        self._facility = states.facility[self._choices.index[self._choices.start[:-1]]]
        self._states = states
        cost = np.abs(split.facilities.cost)
        self._size = self._choices.reduce(np.add, cost[self._choices.index]) / self._choices.counts()
        self._size += LEAST_DOUBT * self._size.mean() + TINY
        self._gained = np.zeros((2, len(self._size)))  # by side and choice
        self._moved = np.zeros_like(self._gained)

    def learn(self, branch: Branch, gain: float) -> None:
        self._gained[int(branch.takes_it), branch.choice] += gain
        self._moved[int(branch.takes_it), branch.choice] += branch.distance

    def split(self, allowed: np.ndarray, share: np.ndarray) -> list[tuple[Branch, np.ndarray]]:
        """The two sides with their allowed states, the likelier first; none if all is decided."""
        choices, states = self._choices, self._states
        inside = choices.reduce(np.add, allowed[choices.index] * 1)
        is_open = (inside > 0) & (inside < np.add.reduceat(allowed * 1, states.first[:-1])[self._facility])
        if not is_open.any():
            return []
        taken = np.clip(choices.reduce(np.add, (share * allowed)[choices.index]), LEAST_DOUBT, 1 - LEAST_DOUBT)
        distance = np.array([taken, 1 - taken])
        usual = (self._gained.sum(axis=1) + PRIOR * self._size.mean()) / (self._moved @ self._size + self._size.mean())
        rate = (self._gained + 0.5 * usual[:, None] * self._size) / (self._moved + 0.5)
        choice = int(np.where(is_open, (rate * distance).prod(axis=0), -1).argmax())
        is_inside = np.zeros(len(allowed), bool)
        is_inside[choices.line(choice)[0]] = True
        kept = ~is_inside, is_inside | (states.facility != self._facility[choice])
        sides = [(Branch(choice, bool(side), distance[side, choice]), allowed & kept[side]) for side in (0, 1)]
        return sides[::-1] if taken[choice] >= 0.5 else sides
