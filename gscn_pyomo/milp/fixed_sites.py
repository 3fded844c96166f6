"""The fixed-site LP: the true cost of the flows once the sites are chosen, over the few lanes that can matter."""

import math
from typing import NamedTuple

import highspy
import numpy as np

from gscn_pyomo.compiler.compressed import Compressed
from gscn_pyomo.compiler.layout import Layout
from gscn_pyomo.milp import highs_worker
from gscn_pyomo.runtime.clock import SecondsLeft

TOLERANCE = 1e-7  # HiGHS's own, for rows and for reduced costs


class Tuning(NamedTuple):
    breach_price: float = 20  # times the cost of a typical design, for breaking a side row by its own size
    dear_share: float = 0.9  # the quantile of unit costs that a typical design is priced at
    lanes_on_a_path: int = 4
    spare_columns: int = 200  # that enter in one round, beyond one for each row


TUNING = Tuning()


class Decided(NamedTuple):
    """Further columns that are fixed along with the sites."""

    columns: np.ndarray
    values: np.ndarray


class Flows(NamedTuple):
    cost: float  # a lower bound for these sites, in whole units too
    values: np.ndarray
    duals: np.ndarray
    reduced_cost: np.ndarray
    free: np.ndarray  # by column: neither decided nor cut off by a closed site
    feasible: bool

    def promising(self, layout: Layout, spare_lanes: int) -> np.ndarray:
        """The free columns, but of the unused lanes and assignments only those with the lowest reduced cost."""
        kept = self.free & ((self.values > TOLERANCE) | ~(layout.is_lane | layout.is_assignment))
        unused = np.flatnonzero(self.free & ~kept)
        kept[unused[np.argsort(self.reduced_cost[unused], kind="stable")[:spare_lanes]]] = True
        return np.flatnonzero(kept)


