"""What can be decided about a facility. A choice is a set of its states, such as being open by some period."""

import numpy as np

from gscn_pyomo.compiler.compressed import Compressed
from gscn_pyomo.compiler.decomposition.splitting import Decomposition
from gscn_pyomo.compiler.recognition.groups import NONE, any_member, marked, numbered


class Choices:
    """First the sets that open a knapsack, and then each state by itself."""

    def __init__(self, split: Decomposition) -> None:
        states, options = split.states, split.options
        bits = options.reduce(np.bitwise_or, states.bit[options.index])
        facility = options.reduce(np.maximum, states.facility[options.index])
        opening = options.take(any_member(numbered(facility, bits)))
        alone = np.flatnonzero(states.site != NONE)
        self.members = opening.stacked_on(Compressed.one_entry_each(alone, np.ones(len(alone))))
        self._first_state, self._state_facility = states.first[:-1], states.facility
        self.facility = self._state_facility[self.members.index[self.members.start[:-1]]]
        self.opens_knapsack = np.arange(len(self.facility)) < len(opening.start) - 1

    def total(self, by_state: np.ndarray) -> np.ndarray:
        return self.members.reduce(np.add, by_state[self.members.index])

    def undecided(self, allowed: np.ndarray) -> np.ndarray:
        """By choice: its facility is allowed both to take it and not to."""
        inside = self.total(allowed * 1)
        return (inside > 0) & (inside < np.add.reduceat(allowed * 1, self._first_state)[self.facility])

    def narrowed(self, allowed: np.ndarray, choice: int, takes_it: bool) -> np.ndarray:
        is_inside = marked(self.members.line(choice)[0], len(allowed))
        return allowed & ((is_inside == takes_it) | (self._state_facility != self.facility[choice]))
