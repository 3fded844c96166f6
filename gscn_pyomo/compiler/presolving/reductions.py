"""Takes out of a program what only restates it. Each step returns whether it changed anything.

Nothing here decides that a program is infeasible: a row that cannot hold stays, and bounds may cross.
"""

from dataclasses import replace

import numpy as np

from gscn_pyomo.compiler.compressed import CANCELLATION, Compressed, multiples
from gscn_pyomo.compiler.presolving.substitution import Draft, narrowed
from gscn_pyomo.compiler.program import ROUNDING, Program
from gscn_pyomo.compiler.recognition.groups import marked, random_keys

NOISE = 1e-9  # what a solver leaves in place of 0, in scaled units


def fold_fixed_columns(draft: Draft) -> bool:
    program = draft.program
    columns = np.flatnonzero(draft.live_columns & (program.lower == program.upper))
    return draft.substitute(columns, program.lower[columns])


def fix_forced_columns(draft: Draft) -> bool:
    """A row that can only just hold, such as a closed site's capacity, leaves its columns no choice.

    Nor has a binary any, if its other value would break a row, as a site's does once it has a customer.
    """
    program, rows = draft.program, draft.program.rows
    least, most = rows.activity_range(program.lower, program.upper)
    above, below = program.row_upper - least, most - program.row_lower
    slack = program.row_tolerance + ROUNDING * np.abs(np.nan_to_num([least, most], posinf=0, neginf=0)).min(axis=0)
    slack += ROUNDING * np.abs(program.requirement)
    held_down, held_up = (-slack <= above) & (above <= 0), (-slack <= below) & (below <= 0)
    holds_empty = (rows.counts() == 0) & (program.requirement == 0)
    forcing = np.flatnonzero(draft.live_rows & (held_down | held_up | holds_empty))

    line = rows.lines()
    could_break = np.flatnonzero(program.binary[rows.index] & (program.lower < program.upper)[rows.index])
    size, row = np.abs(rows.value[could_break]), line[could_break]
    margin = slack[row] + ROUNDING * np.maximum(size, np.abs(np.nan_to_num(least[row], neginf=0)))
    too_high = could_break[(size > above[row] + margin) & (above[row] >= 0)]
    too_low = could_break[(size > below[row] + margin) & (below[row] >= 0)]
    lowered = np.r_[np.flatnonzero(marked(forcing[held_down[forcing]], len(least))[line]), too_high]
    raised = np.r_[np.flatnonzero(marked(forcing[~held_down[forcing]], len(least))[line]), too_low]
    at_lower = rows.index[np.r_[lowered[rows.value[lowered] > 0], raised[rows.value[raised] < 0]]]
    at_upper = rows.index[np.r_[lowered[rows.value[lowered] < 0], raised[rows.value[raised] > 0]]]
    if len(at_lower) or len(at_upper):
        lower, upper = program.lower.copy(), program.upper.copy()
        upper[at_lower], lower[at_upper] = program.lower[at_lower], program.upper[at_upper]
        draft.program = replace(program, lower=lower, upper=upper)
    return draft.drop_rows(forcing) or bool(len(at_lower) or len(at_upper))


def turn_rows_into_bounds(draft: Draft) -> bool:
    program = draft.program
    numbers = np.flatnonzero(program.rows.counts() == 1)
    _, column, coefficient = program.rows.take(numbers)
    low, high = np.sort([program.row_lower[numbers] / coefficient, program.row_upper[numbers] / coefficient], axis=0)
    draft.tighten(column, low, high, program.row_tolerance[numbers] / np.abs(coefficient))
    return draft.drop_rows(numbers)


def merge_parallel_rows(draft: Draft) -> bool:
    """A row that is a multiple of another gives that one its sides."""
    program, counts = draft.program, draft.program.rows.counts()
    key = program.rows.reduce(np.add, random_keys(len(program.cost))[program.rows.index])
    _, first, group = np.unique(key, return_index=True, return_inverse=True)
    earlier = first[group]
    later = np.flatnonzero((earlier != np.arange(len(key))) & (counts > 1) & (counts == counts[earlier]))
    factor, parallel = multiples(program.rows.take(later), program.rows.take(earlier[later]))
    later, factor = later[parallel], factor[parallel]
    if not len(later):
        return False

    kept = earlier[later]
    low, high = np.sort([program.row_lower[later] / factor, program.row_upper[later] / factor], axis=0)
    tolerance = program.row_tolerance.copy()
    np.minimum.at(tolerance, kept, program.row_tolerance[later] / np.abs(factor))
    lower, upper = narrowed(program.row_lower, program.row_upper, kept, low, high, draft.allowing(tolerance[kept]))
    draft.program = replace(program, row_lower=lower, row_upper=upper, row_tolerance=tolerance)
    return draft.drop_rows(later)


def substitute_aliases(draft: Draft) -> bool:
    """Equations that make one variable a multiple of another, as in deliver == demand * serves."""
    program = draft.program
    numbers = np.flatnonzero((program.rows.counts() == 2) & (program.row_lower == 0) & (program.row_upper == 0))
    entries = program.rows.take(numbers)
    pair, coefficient = entries.index.reshape(-1, 2), entries.value.reshape(-1, 2)
    # The more constrained of the two stays, or else the one that was declared first.
    rank = (1 * program.integer[pair] + program.binary[pair]) * len(program.cost) - pair
    each, going = np.arange(len(numbers)), rank.argmin(axis=1)
    alias, original = pair[each, going], pair[each, 1 - going]
    factor = -coefficient[each, 1 - going] / coefficient[each, going]

    usable = (~program.integer[alias] | is_whole(factor)) & (program.lower < program.upper)[pair].all(axis=1)
    usable &= ~_passes_a_site(program, pair, factor)
    usable &= ~marked(alias[usable], len(program.cost))[original]  # a chain is taken from its end, a link a round
    chosen = np.flatnonzero(usable)[np.unique(alias[usable], return_index=True)[1]]
    alias, original, factor = alias[chosen], original[chosen], factor[chosen]
    factor = np.where(program.integer[alias], np.round(factor), factor)

    low, high = np.sort(np.array([program.lower[alias], program.upper[alias]]) / factor, axis=0)
    draft.tighten(original, low, high, NOISE / np.abs(factor))
    draft.drop_rows(numbers[chosen])
    return draft.substitute(alias, 0.0, Compressed.one_entry_each(original, factor))


