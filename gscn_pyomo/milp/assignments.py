"""Makes a design's assignments whole: by a dive on its LP, and by a short MILP where that loses much."""

import math
from typing import NamedTuple

import numpy as np

from gscn_pyomo.compiler.layout import Layout
from gscn_pyomo.compiler.program import Program
from gscn_pyomo.milp import highs_worker
from gscn_pyomo.milp.fixed_sites import TOLERANCE, Flows
from gscn_pyomo.milp.highs import HighsOptions, Request, job_for, solve_apart
from gscn_pyomo.runtime.clock import SecondsLeft
from gscn_pyomo.runtime.state import SolveState


class Tuning(NamedTuple):
    batch_share: float = 0.15  # of the assignments that are not whole, in one round of a dive
    loss_to_accept: float = 0.3  # of the way from the bound to a design's LP; a dive that loses more is polished
    spare_lanes_per_node: int = 2  # in the MILP, after a dive that failed
    gap: float = 1e-4


TUNING = Tuning()
_SHORT_SEARCH: HighsOptions = {  # many designs each get one
    "threads": 1,
    "mip_max_nodes": 400,
    "mip_allow_restart": False,
    "mip_pscost_minreliable": 0,
    **{f"mip_heuristic_run_{name}": False for name in ("rins", "root_reduced_cost", "feasibility_jump")},
    "mip_allow_cut_separation_at_nodes": False,
}


def assign(
    layout: Layout, flows: Flows, state: SolveState, seconds_left: SecondsLeft, cutoff: float
) -> np.ndarray | None:
    """By column, with continuous flows. The sites stay, unless they are too full."""
    program = layout.program.relaxed(~layout.is_assignment)
    values = np.where(flows.free, 0, flows.values)
    found: list[np.ndarray] = []
    is_first = cutoff == np.inf

    def clock() -> float:
        """A first design is worth waiting for."""
        return state.seconds_left() if is_first and not found else seconds_left()

    reached, is_whole = _dive(program, values, flows.free, clock)
    if not is_whole and (roomier := _with_more_sites(layout, reached, cutoff, clock)) is not None:
        return roomier
    dived, few_lanes = reached if is_whole else None, TUNING.spare_lanes_per_node * len(layout.graph.demand)
    if dived is not None:
        if is_first or program.objective(dived) - flows.cost < TUNING.loss_to_accept * (flows.cost - state.bound):
            return dived
        few_lanes = int(np.count_nonzero(dived[layout.is_assignment] > 0.5))
        flows = flows._replace(values=np.maximum(flows.values, dived))
    for spare_lanes in (few_lanes, len(values)) if is_first else (few_lanes,):
        free = flows.promising(layout, spare_lanes)
        options = _SHORT_SEARCH | {"objective_bound": cutoff}
        start = None if dived is None else dived[free]
        request = Request(program.around(values, free), clock, TUNING.gap, options, start, found.append)
        if (answer := solve_apart(request).values) is not None:
            values[free] = answer
            return values if dived is None else min(values, dived, key=program.objective)
    return dived


def _with_more_sites(layout: Layout, stuck: np.ndarray, cutoff: float, seconds_left: SecondsLeft) -> np.ndarray | None:
    """The cheapest sites for split demand are often too full for whole customers. Those that are left may open more."""
    program = layout.program.relaxed(layout.is_quantity)
    is_taken = layout.is_decision & (stuck > 1 - TOLERANCE)
    free = ~is_taken & (program.lower < program.upper)
    values, is_whole = _dive(program, np.where(is_taken, 1.0, program.at_rest() * ~free), free, seconds_left)
    return values if is_whole and program.objective(values) < cutoff else None


def _dive(whole: Program, fixed: np.ndarray, free: np.ndarray, seconds_left: SecondsLeft) -> tuple[np.ndarray, bool]:
    """Fixes the likeliest binaries and solves again, as a MILP takes seconds for a first answer.

    Returns its last values, and whether they are whole.
    """
    program, values = whole.around(fixed, np.flatnonzero(free)), fixed.copy()
    binaries = np.flatnonzero(program.integer).astype(np.int32)
    lower, upper = program.lower[binaries], program.upper[binaries]
    highs = highs_worker.new_highs()
    try:
        highs_worker.load(highs, job_for(Request(program.relaxed(program.integer), lambda: math.inf, 0.0)))
    except highs_worker.HighsError:
        return values, False

    def holds(places: np.ndarray, low: np.ndarray, high: np.ndarray) -> bool:
        highs.changeColsBounds(len(places), binaries[places], low, high)
        return highs_worker.run_for(highs, seconds_left()) == "optimal"

    is_solved = holds(np.arange(len(binaries)), lower, upper)
    while is_solved and seconds_left() > 0:
        values[free] = found = np.array(highs.getSolution().col_value)
        share = found[binaries] - lower
        split = np.flatnonzero((share > TOLERANCE) & (share < 1 - TOLERANCE))
        if not len(split):
            return values, True
        batch = split[np.argsort(-share[split], kind="stable")[: 1 + int(TUNING.batch_share * len(split))]]
        while not (is_solved := holds(batch, upper[batch], upper[batch])) and len(batch) > 1:
            batch, undone = np.split(batch, [len(batch) // 2])
            highs.changeColsBounds(len(undone), binaries[undone], lower[undone], upper[undone])
        if not is_solved:  # there is no room for that customer, however small the part that is missing
            is_solved = holds(batch, lower[batch], lower[batch])
    return values, False