class FixedSiteLp:
    """Side rows are elastic, so that sites which cannot keep them still return multipliers that say why."""

    def __init__(self, layout: Layout) -> None:
        self.layout = layout
        program, rows = layout.program, layout.priced_rows
        has_floor, has_ceiling = np.isfinite([program.row_lower[rows], program.row_upper[rows]])
        signs = np.r_[np.ones(has_floor.sum()), -np.ones(has_ceiling.sum())]
        self._breaches = Compressed.one_entry_each(np.r_[rows[has_floor], rows[has_ceiling]], signs)
        size = self._row_sizes()
        self._breach_cost = self._cost_of_a_typical_breach() / np.r_[size[has_floor], size[has_ceiling]]

    def _row_sizes(self) -> np.ndarray:
        """By side row: its largest term, for a typical demand."""
        layout, program = self.layout, self.layout.program
        typical = np.where(
            layout.is_flow, layout.unit / layout.column_unit, np.clip(program.upper - program.lower, 1, layout.unit)
        )
        rows = program.rows.take(layout.priced_rows)
        return np.maximum(rows.reduce(np.maximum, np.abs(rows.value) * typical[rows.index]), 1e-9)

    def _cost_of_a_typical_breach(self) -> float:
        graph = self.layout.graph
        unit_costs, fixed_costs = np.split(np.abs(graph.cost), [graph.first_site])
        dear = np.quantile(unit_costs, TUNING.dear_share) if len(unit_costs) else 0.0
        design_cost = TUNING.lanes_on_a_path * dear * (self.layout.volume + 1) + fixed_costs.sum() + 1e-6
        customers = int(np.count_nonzero(graph.demand)) or 1
        return TUNING.breach_price * design_cost / math.sqrt(customers)

    def solve(
        self,
        design: np.ndarray,
        likely: np.ndarray,
        seconds_left: SecondsLeft,
        decided: Decided | None = None,
        to_beat: float = math.inf,
    ) -> tuple[Flows | None, bool]:
        """The flows, and whether it is proved that none keep the rows. `likely` marks columns that can carry all.

        Flows that cost less than `to_beat` break a side row only if it cannot be kept.
        """
        flows = kept = self._outcome(design, likely, seconds_left, decided, most_breach=math.inf)
        if isinstance(flows, Flows) and not flows.feasible and flows.cost < to_beat:  # the breach was too cheap
            kept = self._outcome(design, likely, seconds_left, decided, most_breach=0.0)
        return next((each for each in (kept, flows) if isinstance(each, Flows)), None), kept == "infeasible"

    def _outcome(
        self,
        design: np.ndarray,
        likely: np.ndarray,
        seconds_left: SecondsLeft,
        decided: Decided | None,
        most_breach: float,
    ) -> Flows | str:
        """Without flows it gives HiGHS's status, which is "infeasible" only if no lane was left out."""
        layout = self.layout
        free, values = layout.open_columns(design), layout.program.at_rest()
        values[layout.site_columns] = design[:-1]
        if decided is not None:
            free[decided.columns] = False
            values[decided.columns] = decided.values
        values[free] = 0
        return self._generate_columns(values, free, likely, seconds_left, most_breach)

    def _generate_columns(
        self, fixed: np.ndarray, free: np.ndarray, likely: np.ndarray, seconds_left: SecondsLeft, most_breach: float
    ) -> Flows | str:
        """Start from the likely lanes, and add those whose reduced cost is negative until there are none."""
        program = self.layout.program
        highs = self._without_flows(fixed, most_breach)
        if highs is None:
            return "failed"
        may_wait = self.layout.is_product_lane & ~likely
        added = entering = np.flatnonzero(free & ~may_wait)
        waiting = np.flatnonzero(free & may_wait)
        waiting_columns, still_waiting = program.columns.take(waiting), np.ones(len(waiting), bool)
        while True:
            status = self._run_with(highs, entering, seconds_left)
            if status == "optimal":
                duals = np.array(highs.getSolution().row_dual)
                margin = program.cost[waiting] - waiting_columns.dot(duals)
                gaining = np.flatnonzero(margin < -1e-9 * np.abs(program.cost[waiting]) - TOLERANCE)
                best = gaining[np.argsort(margin[gaining], kind="stable")[: TUNING.spare_columns + len(duals)]]
                best = best[still_waiting[best]]
            elif status != "stopped" and still_waiting.any():  # the likely lanes were not enough
                best = np.flatnonzero(still_waiting)
            else:
                return status
            if not len(best):
                break
            still_waiting[best] = False
            entering = waiting[best]
            added = np.r_[added, entering]

        solution, breaches = highs.getSolution(), len(self._breach_cost)
        found = np.array(solution.col_value)
        values, reduced_cost = fixed.copy(), np.zeros(len(fixed))
        values[added] = found[breaches + 1 :]
        reduced_cost[waiting] = margin
        reduced_cost[added] = np.array(solution.col_dual)[breaches + 1 :]
        feasible = bool(found[:breaches].max(initial=0) <= TOLERANCE)
        return Flows(highs.getInfo().objective_function_value, values, duals, reduced_cost, free, feasible)

    def _without_flows(self, fixed: np.ndarray, most_breach: float) -> highspy.Highs | None:
        """The rows, with a column for each breach and one idle column, as HiGHS will not run an empty LP."""
        program = self.layout.program
        activity = program.columns.combine(fixed, len(program.row_lower))
        count = len(self._breach_cost) + 1
        job = {
            "cost": np.r_[self._breach_cost, 0.0],
            "offset": program.objective(fixed),
            "lower": np.zeros(count),
            "upper": np.full(count, most_breach),
            "integer": np.zeros(count),
            "row_lower": program.row_lower - activity,
            "row_upper": program.row_upper - activity,
            "matrix": self._breaches.stacked_on(Compressed.empty(1)),
            "options": {},
        }
        highs = highs_worker.new_highs()
        try:
            highs_worker.load(highs, job, by_column=True)
        except highs_worker.HighsError:
            return None
        return highs

    def _run_with(self, highs: highspy.Highs, entering: np.ndarray, seconds_left: SecondsLeft) -> str:
        program = self.layout.program
        columns = program.columns.take(entering)
        bounds = program.lower[entering], program.upper[entering]
        highs.addCols(len(entering), program.cost[entering], *bounds, len(columns.index), *columns)
        return highs_worker.run_for(highs, seconds_left())
