"""Restates a capacity on what enters a site as one on what leaves it. A flow can fill only one knapsack."""

from dataclasses import replace

import numpy as np

from gscn_pyomo.compiler.compressed import Compressed
from gscn_pyomo.compiler.decomposition.facilities import States
from gscn_pyomo.compiler.decomposition.knapsacks import balance_sides, capacity_rows
from gscn_pyomo.compiler.program import Program
from gscn_pyomo.compiler.recognition.groups import NONE, any_member, least_by, numbered

MOST_TIERS = 6
ROUNDING = 1e-12


def with_capacity_on_outflow(program: Program, states: States) -> Program:
    """`program` is in normal form. The new rows follow from the old ones and the balances."""
    for _ in range(MOST_TIERS):
        moved = _move_contested_rows(program, states)
        if moved is None:
            break
        program = moved
    return program


def _move_contested_rows(program: Program, states: States) -> Program | None:
    """Those with a flow that another facility limits too, if they fan out beyond their balances."""
    limits, columns = capacity_rows(program, states), len(program.cost)
    switched = np.flatnonzero((limits.switch.facility != states.always) & (limits.flows.counts() > 1))
    flows = limits.flows.take(switched)
    facility = limits.switch.facility[switched][flows.lines()]
    is_contested = least_by(flows.index, facility, columns) < -least_by(flows.index, -facility, columns)
    contested = switched[flows.holds_any(is_contested)]
    if not len(contested):
        return None

    flows = limits.flows.take(contested)
    passed_on, is_whole = _beyond_balances(flows, program, states)
    moving = np.flatnonzero(is_whole & (passed_on.counts() > flows.counts()))
    if not len(moving):
        return None
    numbers, passed_on = limits.number[contested[moving]], passed_on.take(moving)
    sites = program.rows.take(numbers)
    sites = sites.where(states.of_column[sites.index] != NONE)
    rows = Compressed.from_terms(
        np.r_[passed_on.lines(), sites.lines()],
        np.r_[passed_on.index, sites.index],
        np.r_[passed_on.value, sites.value],
        len(numbers),
    )
    source = np.arange(len(program.row_lower))
    source[numbers] = len(source) + np.arange(len(numbers))
    return replace(program, rows=program.rows.stacked_on(rows).take(source))


def _beyond_balances(flows: Compressed, program: Program, states: States) -> tuple[Compressed, np.ndarray]:
    """By line: what the balances that it alone feeds pass on, and whether each flow is in just one of them."""
    held, giving, spare = balance_sides(program, states)
    balances = np.flatnonzero(spare == 0)
    held, giving = held.take(balances), giving.take(balances)
    fed = Compressed.from_entries(giving.index, giving.lines(), giving.value, len(program.cost)).take(flows.index)
    entry = fed.lines()
    pair = numbered(flows.lines()[entry], fed.index)
    first = any_member(pair)
    rate = flows.value[entry] / fed.value
    lowest, highest = least_by(pair, rate, len(first)), -least_by(pair, -rate, len(first))
    is_match = (np.bincount(pair) == giving.counts()[fed.index[first]]) & (highest <= lowest * (1 + ROUNDING))
    matches_of_flow = np.bincount(entry[is_match[pair]], minlength=len(flows.index))

    line, outflows = flows.lines()[entry[first[is_match]]], held.take(fed.index[first[is_match]])
    match = outflows.lines()
    count = len(flows.start) - 1
    passed_on = Compressed.from_terms(line[match], outflows.index, lowest[is_match][match] * outflows.value, count)
    return passed_on, ~flows.reduce(np.logical_or, matches_of_flow != 1)
