"""The `exact` method: continuous flows first, whose bound holds for whole units too, and those only if needed."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from gscn_pyomo.compiler.layout import Layout
from gscn_pyomo.compiler.program import Program
from gscn_pyomo.compiler.scaling import scaled
from gscn_pyomo.errors import ModelError
from gscn_pyomo.prmpa.arrays import Sites
from gscn_pyomo.solvers.board import Board
from gscn_pyomo.solvers.milp import NO_HEURISTICS, Request, solve_apart
from gscn_pyomo.solvers.options import Options
from gscn_pyomo.solvers.other_solver import solve_with
from gscn_pyomo.solvers.settlement import Settler
from gscn_pyomo.solvers.strengthening import strengthened
from gscn_pyomo.solvers.whole_units import complete

ROOM_FOR_ROUNDING = 0.05  # of the gap
WHOLE_UNIT_SECONDS = 20  # if the user sets no goal: with fractional recipes, that proof may never end


def _in_moderate_units(program: Program) -> tuple[Program, np.ndarray, float]:
    """Presolve cannot rescale integer flows, so that is done once they are relaxed. Unit costs stay as they are."""
    program, column_unit, _, _ = scaled(program)
    rescaled = column_unit[(column_unit != 1) & (program.cost != 0)]
    cost_unit = float(np.quantile(rescaled, 0.5, method="lower")) if len(rescaled) > len(column_unit) / 4 else 1.0
    return replace(program, cost=program.cost / cost_unit, offset=program.offset / cost_unit), column_unit, cost_unit


class Prover:
    def __init__(self, layout: Layout, options: Options, board: Board, as_written: bool = False) -> None:
        """`as_written` leaves out all that we would add to the rows."""
        self.layout, self.options, self.board, self._as_written = layout, options, board, as_written
        self.name = options.solver or "HiGHS"
        self.outdated: Callable[[], bool] = bool  # true stops a run
        self._give_up_at = math.inf
        self._settler = Settler(layout)

    def prove(self, sites: Sites | None = None, cutoff: float = math.inf, **highs_options: Any) -> None:
        """Close the gap. `sites` may fix decisions whose other choice costs at least `cutoff`."""
        board, gap = self.board, self.options.proof_gap
        whole = self.layout.program if self._as_written else strengthened(self.layout, sites or self.layout.sites)
        highs_options = {"threads": self.options.thread_count, "random_seed": self.options.seed % 2**31} | highs_options
        # Once purchases and production are whole, product lanes mostly follow, so they are the last to be forced.
        stages = [whole.integer & ~self.layout.is_flow, whole.integer & ~self.layout.is_product_lane, whole.integer]
        for integer in {each.tobytes(): each for each in stages}.values():
            if integer.sum() > stages[0].sum():
                board.note(f"Rounding to whole units left the gap open, so {self.name} went on with integer flows.")
                highs_options = {name: value for name, value in highs_options.items() if name not in NO_HEURISTICS}
                if board.best and self.options.gap is None and self.options.time_limit is None:
                    self._give_up_at = min(self._give_up_at, board.elapsed() + WHOLE_UNIT_SECONDS)
            room = 0 if integer.sum() == whole.integer.sum() else ROOM_FOR_ROUNDING
            status = self._run(replace(whole, integer=integer), gap * (1 - room), cutoff, highs_options)
            if board.elapsed() >= self._give_up_at:
                board.note(
                    "Only the cost of whole units is left in doubt. Give a gap or a time limit to search longer."
                )
            if status != "optimal" or board.proved(gap):
                return

    def find_any(self) -> None:
        """Stop at the first design, or at the proof that there is none."""
        board, whole = self.board, strengthened(self.layout, self.layout.sites)
        for program in (replace(whole, integer=whole.integer & ~self.layout.is_flow), whole):
            if board.best is None and not board.infeasible:
                self._run(program, 1.0, math.inf, {"threads": 1}, first_only=True)

    def refute(self) -> None:
        """Prove infeasibility if the LP relaxation shows it; this never supplies a design."""
        program = strengthened(self.layout, self.layout.sites)
        relaxation = program.without_costs().relaxed(program.integer)
        request = Request(scaled(relaxation).program, self.board.seconds_left, 1.0, {"threads": 1})
        self.board.infeasible = solve_apart(request).status == "infeasible"

    def _run(
        self, program: Program, gap: float, cutoff: float, highs_options: dict[str, Any], first_only: bool = False
    ) -> str:
        board = self.board
        if board.seconds_left() <= 0:
            return "stopped"
        program, column_unit, cost_unit = _in_moderate_units(program)
        start = board.best.values / column_unit if board.best else None
        if start is not None:  # sites that cost nothing are held open, even if the design leaves them idle
            start = np.clip(start, program.lower, program.upper)
        incumbents = board.statistics.setdefault("milp_incumbents", [])

        def seconds_left() -> float:
            done = board.best is not None if first_only else board.proved(self.options.proof_gap)
            return 0.0 if done or self.outdated() or board.elapsed() >= self._give_up_at else board.seconds_left()

        def on_design(values: np.ndarray) -> None:
            incumbents.append(self.layout.program.objective(values * column_unit))
            self.adopt(values * column_unit)

        request = Request(program, seconds_left, gap, highs_options, start, on_design)
        request.on_bound = lambda bound: board.raise_bound(min(bound * cost_unit, cutoff), self.name)
        engine = partial(solve_with, self.options.solver) if self.options.solver else solve_apart
        status = engine(request).status
        if status.startswith("unbounded"):
            status = engine(Request(program.without_costs(), seconds_left, 1.0)).status
            if status == "optimal":
                raise ModelError("the objective is unbounded. Give bounds to the variables that you added.")
        board.infeasible |= status == "infeasible" and board.best is None
        if status.startswith("failed"):
            board.note(f"{self.name} {status}.")
        return status

    def adopt(self, values: np.ndarray) -> None:
        """Turn an answer with continuous or slightly inexact flows into a design."""
        layout, board = self.layout, self.board
        if layout.program.objective(values) >= board.cost - 1e-9 * abs(board.cost):
            return
        if not layout.program.integer[layout.is_flow].any():
            values = np.where(np.abs(values - np.round(values)) < 1e-9, np.round(values), values)
        board.offer(layout, values)
        choices = layout.user_columns[layout.program.integer[layout.user_columns]]
        decided = choices, np.round(values[choices])
        settled = self._settler.settle(layout.design_of(values), values > 0, board.seconds_left, decided, insist=True)
        if settled and settled.feasible:
            complete(self._settler, settled, board, board.seconds_left)
