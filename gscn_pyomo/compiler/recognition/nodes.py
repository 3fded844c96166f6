"""The embedded network: a large set of rows in which each flow has at most one +1 and one -1.

Rows are added greedily, and turned over where that makes them fit (after Bixby and Fourer, 1988).
"""

from typing import NamedTuple

import numpy as np

from gscn_pyomo.compiler.arrays import ROOT
from gscn_pyomo.compiler.compressed import Compressed
from gscn_pyomo.compiler.recognition.groups import NONE, Ratios, marked, numbered, sum_by
from gscn_pyomo.compiler.recognition.recipes import Recipes
from gscn_pyomo.compiler.recognition.terms import Terms, has_negative, has_positive, is_uniform
from gscn_pyomo.compiler.recognition.units import without_noise

# For the direction of the arcs. A demand has one vote, and two if sites serve it.
LIMIT_VOTE = 1 / 2  # of a row that only takes in what sites send
TIE_VOTE = 1 / 16  # of any row that only takes in


class Nodes(NamedTuple):
    """The root comes first, and materials last. Inflow less outflow lies between `lower` and `upper`."""

    row: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    case: np.ndarray  # the flow problem that it is in; NONE for the root and for materials
    first_material: int


class Arcs(NamedTuple):
    column: np.ndarray  # NONE for the slack of an inequality
    tail: np.ndarray
    head: np.ndarray
    unit: np.ndarray  # the amount that its column's value of 1 stands for
    most: np.ndarray  # an amount
    integer: np.ndarray

    def joined(self, more: "Arcs") -> "Arcs":
        return Arcs(*map(np.concatenate, zip(self, more, strict=True)))


def find_network(terms: Terms, unit: np.ndarray, recipes: Recipes) -> tuple[Nodes, Arcs]:
    program = terms.program
    numbers, sign, case = _choose_rows(terms, unit, recipes)
    rows = terms.rows.take(numbers)
    factor = sign / rows.reduce(np.maximum, np.abs(rows.value) / unit[rows.index])
    factor *= _directions(terms, numbers, rows, factor, case)[case]
    rows = rows._replace(value=rows.value * factor[rows.lines()])
    lower, upper = without_noise(
        np.sort([program.row_lower[numbers] * factor, program.row_upper[numbers] * factor], axis=0)
    )
    lower = np.where(has_negative(rows), lower, np.minimum(np.maximum(lower, 0), upper))
    upper = np.where(has_positive(rows), upper, np.maximum(np.minimum(upper, 0), lower))

    tail, head = _ends(rows, len(unit))
    head[recipes.purchases.index] = 1 + len(numbers) + recipes.purchases.lines()
    columns = np.flatnonzero((tail != ROOT) | (head != ROOT))
    nodes = Nodes(
        row=np.r_[NONE, numbers, recipes.row],
        lower=np.r_[0.0, lower, recipes.demand],
        upper=np.r_[0.0, upper, recipes.demand],
        case=np.r_[NONE, case, np.full(len(recipes.row), NONE)],
        first_material=1 + len(numbers),
    )
    most = program.upper[columns] * unit[columns]
    return nodes, Arcs(columns, tail[columns], head[columns], unit[columns], most, program.integer[columns])


def _ends(rows: Compressed, columns: int) -> tuple[np.ndarray, np.ndarray]:
    tail, head = np.zeros((2, columns), np.int64)
    node = 1 + rows.lines()
    tail[rows.index[rows.value < 0]] = node[rows.value < 0]
    head[rows.index[rows.value > 0]] = node[rows.value > 0]
    return tail, head


def _candidates(terms: Terms, unit: np.ndarray) -> np.ndarray:
    """The rows to try, likeliest first."""
    usable = terms.is_on_flows & ~terms.is_capacity & is_uniform(terms.rows, unit)
    asks = (terms.program.requirement != 0) & ~terms.is_two_signed
    serves_sites = terms.rows.holds_any(terms.some_site > 0)
    kind = np.select([terms.is_equation, asks & serves_sites, terms.is_two_signed, asks], [0, 1, 2, 3], 4)
    numbers = terms.in_order(usable)
    return numbers[np.argsort(kind[numbers], kind="stable")]


