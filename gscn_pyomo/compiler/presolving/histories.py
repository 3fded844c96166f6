"""A site with options over several periods, or with sizes and bands, gets one binary for each way to set them all.

Its own rules and one-off costs then need no prices, and the tree branches on whole histories. Opening dates alone, or
sizes alone, need no further columns, and are left to the respellings.
"""

from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import sparse

from gscn_pyomo.compiler.compressed import Compressed, multiples
from gscn_pyomo.compiler.decomposition.facilities import MOST_OPTIONS
from gscn_pyomo.compiler.presolving.rewriting import Rewriting, substituted, with_columns
from gscn_pyomo.compiler.program import TOLERANCE, Program
from gscn_pyomo.compiler.recognition.groups import any_member, marked, numbered, random_keys, sum_by
from gscn_pyomo.compiler.recognition.terms import is_limit, is_uniform, normal_form, switching_binaries
from gscn_pyomo.compiler.steps.finding import find_curves

MOST_TERMS = 16  # of a site's own rule
MOST_BINARIES = 64  # of a site
MOST_TRIED = 2000  # settings of some of them
MOST_COPIES = 500_000  # of flows, as the network has one for each history that lets it pass


class Site(NamedTuple):
    columns: np.ndarray  # its binaries, and then its helpers
    rows: np.ndarray
    histories: np.ndarray  # by history and column; staying closed throughout is none of them
    may_stay_closed: bool


def list_histories(original: Program) -> Rewriting | None:
    binaries = original.rows.reduce(np.add, original.binary[original.rows.index] * 1)
    if not ((binaries > 2) & (original.rows.counts() <= MOST_TERMS)).any():
        return None
    program, columns = normal_form(original), len(original.cost)
    if not (sites := _find_sites(program)):
        return None
    own, table = np.concatenate([site.columns for site in sites]), sparse.block_diag([site.histories for site in sites])
    count, site_of = table.shape[0], np.repeat(np.arange(len(sites)), [len(site.histories) for site in sites])
    entries = sparse.csr_array((table.data, (own[table.col], columns + table.row)), (columns + count,) * 2)
    change = entries + sparse.diags_array(np.r_[1.0 * ~marked(own, columns), np.zeros(count)])
    change.eliminate_zeros()

    is_own_row = marked(np.concatenate([site.rows for site in sites]), len(program.row_lower))
    widened = with_columns(original.without_rows(is_own_row), np.zeros(count), np.ones(count), np.ones(count, bool))
    listed = _with_merged_limits(substituted(widened, change), np.r_[np.full(columns, -1), site_of])
    stand_in = np.concatenate([_stand_ins(listed, columns + np.flatnonzero(site_of == n)) for n in range(len(sites))])
    listed.upper[columns:] = stand_in == columns + np.arange(count)
    is_new = np.arange(columns + count) >= columns
    rooms = listed.rows.take(np.flatnonzero(listed.rows.holds_any(is_new)))
    if rooms.reduce(np.add, is_new[rooms.index] * 1) @ rooms.reduce(np.add, ~is_new[rooms.index] * 1) > MOST_COPIES:
        return None
    choices = Compressed.from_entries(site_of, columns + np.arange(count), np.ones(count), len(sites))
    listed = listed.with_rows(choices, np.where([site.may_stay_closed for site in sites], -np.inf, 1.0), 1.0)

    def forward(old: np.ndarray) -> np.ndarray:
        taken = [_nearest(site, old[site.columns], program.binary[site.columns]) for site in sites]
        return np.r_[np.where(marked(own, columns), 0.0, old), sum_by(stand_in - columns, np.concatenate(taken), count)]

    namesakes = np.concatenate([site.columns[(site.histories != 0).argmax(axis=1)] for site in sites])
    first_rows = np.array([site.rows[0] for site in sites])
    return Rewriting(listed, forward, lambda new: (change @ new)[:columns], namesakes, first_rows)


