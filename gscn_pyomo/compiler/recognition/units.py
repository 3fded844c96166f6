"""Gives each flow the unit in which the network's rows are plain sums. A share of a demand becomes a quantity."""

import numpy as np

from gscn_pyomo.compiler.compressed import Compressed
from gscn_pyomo.compiler.recognition.groups import Ratios, least_by, marked, numbered
from gscn_pyomo.compiler.recognition.terms import Terms, is_uniform

FIRST_BATCH = 64  # of rows
LARGEST_DIVISOR = 2000  # tried in looking for whole numbers


def flow_units(terms: Terms) -> np.ndarray:
    """By column: the amount that a value of 1 stands for. Rows set the ratios in turn, the surest first."""
    flows = terms.rows.where(terms.may_be_flow.take(terms.rows.index))
    plain = is_uniform(flows)
    on_flows, one_signed, capacities = terms.is_on_flows, ~terms.is_two_signed, terms.is_capacity
    equations = on_flows & terms.is_equation
    is_big_m = capacities & plain & _has_room_for_all_demand(terms, flows)
    plain_capacities, weighted_capacities = capacities & plain & ~is_big_m & (flows.counts() > 1), capacities & ~plain
    # With shares, capacity rows hold the demands, and plain ones only switch. A few weighted rows are side rows.
    capacity_turns = [weighted_capacities, plain_capacities]
    if weighted_capacities.sum() < plain_capacities.sum():
        capacity_turns.reverse()
    rest = on_flows & ~equations & ~capacities
    # A recipe has one rate on each side. A short pollution row may look like one, so the longer rows go first.
    has_two_rates = is_uniform(flows.where(flows.value > 0)) & is_uniform(flows.where(flows.value < 0))
    weighted = [rest & ~plain & has_two_rates & (flows.counts() > 2), rest & ~plain & has_two_rates, rest & ~plain]
    # One assignment may carry several products. It then counts as their sum, and their balances are priced.
    of_assignments = weighted_capacities & ~flows.holds_any(~terms.program.binary)
    turns = [of_assignments, equations & ~plain, rest & plain & one_signed, *capacity_turns]
    turns += [rest & plain & ~one_signed, *weighted, is_big_m]

    family = numbered(flows.take(np.flatnonzero(equations & plain)).components(len(terms.may_be_flow)))
    ratios = Ratios(family.max(initial=-1) + 1)
    by_family = Compressed(flows.start, family.take(flows.index), np.abs(flows.value))
    for turn in turns:
        numbers, batch = terms.in_order(turn), FIRST_BATCH
        if len(numbers) > FIRST_BATCH and _join_at_once(by_family.take(numbers), ratios):
            continue
        while len(numbers):  # between batches, the rows that have nothing left to join are dropped all at once
            rows = by_family.take(numbers)
            root = ratios.root[rows.index]
            numbers = numbers[rows.reduce(np.minimum, root) < rows.reduce(np.maximum, root)]
            for row in numbers[:batch].tolist():
                ratios.join(*by_family.line(row))
            numbers, batch = numbers[batch:], 4 * batch
    delivers = marked(flows.take(np.flatnonzero(on_flows & one_signed & ~capacities & plain)).index, len(family))
    return _in_round_numbers(ratios.value[family], ratios.root[family], delivers)


def _join_at_once(rows: Compressed, ratios: Ratios) -> bool:
    """If every row is a plain sum in the units so far, as with quantities, their order does not matter."""
    factor = rows.value / ratios.value[rows.index]
    if (rows.reduce(np.minimum, factor) != rows.reduce(np.maximum, factor)).any():
        return False
    ratios.join_as_they_are(rows._replace(index=ratios.root[rows.index]).components(len(ratios.root)))
    return True


def _has_room_for_all_demand(terms: Terms, flows: Compressed) -> np.ndarray:
    """By row. Such a capacity only switches, so it may add up shares of different demands."""
    program = terms.program
    numbers = np.flatnonzero(terms.is_on_flows & ~terms.is_two_signed & (program.requirement != 0))
    demands = flows.take(numbers)
    most = program.upper.copy()
    required = np.repeat(program.requirement[numbers], demands.counts())
    np.minimum.at(most, demands.index, np.abs(required / demands.value))
    room = program.row_upper - terms.rows.reduce(np.add, np.minimum(terms.rows.value, 0))
    return flows.reduce(np.add, np.abs(flows.value) * most.take(flows.index)) <= room * (1 + Ratios.TOLERANCE)


def _in_round_numbers(unit: np.ndarray, root: np.ndarray, delivers: np.ndarray) -> np.ndarray:
    """Ratios leave each class a free factor. Flows to demand get the unit 1, or if they differ, whole numbers."""
    classes = len(unit)
    least = least_by(root[delivers], unit[delivers], classes)
    unit = unit / np.where(np.isfinite(least), least, 1.0)[root]
    varied = np.flatnonzero(delivers & (unit > 1 + Ratios.TOLERANCE))
    factor = np.ones(classes)
    varied = varied[np.argsort(root[varied], kind="stable")]
    for members in np.split(varied, np.flatnonzero(np.diff(root[varied])) + 1) if len(varied) else ():
        factor[root[members[0]]] = _whole_multiple(np.unique(unit[members]))
    return without_noise(unit * factor[root])


def without_noise(amounts: np.ndarray) -> np.ndarray:
    """Whole where only the rounding of ratios keeps them from it."""
    nearest = np.round(amounts)
    with np.errstate(invalid="ignore"):  # an infinite amount stays as it is
        is_noise = np.abs(amounts - nearest) <= Ratios.TOLERANCE * np.abs(nearest)
    return np.where(is_noise, nearest, amounts)


def _whole_multiple(ratios: np.ndarray) -> float:
    """The least factor that makes them all whole, or 1."""
    factors = np.arange(1.0, LARGEST_DIVISOR + 1)
    for ratio in ratios.tolist():
        products = factors * ratio
        factors = factors[np.abs(products - np.round(products)) <= Ratios.TOLERANCE * products]
        if not len(factors):
            return 1.0
    return float(factors[0])
