"""What the parts of one solve share: the clock, the best design and the best bound."""

import contextlib
import logging
import math
import threading
import time
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from gscn_pyomo.compiler.layout import Layout

log = logging.getLogger("gscn_pyomo")


class Design(NamedTuple):
    cost: float
    values: np.ndarray  # by column
    duals: np.ndarray | None  # by row, of the flow problem with these sites


def within_gap(cost: float, bound: float, gap: float) -> bool:
    """The last two terms are the precision of the solvers, without which a gap of 0 is never met."""
    return math.isfinite(cost) and cost - bound <= (gap + 1e-9) * abs(cost) + 2e-7


class Board:
    def __init__(self, time_limit: float | None, on_note: Callable[[str], None] = lambda note: None) -> None:
        self.best: Design | None = None
        self.bound = -math.inf
        self.infeasible = False  # proved
        self.interrupted = False
        self.trace: list[tuple[float, float]] = []
        self.bound_trace: list[tuple[float, float]] = []
        self.notes: list[str] = []
        self.statistics: dict[str, Any] = {}
        self.reserve = 0.0  # seconds kept for writing back and verifying
        self.time_limit = math.inf if time_limit is None else time_limit
        self.on_better: Callable[[Design], object] = lambda design: None
        self._on_note, self._lock = on_note, threading.Lock()
        self._began, self._paused_at = time.perf_counter(), math.inf

    def elapsed(self) -> float:
        return min(time.perf_counter(), self._paused_at) - self._began

    def seconds_left(self) -> float:
        return 0.0 if self.interrupted else self.time_limit - self.reserve - self.elapsed()

    @contextlib.contextmanager
    def paused(self) -> Iterator[None]:
        self._paused_at = time.perf_counter()
        try:
            yield
        finally:
            self._began += time.perf_counter() - self._paused_at
            self._paused_at = math.inf

    @property
    def cost(self) -> float:
        return self.best.cost if self.best else math.inf

    def proved(self, gap: float) -> bool:
        return self.infeasible or within_gap(self.cost, self.bound, gap)

    def offer(self, layout: Layout, values: np.ndarray, duals: np.ndarray | None = None) -> Design | None:
        """Keep the design if it is the best so far; None if it breaks a constraint."""
        values = layout.without_idle_sites(layout.program.snapped(values))
        if not layout.program.admits(values):
            return None
        design = Design(layout.program.objective(values), values, duals)
        with self._lock:
            if design.cost < self.cost:
                self.trace.append((self.elapsed(), design.cost))
                self.best = design
                self.on_better(design)
            elif self.best and design.cost == self.cost and _tie_break(design) < _tie_break(self.best):
                self.best = design
        return design

    def raise_bound(self, bound: float) -> None:
        with self._lock:
            if bound > self.bound:
                self.bound = bound
                self.bound_trace.append((self.elapsed(), bound))

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)
            log.info(text)
            self._on_note(text)


def _tie_break(design: Design) -> tuple[bool, bytes]:
    """The same winner whichever thread comes first."""
    return design.duals is None, design.values.tobytes()
