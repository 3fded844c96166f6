"""What the parts of one solve share: the clock, the best design and the best bound."""

import contextlib
import copy
import logging
import math
import threading
import time
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from gscn_pyomo.compiler.layout import Layout

log = logging.getLogger("gscn_pyomo")

PRECISION = 2e-7  # of the solvers, in scaled costs
BOUND_ERROR = 1e-7  # of a design's turnover: how far rounding can put a bound above it


class Design(NamedTuple):
    cost: float
    values: np.ndarray  # by column
    duals: np.ndarray | None  # by row, of the flow problem with these sites
    turnover: float


def within_gap(cost: float, bound: float, gap: float) -> bool:
    """The last two terms are the precision of the solvers, without which a gap of 0 is never met."""
    return math.isfinite(cost) and cost - bound <= (gap + 1e-9) * abs(cost) + PRECISION


class _Bound(NamedTuple):
    seconds: float
    value: float
    source: str


class Board:
    def __init__(self, time_limit: float | None, on_note: Callable[[str], None] = lambda note: None) -> None:
        self._clear_findings()
        self.interrupted = False
        self.notes: list[str] = []
        self.statistics: dict[str, Any] = {}
        self.reserve = 0.0  # seconds kept for writing back and verifying
        self.time_limit = math.inf if time_limit is None else time_limit
        self.on_better: Callable[[Design], object] = lambda design: None
        self._on_note, self._lock = on_note, threading.Lock()
        self._began, self._paused_at = time.perf_counter(), math.inf

    def _clear_findings(self) -> None:
        self.best: Design | None = None
        self.infeasible = False  # as a method claims it; `solve` has that confirmed
        self.called_off = False
        self.trace: list[tuple[float, float]] = []
        self._bounds: list[_Bound] = []  # every one that was claimed
        self._highest: dict[str, float] = {}  # by source
        self._refuted: set[str] = set()
        self.bound = -math.inf

    def afresh(self) -> "Board":
        """For another attempt, under another presolve. The clock runs on, and the notes stay."""
        board = copy.copy(self)
        board._clear_findings()
        return board

    def elapsed(self) -> float:
        return min(time.perf_counter(), self._paused_at) - self._began

    def seconds_left(self) -> float:
        return 0.0 if self.interrupted or self.called_off else self.time_limit - self.reserve - self.elapsed()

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
        design = Design(layout.program.objective(values), values, duals, layout.program.turnover(values))
        with self._lock:
            if design.cost < self.cost:
                self.trace.append((self.elapsed(), design.cost))
                self.best = design
                self._drop_refuted_bounds()
                self.on_better(design)
            elif self.best and design.cost == self.cost and _tie_break(design) < _tie_break(self.best):
                self.best = design
        return design

    def raise_bound(self, bound: float, source: str) -> None:
        with self._lock:
            if source not in self._refuted and bound > self._highest.get(source, -math.inf):
                self._highest[source] = bound
                self._bounds.append(_Bound(self.elapsed(), bound, source))
                self._drop_refuted_bounds()

    def _drop_refuted_bounds(self) -> None:
        """A bound above a design is a fault, after which nothing from the same source can be trusted."""
        ceiling = (
            self.cost + BOUND_ERROR * (self.best.turnover + abs(self.cost)) + 50 * PRECISION if self.best else math.inf
        )
        for source in [source for source, bound in self._highest.items() if bound > ceiling]:
            self._refuted.add(source)
            del self._highest[source]
            self.note(f"The bound from {source} was above the cost of a verified design, so it was dropped.")
        self.bound = max(self._highest.values(), default=-math.inf)

    @property
    def bound_trace(self) -> list[tuple[float, float]]:
        trace: list[tuple[float, float]] = []
        for seconds, value, source in list(self._bounds):
            if source not in self._refuted and (not trace or value > trace[-1][1]):
                trace.append((seconds, value))
        return trace

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)
            log.info(text)
            self._on_note(text)


def _tie_break(design: Design) -> tuple[bool, bytes]:
    """The same winner whichever thread comes first."""
    return design.duals is None, design.values.tobytes()