def _choose_rows(terms: Terms, unit: np.ndarray, recipes: Recipes) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The rows, the sign that each is taken with, and the connected part that it is in."""
    ends = np.zeros(len(unit), np.int8)
    ends[recipes.purchases.index] = 2
    first_row, first_sign = np.zeros(len(unit), np.int32), np.zeros(len(unit), np.int8)
    signs, chosen = Ratios(len(terms.is_equation)), []
    # NumPy would convert any other kind of index anew at each use.
    rows = terms.rows._replace(index=terms.rows.index.astype(np.intp), value=np.sign(terms.rows.value).astype(np.int8))
    waiting, counts = _candidates(terms, unit).tolist(), rows.counts()
    first_put_off = len(waiting)
    for turn, row in enumerate(waiting):
        columns, sign = rows.line(row)
        taken = ends[columns]
        if (most_taken := taken.max()) == 2:
            continue
        if most_taken:  # each neighbour must see the shared flow with the opposite sign
            is_shared = taken == 1
            shared = columns[is_shared]
            neighbours = first_row[shared]
            if turn < first_put_off and 2 < len(shared) == counts[neighbours[0]] and np.ptp(neighbours) == 0:
                waiting.append(row)  # it repeats a demand, as returns do; those lanes first find where they start
                continue
            opposite = -sign[is_shared] * first_sign[shared]
            if not signs.join(np.concatenate((neighbours, [row])), np.concatenate((opposite, [1.0]))):
                continue
        ends[columns] = taken + 1
        first_row[columns], first_sign[columns] = row, sign
        chosen.append(row)
    numbers = np.sort(np.array(chosen, np.int64))
    return numbers, signs.value[numbers], numbered(signs.root[numbers])


def _directions(
    terms: Terms, numbers: np.ndarray, rows: Compressed, factor: np.ndarray, case: np.ndarray
) -> np.ndarray:
    """By connected part: 1, or -1 to reverse all its arcs.

    The kernels are quickest where lanes fan out from sites to many demands, so returns are taken backwards.
    """
    program, cases = terms.program, case.max(initial=NONE) + 1
    asks = np.sign(program.requirement[numbers] * factor)
    is_one_signed = ~terms.is_two_signed[numbers]
    takes_in = np.sign(rows.reduce(np.maximum, rows.value) * factor) * is_one_signed
    chooses_sites = rows.holds_any(terms.some_site > 0)
    votes = asks * (1 + chooses_sites) + takes_in * (chooses_sites * LIMIT_VOTE + TIE_VOTE)
    return np.where(sum_by(case, votes, cases) < 0, -1.0, 1.0)


def with_slacks(nodes: Nodes, arcs: Arcs, is_needless: np.ndarray, spare: np.ndarray) -> tuple[np.ndarray, Arcs]:
    """Each node's demand, and arcs to and from the root that make its row an equation.

    Where more than a node's least `is_needless`, it takes at most `spare` more.
    """
    lower = nodes.lower
    upper = np.where(is_needless & (lower >= 0), np.minimum(nodes.upper, lower + spare), nodes.upper)
    is_passed_through = marked(arcs.tail, len(lower))
    may_fall_short = np.isfinite(upper) & ((lower < 0) | ~is_passed_through) & ~(is_needless & (lower >= 0))
    demand = np.where(may_fall_short, upper, lower)
    ranged = np.flatnonzero(lower < upper)
    slacks = Arcs(
        column=np.full(len(ranged), NONE),
        tail=np.where(may_fall_short[ranged], ROOT, ranged),
        head=np.where(may_fall_short[ranged], ranged, ROOT),
        unit=np.ones(len(ranged)),
        most=(upper - lower)[ranged],
        integer=np.zeros(len(ranged), bool),
    )
    return demand, arcs.joined(slacks)
