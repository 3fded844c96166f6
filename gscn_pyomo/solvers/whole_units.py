"""From a settled LP to a design in whole units. HiGHS chokes on wide integers, so it gets a narrow box."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from gscn_pyomo.compiler.layout import Layout
from gscn_pyomo.solvers.board import Board, Design
from gscn_pyomo.solvers.milp import NO_HEURISTICS, HighsOptions, Request, solve_apart, solve_here
from gscn_pyomo.solvers.settlement import Settlement, Settler

BOX = 8  # units either way
SPARE_LANES = 200  # unused ones that the box also holds, for each case
PRECISION = 1e-6
LARGEST_IN_PROCESS = 20_000  # columns
_LEAN = NO_HEURISTICS | {"mip_max_nodes": 200, "mip_allow_restart": False, "mip_find_analytic_centre": False}
_QUICK: HighsOptions = {  # many designs each get a short search
    "threads": 1,
    "mip_max_nodes": 400,
    "mip_allow_restart": False,
    "mip_pscost_minreliable": 0,
    **{f"mip_heuristic_run_{name}": False for name in ("rins", "root_reduced_cost", "feasibility_jump")},
    "mip_allow_cut_separation_at_nodes": False,
}


def complete(
    settler: Settler, settled: Settlement, board: Board, seconds_left: Callable[[], float], cutoff: float = np.inf
) -> Design | None:
    """Offer the board the best design with these sites that is found, if it may beat `cutoff`."""
    layout, program = settler.layout, settler.layout.program
    choices = layout.user_columns[program.integer[layout.user_columns]]
    if _fractional(settled.values[choices]).any():
        chosen = _choose(settler, settled, board, seconds_left, cutoff)
        if chosen is None:
            return None
        decided = choices, np.round(chosen[choices])
        again = settler.settle(layout.design_of(chosen), chosen > 0, board.seconds_left, decided, insist=True)
        if again is None or not again.feasible:
            return board.offer(layout, chosen)
        settled = again
    if not _fractional(settled.values[program.integer]).any() and (
        design := board.offer(layout, settled.values, settled.duals)
    ):
        return design
    for box, spare in ((BOX, SPARE_LANES), (40 * BOX, 20 * SPARE_LANES)):
        values = _in_box(settler, settled, box, spare, board.seconds_left)
        if values is not None and (design := board.offer(layout, values, settled.duals)):
            return design
    return None


def _fractional(values: np.ndarray) -> np.ndarray:
    return np.abs(values - np.round(values)) > 1e-7


def _choose(
    settler: Settler, settled: Settlement, board: Board, seconds_left: Callable[[], float], cutoff: float
) -> np.ndarray | None:
    """Decide the user's integer variables, with the sites fixed and the flows continuous."""
    layout = settler.layout
    relaxed = replace(layout.program, integer=layout.program.integer & ~layout.is_flow)
    values = np.where(settled.free, 0, settled.values)
    options, found = _QUICK | {"objective_bound": cutoff}, list[np.ndarray]()

    def clock() -> float:
        return (
            seconds_left() if found or cutoff < np.inf else board.seconds_left()
        )  # a first design is worth waiting for

    for spare in (2 * len(layout.graph.demand), len(values)):
        free = _promising(layout, settled, spare)
        outcome = solve_apart(Request(relaxed.around(values, free), clock, 1e-4, options, on_design=found.append))
        if outcome.values is not None:
            values[free] = outcome.values
            return values
        if cutoff < np.inf:
            break
    return None


def _promising(layout: Layout, settled: Settlement, spare: int) -> np.ndarray:
    """The free columns, but of the unused lanes only those with the lowest reduced cost."""
    used = settled.free & ((settled.values > 1e-7) | (layout.item >= layout.graph.first_gate))
    unused = np.flatnonzero(settled.free & ~used)
    used[unused[np.argsort(settled.reduced_cost[unused], kind="stable")[:spare]]] = True
    return np.flatnonzero(used)


def _in_box(
    settler: Settler, settled: Settlement, box: int, spare: int, seconds_left: Callable[[], float]
) -> np.ndarray | None:
    layout, program = settler.layout, settler.layout.program
    values = program.snapped(settled.values)
    columns = _promising(layout, settled, spare * (len(layout.graph.first_of_case) - 1))
    whole = program.around(values, columns)
    label = whole.rows.components(len(columns))  # demand cases are rounded one by one
    off = _fractional(settled.values[columns]) & whole.integer
    groups = np.unique(label[off]) if off.any() else np.unique(label)
    for group in groups:
        free = columns[label == group]
        part = program.around(values, free)
        width = np.where(part.integer, box, np.inf)
        part = replace(part, lower=np.maximum(part.lower, -width), upper=np.minimum(part.upper, width))
        request = Request(part, seconds_left, PRECISION / len(groups), _LEAN if box == BOX else {"mip_max_nodes": 500})
        outcome = (solve_here if len(free) <= LARGEST_IN_PROCESS else solve_apart)(request)
        if outcome.values is None:
            return None
        values[free] += outcome.values
    return values
