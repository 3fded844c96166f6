"""Takes out of a program what only restates it: fixed variables, one-term rows, aliases and cost variables.

Columns and rows keep their numbers here; those that are gone are left empty. Nothing here decides that a
program is infeasible: a row that cannot hold stays, and bounds may cross.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gscn_pyomo.compiler.program import ROUNDING, TOLERANCE, Program, whole_bounds
from gscn_pyomo.compiler.sparse import CANCELLATION, Compressed

NOISE = 1e-9  # what a solver leaves in place of 0, in scaled units
MOST_ROUNDS = 30  # a longer chain of consequences is left to the solvers


class Substitution(NamedTuple):
    """values[columns] = constant + terms · values, within the bounds that these columns had."""

    columns: np.ndarray
    constant: np.ndarray
    terms: Compressed
    lower: np.ndarray
    upper: np.ndarray

    def undo(self, values: np.ndarray) -> None:
        values[self.columns] = np.clip(self.constant + self.terms.dot(values), self.lower, self.upper)

    def in_units(self, unit: np.ndarray) -> "Substitution":
        """For variables that count so many of the present ones."""
        own, terms = unit[self.columns], self.terms
        terms = terms._replace(value=terms.value * unit[terms.index] / own[terms.lines()])
        return Substitution(self.columns, self.constant / own, terms, self.lower / own, self.upper / own)


class Named(NamedTuple):
    """By column: the variables in which the network will be looked for, and which must therefore stay."""

    flows: np.ndarray
    sites: np.ndarray


class Reducer:
    """`run` needs scaled rows, to tell noise from data. `undo_restatements` needs no tolerance, and so no scale."""

    def __init__(self, program: Program, named: Named) -> None:
        self.program = program
        self._is_exact = True
        self.substitutions: list[Substitution] = []
        self.live_columns = np.ones(len(program.cost), bool)
        self.live_rows = np.ones(len(program.row_lower), bool)
        self._column_hash = np.random.default_rng(0).integers(1, 1 << 62, len(program.cost))
        self._is_flow = named.flows
        self._stays = named.flows | named.sites

    def undo_restatements(self) -> None:
        self._is_exact = True
        self._repeat(self._merge_parallel_rows, self._substitute_aliases)

    def run(self) -> None:
        self._is_exact = False
        self._repeat(
            self._fold_fixed_columns,
            self._fix_forced_columns,
            self._turn_rows_into_bounds,
            self._merge_parallel_rows,
            self._substitute_aliases,
            self._fix_idle_columns,
        )

    def _repeat(self, *steps: Callable[[], bool]) -> None:
        """Cost variables go last, when the most is known of the bounds in their rows."""
        for _ in range(MOST_ROUNDS):
            changed = [step() for step in steps if not self.program.has_crossed_bounds]
            if self.program.has_crossed_bounds or not (any(changed) or self._substitute_cost_variables()):
                return

    def _allowing(self, slack: np.ndarray) -> np.ndarray:
        return np.zeros_like(slack) if self._is_exact else slack

    def _fold_fixed_columns(self) -> bool:
        program = self.program
        is_committed_flow = self._is_flow & (program.lower > NOISE)
        columns = np.flatnonzero(self.live_columns & (program.lower == program.upper) & ~is_committed_flow)
        return self._substitute(columns, program.lower[columns], Compressed.empty(len(columns)))

    def _fix_forced_columns(self) -> bool:
        """A row that can only just hold, such as a closed site's capacity, leaves its columns no choice."""
        program, rows = self.program, self.program.rows
        least, most = rows.activity_range(program.lower, program.upper)
        held_down = (least >= program.row_upper) & (least <= program.row_upper + self._slack(program.row_upper))
        held_up = (most <= program.row_lower) & (most >= program.row_lower - self._slack(program.row_lower))
        holds_empty = (rows.counts() == 0) & (program.row_lower <= 0) & (program.row_upper >= 0)
        forcing = np.flatnonzero(self.live_rows & (held_down | held_up | holds_empty))
        if not len(forcing):
            return False
        entries = rows.take(forcing)
        at_lower = (entries.value > 0) == held_down[forcing][entries.lines()]
        lower, upper = program.lower.copy(), program.upper.copy()
        upper[entries.index[at_lower]] = program.lower[entries.index[at_lower]]
        lower[entries.index[~at_lower]] = program.upper[entries.index[~at_lower]]
        self.program = replace(program, lower=lower, upper=upper)
        holds_committed_flow = entries.holds_any(self._is_flow & (lower > NOISE))
        dropped = self._drop_rows(forcing[~holds_committed_flow])
        return dropped or bool((lower != program.lower).any() or (upper != program.upper).any())

    def _turn_rows_into_bounds(self) -> bool:
        program = self.program
        numbers = np.flatnonzero(program.rows.counts() == 1)
        entries = program.rows.take(numbers)
        is_demand = self._is_flow[entries.index] & (program.requirement[numbers] != 0)
        numbers, column, coefficient = numbers[~is_demand], entries.index[~is_demand], entries.value[~is_demand]
        ends = np.sort([program.row_lower[numbers] / coefficient, program.row_upper[numbers] / coefficient], axis=0)
        self._tighten(column, ends[0], ends[1], program.row_tolerance[numbers] / np.abs(coefficient))
        return self._drop_rows(numbers)

    def _merge_parallel_rows(self) -> bool:
        """A row that is a multiple of another gives that one its sides."""
        program = self.program
        key = program.rows.reduce(np.add, self._column_hash[program.rows.index])
        _, first, group = np.unique(key, return_index=True, return_inverse=True)
        earlier = first[group]
        counts = program.rows.counts()
        later = np.flatnonzero((earlier != np.arange(len(key))) & (counts > 1) & (counts == counts[earlier]))
        copies, originals = program.rows.take(later), program.rows.take(earlier[later])
        ratio = copies.value / originals.value
        factor = ratio[copies.start[:-1]]
        differs = (copies.index != originals.index) | (np.abs(ratio / factor[copies.lines()] - 1) > CANCELLATION)
        parallel = ~copies.reduce(np.logical_or, differs)
        later, factor = later[parallel], factor[parallel]
        if not len(later):
            return False

        kept = earlier[later]
        low, high = np.sort([program.row_lower[later] / factor, program.row_upper[later] / factor], axis=0)
        tolerance = program.row_tolerance.copy()
        np.minimum.at(tolerance, kept, program.row_tolerance[later] / np.abs(factor))
        sides = _narrowed(program.row_lower, program.row_upper, kept, low, high, self._allowing(tolerance[kept]))
        self.program = replace(program, row_lower=sides[0], row_upper=sides[1], row_tolerance=tolerance)
        return self._drop_rows(later)

    def _substitute_aliases(self) -> bool:
        """Equations that make one variable a multiple of another, or a binary the opposite of another."""
        program = self.program
        numbers = np.flatnonzero((program.rows.counts() == 2) & (program.row_lower == program.row_upper))
        entries = program.rows.take(numbers)
        pair, coefficient = entries.index.reshape(-1, 2), entries.value.reshape(-1, 2)
        rank = (2 * self._stays[pair] + program.integer[pair]) * len(program.cost) - pair
        each, going = np.arange(len(numbers)), rank.argmin(axis=1)
        alias, original = pair[each, going], pair[each, 1 - going]
        factor = -coefficient[each, 1 - going] / coefficient[each, going]
        constant = program.row_lower[numbers] / coefficient[each, going]

        stays_whole = program.integer[original] & _is_whole(factor) & _is_whole(constant)
        usable = ~self._stays[alias] & (~program.integer[alias] | stays_whole)
        usable &= (constant == 0) | program.binary[pair].all(axis=1)
        usable &= ~np.isin(original, alias[usable])  # a chain is taken from its end, a link in each round
        chosen = np.flatnonzero(usable)[np.unique(alias[usable], return_index=True)[1]]
        alias, original, factor, constant = alias[chosen], original[chosen], factor[chosen], constant[chosen]
        factor = np.where(program.integer[alias], np.round(factor), factor)
        constant = np.where(program.integer[alias], np.round(constant), constant)

        ends = np.sort((np.array([program.lower[alias], program.upper[alias]]) - constant) / factor, axis=0)
        self._tighten(original, ends[0], ends[1], NOISE / np.abs(factor))
        self._drop_rows(numbers[chosen])
        return self._substitute(alias, constant, Compressed.one_entry_each(original, factor))

    def _substitute_cost_variables(self) -> bool:
        """A continuous variable that only one row holds, and that the row defines, as in z == sum(cost * x)."""
        program, rows = self.program, self.program.rows
        lone = (np.bincount(rows.index, minlength=len(program.cost)) == 1) & ~program.integer & ~self._stays
        found = np.flatnonzero(lone[rows.index])
        row = np.searchsorted(rows.start, found, "right") - 1
        spread = np.flatnonzero(np.bincount(row)[row] <= 2)  # with more, they are a node's flows
        found, row = found[spread], row[spread]
        column, coefficient = rows.index[found], rows.value[found]
        others = rows.take(row)
        others = others.where(others.index != column[others.lines()])
        terms = others._replace(value=-others.value / coefficient[others.lines()])

        # An inequality defines the variable too, at the side that its cost presses it against.
        pressure = program.cost[column] * coefficient
        side = np.where(pressure > 0, program.row_lower[row], program.row_upper[row])
        is_equation = program.row_lower[row] == program.row_upper[row]
        defined = np.isfinite(side) & (is_equation | (pressure != 0))
        constant = np.where(defined, side, 0.0) / coefficient
        least, most = terms.activity_range(program.lower, program.upper)
        bounds_follow = (constant + least >= program.lower[column]) & (constant + most <= program.upper[column])
        # A slack, such as unmet demand, belongs to the network. A cost variable has rates of its own to pass on.
        is_slack = terms.reduce(np.maximum, np.abs(terms.value)) == terms.reduce(np.minimum, np.abs(terms.value))
        usable = defined & (bounds_follow | (is_equation & ~is_slack))
        chosen = np.flatnonzero(usable)[np.unique(row[usable], return_index=True)[1]]

        limited = chosen[~bounds_follow[chosen]]
        if len(limited):  # the row lives on, as the variable's bounds
            own_range = coefficient[limited] * [program.lower[column[limited]], program.upper[column[limited]]]
            row_lower, row_upper = program.row_lower.copy(), program.row_upper.copy()
            row_lower[row[limited]], row_upper[row[limited]] = np.sort(side[limited] - own_range, axis=0)
            kept = np.ones(len(rows.index), bool)
            kept[found[limited]] = False
            self.program = replace(program, rows=rows.where(kept), row_lower=row_lower, row_upper=row_upper)
        self._drop_rows(row[chosen[bounds_follow[chosen]]])
        return self._substitute(column[chosen], constant[chosen], terms.take(chosen))

    def _fix_idle_columns(self) -> bool:
        """A column that no row holds goes to its cheaper bound, if it has one."""
        program = self.program
        in_no_row = np.bincount(program.rows.index, minlength=len(program.cost)) == 0
        columns = np.flatnonzero(self.live_columns & in_no_row)
        cost, lower, upper = program.cost[columns], program.lower[columns], program.upper[columns]
        best = np.where(cost > 0, lower, np.where(cost < 0, upper, np.clip(0.0, lower, upper)))
        bounded = np.isfinite(best)
        return self._substitute(columns[bounded], best[bounded], Compressed.empty(int(bounded.sum())))

    def _slack(self, side: np.ndarray) -> np.ndarray:
        return self.program.row_tolerance + ROUNDING * np.abs(np.where(np.isfinite(side), side, 0.0))

    def _tighten(self, columns: np.ndarray, low: np.ndarray, high: np.ndarray, slack: np.ndarray) -> None:
        if not len(columns):
            return
        program = self.program
        slack = self._allowing(np.minimum(slack, TOLERANCE))
        low, high = whole_bounds(low, high, program.integer[columns], slack + ROUNDING * _size(low, high))
        lower, upper = _narrowed(program.lower, program.upper, columns, low, high, slack)
        self.program = replace(program, lower=lower, upper=upper)

    def _drop_rows(self, numbers: np.ndarray) -> bool:
        if not len(numbers):
            return False
        self.live_rows[numbers] = False
        program, live = self.program, self.live_rows
        self.program = replace(
            program,
            rows=program.rows.where(live[program.rows.lines()]),
            row_lower=np.where(live, program.row_lower, -np.inf),
            row_upper=np.where(live, program.row_upper, np.inf),
        )
        return True

    def _substitute(self, columns: np.ndarray, constant: np.ndarray, terms: Compressed) -> bool:
        """Replace each of the columns, in the rows and in the objective, by its constant and its line of terms."""
        if not len(columns):
            return False
        program = self.program
        self.substitutions.append(
            Substitution(columns, constant, terms, program.lower[columns], program.upper[columns])
        )
        self.live_columns[columns] = False
        place = np.full(len(program.cost), -1)
        place[columns] = np.arange(len(columns))

        is_replaced = place[program.rows.index] >= 0
        replaced = program.rows.where(is_replaced)
        moved = replaced.value * constant[place[replaced.index]]
        shift = replaced.reduce(np.add, moved)
        tolerance = program.row_tolerance + ROUNDING * replaced.reduce(np.maximum, np.abs(moved))
        rows = _with_terms(program.rows.where(~is_replaced), replaced, terms.take(place[replaced.index]))

        passed_on = terms.combine(program.cost[columns], len(program.cost))
        cost = program.cost + passed_on
        cost[(np.abs(cost) <= CANCELLATION * np.abs(passed_on)) | ~self.live_columns] = 0
        self.program = replace(
            program,
            cost=cost,
            offset=program.offset + float((program.cost[columns] * constant).sum()),
            rows=rows,
            row_lower=_shifted(program.row_lower, shift, self._allowing(tolerance)),
            row_upper=_shifted(program.row_upper, shift, self._allowing(tolerance)),
            row_tolerance=tolerance,
        )
        return True


