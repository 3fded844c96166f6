"""Ways to watch a solve."""

import contextlib
import math
import sys
from collections.abc import Sequence
from typing import TextIO

from gscn_pyomo.errors import printable
from gscn_pyomo.report.amounts import number
from gscn_pyomo.runtime.state import SolveState
from gscn_pyomo.solvers.result import Result

FIRST_SIGN = 10.0  # seconds
SIGN_SPACING = 1.5  # each sign of life comes so much later than the last
BOUND_SPACING = 2.0  # seconds between the lines of a log that bring only a better bound
INTERRUPT = "There is no time limit. Ctrl-C stops the solve, and keeps the best verified design."


def progress_line(state: SolveState, unit: float) -> str:
    cost, bound = state.cost, min(state.bound, state.cost)

    def shown(scaled: float) -> str:
        return number(unit * scaled) if math.isfinite(scaled) else "-"

    gap = f"{(cost - bound) / max(abs(cost), 1e-9):.3%}" if math.isfinite(cost - bound) else "-"
    tree = "" if state.tree_share is None else f"tree {math.floor(100 * state.tree_share)}% done   "
    return f"best {shown(cost)}   bound {shown(bound)}   gap {gap}   {tree}{state.elapsed():.1f} s"


class Progress:
    """Shows nothing."""

    def update(self, state: SolveState, unit: float) -> None:
        """Called about twenty times a second. `unit` turns the state's costs into the user's objective."""

    def note(self, text: str) -> None:
        """Called with each remark for the log."""

    def finish(self, result: Result) -> None:
        """Called once."""


class SignsOfLife(Progress):
    """Silent, unless a solve without a time limit runs long. Then a line goes to standard error now and then."""

    def __init__(self, streams: Sequence[TextIO] | None = None) -> None:
        self._streams = [sys.stderr] if streams is None else streams
        self._due = FIRST_SIGN

    def update(self, state: SolveState, unit: float) -> None:
        if state.time_limit == math.inf and state.elapsed() > self._due:
            if self._due == FIRST_SIGN:
                self._write(INTERRUPT)
            self._due *= SIGN_SPACING
            self._give_sign(progress_line(state, unit))

    def _write(self, text: str) -> None:
        for stream in self._streams:
            with contextlib.suppress(OSError):  # a terminal that is gone must not end the solve
                stream.write(printable(text) + "\n")
                stream.flush()

    def _give_sign(self, line: str) -> None:
        self._write(line)


class ProgressLog(SignsOfLife):
    """A line for each better design, and for a better bound now and then."""

    def __init__(self, streams: Sequence[TextIO]) -> None:
        super().__init__(streams)
        self._cost, self._bound, self._when = math.inf, -math.inf, 0.0

    def update(self, state: SolveState, unit: float) -> None:
        if state.cost < self._cost or (state.bound > self._bound and state.elapsed() > self._when + BOUND_SPACING):
            self._cost, self._bound, self._when = state.cost, state.bound, state.elapsed()
            self.note(progress_line(state, unit))
        super().update(state, unit)

    def note(self, text: str) -> None:
        self._write(text)

    def finish(self, result: Result) -> None:
        for line in str(result).splitlines():
            self.note(line)
