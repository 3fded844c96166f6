"""Where more flow than demand asks for can never pay, so that sum(x) >= demand may be read as an equation."""

from typing import NamedTuple

import numpy as np

from gscn_pyomo.compiler.arrays import ROOT
from gscn_pyomo.compiler.recognition.groups import least_by, marked
from gscn_pyomo.compiler.recognition.nodes import Arcs, Nodes
from gscn_pyomo.compiler.recognition.terms import Terms


class Surplus(NamedTuple):
    """By node."""

    is_needless: np.ndarray
    spare: np.ndarray  # what whole units may force on it all the same
    may_gain_by_circling: np.ndarray  # in its flow problem; otherwise some optimum sends nothing round a cycle


def needless_surplus(terms: Terms, nodes: Nodes, arcs: Arcs) -> Surplus:
    """Surplus is needless if nothing upstream is forced out, earns money, or helps to keep a side row."""
    count = len(nodes.row)
    is_material = np.arange(count) >= nodes.first_material
    is_exact_recipe = is_material & np.append(terms.is_equation, False)[nodes.row]
    rewarded = _rewarded(terms, nodes.row[1:][~is_exact_recipe[1:]])[arcs.column]
    rewarded &= ~is_exact_recipe[arcs.head]
    pushed = marked(arcs.head[rewarded], count) | (nodes.upper < 0)
    pushed[ROOT] = False
    while (fresh := pushed[arcs.tail] & ~pushed[arcs.head] & (arcs.head != ROOT)).any():
        pushed[arcs.head[fresh]] = True

    # A lane from the root can always drop a whole unit. Further in, the units upstream must fit as well.
    largest_unit = np.maximum(-least_by(arcs.head, -arcs.unit * arcs.integer, count), 0)
    is_source_fed = ~marked(arcs.head[arcs.tail != ROOT], count)
    reduces_exactly = _has_fitting_units(terms, nodes, arcs)[nodes.case] & ~is_material
    is_needless = ~pushed & (reduces_exactly | is_source_fed)
    is_needless[ROOT] = False
    cases = nodes.case.max() + 2  # the last is for NONE
    has_reward = marked(np.maximum(nodes.case[arcs.tail], nodes.case[arcs.head])[rewarded], cases)[nodes.case]
    return Surplus(is_needless, np.where(reduces_exactly, 0.0, largest_unit), has_reward | ~reduces_exactly)


def _rewarded(terms: Terms, network_rows: np.ndarray) -> np.ndarray:
    """By column."""
    program = terms.program
    numbers = np.flatnonzero(~marked(network_rows, len(program.row_lower)))
    rows = terms.rows.take(numbers)
    side = np.where(rows.value > 0, program.row_lower[numbers][rows.lines()], program.row_upper[numbers][rows.lines()])
    return marked(rows.index[np.isfinite(side)], len(program.cost)) | (program.cost < 0) | (program.lower > 0)


def _has_fitting_units(terms: Terms, nodes: Nodes, arcs: Arcs) -> np.ndarray:
    """By flow problem: whether surplus can be taken back along its paths without breaking whole units."""
    cases = nodes.case.max() + 2  # the last is for NONE
    case = np.maximum(nodes.case[arcs.tail], nodes.case[arcs.head])
    is_assignment = terms.program.binary[arcs.column] & (arcs.unit == nodes.lower[arcs.head])
    is_assignment &= ~marked(arcs.tail, len(nodes.row))[arcs.head]
    is_assigned = marked(arcs.head[is_assignment], len(nodes.row))
    is_whole = arcs.integer & ~is_assignment
    step = least_by(case[is_whole], arcs.unit[is_whole], cases)
    has_whole = np.isfinite(step)
    odd_arcs = ~is_assignment & (is_assigned[arcs.head] | (has_whole[case] & (~is_whole | (arcs.unit != step[case]))))
    sides = np.nan_to_num([nodes.lower, nodes.upper], posinf=0, neginf=0)
    odd_nodes = has_whole[nodes.case] & (sides % step[nodes.case] != 0).any(axis=0)
    return ~marked(np.r_[case[odd_arcs], nodes.case[odd_nodes]], cases)
