"""From a fixed-site LP to a design in whole units. HiGHS chokes on wide integers, so it gets a narrow box."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gscn_pyomo.compiler.layout import Layout
from gscn_pyomo.compiler.program import Program
from gscn_pyomo.milp.assignment_dive import dive
from gscn_pyomo.milp.fixed_sites import TOLERANCE, Decided, FixedSiteLp, Flows
from gscn_pyomo.milp.highs import NO_HEURISTICS, HighsOptions, Request, solve_apart, solve_here
from gscn_pyomo.runtime.clock import SecondsLeft
from gscn_pyomo.runtime.state import Design, SolveState


class Box(NamedTuple):
    width: int  # units either way from the LP's flows
    spare_lanes: int  # unused ones that it also holds, for each flow problem
    options: HighsOptions


class Tuning(NamedTuple):
    boxes: tuple[Box, ...] = (
        Box(
            8,
            200,
            NO_HEURISTICS | {"mip_max_nodes": 200, "mip_allow_restart": False, "mip_find_analytic_centre": False},
        ),
        Box(320, 4000, {"mip_max_nodes": 500}),  # for the rare design that the first holds nothing for
    )
    box_gap: float = 1e-6
    largest_in_process: int = 20_000  # columns; on more, HiGHS may overrun its limit
    choice_gap: float = 1e-4
    loss_to_accept: float = 0.3  # of the way from the bound to a design's LP; a dive that loses more is polished
    spare_lanes_per_node: int = 2  # when the user's integers are decided


TUNING = Tuning()
_SHORT_SEARCH: HighsOptions = {  # many designs each get one
    "threads": 1,
    "mip_max_nodes": 400,
    "mip_allow_restart": False,
    "mip_pscost_minreliable": 0,
    **{f"mip_heuristic_run_{name}": False for name in ("rins", "root_reduced_cost", "feasibility_jump")},
    "mip_allow_cut_separation_at_nodes": False,
}


def complete(
    lp: FixedSiteLp, flows: Flows, state: SolveState, seconds_left: SecondsLeft, cutoff: float = np.inf
) -> Design | None:
    """Offer the best design with these sites that is found, if it may beat `cutoff`."""
    layout = lp.layout
    if _fractional(flows.values[layout.own_integers]).any():
        chosen = _decide_own_integers(layout, flows, state, seconds_left, cutoff)
        if chosen is None:
            return None
        again = solve_flows_for(lp, chosen, state.seconds_left)
        if again is None:
            return state.offer(layout, chosen)
        flows = again
    is_whole = not _fractional(flows.values[layout.program.integer]).any()
    if is_whole and (design := state.offer(layout, flows.values, flows.duals)):
        return design
    for box in TUNING.boxes:
        values = _round_in_box(layout, flows, box, state.seconds_left)
        if values is not None and (design := state.offer(layout, values, flows.duals)):
            return design
    return None


def solve_flows_for(
    lp: FixedSiteLp, values: np.ndarray, seconds_left: SecondsLeft, integers: np.ndarray | None = None
) -> Flows | None:
    """The best flows for the sites in `values` and these integers, by default the user's; None if there are none."""
    layout = lp.layout
    integers = layout.own_integers if integers is None else integers
    decided = Decided(integers, np.round(values[integers]))
    flows, _ = lp.solve(layout.design_of(values), values > 0, seconds_left, decided)
    return flows if flows and flows.feasible else None


def _fractional(values: np.ndarray) -> np.ndarray:
    return np.abs(values - np.round(values)) > TOLERANCE


def _decide_own_integers(
    layout: Layout, flows: Flows, state: SolveState, seconds_left: SecondsLeft, cutoff: float
) -> np.ndarray | None:
    """By a short MILP, with the sites fixed and the flows continuous."""
    program = layout.program.relaxed(layout.is_quantity)
    values = np.where(flows.free, 0, flows.values)
    found: list[np.ndarray] = []
    is_first = cutoff == np.inf

    def clock() -> float:
        """A first design is worth waiting for."""
        return state.seconds_left() if is_first and not found else seconds_left()

    few_lanes = TUNING.spare_lanes_per_node * len(layout.graph.demand)
    dived = None if layout.has_counts else _dive_from(program, values, np.flatnonzero(flows.free), clock)
    if dived is not None:
        cost, lowest = program.objective(dived), flows.cost
        if is_first or cost - lowest < TUNING.loss_to_accept * (lowest - state.bound):
            return dived
        few_lanes = int(np.count_nonzero(dived[layout.own_integers] > 0.5))
        flows = flows._replace(values=np.maximum(flows.values, dived))
    for spare_lanes in (few_lanes, len(values)) if is_first else (few_lanes,):
        free = _promising(layout, flows, spare_lanes)
        options = _SHORT_SEARCH | {"objective_bound": cutoff}
        start = None if dived is None else dived[free]
        request = Request(program.around(values, free), clock, TUNING.choice_gap, options, start, found.append)
        if (answer := solve_apart(request).values) is not None:
            values[free] = answer
            return values if dived is None else min(values, dived, key=program.objective)
    return dived


def _dive_from(program: Program, fixed: np.ndarray, free: np.ndarray, seconds_left: SecondsLeft) -> np.ndarray | None:
    answer = dive(program.around(fixed, free), seconds_left)
    if answer is None:
        return None
    values = fixed.copy()
    values[free] = answer
    return values


def _promising(layout: Layout, flows: Flows, spare_lanes: int) -> np.ndarray:
    """The free columns, but of the unused lanes and assignments only those with the lowest reduced cost."""
    kept = flows.free & ((flows.values > TOLERANCE) | ~(layout.is_lane | layout.is_assignment))
    unused = np.flatnonzero(flows.free & ~kept)
    kept[unused[np.argsort(flows.reduced_cost[unused], kind="stable")[:spare_lanes]]] = True
    return np.flatnonzero(kept)


def _round_in_box(layout: Layout, flows: Flows, box: Box, seconds_left: SecondsLeft) -> np.ndarray | None:
    """Parts that no row joins, such as demand cases, are rounded one by one."""
    program = layout.program
    values = program.snapped(flows.values)
    columns = _promising(layout, flows, box.spare_lanes * layout.case_count)
    part_of = program.around(values, columns).rows.components(len(columns))
    needs_rounding = _fractional(flows.values[columns]) & program.integer[columns]
    parts = np.unique(part_of[needs_rounding] if needs_rounding.any() else part_of)
    for part in parts:
        free = columns[part_of == part]
        changes = program.around(values, free)
        width = np.where(changes.integer, box.width, np.inf)
        changes = replace(changes, lower=np.maximum(changes.lower, -width), upper=np.minimum(changes.upper, width))
        engine = solve_here if len(free) <= TUNING.largest_in_process else solve_apart
        outcome = engine(Request(changes, seconds_left, TUNING.box_gap / len(parts), box.options))
        if outcome.values is None:
            return None
        values[free] += outcome.values
    return values
