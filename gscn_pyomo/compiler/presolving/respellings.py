"""Rewrites the other ways to spell a flow or a site as the one that recognition knows. No design is lost or gained.

Each step returns whether it changed anything.
"""

from dataclasses import replace

import numpy as np

from gscn_pyomo.compiler.compressed import Compressed
from gscn_pyomo.compiler.presolving.substitution import Draft
from gscn_pyomo.compiler.program import Program
from gscn_pyomo.compiler.recognition.groups import NONE, best_member, marked
from gscn_pyomo.compiler.recognition.terms import has_negative, is_limit, is_uniform, normal_form, switching_binaries

ROUNDING = 1e-12
LONGEST_CHAIN = 24  # of periods
MOST_UNEVEN = 2  # the flows that one period of a site switches, over those of the next; the last may have no stock


def start_flows_at_zero(draft: Draft) -> bool:
    """A flow with a floor counts from there, and one that is never positive counts the other way."""
    program = draft.program
    is_free = draft.live_columns & (program.lower < program.upper)
    floored = np.flatnonzero(is_free & (program.lower > 0))
    negative = np.flatnonzero(is_free & (program.upper <= 0))
    if not len(floored) and not len(negative):
        return False
    draft.substitute(floored, program.lower[floored], own=1.0)
    draft.substitute(negative, program.upper[negative], own=-1.0)
    moved = marked(np.r_[floored, negative], len(is_free))
    span = np.subtract(program.upper, program.lower, out=program.upper.copy(), where=moved)
    draft.program = replace(draft.program, lower=np.where(moved, 0.0, program.lower), upper=span)
    return True


def turn_closing_into_opening(draft: Draft) -> bool:
    """sum(x) <= capacity * (1 - closed)"""
    if not draft.program.binary.any():
        return False
    program = normal_form(draft.program)
    numbers = np.flatnonzero(is_limit(program) & ~has_negative(program.rows) & (program.rows.counts() > 1))
    rows = program.rows.take(numbers)
    fills_row = _fills_row(program, numbers, rows)
    is_only_one = rows.reduce(np.add, fills_row.astype(np.int32)) == 1
    # An assignment may fill a capacity too, but a demand row then holds it.
    demands = program.rows.take(np.flatnonzero((program.requirement != 0) & is_uniform(program.rows)))
    is_opening = switching_binaries(program) | marked(demands.index, len(program.cost))
    closing = np.unique(rows.index[fills_row & is_only_one[rows.lines()] & ~is_opening[rows.index]])
    return draft.substitute(closing[program.lower[closing] < program.upper[closing]], 1.0, own=-1.0)


def turn_closing_dates_into_opening(draft: Draft) -> bool:
    """sum(x) <= capacity * (1 - the sum of the closings so far), where a site closes at most once.

    The variable for the earliest closing comes to mean that the site never closes.
    """
    program = draft.program
    if not program.binary.any():
        return False
    program = normal_form(program)
    is_room = is_limit(program) & ~has_negative(program.rows) & (program.row_upper > 0)
    numbers = np.flatnonzero(is_room & program.rows.holds_any(program.binary))
    rows = program.rows.take(numbers)
    filling = rows.where(_fills_row(program, numbers, rows))
    is_choice = (filling.counts() == rows.counts()) & (rows.counts() > 1)
    capacities = filling.take(np.flatnonzero(rows.holds_any(~program.binary)))
    closed_periods = np.bincount(capacities.index, minlength=len(program.cost))
    is_date = (closed_periods > 0) & ~switching_binaries(program) & (program.lower < program.upper)
    is_date &= np.bincount(rows.take(np.flatnonzero(is_choice)).index, minlength=len(is_date)) == 1
    adds_up = marked(capacities.take(np.flatnonzero(capacities.counts() > 1)).index, len(is_date))
    chosen = np.flatnonzero(is_choice & ~rows.holds_any(~is_date) & rows.holds_any(adds_up))
    chosen = chosen[draft.program.rows.counts()[numbers[chosen]] == rows.counts()[chosen]]  # nothing fixed is in it
    if not len(chosen):
        return False
    dates = rows.take(chosen)._replace(value=np.ones(rows.counts()[chosen].sum()))
    earliest = dates.index[best_member(dates.lines(), -closed_periods[dates.index], len(chosen))]
    later = dates.where(dates.index != earliest[dates.lines()])
    draft.substitute(earliest, 1.0, later._replace(value=-later.value), own=-1.0)
    draft.rewrite_rows(numbers[chosen], dates, -np.inf, 1.0)
    return True


