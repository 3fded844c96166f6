"""A program with a slope in the place of each cost in steps, and the way back to true prices."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from gscn_pyomo.compiler.compressed import Compressed
from gscn_pyomo.compiler.presolving.rewriting import substituted
from gscn_pyomo.compiler.program import TOLERANCE, Program
from gscn_pyomo.compiler.recognition.groups import least_by, marked
from gscn_pyomo.compiler.recognition.terms import normal_form
from gscn_pyomo.compiler.steps.finding import Steps

NO_STEPS = np.zeros(0, bool)


class Slopes(NamedTuple):
    loads: np.ndarray  # those that are paid for each full one
    curves: np.ndarray  # the cost of a unit


class Straightener:
    def __init__(self, program: Program, steps: Steps) -> None:
        self.program, self.steps, self.normal = program, steps, normal_form(program)
        most = np.minimum(program.upper, self.normal.held_by_rows())
        self._most_loads, curves = steps.loads.flows.dot(most), steps.curves
        self._highest = -least_by(curves.curve, -curves.high, len(curves.link))
        self._most = np.minimum(curves.flows.dot(most), self._highest)

    @property
    def is_charge(self) -> np.ndarray:
        """By load: one is all that its lane can ever need."""
        return self._most_loads <= 1 + TOLERANCE

    def least_slopes(self) -> Slopes:
        """No amount that a step can reach costs less than these say."""
        curves, most = self.steps.curves, self._most[self.steps.curves.curve]
        ends = np.where(curves.charge >= 0, np.minimum(curves.high, most), curves.low)
        average = curves.rate + curves.charge / ends.clip(TOLERANCE)
        average = least_by(curves.curve, np.where(curves.low <= most + TOLERANCE, average, np.inf), len(curves.link))
        return Slopes(1 / self._most_loads.clip(1e-9, 1), np.where(np.isfinite(average), average, 0.0))

    def likely_slopes(self, values: np.ndarray) -> Slopes:
        """A step in use has its average cost. Any other has that of a customer's whole demand, or of a usual load."""
        (loads, curves), least = self.steps, self.least_slopes()
        full, quantity = loads.flows.dot(values), curves.flows.dot(values)
        is_used, is_capped = full > TOLERANCE, np.isfinite(self._most_loads)
        paid = loads.needed(values, self.program)
        usual = paid[is_used & ~is_capped].sum() / max(full[is_used & ~is_capped].sum(), TOLERANCE)
        full = np.where(is_used, full, self._most_loads).clip(1e-9, 1e9)
        of_loads = np.where(is_used | is_capped, np.ceil(full - 1e-9).clip(1) / full, max(usual, 1.0))
        quantity = np.where(quantity > TOLERANCE, quantity, self._most).clip(TOLERANCE)
        return Slopes(of_loads, np.maximum(curves.cost(quantity) / quantity, least.curves))

    def straightened(self, slopes: Slopes, guarded: np.ndarray = NO_STEPS) -> Program:
        """The steps' columns stay, fixed at 0. The `guarded` steps keep their top, and any site that they need."""
        loads, columns = self.steps.loads, len(self.program.cost)
        counts = sparse.csr_array(
            (slopes.loads, (loads.column, np.arange(len(loads.column)))), (columns, len(loads.column))
        )
        change = sparse.diags_array(1.0 * ~marked(self.steps.columns, columns)) + counts @ loads.flows.matrix(columns)
        straight = replace(substituted(self._without_own_rows(), change), cost=self.rates(slopes))
        return straight.with_rows(*self._guards(np.flatnonzero(guarded)))

    def rates(self, slopes: Slopes) -> np.ndarray:
        """By column: its own cost, and its share of the steps that it is in."""
        cost, columns = self.program.cost, len(self.program.cost)
        shares = self.steps.flows.combine(np.r_[slopes.loads * cost[self.steps.loads.column], slopes.curves], columns)
        return np.where(marked(self.steps.columns, columns), 0.0, cost + shares)

    def with_sums(self) -> Program:
        """Every step is guarded, and its sum is one of the last rows, which have no sides."""
        flows = self.steps.flows
        guarded = self._without_own_rows().with_rows(*self._guards(np.arange(len(flows.counts()))))
        return guarded.with_rows(flows, -np.inf, np.inf)

    def _without_own_rows(self) -> Program:
        program, (loads, curves) = self.normal, self.steps
        is_own = program.rows.holds_any(marked(np.r_[curves.chosen, curves.amount], len(program.cost)))
        is_own[loads.row] = True
        return program.without_rows(is_own)

    def _guards(self, steps: np.ndarray) -> tuple[Compressed, float, np.ndarray]:
        """A sum is at most its highest, times whatever allows a piece."""
        (loads, curves), program = self.steps, self.normal
        of_loads, of_curves = steps[steps < len(loads.row)], steps[steps >= len(loads.row)] - len(loads.row)
        choices = program.rows.take(curves.choice[of_curves])
        sites, highest, flows = choices.where(choices.value < 0), self._highest[of_curves], curves.flows.take(of_curves)
        line, index = np.r_[flows.lines(), sites.lines()], np.r_[flows.index, sites.index]
        rows = Compressed.from_terms(line, index, np.r_[flows.value, -highest[sites.lines()]], len(of_curves))
        sides = np.r_[program.upper[loads.column[of_loads]], np.where(sites.counts(), 0.0, highest)]
        return loads.flows.take(of_loads).stacked_on(rows), -np.inf, sides

    def restored(self, values: np.ndarray) -> np.ndarray:
        """With the fewest loads and the cheapest bands for these flows."""
        (loads, curves), values = self.steps, values.copy()
        values[self.steps.columns] = 0
        values[loads.column] = loads.needed(values, self.program)
        quantity = curves.flows.dot(values)
        piece = curves.cheapest(quantity)[is_used := quantity > TOLERANCE]
        values[curves.chosen[piece]], values[curves.amount[piece]] = 1, quantity[is_used] / curves.unit[piece]
        return values

    def overrun(self, values: np.ndarray) -> np.ndarray:
        """By step: whether these flows break what a guard would keep."""
        rows, _, sides = self._guards(np.arange(len(self.steps.loads.row) + len(self.steps.curves.link)))
        return rows.dot(values) > sides + TOLERANCE
