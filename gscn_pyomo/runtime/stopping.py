"""Stopping rules, each a small callable; and why a solve ended short of its gap."""

import bisect
import math
from collections.abc import Callable

from gscn_pyomo.runtime.options import BY_CALLBACK, Options
from gscn_pyomo.runtime.state import SolveState

LEAST_GAIN = 1e-4  # of the cost; less does not restart the wait
FAR_OFF = 2  # times the time so far: a proof that would take longer at its present pace is not waited for
WIDE_GAP = 0.1  # so poor a design is likely to be a first one, and gets
WIDE_PATIENCE = 5  # times the wait


Rule = Callable[[], bool]  # true once the work should stop


def after(state: SolveState, seconds: float) -> Rule:
    until = state.elapsed() + seconds
    return lambda: state.elapsed() > until


def unless_gap_halves(state: SolveState, seconds: float) -> Rule:
    """It looks once in so many seconds."""
    is_due, last_gap = after(state, seconds), state.cost - state.bound

    def has_slowed() -> bool:
        nonlocal is_due, last_gap
        if not is_due():
            return False
        is_due, earlier_gap, last_gap = after(state, seconds), last_gap, state.cost - state.bound
        return last_gap > earlier_gap / 2

    return has_slowed


class Stall:
    """True once no proof is near, and no better design has come for `patience` seconds or as long as the last took."""

    def __init__(self, patience: float, gap: float) -> None:
        self._patience, self._gap = patience, gap
        self._cost, self._gained_at = math.inf, 0.0
        self._times: list[float] = []
        self._gaps: list[float] = []

    def __call__(self, state: SolveState) -> bool:
        now, cost = state.elapsed(), state.cost
        if cost == math.inf:
            return False
        if cost < self._cost - LEAST_GAIN * abs(cost):
            self._cost, self._gained_at = cost, now
        gap = (cost - state.bound) / max(abs(cost), 1e-9)
        self._times.append(now)
        self._gaps.append(gap)
        wait = max(self._patience * (WIDE_PATIENCE if gap > WIDE_GAP else 1), self._gained_at)
        if now - self._gained_at < wait:
            return False
        closed = self._gaps[bisect.bisect_left(self._times, now - wait / 2)] - gap
        return gap == math.inf or (gap - self._gap) * wait / 2 > closed * FAR_OFF * now


def why_it_stopped(state: SolveState, method: str, options: Options) -> str:
    """For a solve that has proved neither its gap nor that there is no design."""
    if state.interrupted:
        return BY_CALLBACK if state.stopped_by_callback else "It was interrupted."
    if state.statistics.get("out_of_time"):
        return "The time limit was reached."
    if state.has_stalled:
        return "The design had stalled, and a proof was far off."
    if method == "prmpa-classic":
        return "The published algorithm ended its iterations, and gives no bound."
    if method == "prmpa":
        ending = "ended its iterations" if options.iterations else "stalled"
        return f"The search {ending}, and prmpa seeks no proof; hybrid does."
    return (
        state.notes[-1] if state.notes else "The solver's tolerances left the gap open; check for very large numbers."
    )