def _nearest(site: Site, values: np.ndarray, is_binary: np.ndarray) -> np.ndarray:
    """By history: 1 for the one that is most like these values, unless staying closed is."""
    distance = np.abs(site.histories - values) @ is_binary
    return (np.arange(len(distance)) == distance.argmin()) * float(
        not site.may_stay_closed or distance.min() < values @ is_binary
    )


def _stand_ins(program: Program, histories: np.ndarray) -> np.ndarray:
    """By history: itself, or one that costs no more and does as well in every row."""
    entries = program.columns.take(histories)
    rows = np.unique(entries.index)
    table = entries.matrix(len(program.row_lower))[:, rows].toarray()
    has_ceiling, has_floor = np.isfinite(program.row_upper[rows]), np.isfinite(program.row_lower[rows])
    harm = np.unique(np.c_[program.cost[histories], table[:, has_ceiling], -table[:, has_floor]], axis=1)
    order = np.lexsort(harm.T)  # one that is no worse comes first
    return histories[[order[(harm[order] <= each).all(axis=1).argmax()] for each in harm]]


def own_rules(program: Program, is_member: np.ndarray) -> np.ndarray:
    """By row of a program in normal form: a short rule among the marked columns, and no count of sites or budget."""
    rows = program.rows
    is_rule = ~rows.holds_any(~is_member) & (rows.counts() > 1) & (rows.counts() <= MOST_TERMS) & is_uniform(rows)
    is_rule &= np.abs(program.row_upper) <= rows.reduce(np.maximum, np.abs(rows.value))
    # A binary that only needs the site, as a production line's does, would double its histories.
    is_leaf = program.binary & (np.bincount(rows.index[is_rule[rows.lines()]], minlength=len(is_member)) == 1)
    is_need = (rows.counts() == 2) & rows.reduce(np.logical_or, is_leaf[rows.index] & (rows.value > 0))
    return is_rule & ~(is_need & ~rows.holds_any(~program.binary) & is_limit(program))


def _helpers(program: Program) -> np.ndarray:
    """By column: a one-off cost such as `opens >= open[t] - open[t - 1]`, which is best as low as its rules allow."""
    rows, line = program.rows, program.rows.lines()
    others = rows.reduce(np.add, ~program.binary[rows.index] * 1)
    is_free_to_fall = np.isinf(program.row_lower)[line] & ((rows.value > 0) | (others == 1)[line])
    is_helper = ~program.integer & (program.lower == 0) & (program.upper >= 1) & (program.cost >= 0)
    return is_helper & ~marked(rows.index[~is_free_to_fall], len(is_helper))


def _find_sites(program: Program) -> list[Site]:
    rows, columns = program.rows, len(program.cost)
    is_binary = program.binary & (program.lower < program.upper) & ~marked(find_curves(program).chosen, columns)
    is_helper = _helpers(program)
    is_rule = own_rules(program, is_binary | is_helper)
    is_helper &= ~marked(rows.index[(rows.value < 0) & ~is_rule[rows.lines()]], columns)
    is_rule &= ~rows.holds_any(~is_binary & ~is_helper)
    is_rule &= ~rows.reduce(np.logical_or, is_helper[rows.index] & (rows.value > 0))
    rules = rows.take(numbers := np.flatnonzero(is_rule))
    label = rules.components(columns)
    size = np.bincount(label[is_binary], minlength=columns)
    gives_room = switching_binaries(replace(program, rows=rows.where(rows.holds_any(~program.binary)[rows.lines()])))
    has_room = marked(label[gives_room & ~marked(rules.index[is_helper[rules.index]], columns)], columns)
    rules_of = Compressed.from_entries(label[rules.index[rules.start[:-1]]], numbers, numbers, columns)
    sites = []
    for number in np.flatnonzero(has_room & (size > 3) & (size <= MOST_BINARIES)):
        own_rows = rules_of.line(number)[0]
        lines = rows.take(own_rows)
        own = np.unique(lines.index)
        own = own[np.argsort(is_helper[own], kind="stable")]
        sides = np.c_[program.row_lower[own_rows], program.row_upper[own_rows]]
        table = np.c_[lines.matrix(columns)[:, own].toarray(), sides] / np.abs(lines.value[lines.start[:-1], None])
        found = _settings(table.tobytes(), len(own_rows), int(size[number]))
        if found is not None and (found <= program.upper[own]).all():
            is_closed = ~found.any(axis=1)
            sites.append(Site(own, own_rows, found[~is_closed], bool(is_closed.any())))
    return sites


