"""The true cost of the flows once the sites are chosen: an LP over the few lanes that can matter."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from gscn_pyomo.compiler.layout import Layout
from gscn_pyomo.compiler.recognition import Kind
from gscn_pyomo.compiler.sparse import Compressed
from gscn_pyomo.solvers import highs_worker

BREACH_PRICE = 20  # times the cost of a typical design, for breaking a side row by its own size


class Settlement(NamedTuple):
    cost: float  # a lower bound for these sites, in whole units too
    values: np.ndarray
    duals: np.ndarray
    reduced_cost: np.ndarray
    free: np.ndarray  # by column: neither decided nor cut off by a closed site
    feasible: bool


class Settler:
    """Side rows are elastic, so that sites which cannot keep them still return prices that say why."""

    def __init__(self, layout: Layout) -> None:
        self.layout = layout
        program, graph = layout.program, layout.graph
        self._at_rest = np.clip(0.0, program.lower, program.upper)
        reach = np.where(layout.is_flow, layout.unit, np.clip(program.upper - program.lower, 1, layout.unit))
        rows = program.rows.take(layout.priced_rows)
        size = np.maximum(rows.reduce(np.maximum, np.abs(rows.value) * reach[rows.index]), 1e-9)
        costs = np.abs(graph.cost)
        per_unit = np.quantile(costs[: graph.first_site], 0.9) if graph.first_site else 0.0
        typical = 4 * per_unit * (graph.demand.sum() + 1) + costs[graph.first_site :].sum() + 1e-6
        under, over = np.isfinite([program.row_lower[layout.priced_rows], program.row_upper[layout.priced_rows]])
        row = np.r_[layout.priced_rows[under], layout.priced_rows[over]]
        self._elastic = Compressed(np.arange(len(row) + 1), row, np.r_[np.ones(under.sum()), -np.ones(over.sum())])
        customers = int(np.count_nonzero(graph.demand)) or 1
        self._elastic_cost = BREACH_PRICE * typical / math.sqrt(customers) / np.r_[size[under], size[over]]
        self._surplus_nodes = [
            graph.tail[graph.first_gate + i] for i, g in enumerate(layout.gates) if g.kind == Kind.SURPLUS
        ]

    def open_columns(self, design: np.ndarray) -> np.ndarray:
        layout, graph = self.layout, self.layout.graph
        gate_open = design[graph.site]
        shut_nodes = np.zeros(len(graph.demand), bool)
        shut_nodes[graph.tail[graph.first_gate :][~gate_open]] = True
        shut_nodes[[0, *self._surplus_nodes]] = False
        shut_nodes &= graph.demand == 0
        usable = np.ones(len(layout.column), bool)
        usable[: graph.first_gate] = gate_open[layout.lane_gate] & ~shut_nodes[graph.head[: graph.first_gate]]
        usable[graph.first_gate : graph.first_site] = gate_open
        usable[graph.first_site : graph.first_site + len(design)] = False
        return usable[layout.item] & (layout.program.lower < layout.program.upper)

    def settle(
        self,
        design: np.ndarray,
        likely: np.ndarray,
        seconds_left: Callable[[], float],
        decided: tuple[np.ndarray, np.ndarray] | None = None,
        insist: bool = False,
    ) -> Settlement | None:
        """`likely` marks columns that can carry all demand; `decided` fixes further columns at values.

        With `insist`, a side row is broken only if it cannot be kept. None if time ran out or the LP has no optimum.
        """
        settled = self._solve(design, likely, seconds_left, decided, elastic=True)
        if insist and settled and not settled.feasible:  # keeping the rows may cost more than breaking them
            return self._solve(design, likely, seconds_left, decided, elastic=False) or settled
        return settled

    def _solve(
        self,
        design: np.ndarray,
        likely: np.ndarray,
        seconds_left: Callable[[], float],
        decided: tuple[np.ndarray, np.ndarray] | None,
        elastic: bool,
    ) -> Settlement | None:
        layout, program = self.layout, self.layout.program
        free, values = self.open_columns(design), self._at_rest.copy()
        values[layout.site_columns] = design[:-1]
        if decided is not None:
            free[decided[0]], values[decided[0]] = False, decided[1]
        values[free] = 0
        chosen = np.flatnonzero(free & (likely | ~layout.is_product_lane))
        waiting, breaches = np.flatnonzero(free & layout.is_product_lane & ~likely), len(self._elastic_cost)
        activity = program.columns.combine(values, len(program.row_lower))
        job = {
            "cost": np.r_[self._elastic_cost, 0.0],  # one idle column, as HiGHS will not run an empty LP
            "offset": program.objective(values),
            "lower": np.zeros(breaches + 1),
            "upper": np.full(breaches + 1, math.inf if elastic else 0.0),
            "integer": np.zeros(breaches + 1),
            "row_lower": program.row_lower - activity,
            "row_upper": program.row_upper - activity,
            "matrix": (np.r_[self._elastic.start, breaches], *self._elastic[1:]),
            "options": {},
        }
        highs, entering, outside = highs_worker.new_highs(), chosen, program.columns.take(waiting)
        try:
            highs_worker.load(highs, job, by_column=True)
        except highs_worker.HighsError:
            return None
        while True:
            columns = program.columns.take(entering)
            highs.addCols(
                len(entering),
                program.cost[entering],
                program.lower[entering],
                program.upper[entering],
                len(columns.index),
                *columns,
            )
            highs.setOptionValue("time_limit", highs.getRunTime() + max(seconds_left(), 1e-3))
            highs.run()
            if highs_worker.status_of(highs) == "optimal":
                solution = highs.getSolution()
                duals = np.array(solution.row_dual)
                margin = program.cost[waiting] - outside.dot(duals)
                best = np.flatnonzero(margin < -1e-9 * np.abs(program.cost[waiting]) - 1e-7)
                best = best[np.argsort(margin[best], kind="stable")[: 200 + len(duals)]]
                best = best[~np.isin(waiting[best], chosen)]
            elif highs_worker.status_of(highs) != "stopped" and not np.isin(waiting, chosen).all():
                best = np.flatnonzero(~np.isin(waiting, chosen))
            else:
                return None
            if not len(best):
                break
            entering = waiting[best]
            chosen = np.r_[chosen, entering]
        found, reduced_cost = np.array(solution.col_value), np.zeros(len(values))
        reduced_cost[waiting] = margin
        values[chosen], reduced_cost[chosen] = (found[breaches + 1 :], np.array(solution.col_dual)[breaches + 1 :])
        feasible = bool(found[:breaches].max(initial=0) <= 1e-7)
        return Settlement(highs.getInfo().objective_function_value, values, duals, reduced_cost, free, feasible)
