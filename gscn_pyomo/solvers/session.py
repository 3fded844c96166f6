"""Solves one model again and again, as its parameters, bounds and constraints change.

session = gscn.Session(model)
first = session.solve()
model.open_warehouse["Lyon"].fix(0)
second = session.solve()
"""

import sys
from typing import Any

from pyomo.core.base.block import BlockData as Block

from gscn_pyomo.runtime.options import Options
from gscn_pyomo.solvers.memory import Memory
from gscn_pyomo.solvers.progress import Callback, Progress, ProgressLog, SignsOfLife
from gscn_pyomo.solvers.result import Result
from gscn_pyomo.solvers.solving import Finished, Start, run


class Session:
    """It reads only what has changed since the last solve, and starts from that solve's design and multipliers."""

    def __init__(self, model: Block, method: str = "hybrid", **options: Any) -> None:
        Options.named(options)
        self.model, self._method, self._options = model, method, options
        self._memory = Memory()

    def solve(
        self,
        method: str | None = None,
        *,
        start: Start | None = None,
        warmstart: bool = False,
        tee: bool = False,
        callback: Callback | None = None,
        **options: Any,
    ) -> Result:
        """As `gscn.solve`. These options hold for this solve, over those of the session."""
        progress = ProgressLog([sys.stdout], callback) if tee else SignsOfLife(callback=callback)
        return self._run(
            method or self._method, Options.named(self._options | options), progress, start, warmstart
        ).result

    def _run(
        self, method: str, options: Options, progress: Progress, start: Start | None = None, warmstart: bool = False
    ) -> Finished:
        return run(self.model, method, options, progress, start, warmstart, memory=self._memory)
