"""Makes assignments whole by fixing the likeliest and solving the LP again. A MILP takes seconds to find a first."""

import math

import numpy as np

from gscn_pyomo.compiler.program import Program
from gscn_pyomo.milp import highs_worker
from gscn_pyomo.milp.fixed_sites import TOLERANCE
from gscn_pyomo.milp.highs import Request, job_for
from gscn_pyomo.runtime.clock import SecondsLeft

BATCH_SHARE = 0.15  # of the assignments that are not whole, in one round


def dive(program: Program, seconds_left: SecondsLeft) -> np.ndarray | None:
    """Every integer of `program` is a binary. None if the dive ends with no way on."""
    binaries = np.flatnonzero(program.integer).astype(np.int32)
    lower, upper = program.lower[binaries], program.upper[binaries]
    highs = highs_worker.new_highs()
    try:
        highs_worker.load(highs, job_for(Request(program.relaxed(program.integer), lambda: math.inf, 0.0)))
    except highs_worker.HighsError:
        return None

    def holds(places: np.ndarray, low: np.ndarray, high: np.ndarray) -> bool:
        highs.changeColsBounds(len(places), binaries[places], low, high)
        return highs_worker.run_for(highs, seconds_left()) == "optimal"

    is_solved = holds(np.arange(len(binaries)), lower, upper)
    while is_solved and seconds_left() > 0:
        values = np.array(highs.getSolution().col_value)
        share = values[binaries] - lower
        split = np.flatnonzero((share > TOLERANCE) & (share < 1 - TOLERANCE))
        if not len(split):
            return values
        batch = split[np.argsort(-share[split], kind="stable")[: 1 + int(BATCH_SHARE * len(split))]]
        while not (is_solved := holds(batch, upper[batch], upper[batch])) and len(batch) > 1:
            batch, undone = np.split(batch, [len(batch) // 2])
            highs.changeColsBounds(len(undone), binaries[undone], lower[undone], upper[undone])
        if not is_solved:  # there is no room for that customer, however small the part that is missing
            is_solved = holds(batch, lower[batch], lower[batch])
    return None
