"""A capacity that may be passed at a price: sum(a * flow) <= capacity * open + overflow.

So written, even a closed site can send, and the site switches nothing. Each flow therefore gets a twin that pays the
overflow in full and needs no site, while the flow itself now needs the site to be open.
"""

from dataclasses import replace

import numpy as np

from gscn_pyomo.compiler.compressed import Compressed
from gscn_pyomo.compiler.presolving.rewriting import Rewriting, with_columns
from gscn_pyomo.compiler.program import Program
from gscn_pyomo.compiler.recognition.groups import marked


def separate_overflows(program: Program) -> Rewriting | None:
    columns = len(program.cost)
    is_priced = ~program.integer & (program.lower == 0) & np.isinf(program.upper) & (program.cost > 0)
    is_overflow = is_priced & (np.bincount(program.rows.index, minlength=columns) == 1)
    is_at_most = (program.row_upper == 0) & np.isinf(program.row_lower)
    is_at_least = (program.row_lower == 0) & np.isinf(program.row_upper)
    numbers = np.flatnonzero((is_at_most | is_at_least) & program.rows.holds_any(is_overflow))
    if not len(numbers):
        return None
    rows = program.rows.take(numbers)
    rows = rows._replace(value=rows.value * np.where(is_at_most[numbers], 1, -1)[rows.lines()])
    flows, giving = rows.where(rows.value > 0), rows.where(rows.value < 0)
    most = program.held_by_rows()
    # Twins share no bound, so another row must keep their sum within it.
    is_flow = (program.lower == 0) & (most <= program.upper) & np.isfinite(most)
    is_flow &= np.bincount(flows.index, minlength=columns) == 1
    fits = (giving.counts() == 2) & giving.holds_any(is_overflow) & giving.holds_any(program.binary)
    fits &= (flows.counts() > 1) & ~flows.holds_any(~is_flow)
    if not fits.any():
        return None
    numbers, flows, giving = numbers[fits], flows.take(np.flatnonzero(fits)), giving.take(np.flatnonzero(fits))
    overflow, site = giving.where(is_overflow[giving.index]), giving.where(program.binary[giving.index])
    is_whole = flows.holds_any(program.integer)  # a whole flow can lie partly over the capacity, so the overflow stays

    def forward(old: np.ndarray) -> np.ndarray:
        load, is_open = flows.dot(old), old[site.index] > 0.5
        inside = np.where(is_whole | (load <= -site.value), 1.0, -site.value / np.maximum(load, 1e-300)) * is_open
        new = np.r_[old, old[flows.index] * (1 - inside)[flows.lines()]]
        new[flows.index] *= inside[flows.lines()]
        new[overflow.index] *= is_whole & is_open
        return new

    def backward(new: np.ndarray) -> np.ndarray:
        old = new[:columns].copy()
        old[flows.index] += new[columns:]
        old[overflow.index] = np.maximum(flows.dot(old) + site.dot(old), 0) / -overflow.value
        return old

    price = (program.cost[overflow.index] / -overflow.value)[flows.lines()] * flows.value
    widened = with_columns(
        program, program.cost[flows.index] + price, program.upper[flows.index], program.integer[flows.index]
    )
    upper = np.where(marked(overflow.index[~is_whole], len(widened.upper)), 0.0, widened.upper)
    widened = replace(widened, upper=upper, rows=_with_twins(program, flows.index, numbers))
    switches = Compressed.from_entries(
        np.r_[flows.lines(), site.lines()],
        np.r_[flows.index, site.index],
        np.r_[flows.value, -flows.dot(most)],
        len(numbers),
    ).take(np.flatnonzero(is_whole))
    return Rewriting(widened.with_rows(switches, -np.inf, 0.0), forward, backward, flows.index, numbers[is_whole])


def _with_twins(program: Program, flows: np.ndarray, capacities: np.ndarray) -> Compressed:
    """A twin is in the rows of its flow, but for the capacity."""
    rows, twins = program.rows, program.columns.take(flows)
    twins = twins.where(~marked(capacities, len(program.row_lower))[twins.index])
    entries = np.r_[rows.lines(), twins.index], np.r_[rows.index, len(program.cost) + twins.lines()]
    return Compressed.from_entries(*entries, np.r_[rows.value, twins.value], len(program.row_lower))
