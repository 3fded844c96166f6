"""From a fixed-site LP to a design in whole units. HiGHS chokes on wide integers, so it gets a narrow box."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gscn_pyomo.compiler.layout import Layout
from gscn_pyomo.milp.assignments import assign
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


TUNING = Tuning()


def complete(
    lp: FixedSiteLp, flows: Flows, state: SolveState, seconds_left: SecondsLeft, cutoff: float = np.inf
) -> Design | None:
    """Offer the best design with these sites that is found, if it may beat `cutoff`."""
    layout = lp.layout
    if _fractional(flows.values[layout.is_assignment]).any():
        chosen = assign(layout, flows, state, seconds_left, cutoff)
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
    """The best flows for the sites in `values` and these integers, by default its decisions; None if there are none."""
    layout = lp.layout
    integers = np.flatnonzero(layout.is_decision) if integers is None else integers
    decided = Decided(integers, np.round(values[integers]))
    flows, _ = lp.solve(layout.design_of(values), values > 0, seconds_left, decided)
    return flows if flows and flows.feasible else None


def _fractional(values: np.ndarray) -> np.ndarray:
    return np.abs(values - np.round(values)) > TOLERANCE


def _round_in_box(layout: Layout, flows: Flows, box: Box, seconds_left: SecondsLeft) -> np.ndarray | None:
    """Parts that no row joins, such as demand cases, are rounded one by one."""
    program = layout.program
    values = program.snapped(flows.values)
    columns = flows.promising(layout, box.spare_lanes * layout.case_count)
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
