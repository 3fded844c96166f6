"""Which columns lie at which site, and which sites compete. A site is its binaries of all periods and options."""

import numpy as np

from gscn_pyomo.compiler.compressed import Compressed
from gscn_pyomo.compiler.program import TOLERANCE, Program
from gscn_pyomo.compiler.recognition.groups import NONE, best_member, least_by, marked, numbered, sum_by
from gscn_pyomo.compiler.recognition.terms import is_limit
from gscn_pyomo.compiler.steps.finding import Steps

SHORT = 10  # terms; a longer row on binaries joins several sites, as a count does
MAIN_SHARE = 0.6  # of one side of a balance


class Surroundings:
    def __init__(self, program: Program, steps: Steps, rates: np.ndarray) -> None:
        """`program` is in normal form. `rates` are by column, with the steps' costs spread over their flows."""
        self._program = program
        rows, columns = program.rows, len(program.cost)
        self._steps, self._rates = steps, rates
        is_open = (program.lower < program.upper) & ~marked(steps.columns, columns)
        is_balance = (np.isfinite(program.row_lower) | (program.row_upper < 0)) & ~marked(
            steps.curves.link, len(rows.counts())
        )
        is_choice = ~rows.holds_any(~program.binary)
        in_balance = marked(rows.index[(is_balance & ~is_choice)[rows.lines()]], columns)
        self.is_quantity = is_open & in_balance & ~program.binary
        self.is_flow = self.is_quantity | (is_open & _all_or_nothing(program))
        self.is_helper = is_open & ~self.is_flow & ~program.integer
        self.is_decision = is_open & ~self.is_flow & program.integer

        among = np.flatnonzero(~rows.holds_any(~self.is_decision & ~self.is_helper) & (rows.counts() <= SHORT))
        self._group = rows.take(among).components(columns)
        switches = rows.take(
            np.flatnonzero(is_limit(program) & rows.holds_any(self.is_flow) & ~rows.holds_any(~is_open))
        )
        group = switches.reduce(
            np.maximum,
            np.where((switches.value < 0) & self.is_decision[switches.index], self._group[switches.index], NONE),
        )
        switched = switches.where(
            self.is_flow[switches.index] & (switches.value > 0) & (group != NONE)[switches.lines()]
        )
        switcher = group[switched.lines()]
        reach = np.bincount(switcher, minlength=columns)
        owner = np.append(switcher, NONE)[best_member(switched.index, -reach[switcher], columns)]
        # A binary on one flow, such as a minimum order, has no rivals to be chosen with. It hangs on that flow.
        owner[np.bincount(owner + 1)[owner + 1] == 1] = NONE
        self.groups = np.unique(owner[owner != NONE])
        self._number = np.full(columns + 1, NONE)
        self._number[self.groups] = np.arange(len(self.groups))
        self.origin = self._number[owner]  # by flow: the site that switches it, or NONE
        self.site_of = np.where(self.is_decision, self._number[self._group], NONE)

        balances = rows.take(np.flatnonzero(is_balance))
        self._balances = balances.where(self.is_flow[balances.index])
        self._place = self._places(self._balances)
        line = self._balances.lines()
        self._arrivals = self._balances.where(
            (self._place[line] != self.origin[self._balances.index]) | (self._place[line] == NONE)
        )

    def _places(self, balances: Compressed) -> np.ndarray:
        """By balance: the site that sends most of one side of it, or NONE."""
        line, origin = balances.lines(), self.origin[balances.index]
        side = numbered(line, balances.value > 0)
        pair = numbered(side, origin)
        share = np.bincount(pair)[pair] / np.bincount(side)[side]
        has_both = np.bincount(line, balances.value > 0, len(balances.start) - 1) % balances.counts().clip(1) > 0
        merit = np.where((origin != NONE) & (share >= MAIN_SHARE) & has_both[line], -np.bincount(pair)[pair], 0)
        best = best_member(line, merit, len(has_both))
        return np.where(np.append(merit, 0)[best] < 0, np.append(origin, NONE)[best], NONE)

    def volumes(self, values: np.ndarray) -> np.ndarray:
        """By site: the cost of what it sends."""
        is_owned = self.origin != NONE
        return sum_by(self.origin[is_owned], (values * (np.abs(self._rates) + TOLERANCE))[is_owned], len(self.groups))

    def regrets(self, site: int, values: np.ndarray) -> np.ndarray:
        """By site: what it would cost to serve what this one does."""
        arrivals, count = self._arrivals, len(self.groups)
        served = arrivals.reduce(np.add, values[arrivals.index] * (self.origin[arrivals.index] == site))
        rivals = arrivals.take(places := np.flatnonzero(served > TOLERANCE))
        rivals = rivals.where(self.origin[rivals.index] != NONE)
        rates = self._rates[rivals.index]
        cell = rivals.lines().astype(np.int64) * count + self.origin[rivals.index]
        cheapest = least_by(cell, rates, len(places) * count).reshape(len(places), count)
        return served[places] @ np.minimum(cheapest, 1.5 * np.abs(rates).max(initial=0) + TOLERANCE)

    def flows_at(self, sites: np.ndarray, values: np.ndarray) -> np.ndarray:
        """By column: those that enter these sites, or leave them for a place that they or another in use serve."""
        arrivals, is_chosen = self._arrivals, marked(sites, len(self.groups) + 1)
        is_live = np.append(self.volumes(values) > 0, True) | is_chosen
        leaves = is_chosen[self.origin] & self.is_flow
        is_served = arrivals.holds_any(leaves & (values > TOLERANCE)) | ((self._place != NONE) & is_live[self._place])
        strays = marked(arrivals.take(np.flatnonzero(~is_served)).index, len(values))
        at_them = marked(self._balances.take(np.flatnonzero(is_chosen[self._place])).index, len(values))
        return (leaves & ~strays) | (at_them & ~leaves & self._between(is_live))

    def _between(self, is_live: np.ndarray) -> np.ndarray:
        """By column: it neither leaves nor enters a site that is not marked. The last mark is for no site."""
        dead_ends = self._arrivals.take(np.flatnonzero(~is_live[self._place]))
        return is_live[self.origin] & ~marked(dead_ends.index, len(self.origin))

    def spare_flows(self, values: np.ndarray, count: int) -> np.ndarray:
        """By column: so many of the cheapest unused flows into each balance, between sites that are in use."""
        is_spare = self._between(np.append(self.volumes(values) > 0, True)) & (values <= TOLERANCE)
        spare = self._arrivals.where(is_spare[self._arrivals.index])
        order = np.lexsort((self._rates[spare.index], line := spare.lines()))
        return marked(spare.index[order[np.arange(len(order)) - spare.start[line] < count]], len(values))

    def hanging_on(self, flows: np.ndarray) -> np.ndarray:
        """By column: the steps of these flows, and the integers that share a row with them and are no site."""
        steps, columns = self._steps, len(flows)
        hanging = marked(steps.columns[steps.flows.holds_any(flows)[steps.step_of]], columns)
        rows = self._program.rows
        groups = marked(self._group[rows.take(np.flatnonzero(rows.holds_any(flows))).index], columns)
        return hanging | (groups[self._group] & self.is_decision & ((self.site_of == NONE) | ~self._program.binary))


def _all_or_nothing(program: Program) -> np.ndarray:
    """By column: binaries of which a row asks for one, and which take up room but give none."""
    rows, columns = program.rows, len(program.cost)
    asking = rows.take(np.flatnonzero((program.requirement != 0) & ~rows.holds_any(~program.binary)))
    limits = rows.take(np.flatnonzero(is_limit(program)))
    takes, gives = (marked(limits.index[side], columns) for side in (limits.value > 0, limits.value < 0))
    return marked(asking.index, columns) & takes & ~gives
