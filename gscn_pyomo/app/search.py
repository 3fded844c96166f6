"""One case's solve, in rounds of growing length. Each ends in a verified design, which the page can show at once."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from gscn_pyomo.model.library import Formulation
from gscn_pyomo.network.data import Network
from gscn_pyomo.runtime.options import DEFAULT_GAP, Options
from gscn_pyomo.runtime.state import SolveState
from gscn_pyomo.solvers.progress import Progress
from gscn_pyomo.solvers.result import Result
from gscn_pyomo.solvers.session import Session
from gscn_pyomo.solvers.solving import apart_from_the_start

FIRST_LOOK = 0.25  # seconds, after which the first round ends as soon as it has a design
FIRST_ROUND, GROWTH = 1.0, 2.5
SECONDS = 60.0  # for a case, unless there is a time limit


class _Watch(Progress):
    def __init__(self, should_stop: Callable[[SolveState], bool]) -> None:
        super().__init__()
        self._should_stop = should_stop

    def update(self, state: SolveState, unit: float) -> None:
        super().update(state, unit)
        if self._should_stop(state):
            state.stopped_by_callback = state.interrupted = True


class Search:
    def __init__(self, network: Network, formulation: Formulation, method: str, options: dict[str, Any]) -> None:
        self.network, self._formulation, self._method = network, formulation, method
        self._options = Options.named(options)
        self._session: Session | None = None
        self._budget, self._next_round = self._options.time_limit or SECONDS, FIRST_ROUND
        self.best: Result | None = None
        self.fault = ""  # why there is no model
        self.seconds = 0.0
        self.is_stopped = False

    @property
    def has_design(self) -> bool:
        return self.best is not None and self.best.verified

    @property
    def has_ended(self) -> bool:
        is_proved = self.best is not None and self.best.status in ("optimal", "infeasible")
        return is_proved or self.is_stopped or bool(self.fault) or self.seconds >= 0.95 * self._budget

    def run_a_round(self, start: Result | None, is_called_off: Callable[[], bool]) -> None:
        """`start` is a neighbour's design, for the first."""
        session = self._session or Session(self._formulation.build(self.network))
        is_first, left = not self.has_design, self._budget - self.seconds

        def should_stop(state: SolveState) -> bool:
            has_shown_enough = is_first and state.cost < math.inf and state.elapsed() > FIRST_LOOK
            return has_shown_enough or self.is_stopped or is_called_off()

        options = replace(self._options, time_limit=left if is_first else min(self._next_round, left))
        start = self.best if self.has_design else start
        if start and start.network and not start.network._has_the_style_of(self.network):
            start = None  # the edits took the article's tables to general ones
        found = session._run(self._method, options, _Watch(should_stop), start).result
        self.seconds += found.seconds["solve"]
        self._next_round *= 1 if is_first or is_called_off() else GROWTH
        self.best = self._with_best_bound(found)
        self._session = None if self.has_ended else session

    def _with_best_bound(self, found: Result) -> Result:
        """Each round proves its own bound, and that of an earlier one still holds."""
        before, sign = self.best, 1 if found.sense == "minimize" else -1
        if before and before.cost is not None and (found.cost is None or sign * found.cost > sign * before.cost):
            before, found = found, before
        found = replace(
            found, stopped="", notes=apart_from_the_start(found.notes), seconds=found.seconds | {"solve": self.seconds}
        )
        bounds = [each.lower_bound for each in (before, found) if each and each.lower_bound is not None]
        if found.cost is None or not bounds:
            return found
        bound = sign * min(max(sign * each for each in bounds), sign * found.cost)
        gap = abs(found.cost - bound) / max(abs(found.cost), 1e-9)
        allowed = DEFAULT_GAP if self._options.gap is None else self._options.gap
        is_optimal = found.status == "optimal" or gap <= allowed
        return replace(found, lower_bound=bound, gap=gap, status="optimal" if is_optimal else "feasible")
