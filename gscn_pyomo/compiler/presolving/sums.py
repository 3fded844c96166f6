"""A sum of flows that several short rows spell out, as those of a minimum charge do, gets a column of its own."""

from dataclasses import replace

import numpy as np

from gscn_pyomo.compiler.compressed import Compressed, multiples
from gscn_pyomo.compiler.presolving.blocks import MOST_TERMS, flows_and_sites
from gscn_pyomo.compiler.presolving.rewriting import Rewriting, with_columns
from gscn_pyomo.compiler.program import Program
from gscn_pyomo.compiler.recognition.groups import any_member, marked, numbered, random_keys

ROUNDING = 1e-12  # between the proportions in two rows


def name_sums(program: Program) -> Rewriting | None:
    """Only where a binary and a helper stand beside it, so that it may be the quantity of a block."""
    rows, columns = program.rows, len(program.cost)
    if not program.binary.any():
        return None
    is_flow, is_site = flows_and_sites(program)
    is_helper = ~is_flow & ~program.integer & (np.bincount(rows.index, minlength=columns) <= MOST_TERMS)
    is_switch = program.binary & ~is_site
    fits = (rows.counts() <= MOST_TERMS) & (program.row_lower < program.row_upper) & rows.holds_any(is_flow)
    fits &= rows.holds_any(is_helper | is_switch) & ~rows.holds_any(is_site | (is_flow & (program.lower < 0)))
    if not len(numbers := np.flatnonzero(fits)):
        return None
    own = rows.take(numbers)
    flows = own.where(is_flow[own.index]).sorted()
    group = numbered(flows.counts(), flows.reduce(np.add, random_keys(columns)[flows.index]))
    sums = flows.take(first := any_member(group))
    sums = sums._replace(value=np.abs(sums.value))
    factor, is_alike = multiples(flows, sums.take(group), ROUNDING)
    has_helper, has_switch = (np.bincount(group, own.holds_any(each)) > 0 for each in (is_helper, is_switch))
    is_named = (np.bincount(group) > 1) & (np.bincount(group, ~is_alike) == 0) & has_helper & has_switch
    if not (count := int(is_named.sum())):
        return None

    changed, sums, name = is_named[group], sums.take(np.flatnonzero(is_named)), columns + is_named.cumsum() - 1
    kept = rows.where(~(marked(numbers[changed], len(fits))[rows.lines()] & is_flow[rows.index]))
    line = np.r_[kept.lines(), numbers[changed], len(fits) + sums.lines(), len(fits) + np.arange(count)]
    index = np.r_[kept.index, name[group[changed]], sums.index, name[is_named]]
    value = np.r_[kept.value, factor[changed], sums.value, -np.ones(count)]
    named = with_columns(program, np.zeros(count), np.full(count, np.inf), np.zeros(count, bool))
    named = named.with_rows(Compressed.empty(count), 0.0, 0.0)
    named = replace(named, rows=Compressed.from_terms(line, index, value, len(fits) + count))
    namesakes = sums.index[sums.start[:-1]], numbers[first[is_named]]
    return Rewriting(named, lambda old: np.r_[old, sums.dot(old)], lambda new: new[:columns], *namesakes)
