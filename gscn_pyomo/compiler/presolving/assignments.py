"""Rewrites single sourcing that is spelled with a flow and a binary for each lane as the binaries alone."""

from typing import NamedTuple

import numpy as np

from gscn_pyomo.compiler.compressed import Compressed
from gscn_pyomo.compiler.presolving.respellings import ROUNDING, same
from gscn_pyomo.compiler.presolving.substitution import Draft
from gscn_pyomo.compiler.program import Program
from gscn_pyomo.compiler.recognition.groups import NONE, marked, random_keys
from gscn_pyomo.compiler.recognition.terms import choice_rows, has_negative, has_positive, is_limit, normal_form


def tie_flows_to_assignments(draft: Draft) -> bool:
    """If each lane to a customer needs its own binary, and only one may be 1, then that lane carries all the demand.

    The links become equations, from which the flows are then substituted.
    """
    if not draft.program.binary.any() or not (draft.program.rows.counts() == 2).any():
        return False
    program = normal_form(draft.program)
    links = _links_to_choices(program)
    link_of = np.full(len(program.cost), NONE)
    link_of[links.flow] = np.arange(len(links.row))
    demands = _demands_with_one_source(program, np.append(links.binary, NONE)[link_of])
    lanes = program.rows.take(demands)
    link, demand = link_of[lanes.index], program.requirement[demands][lanes.lines()] / lanes.value

    # Where a customer may get more, that must be impossible or of no use.
    most = np.minimum(links.most[link], program.upper[lanes.index])
    is_exact = (program.row_lower == program.row_upper)[demands][lanes.lines()] | same(most, demand)
    is_exact |= _is_better_less(program, demands)[lanes.index]
    fits = is_exact & (links.most[link] >= demand * (1 - ROUNDING))
    link, first = np.unique(link[fits], return_index=True)
    if not len(link):
        return False
    index = np.column_stack([links.flow[link], links.binary[link]]).ravel()
    value = np.column_stack([np.ones(len(link)), -demand[fits][first]]).ravel()
    equations = Compressed.from_terms(np.repeat(np.arange(len(link)), 2), index, value, len(link))
    draft.rewrite_rows(links.row[link], equations, 0.0, 0.0)
    return True


class _Links(NamedTuple):
    """Rows flow <= most * binary."""

    row: np.ndarray
    flow: np.ndarray
    binary: np.ndarray
    most: np.ndarray


def _links_to_choices(program: Program) -> _Links:
    numbers = np.flatnonzero((program.rows.counts() == 2) & is_limit(program) & (program.row_upper == 0))
    numbers = numbers[has_negative(program.rows.take(numbers)) & has_positive(program.rows.take(numbers))]
    rows = program.rows.take(numbers)
    flows, binaries = rows.where(rows.value > 0), rows.where(rows.value < 0)
    is_choice = marked(choice_rows(program).index, len(program.cost))
    fits = is_choice[binaries.index] & ~program.binary[flows.index] & (program.lower[flows.index] == 0)
    return _Links(numbers[fits], flows.index[fits], binaries.index[fits], -(binaries.value / flows.value)[fits])


def _demands_with_one_source(program: Program, binary: np.ndarray) -> np.ndarray:
    """The rows whose flows need the binaries of exactly one choice. `binary` is by column, or NONE."""
    rows, keys = program.rows, random_keys(len(program.cost))
    asks = np.where(program.requirement > 0, ~has_negative(rows), ~has_positive(rows)) & (program.requirement != 0)
    demands = np.flatnonzero(asks & (rows.counts() > 0) & ~rows.holds_any(binary == NONE))
    lanes, choices = rows.take(demands), choice_rows(program)
    needed = lanes.reduce(np.add, keys[binary[lanes.index]])
    return demands[np.isin(needed, choices.reduce(np.add, keys[choices.index]))]


def _is_better_less(program: Program, demands: np.ndarray) -> np.ndarray:
    """By column: whether less of it costs no more, and breaks no row but its one demand."""
    rows = program.rows
    side = np.where(rows.value > 0, program.row_lower[rows.lines()], program.row_upper[rows.lines()])
    needs = np.bincount(rows.index[np.isfinite(side)], minlength=len(program.cost))
    return (needs == 1) & marked(rows.take(demands).index, len(needs)) & (program.cost >= 0)
