"""Finds the small blocks of binaries and helpers that meet the rest of a program in one sum of flows."""

from typing import NamedTuple

import numpy as np

from gscn_pyomo.compiler.compressed import Compressed
from gscn_pyomo.compiler.program import Program
from gscn_pyomo.compiler.recognition.groups import NONE, marked
from gscn_pyomo.compiler.recognition.terms import normal_form
from gscn_pyomo.compiler.steps.finding import find_curves

MOST_COLUMNS = 200  # of a block
MOST_TERMS = 64  # a binary that is in a longer row, or in more rows, is a site's
FEWEST_FLOWS = 4  # and so is one in a limit on so many flows
MOST_ROUNDS = 3  # of variables that only name a sum, such as a block's cost and its quantity


class Blocks(NamedTuple):
    """All by block."""

    columns: Compressed  # with what each adds to the quantity
    rows: Compressed
    link: np.ndarray  # the equation between the quantity and the flows
    sign: np.ndarray  # of the quantity in that
    needs: Compressed  # further rows, which also hold a site


def find_blocks(program: Program) -> Blocks | None:
    rows, is_zero = program.rows, (program.row_lower == 0) & (program.row_upper == 0)
    if not is_zero.any() or not program.binary.any():
        return None
    degree = np.bincount(rows.index, minlength=len(program.cost))
    is_flow, is_site = flows_and_sites(program)
    if not (program.binary & ~is_site).any():
        return None
    has_binary, sites = rows.holds_any(program.binary), rows.reduce(np.add, is_site[rows.index] * 1)
    is_sum = is_zero & (sites == 0) & (~has_binary | rows.holds_any(is_flow))
    is_own = ~is_sum & (sites == 0) & (rows.counts() > 0)
    needs_site = (sites == 1) & ~rows.holds_any(~program.binary)
    block = _small_parts(program, is_own | needs_site, is_site, is_flow)
    if (joins := is_sum & ~rows.holds_any(block == NONE)).any():  # as between a supplier's bands and its minimum
        is_own |= joins
        block = _small_parts(program, is_own | needs_site, is_site, is_flow)
    if (block == NONE).all():
        return None
    for _ in range(MOST_ROUNDS):
        if not _take_in_names(program, block, is_own, is_sum, degree):
            break
    if np.bincount(block[(block != NONE) & ~program.binary]).max(initial=0) < 2:  # plain sites, or those with sizes
        return None
    return _with_one_link(program, block, is_own, is_sum, is_site)


def flows_and_sites(program: Program) -> tuple[np.ndarray, np.ndarray]:
    """By column: those that plainly belong to the network, and so to no block."""
    rows, is_zero = program.rows, (program.row_lower == 0) & (program.row_upper == 0)
    degree = np.bincount(rows.index, minlength=len(program.cost))
    long = rows.take(numbers := np.flatnonzero(rows.counts() > MOST_TERMS))
    is_in_long_row = np.bincount(long.index, (2 - is_zero[numbers])[long.lines()], len(degree)) > 1  # besides a link
    is_flow = is_in_long_row & ~program.binary
    is_demand = (program.requirement != 0) & ~rows.holds_any(program.binary) & rows.holds_any(is_flow)
    is_flow[rows.take(np.flatnonzero(is_demand)).index] = True
    is_room = ~is_zero & (rows.reduce(np.add, is_flow[rows.index] * 1) >= FEWEST_FLOWS)
    is_site = is_in_long_row | (degree > MOST_TERMS) | marked(rows.take(np.flatnonzero(is_room)).index, len(degree))
    is_site &= program.binary
    sites = rows.reduce(np.add, is_site[rows.index] * 1)
    adds_up_sites = is_zero & (sites > 1) & (sites == rows.counts() - 1)  # as open == sum(sizes) does
    is_site[rows.take(np.flatnonzero(adds_up_sites)).index] = True
    return is_flow, is_site & program.binary


