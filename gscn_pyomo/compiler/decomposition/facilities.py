"""Groups the sites into facilities, by the rules that at most one of several is open."""

from typing import NamedTuple

import numpy as np

from gscn_pyomo.compiler.compressed import starts
from gscn_pyomo.compiler.program import Program
from gscn_pyomo.compiler.recognition.groups import NONE, numbered

MOST_OPTIONS = 60  # each is one bit of a mask


class States(NamedTuple):
    first: np.ndarray  # by facility, and one more
    site: np.ndarray  # by state: its place among the layout's sites, or NONE for staying closed
    of_column: np.ndarray  # or NONE
    is_allowed: np.ndarray
    held_rows: np.ndarray  # the rules that the states keep by themselves

    @property
    def facility(self) -> np.ndarray:
        """By state."""
        return np.repeat(np.arange(len(self.first) - 1), np.diff(self.first))

    @property
    def always(self) -> int:
        """The facility that is always open."""
        return len(self.first) - 2

    @property
    def bit(self) -> np.ndarray:
        """By state."""
        return 1 << (np.arange(len(self.site)) - self.first[self.facility])


def find_states(program: Program, site_columns: np.ndarray, is_forced: np.ndarray) -> States:
    """`program` is in normal form, and `is_forced` marks the sites that some optimum has open."""
    rows, sites = program.rows, len(site_columns)
    site_of = np.full(len(program.cost), NONE)
    site_of[site_columns] = np.arange(sites)
    on_sites = ~rows.holds_any(site_of == NONE) & (rows.counts() > 1) & (rows.counts() <= MOST_OPTIONS)
    least, most = rows.reduce(np.minimum, rows.value), rows.reduce(np.maximum, rows.value)
    is_choice = on_sites & (least == most) & (least > 0) & (program.row_upper == least)
    group, must_open, held = np.arange(sites), np.zeros(sites, bool), []
    is_taken = is_forced.copy()
    choices = np.flatnonzero(is_choice)
    for row in choices[np.argsort(-rows.counts()[choices], kind="stable")]:
        members = site_of[rows.line(row)[0]]
        if not is_taken[members].any():
            is_taken[members], group[members] = True, members.min()
            must_open[members] = program.row_lower[row] > 0
            held.append(row)
        elif (group[members] == group[members[0]]).all() and program.row_lower[row] <= 0:  # a longer rule implies it
            held.append(row)

    facility = numbered(group)
    first = starts(np.r_[np.bincount(facility) + 1, 1])
    order = np.argsort(facility, kind="stable")
    state = np.empty(sites, np.int64)
    state[order] = np.arange(sites) + facility[order] + 1
    site, is_allowed = np.full(first[-1], NONE), np.ones(first[-1], bool)
    site[state], site[-1] = np.arange(sites), sites
    is_allowed[first[facility[must_open | is_forced]]] = False
    return States(first, site, np.append(state, NONE)[site_of], is_allowed, np.array(held, np.int64))