@lru_cache(64)
def _settings(pattern: bytes, rules: int, binaries: int) -> np.ndarray | None:
    """Sites are mostly alike. None if there are too many, or so few that a change of variables lists them."""
    table = np.frombuffer(pattern).reshape(rules, -1)
    terms, helpers, (lower, upper) = table[:, :binaries], table[:, binaries:-2], table[:, -2:].T
    ceiling, settings = np.where(helpers.any(axis=1), np.inf, upper), np.zeros((1, 0))
    for done in range(1, binaries + 1):
        settings = np.c_[settings.repeat(2, axis=0), np.tile([0.0, 1.0], len(settings))]
        activity, rest = np.einsum("sc,rc->sr", settings, terms[:, :done]), terms[:, done:]
        least, most = activity + rest.clip(max=0).sum(axis=1), activity + rest.clip(0).sum(axis=1)
        settings = settings[((least <= ceiling + TOLERANCE) & (most >= lower - TOLERANCE)).all(axis=1)]
        if not 0 < len(settings) <= MOST_TRIED:
            return None
    if not np.linalg.matrix_rank(settings - settings[0]) + 1 < len(settings) <= MOST_OPTIONS:
        return None
    breach = np.einsum("sc,rc->sr", settings, terms) - upper
    return np.c_[settings, (breach[:, :, None] * (helpers != 0)).max(axis=1).clip(0)]


def _with_merged_limits(program: Program, site_of: np.ndarray) -> Program:
    """Of the limits that one site's histories put on the same flows, one row keeps the least for each history."""
    normal, is_history = normal_form(program), site_of >= 0
    numbers = np.flatnonzero(is_limit(normal) & (normal.row_upper == 0) & normal.rows.holds_any(is_history))
    rows = normal.rows.take(numbers)
    site = rows.reduce(np.maximum, site_of[rows.index])
    is_room = (site_of[rows.index] == site[rows.lines()]) & (rows.value < 0)
    is_flow = ~is_history[rows.index] & (rows.value > 0) & (program.lower[rows.index] >= 0)
    fits = np.flatnonzero(~rows.reduce(np.logical_or, ~is_room & ~is_flow) & rows.holds_any(~is_history))
    numbers, site, flows, rooms = (
        numbers[fits],
        site[fits],
        rows.where(is_flow).take(fits),
        rows.where(is_room).take(fits),
    )
    if not len(numbers):
        return program
    group = numbered(site, flows.counts(), flows.reduce(np.add, random_keys(len(site_of))[flows.index]))
    first = any_member(group)[group]
    factor, is_alike = multiples(flows, flows.take(first))
    keeper = np.where(is_alike, first, np.arange(len(first)))

    line, room = keeper[rooms.lines()], rooms.value / np.where(is_alike, factor, 1.0)[rooms.lines()]
    cell = numbered(line, rooms.index)
    least, member = np.full(cell.max() + 1, -np.inf), any_member(cell)
    np.maximum.at(least, cell, room)
    in_all = np.bincount(cell) == np.bincount(keeper)[line[member]]
    kept, flows = member[in_all], flows.where((keeper == np.arange(len(keeper)))[flows.lines()])
    rest = program.without_rows(marked(numbers, len(program.row_lower)))
    entries = np.r_[rest.rows.lines(), numbers[flows.lines()], numbers[line[kept]]]
    index, value = (
        np.r_[rest.rows.index, flows.index, rooms.index[kept]],
        np.r_[rest.rows.value, flows.value, least[in_all]],
    )
    rest.row_upper[numbers[keeper]] = 0.0
    return replace(rest, rows=Compressed.from_terms(entries, index, value, len(program.row_lower)))