def _fills_row(program: Program, numbers: np.ndarray, rows: Compressed) -> np.ndarray:
    """By entry of these rows: a binary that leaves the rest of its row no room."""
    return program.binary[rows.index] & same(rows.value, program.row_upper[numbers][rows.lines()])


def open_by_options(draft: Draft) -> bool:
    """Where open == sum(options), the options take its place, and at most one of them is taken."""
    program = draft.program
    is_balance = (program.row_lower == 0) & (program.row_upper == 0) & (program.rows.counts() > 2)
    numbers = np.flatnonzero(is_balance & ~program.rows.holds_any(~program.binary))
    rows = program.rows.take(numbers)
    is_positive = rows.value > 0
    positives = rows.reduce(np.add, is_positive.astype(np.int32))
    is_total = is_positive == (positives == 1)[rows.lines()]
    totals, options = rows.where(is_total), rows.where(~is_total)
    fits = (totals.counts() == 1) & is_uniform(rows) & ~options.holds_any(marked(totals.index, len(program.cost)))
    fits &= rows.holds_any(switching_binaries(normal_form(program))) if fits.any() else False
    chosen = np.flatnonzero(fits)
    chosen = chosen[np.unique(totals.take(chosen).index, return_index=True)[1]]
    if not len(chosen):
        return False
    total, options = totals.take(chosen).index, options.take(chosen)
    options = options._replace(value=np.ones(len(options.index)))
    draft.rewrite_rows(numbers[chosen], options, np.where(program.lower[total] > 0, 1, -np.inf), program.upper[total])
    return draft.substitute(total, 0.0, options)


def open_by_dates(draft: Draft) -> bool:
    """Where open[t] <= open[t + 1], a site's choice is when it opens; so too for when it closes.

    The later variable comes to mean the step from the earlier one.
    """
    if not len(links := _precedences(draft.program)[0]):
        return False
    program = normal_form(draft.program)
    _, earlier, later = _precedences(draft.program)
    # The periods of one site switch equally many flows. A rule that one site needs another joins unlike ones.
    switches = program.rows.take(np.flatnonzero(is_limit(program) & ~marked(links, len(program.row_lower))))
    on_flows = switches.reduce(np.add, ((switches.value > 0) & ~switching_binaries(program)[switches.index]) * 1.0)
    flows = np.bincount(switches.index, on_flows[switches.lines()] * (switches.value < 0), len(program.cost))
    fewer, more = np.sort([flows[earlier], flows[later]], axis=0)
    fits = (fewer > 0) & (more <= MOST_UNEVEN * fewer)
    links, earlier, later = links[fits], earlier[fits], later[fits]
    is_chain = (np.bincount(earlier)[earlier] == 1) & (np.bincount(later)[later] == 1)
    links, earlier, later = links[is_chain], earlier[is_chain], later[is_chain]

    # From the end of each chain backwards. Its last link becomes the rule that at most one step is taken.
    is_last = ~marked(earlier, len(flows))[later]
    if not is_last.any():
        return False
    pair = np.sort(np.column_stack([earlier[is_last], later[is_last]]), axis=1)
    draft.rewrite_rows(links[is_last], Compressed.one_entry_each(later[is_last], np.ones(len(pair))), -np.inf, 1.0)
    link_into = np.full(len(flows), NONE)
    link_into[later] = np.arange(len(links))
    wave = np.flatnonzero(is_last)
    for _ in range(LONGEST_CHAIN):
        draft.drop_rows(links[wave[~is_last[wave]]])
        draft.substitute(later[wave], 0.0, Compressed.one_entry_each(earlier[wave], np.ones(len(wave))), own=1.0)
        wave = link_into[earlier[wave]]
        if not len(wave := wave[wave != NONE]):
            break
    return True


def _precedences(program: Program) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The rows a <= b between two undecided binaries, with each a and b."""
    is_one_sided = np.isinf(program.row_lower) != np.isinf(program.row_upper)
    at_zero = (program.row_lower == 0) | (program.row_upper == 0)
    numbers = np.flatnonzero((program.rows.counts() == 2) & is_one_sided & at_zero)
    rows = program.rows.take(numbers)
    pair = rows.index.reshape(-1, 2)
    value = rows.value.reshape(-1, 2) * np.where(program.row_upper[numbers] == 0, 1, -1)[:, None]
    fits = (program.binary & (program.lower < program.upper))[pair].all(axis=1) & (value[:, 0] == -value[:, 1])
    first_is_earlier = value[fits, 0] > 0
    earlier, later = np.where(first_is_earlier[:, None], pair[fits], pair[fits, ::-1]).T
    return numbers[fits], earlier, later


def same(one: np.ndarray, other: np.ndarray) -> np.ndarray:
    return np.isclose(one, other, rtol=ROUNDING, atol=0)
