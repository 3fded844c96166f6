"""Where a site's throughput is priced on a curve, each band gets its own copy of the flows, at its own rate.

A band is then a size of the site. A bound cannot give it a large band's rate for a small share of its customers.
"""

import numpy as np
from scipy import sparse

from gscn_pyomo.compiler.compressed import Compressed, multiples
from gscn_pyomo.compiler.presolving.histories import own_rules
from gscn_pyomo.compiler.presolving.rewriting import Rewriting, substituted, with_columns
from gscn_pyomo.compiler.program import TOLERANCE, Program
from gscn_pyomo.compiler.recognition.groups import NONE, marked, random_keys
from gscn_pyomo.compiler.recognition.terms import is_limit, normal_form
from gscn_pyomo.compiler.steps.finding import Curves, find_curves, find_steps

FEWEST_FLOWS = 4
MOST_COPIES = 150_000


def copy_flows_by_band(original: Program) -> Rewriting | None:
    is_sum = (original.row_lower == 0) & (original.row_upper == 0) & (original.rows.counts() > FEWEST_FLOWS)
    if not is_sum.any() or np.sum((original.rows.counts() == 2) & original.rows.holds_any(original.binary)) < 2:
        return None
    program, columns = normal_form(original), len(original.cost)
    if not len(find_curves(program).link) or len((steps := find_steps(original)).loads.row):
        return None
    curves = steps.curves
    limits, limited = _limits_on(curves.flows, program)
    if not _are_sites(curves, limits, limited, program):
        return None

    # The first band of a curve keeps the flows' own columns.
    flows, pieces = curves.flows.take(curves.curve), len(curves.curve)
    is_copy = (np.diff(curves.curve, prepend=NONE) == 0)[flows.lines()]
    originals, count = flows.index[is_copy], int(is_copy.sum())
    copies = flows._replace(index=np.where(is_copy, columns + is_copy.cumsum() - 1, flows.index).astype(np.int32))
    kept = np.setdiff1d(np.arange(columns), curves.amount)
    old = np.r_[kept, originals, curves.amount[flows.lines()]]
    new = np.r_[kept, columns + np.arange(count), copies.index]
    factor = np.r_[np.ones(len(kept) + count), flows.value / curves.unit[flows.lines()]]
    change = sparse.csr_array((factor, (old, new)), (columns + count,) * 2)

    is_replaced = original.rows.holds_any(marked(curves.amount, columns)) | marked(limits, len(is_sum))
    widened = with_columns(
        original.without_rows(is_replaced), np.zeros(count), original.upper[originals], original.integer[originals]
    )
    further, namesakes = _band_rows(curves, copies, program.rows.take(limits), limited, program)

    def forward(values: np.ndarray) -> np.ndarray:
        quantity = curves.flows.dot(values)
        is_chosen = marked(curves.cheapest(quantity)[quantity > TOLERANCE], pieces)
        split = np.pad(values, (0, count))
        split[copies.index] = values[flows.index] * is_chosen[flows.lines()]
        split[curves.chosen], split[curves.amount] = is_chosen, 0.0
        return split

    rewritten = substituted(widened, change).with_rows(further, -np.inf, 0.0)
    return Rewriting(rewritten, forward, lambda values: (change @ values)[:columns], originals, curves.link[namesakes])


def _limits_on(sums: Compressed, program: Program) -> tuple[np.ndarray, np.ndarray]:
    """The rows that hold just one of these sums to the capacities of some binaries, and the sum of each."""
    numbers = np.flatnonzero(is_limit(program) & (program.row_upper == 0) & (program.rows.counts() > FEWEST_FLOWS))
    rows, keys = program.rows.take(numbers), random_keys(len(program.cost))
    flows, rooms = rows.where(rows.value > 0), rows.where(rows.value < 0)
    keys_of_rows, keys_of_sums = (each.reduce(np.add, keys[each.index]) for each in (flows, sums))
    found = np.flatnonzero(
        np.isin(keys_of_rows, keys_of_sums) & ~rooms.holds_any(~program.binary) & (rooms.counts() > 0)
    )
    order = np.argsort(keys_of_sums)
    limited = order[np.searchsorted(keys_of_sums[order], keys_of_rows[found])]
    if not len(found):
        return found, limited
    is_alike = multiples(flows.take(found).sorted(), sums.take(limited).sorted())[1]
    return numbers[found[is_alike]], limited[is_alike]


def _are_sites(curves: Curves, limits: np.ndarray, limited: np.ndarray, program: Program) -> bool:
    """Each curve is that of a site with no other curve, as one of several periods would have."""
    flows, columns = curves.flows, len(program.cost)
    if len(np.unique(flows.index)) < len(flows.index) or flows.counts()[curves.curve].sum() > MOST_COPIES:
        return False
    if flows.counts().mean() < FEWEST_FLOWS or program.lower[flows.index].any():
        return False
    label = program.rows.take(np.flatnonzero(own_rules(program, program.binary))).components(columns)
    rows, limited = program.rows.take(np.r_[limits, curves.choice]), np.r_[limited, np.arange(len(curves.link))]
    rooms = rows.where(rows.value < 0)
    site, _ = np.unique(np.c_[label[rooms.index], limited[rooms.lines()]], axis=0).T
    return len(np.unique(site)) == len(site)


def _band_rows(
    curves: Curves, copies: Compressed, limits: Compressed, limited: np.ndarray, program: Program
) -> tuple[Compressed, np.ndarray]:
    """Rows that are at most 0, and the curve of each. `copies` is by band."""
    width = max(len(program.cost), copies.index.max() + 1)
    amounts, chosen = (
        copies.matrix(width),
        Compressed.one_entry_each(curves.chosen, np.ones(len(curves.chosen))).matrix(width),
    )
    tops = amounts - sparse.diags_array(curves.high) @ chosen
    floors = (sparse.diags_array(curves.low) @ chosen - amounts)[floored := np.flatnonzero(curves.low > 0)]

    # Only one band has any flow, so each keeps the site's capacity by itself. None is chosen at a closed site.
    rooms = limits.where(limits.value < 0)
    per_amount = limits.reduce(np.add, limits.value.clip(0)) / curves.flows.reduce(np.add, curves.flows.value)[limited]
    rooms = rooms._replace(value=rooms.value / per_amount[rooms.lines()])
    bands = Compressed.from_entries(
        curves.curve, np.arange(len(curves.curve)), np.ones(len(curves.curve)), len(curves.link)
    )
    bands = bands.take(limited)
    capacities = amounts[bands.index] + rooms.take(bands.lines()).matrix(width)
    needs = bands.matrix(len(curves.curve)) @ chosen + rooms._replace(value=np.sign(rooms.value)).matrix(width)
    rows = sparse.vstack([tops, floors, capacities, needs], "csr")
    return Compressed(rows.indptr, rows.indices, rows.data), np.r_[
        curves.curve, curves.curve[floored], limited[bands.lines()], limited
    ]
