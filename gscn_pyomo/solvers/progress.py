"""Ways to watch a solve."""

import contextlib
import math
import sys
from collections.abc import Callable, Sequence
from typing import NamedTuple, TextIO

from gscn_pyomo.errors import printable
from gscn_pyomo.report.amounts import number
from gscn_pyomo.runtime.state import News, SolveState
from gscn_pyomo.solvers.result import Result

FIRST_SIGN = 10.0  # seconds
SIGN_SPACING = 1.5  # each sign of life comes so much later than the last
BOUND_SPACING = 1.0  # seconds between the lines of a log that bring only a better bound
INTERRUPT = "There is no time limit. Ctrl-C stops the solve, and keeps the best verified design."


def progress_line(state: SolveState, unit: float) -> str:
    cost, bound = state.cost, min(state.bound, state.cost)

    def shown(scaled: float) -> str:
        return number(unit * scaled) if math.isfinite(scaled) else "-"

    gap = f"{(cost - bound) / max(abs(cost), 1e-9):.3%}" if math.isfinite(cost - bound) else "-"
    tree = "" if state.tree_share is None else f"tree {math.floor(100 * state.tree_share)}% done   "
    return f"best {shown(cost)}   bound {shown(bound)}   gap {gap}   {tree}{state.elapsed():.1f} s"


class Improvement(NamedTuple):
    """A better design or bound, in the objective's own units. What there is none of yet is None."""

    seconds: float
    cost: float | None
    bound: float | None
    gap: float | None
    source: str  # the part of the solver that found it


Callback = Callable[[Improvement], object]  # a true answer stops the solve


def _improvement(news: News, unit: float) -> Improvement:
    cost, bound = news.cost, min(news.bound, news.cost)
    gap = (cost - bound) / max(abs(cost), 1e-9) if math.isfinite(cost - bound) else None
    shown = [unit * each if math.isfinite(each) else None for each in (cost, bound)]
    return Improvement(news.seconds, shown[0], shown[1], gap, news.source)


class Progress:
    """Shows nothing, but tells any callback of each improvement."""

    def __init__(self, callback: Callback | None = None) -> None:
        self._callback = callback
        self._news: list[News] = []
        self._told = 0

    def update(self, state: SolveState, unit: float) -> None:
        """Called about twenty times a second. `unit` turns the state's costs into the user's objective."""
        if state.news is not self._news:  # of another attempt
            self._news, self._told = state.news, 0
        for news in self._news[self._told :]:
            self._told += 1
            self.improved(improvement := _improvement(news, unit))
            if self._callback and not state.stopped_by_callback and self._callback(improvement):
                state.stopped_by_callback = state.interrupted = True

    def improved(self, improvement: Improvement) -> None:
        """Called with each."""

    def note(self, text: str) -> None:
        """Called with each remark for the log."""

    def finish(self, result: Result) -> None:
        """Called once."""


class SignsOfLife(Progress):
    """Silent, unless a solve without a time limit runs long. Then a line goes to standard error now and then."""

    def __init__(self, streams: Sequence[TextIO] | None = None, callback: Callback | None = None) -> None:
        super().__init__(callback)
        self._streams = [sys.stderr] if streams is None else streams
        self._due = FIRST_SIGN

    def update(self, state: SolveState, unit: float) -> None:
        super().update(state, unit)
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
    """A table with a row for each better design, and for a better bound now and then."""

    def __init__(self, streams: Sequence[TextIO], callback: Callback | None = None) -> None:
        super().__init__(streams, callback)
        self._last: Improvement | None = None

    def improved(self, improvement: Improvement) -> None:
        seconds, cost, bound, gap, source = improvement
        if self._last is None:
            self._write(f"{'Time':>8}{'Design':>20}{'Bound':>20}{'Gap':>10}  Found by")
        elif cost == self._last.cost and seconds < self._last.seconds + BOUND_SPACING and self._last.bound is not None:
            return
        self._last = improvement
        shown = ["-" if each is None else number(each) for each in (cost, bound)]
        self._write(f"{seconds:>7.2f}s{shown[0]:>20}{shown[1]:>20}{'-' if gap is None else f'{gap:.3%}':>10}  {source}")

    def note(self, text: str) -> None:
        self._write(text)

    def finish(self, result: Result) -> None:
        for line in str(result).splitlines():
            self.note(line)
