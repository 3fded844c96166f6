"""The program at true prices, and the best design that is known in its terms."""

import threading
from dataclasses import replace

import numpy as np

from gscn_pyomo.compiler.compiled import Compiled
from gscn_pyomo.compiler.program import Program
from gscn_pyomo.compiler.scaling import scaled
from gscn_pyomo.compiler.steps.finding import Steps
from gscn_pyomo.compiler.steps.straightening import Straightener
from gscn_pyomo.compiler.steps.surroundings import Surroundings
from gscn_pyomo.milp.highs import HighsOptions, Outcome, Request, solve_apart
from gscn_pyomo.runtime.clock import SecondsLeft
from gscn_pyomo.runtime.state import Design, SolveState

BOX = 3  # units either way, in which flows are made whole
GAP = 2e-5
_BRIEF: HighsOptions = {"mip_max_nodes": 50}


class TruePrices:
    def __init__(self, compiled: Compiled, steps: Steps, state: SolveState) -> None:
        self.compiled, self.state, self.program = compiled, state, compiled.rewritten
        self.straightener = Straightener(self.program, steps)
        least_rates = self.straightener.rates(self.straightener.least_slopes())
        self.sites = Surroundings(self.straightener.normal, steps, least_rates)
        self._with_continuous_flows = self.program.relaxed(self.sites.is_quantity)
        self._known: tuple[Design | None, np.ndarray | None] = None, None
        self._lock = threading.Lock()

    @property
    def best(self) -> np.ndarray | None:
        with self._lock:
            if (design := self.state.incumbent) is not self._known[0] and design:
                self._known = design, self.program.snapped(self.compiled.presolved.in_rewritten_terms(design.values))
            return self._known[1]

    def offer(self, values: np.ndarray) -> bool:
        """True if it is a design, whether the best or not. Its steps get their cheapest values first."""
        presolved, layout = self.compiled.presolved, self.compiled.layout
        candidates = (self.straightener.restored(values), values)
        return any(self.state.offer(layout, presolved.from_rewritten_terms(each)) for each in candidates)

    def solve(
        self,
        values: np.ndarray,
        free: np.ndarray,
        seconds_left: SecondsLeft,
        options: HighsOptions,
        is_a_design: bool = True,
    ) -> Outcome:
        """The best values for the marked columns, with continuous flows and then with whole ones."""
        program, is_whole_flow = self.program, self.sites.is_quantity & self.program.integer
        outcome = _solve_part(self._with_continuous_flows, values, free, seconds_left, options, is_a_design)
        if outcome.values is None or (is_a_design and program.objective(outcome.values) >= program.objective(values)):
            return outcome
        found = outcome.values
        if not is_whole_flow.any() and self.offer(found):
            return outcome
        # HiGHS's tolerance on a binary may also leave a trace of flow where there must be none.
        loads = self.straightener.steps.loads.column
        is_held, rounded = program.integer & ~is_whole_flow, program.snapped(found)
        lower = np.where(
            is_held, rounded, np.where(is_whole_flow, np.maximum(rounded - BOX, program.lower), program.lower)
        )
        upper = np.where(
            is_held, rounded, np.where(is_whole_flow, np.minimum(rounded + BOX, program.upper), program.upper)
        )
        upper[loads] = np.minimum(upper[loads] + is_whole_flow.any(), program.upper[loads])
        boxed = _solve_part(
            replace(program, lower=lower, upper=upper), rounded, free, self.state.seconds_left, options | _BRIEF, False
        )
        is_offered = boxed.values is not None and self.offer(boxed.values)
        return replace(outcome, values=boxed.values if is_offered else None)


def _solve_part(
    program: Program,
    values: np.ndarray,
    free: np.ndarray,
    seconds_left: SecondsLeft,
    options: HighsOptions,
    is_a_design: bool,
) -> Outcome:
    columns, fixed = np.flatnonzero(free), np.where(free, 0.0, values)
    part, unit, _, _ = scaled(program.around(fixed, columns))
    outcome = solve_apart(Request(part, seconds_left, GAP, options, values[columns] / unit if is_a_design else None))
    if outcome.values is not None:
        fixed[columns] = outcome.values * unit
        outcome.values = program.snapped(fixed)
    return outcome
