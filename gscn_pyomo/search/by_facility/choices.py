"""What can be decided about a facility. A choice is a set of its states, such as being open by some period."""

import numpy as np

from gscn_pyomo.compiler.arrays import HUGE
from gscn_pyomo.compiler.compressed import Compressed
from gscn_pyomo.compiler.decomposition.splitting import Decomposition
from gscn_pyomo.compiler.program import TOLERANCE
from gscn_pyomo.compiler.recognition.groups import NONE, any_member, least_by, marked, numbered

MOST_TERMS = 200_000  # of the rules on sites, as a full table


class Choices:
    """First the sets that open a knapsack or the facility, then those of at least some size, and then each state."""

    def __init__(self, split: Decomposition) -> None:
        states, options = split.states, split.options
        size = -least_by(options.index, -options.value, len(states.site))
        is_open = np.isfinite(size) & (states.facility != states.always)
        by_facility = Compressed.from_entries(states.facility, np.arange(len(size)), size, states.always + 1)
        by_facility = by_facility.where(is_open[by_facility.index])
        fellows = by_facility.take(states.facility[is_open])
        at_least = fellows.where(fellows.value >= size[is_open][fellows.lines()])
        sets = options.stacked_on(by_facility).stacked_on(at_least)
        bits = sets.reduce(np.bitwise_or, states.bit[sets.index])
        distinct = any_member(numbered(sets.reduce(np.maximum, states.facility[sets.index]), bits))
        opens = distinct < len(sets.counts()) - len(at_least.counts())
        opening, sizes = sets.take(distinct[opens & (bits[distinct] > 0)]), sets.take(distinct[~opens])
        sizes = sizes.take(np.flatnonzero(sizes.counts() > 1))
        alone = np.flatnonzero(states.site != NONE)
        self.members = opening.stacked_on(sizes).stacked_on(Compressed.one_entry_each(alone, np.ones(len(alone))))
        self._first_state, self._state_facility = states.first[:-1], states.facility
        self.facility = self._state_facility[self.members.index[self.members.start[:-1]]]
        self._rules = _rules_on_sites(split)
        self.opens_knapsack = np.arange(len(self.facility)) < len(opening.start) - 1

    def within_rules(self, allowed: np.ndarray) -> np.ndarray:
        """Without the states that would break a rule on sites, such as a count, whatever the other facilities do."""
        terms, ceiling = self._rules
        least = np.minimum.reduceat(np.where(allowed, terms, HUGE), self._first_state, axis=1)
        spare = (ceiling - least.sum(axis=1))[:, None] + least[:, self._state_facility]
        return allowed & (terms <= spare + TOLERANCE).all(axis=0)

    def total(self, by_state: np.ndarray) -> np.ndarray:
        return self.members.reduce(np.add, by_state[self.members.index])

    def undecided(self, allowed: np.ndarray) -> np.ndarray:
        """By choice: its facility is allowed both to take it and not to."""
        inside = self.total(allowed * 1)
        return (inside > 0) & (inside < np.add.reduceat(allowed * 1, self._first_state)[self.facility])

    def narrowed(self, allowed: np.ndarray, choice: int, takes_it: bool) -> np.ndarray:
        is_inside = marked(self.members.line(choice)[0], len(allowed))
        return allowed & ((is_inside == takes_it) | (self._state_facility != self.facility[choice]))


def _rules_on_sites(split: Decomposition) -> tuple[np.ndarray, np.ndarray]:
    """Their terms by state, and their upper sides."""
    rows = split.facilities.rows
    rules = np.flatnonzero(~marked(split.lanes.row, len(rows.upper)))[: MOST_TERMS // len(split.states.site)]
    terms = Compressed(rows.first_entry, rows.row, rows.coefficient).matrix(len(rows.upper))[:, rules].toarray().T
    has_floor = rows.lower[rules] > -HUGE
    return np.r_[terms, -terms[has_floor]], np.r_[rows.upper[rules], -rows.lower[rules][has_floor]]