def _size(low: np.ndarray, high: np.ndarray) -> np.ndarray:
    return np.abs(np.nan_to_num([low, high], posinf=0, neginf=0)).max(axis=0)


def _narrowed(
    lower: np.ndarray, upper: np.ndarray, places: np.ndarray, low: np.ndarray, high: np.ndarray, slack: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Ranges cut down to [low, high]. A new end that comes within `slack` of the other end meets it."""
    lower, upper, noise = lower.copy(), upper.copy(), ROUNDING * _size(low, high)
    meets = (low - slack - noise <= upper[places]) & (low + noise >= upper[places])
    np.maximum.at(lower, places, np.where(meets, upper[places], low))
    meets = (high + slack + noise >= lower[places]) & (high - noise <= lower[places])
    np.minimum.at(upper, places, np.where(meets, lower[places], high))
    return lower, upper


def _with_terms(rows: Compressed, replaced: Compressed, terms: Compressed) -> Compressed:
    """`terms` has a line for each entry of `replaced`, which stands for that entry's column."""
    if not len(terms.index):
        return rows
    entry = terms.lines()
    return Compressed.from_terms(
        np.r_[rows.lines(), replaced.lines()[entry]],
        np.r_[rows.index, terms.index],
        np.r_[rows.value, replaced.value[entry] * terms.value],
        len(rows.start) - 1,
    )


def _shifted(side: np.ndarray, shift: np.ndarray, tolerance: np.ndarray) -> np.ndarray:
    """Variables fixed at a solver's noise would leave a side a hair from 0, and hide the row's pattern."""
    side = side - shift
    return np.where((shift != 0) & (np.abs(side) <= tolerance / 2), 0.0, side)


def _is_whole(numbers: np.ndarray) -> np.ndarray:
    return np.abs(numbers - np.round(numbers)) <= CANCELLATION * np.abs(numbers)
