"""Ways to watch a solve."""

import math
from collections.abc import Sequence
from typing import TextIO

from gscn_pyomo.errors import printable
from gscn_pyomo.report.summary import number
from gscn_pyomo.solvers.board import Board
from gscn_pyomo.solvers.result import Result


def progress_line(board: Board, unit: float) -> str:
    cost, bound = board.cost, min(board.bound, board.cost)

    def shown(scaled: float) -> str:
        return number(unit * scaled) if math.isfinite(scaled) else "-"

    gap = f"{(cost - bound) / max(abs(cost), 1e-9):.3%}" if math.isfinite(cost - bound) else "-"
    return f"best {shown(cost)}   bound {shown(bound)}   gap {gap}   {board.elapsed():.1f} s"


class Progress:
    """Shows nothing."""

    def update(self, board: Board, unit: float) -> None:
        """Called about twenty times a second. `unit` turns the board's costs into the user's objective."""

    def note(self, text: str) -> None:
        """Called with each remark for the log."""

    def finish(self, result: Result) -> None:
        """Called once."""


class ProgressLog(Progress):
    """A line for each better design, and for a better bound now and then."""

    def __init__(self, streams: Sequence[TextIO]) -> None:
        self._streams, self._cost, self._bound, self._when = streams, math.inf, -math.inf, 0.0

    def update(self, board: Board, unit: float) -> None:
        if board.cost < self._cost or (board.bound > self._bound and board.elapsed() > self._when + 2):
            self._cost, self._bound, self._when = board.cost, board.bound, board.elapsed()
            self.note(progress_line(board, unit))

    def note(self, text: str) -> None:
        for stream in self._streams:
            stream.write(printable(text) + "\n")
            stream.flush()

    def finish(self, result: Result) -> None:
        for line in str(result).splitlines():
            self.note(line)
