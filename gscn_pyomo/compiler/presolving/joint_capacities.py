"""Runs that each need one binary, such as a furnace's products, share the site's capacity under that binary too.

With a big M for each run, half a furnace would do for two products that each fill half the site.
"""

import numpy as np

from gscn_pyomo.compiler.compressed import Compressed
from gscn_pyomo.compiler.presolving.rewriting import Rewriting
from gscn_pyomo.compiler.program import Program
from gscn_pyomo.compiler.recognition.groups import NONE, any_member, best_member, least_by, numbered
from gscn_pyomo.compiler.recognition.terms import is_limit, normal_form

MOST_RUNS = 50  # under one binary; more are the links of its lanes


def add_joint_capacities(original: Program) -> Rewriting | None:
    if not ((original.rows.counts() == 2) & original.rows.holds_any(original.binary)).any():
        return None
    program = normal_form(original)
    is_flow = (program.lower >= 0) & ~program.binary
    numbers = np.flatnonzero(is_limit(program))
    limits = program.rows.take(numbers)
    fits = ~limits.reduce(
        np.logical_or, ~np.where(limits.value > 0, is_flow[limits.index], program.binary[limits.index])
    )
    flows, rooms = limits.where(limits.value > 0), limits.where(limits.value < 0)
    is_need = fits & (flows.counts() == 1) & (rooms.counts() == 1) & (program.row_upper[numbers] == 0)
    run, binary = flows.take(needs := np.flatnonzero(is_need)).index, rooms.take(needs).index
    fellows = np.bincount(binary)[binary]
    run, binary = (each[(fellows > 1) & (fellows <= MOST_RUNS)] for each in (run, binary))
    if not len(run):
        return None

    shared = np.flatnonzero(fits & (flows.counts() > 1) & (rooms.counts() <= 1))
    capacity = (program.row_upper[numbers] - rooms.reduce(np.add, rooms.value))[shared]
    balance, limit, weight = _outlets(program, run, is_flow, flows.take(shared), capacity)
    found = np.flatnonzero(limit != NONE)
    found = found[any_member(numbered(binary[found], run[found]))]
    group = numbered(binary[found], limit[found])
    first = found[any_member(group)]
    is_useful = np.bincount(group[any_member(numbered(group, balance[found]))]) > 1
    if not is_useful.any():
        return None
    rows = Compressed.from_terms(
        np.r_[group, np.arange(len(first))],
        np.r_[run[found], binary[first]],
        np.r_[weight[found], -capacity[limit[first]]],
        len(first),
    ).take(np.flatnonzero(is_useful))
    namesakes = numbers[shared[limit[first[is_useful]]]]
    return Rewriting(original.with_rows(rows, -np.inf, 0.0), np.copy, np.copy, np.zeros(0, int), namesakes)


def _outlets(
    program: Program, run: np.ndarray, is_flow: np.ndarray, limits: Compressed, capacity: np.ndarray
) -> tuple[np.ndarray, ...]:
    """By run: a balance that passes all of it on, the limit that holds all that leaves there, and its weight."""
    is_balance = (program.row_lower == 0) & (program.row_upper == 0) & ~program.rows.holds_any(~is_flow)
    entries = program.columns.take(run)
    entries = entries.where(is_balance[entries.index])
    rows = program.rows.take(entries.index)
    leaving = rows._replace(value=-rows.value / entries.value[rows.lines()])
    leaving = leaving.where(leaving.value > 0)

    held = Compressed.from_entries(limits.index, limits.lines(), limits.value, len(is_flow)).take(leaving.index)
    outlet = leaving.lines()[held.lines()]
    pair = numbered(outlet, held.index)
    first = any_member(pair)
    weight = least_by(pair, held.value / leaving.value[held.lines()], len(first))
    # Two balances that pass on the same flow must not both count it.
    is_shared = (
        np.bincount(
            leaving.index[any_member(numbered(entries.index[leaving.lines()], leaving.index))], minlength=len(is_flow)
        )
        > 1
    )
    whole = np.flatnonzero(
        (np.bincount(pair) == leaving.counts()[outlet[first]]) & ~leaving.holds_any(is_shared)[outlet[first]]
    )
    entry, limit, weight = outlet[first[whole]], held.index[first[whole]], weight[whole]
    best = best_member(entries.lines()[entry], capacity[limit] / weight, len(run))
    return np.append(entries.index[entry], NONE)[best], np.append(limit, NONE)[best], np.append(weight, 0.0)[best]
