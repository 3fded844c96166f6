"""Sites that can keep every row, and are as like some others as HiGHS quickly finds. Flows count as free."""

from dataclasses import replace

import numpy as np

from gscn_pyomo.compiler.layout import Layout
from gscn_pyomo.compiler.scaling import scaled
from gscn_pyomo.milp.highs import HighsOptions, Request, solve_apart
from gscn_pyomo.runtime.clock import SecondsLeft

GAP = 0.02
_BRIEF: HighsOptions = {"threads": 1, "mip_max_nodes": 30, "mip_pscost_minreliable": 0}
_BRIEF |= {f"mip_heuristic_run_{name}": False for name in ("rins", "rens", "root_reduced_cost")}


def nearest_design(layout: Layout, wanted: np.ndarray, seconds_left: SecondsLeft) -> np.ndarray | None:
    """Values by column, with continuous flows. `wanted` is by site; with all of them, all that the rules allow open."""
    program, cost = layout.program, np.zeros(len(layout.program.cost))
    size = np.abs(program.cost[layout.site_columns])
    cost[layout.site_columns] = np.where(wanted[:-1], -1.0, 1.0) * (size / max(size.mean(), 1e-300) + GAP)
    program, unit, _, _ = scaled(replace(program.relaxed(layout.is_quantity), cost=cost, offset=0.0))
    found = solve_apart(Request(program, seconds_left, GAP, _BRIEF)).values
    return None if found is None else found * unit
