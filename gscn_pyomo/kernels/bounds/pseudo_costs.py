"""Which choice to split a node on, by what settling each has added to the bound so far."""

from typing import NamedTuple

from gscn_pyomo.compiler.arrays import Flags, Floats, Ints
from gscn_pyomo.compiler.compressed import Compressed
from gscn_pyomo.kernels.jit import as_int, entry, kernel
from gscn_pyomo.kernels.pointers import by_pointer
from gscn_pyomo.kernels.vectors import clip

NONE = -1
PRIOR = 0.2  # of a choice's fixed cost: what settling it is taken to add to the bound, until one has been seen
PRIOR_DISTANCE = 0.1  # what the mean of all choices counts for, beside a choice's own record
LEAST_FRACTION = 0.02


@by_pointer
class PseudoCosts(NamedTuple):
    members: Compressed  # by choice: its states
    facility: Ints  # by choice
    size: Floats  # by choice: its fixed cost
    gained: Floats  # by side and choice; side 1 takes the choice
    moved: Floats  # likewise: the distances over which that was gained
    first_state: Ints  # by facility, and one more


@kernel
def _usual_rate(costs: PseudoCosts, side: int) -> float:
    gained = moved = size = 0.0
    for choice in range(len(costs.size)):
        gained += costs.gained[side, choice]
        moved += costs.moved[side, choice] * costs.size[choice]
        size += costs.size[choice] / len(costs.size)
    return (gained + PRIOR * size) / (moved + size)


@entry
def best_choice(costs: PseudoCosts, allowed: Flags, share: Floats) -> tuple[int, float, float]:
    """The undecided choice whose two sides promise most, or NONE, and the distance of each side from its share.

    A distance is squared, as other facilities stand in for a small change at little cost.
    """
    usual_without, usual_with = _usual_rate(costs, as_int(0)), _usual_rate(costs, as_int(1))
    best, most = (as_int(NONE), 0.0, 0.0), -1.0
    for choice in range(len(costs.size)):
        inside, taken, in_all = 0, 0.0, 0
        for state in costs.members.index[costs.members.start[choice] : costs.members.start[choice + 1]]:
            inside += allowed[state]
            taken += share[state] * allowed[state]
        for state in range(costs.first_state[costs.facility[choice]], costs.first_state[costs.facility[choice] + 1]):
            in_all += allowed[state]
        if not 0 < inside < in_all:
            continue
        taken = clip(taken, LEAST_FRACTION, 1 - LEAST_FRACTION)
        prior = PRIOR_DISTANCE * costs.size[choice]
        rate_without = (costs.gained[0, choice] + prior * usual_without) / (costs.moved[0, choice] + PRIOR_DISTANCE)
        rate_with = (costs.gained[1, choice] + prior * usual_with) / (costs.moved[1, choice] + PRIOR_DISTANCE)
        to_without, to_with = taken * taken, (1 - taken) * (1 - taken)
        promise = rate_without * to_without * rate_with * to_with
        if promise > most:
            best, most = (choice, to_without, to_with), promise
    return best