def _passes_a_site(program: Program, pair: np.ndarray, factor: np.ndarray) -> np.ndarray:
    """The only lane into a site and the only one out of it. Merged, they would leave the site on no stage."""
    rows = program.rows
    balances = rows.take(np.flatnonzero(_is_even(rows)))
    in_another = np.bincount(balances.index, minlength=len(program.cost)) > 1
    is_switched = marked(rows.take(np.flatnonzero(rows.holds_any(program.binary))).index, len(program.cost))
    are_lanes = in_another[pair].all(axis=1) | is_switched[pair].all(axis=1)
    return (factor == 1) & are_lanes & ~program.binary[pair].any(axis=1)


def substitute_cost_variables(draft: Draft) -> bool:
    """A variable that only one row holds, and that the row defines, as in z == sum(cost * x)."""
    program, rows = draft.program, draft.program.rows
    lone = np.bincount(rows.index, minlength=len(program.cost)) == 1
    found = np.flatnonzero(lone[rows.index])
    row = np.searchsorted(rows.start, found, "right") - 1
    has_cost = program.cost != 0
    has_all_cost = has_cost[rows.index[found]] & (rows.reduce(np.add, has_cost[rows.index] * 1)[row] == 1)
    is_rare = (np.bincount(row)[row] <= 2) | (has_all_cost & ~_is_even(rows)[row])  # more are a node's flows
    found, row = found[is_rare], row[is_rare]
    column, coefficient = rows.index[found], rows.value[found]
    others = rows.take(row)
    others = others.where(others.index != column[others.lines()])
    terms = others._replace(value=-others.value / coefficient[others.lines()])

    # An inequality defines the variable too, at the side that its cost presses it against. Without a cost it is least.
    pressure = np.where(has_cost[column], program.cost[column], 1.0) * coefficient
    side = np.where(pressure > 0, program.row_lower[row], program.row_upper[row])
    is_equation = program.row_lower[row] == program.row_upper[row]
    defined = np.isfinite(side)
    constant = np.where(defined, side, 0.0) / coefficient
    defined &= ~program.integer[column] | (has_whole_sum(program, terms) & is_whole(constant))
    least, most = terms.activity_range(program.lower, program.upper)
    bounds_follow = (constant + least >= program.lower[column]) & (constant + most <= program.upper[column])
    # A slack, such as unmet demand, belongs to the network. A cost variable passes on rates to what has none.
    is_slack = _is_even(terms)
    is_slack |= terms.holds_any(has_cost) & (program.requirement[row] != 0)
    usable = defined & (bounds_follow | (is_equation & ~is_slack))
    chosen = np.flatnonzero(usable)[np.unique(row[usable], return_index=True)[1]]

    limited = chosen[~bounds_follow[chosen]]
    if len(limited):  # the row lives on, as the variable's bounds
        own_range = coefficient[limited] * [program.lower[column[limited]], program.upper[column[limited]]]
        low, high = np.sort(side[limited] - own_range, axis=0)
        draft.rewrite_rows(row[limited], others.take(limited), low, high)
    draft.drop_rows(row[chosen[bounds_follow[chosen]]])
    return draft.substitute(column[chosen], constant[chosen], terms.take(chosen))


def fix_idle_columns(draft: Draft) -> bool:
    """A column that no row holds goes to its cheaper bound, and one that can only do harm to its lower one."""
    program, rows = draft.program, draft.program.rows
    least, most = rows.activity_range(program.lower, program.upper)
    has_floor, has_ceiling = least < program.row_lower, most > program.row_upper
    line = rows.lines()
    helps = marked(rows.index[np.where(rows.value > 0, has_floor[line], has_ceiling[line])], len(program.cost))
    is_held = marked(rows.index, len(program.cost))
    columns = np.flatnonzero(draft.live_columns & (~is_held | (~helps & (program.cost >= 0))))
    cost, lower, upper = program.cost[columns], program.lower[columns], program.upper[columns]
    best = np.where((cost > 0) | is_held[columns], lower, np.where(cost < 0, upper, np.clip(0.0, lower, upper)))
    bounded = np.isfinite(best)
    return draft.substitute(columns[bounded], best[bounded])


def _is_even(rows: Compressed) -> np.ndarray:
    """By line: whether its coefficients have exactly one size."""
    size = np.abs(rows.value)
    return rows.reduce(np.maximum, size) == rows.reduce(np.minimum, size)


def has_whole_sum(program: Program, terms: Compressed) -> np.ndarray:
    """By line: whether it holds only integers, at whole rates."""
    return ~terms.reduce(np.logical_or, ~(program.integer[terms.index] & is_whole(terms.value)))


def is_whole(numbers: np.ndarray) -> np.ndarray:
    return np.abs(numbers - np.round(numbers)) <= CANCELLATION * np.abs(numbers)