def _small_parts(program: Program, joins: np.ndarray, is_site: np.ndarray, is_flow: np.ndarray) -> np.ndarray:
    """By column: a label for those that the marked rows join to a few binaries and helpers, or NONE."""
    rows, count = program.rows.take(np.flatnonzero(joins)), len(is_site)
    label = rows.where(~is_site[rows.index]).components(count)
    size, binaries, integers, flows = (
        np.bincount(label, each, count) for each in (None, program.binary & ~is_site, program.integer, is_flow)
    )
    is_block = (binaries > 0) & (binaries == integers) & (size > binaries) & (size <= MOST_COLUMNS) & (flows == 0)
    return np.where(is_block[label], label, NONE)


def _block_of_rows(rows: Compressed, block: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """By row: its one block or NONE, and whether it has several."""
    inside = rows.where(block[rows.index] != NONE)
    lowest, highest = (inside.reduce(each, block[inside.index]) for each in (np.minimum, np.maximum))
    return np.where((inside.counts() > 0) & (lowest == highest), lowest, NONE), lowest < highest


def _take_in_names(
    program: Program, block: np.ndarray, is_own: np.ndarray, is_sum: np.ndarray, degree: np.ndarray
) -> bool:
    """A sum joins its block if it has one other variable at most, and that stands in one further sum at most."""
    rows = program.rows.take(numbers := np.flatnonzero(is_sum & ~is_own))
    owner, outside = _block_of_rows(rows, block)[0], rows.where(block[rows.index] == NONE)
    is_name = (np.bincount(rows.index, minlength=len(block)) == degree) & (degree <= 2) & ~program.integer
    fits = (owner != NONE) & (outside.counts() <= 1) & ~outside.holds_any(~is_name)
    if not fits.any():
        return False
    names = outside.take(np.flatnonzero(fits))
    block[names.index] = owner[fits][names.lines()]
    is_own[numbers[fits]] = _block_of_rows(rows, block)[0][fits] != NONE
    return True


def _with_one_link(
    program: Program, block: np.ndarray, is_own: np.ndarray, is_sum: np.ndarray, is_site: np.ndarray
) -> Blocks | None:
    rows, count = program.rows, len(block)
    owner, is_shared = _block_of_rows(rows, block)
    outside = rows.where(block[rows.index] == NONE)
    side = np.sign(outside.reduce(np.add, np.sign(outside.value)))
    is_link = (
        is_sum & ~is_own & (owner != NONE) & (side != 0) & ~outside.holds_any(program.binary | (program.lower < 0))
    )
    is_link &= ~outside.reduce(np.logical_or, np.sign(outside.value) != side[outside.lines()])
    is_need = ~is_own & (owner != NONE) & (outside.counts() == 1) & outside.holds_any(is_site)
    is_need &= ~rows.holds_any(~program.binary)
    is_stray = is_shared | ((owner != NONE) & ~is_own & ~is_link & ~is_need)

    fits = np.bincount(owner[is_link], minlength=count + 1) == 1
    fits[block[rows.take(np.flatnonzero(is_stray)).index]] = False
    # A plain site, or one with sizes, is recognised as it is, and so is a curve in our own spelling.
    members = block[block != NONE]
    fits[:-1] &= np.bincount(members, ~program.binary[block != NONE], count) > 1
    if fits.any():
        fits[owner[find_curves(normal_form(program)).link]] = False
    if not fits.any():
        return None
    number = np.where(fits, fits.cumsum() - 1, NONE)

    def by_block(is_listed: np.ndarray, block_of: np.ndarray, values: np.ndarray) -> Compressed:
        listed = np.flatnonzero(is_listed & fits[block_of])
        return Compressed.from_entries(number[block_of[listed]], listed, values[listed], int(fits.sum()))

    links = by_block(is_link, owner, -side)
    quantity = rows.take(links.index).combine(links.value, count)
    columns, own = by_block(block != NONE, block, quantity), by_block(is_own, owner, side)
    return Blocks(columns, own, links.index, links.value, by_block(is_need, owner, side))
