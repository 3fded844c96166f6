"""The incumbent and the bound of one solve, with its clock and its notes. Costs are in the program's units."""

import contextlib
import copy
import logging
import math
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from typing import NamedTuple

import numpy as np

from gscn_pyomo.compiler.layout import Layout
from gscn_pyomo.runtime.clock import Clock

log = logging.getLogger("gscn_pyomo")

# The precision of the solvers, without which a gap of 0 would never be met.
PRECISION = 2e-7
RELATIVE_PRECISION = 1e-9
# How far rounding can put a sound bound above a design.
BOUND_ERROR = 1e-5
RELATIVE_BOUND_ERROR = 1e-7


class Design(NamedTuple):
    cost: float
    values: np.ndarray  # by column
    duals: np.ndarray | None  # by row, of the flow problem with these sites
    turnover: float


class News(NamedTuple):
    """A better design or bound, with the part of the solver that found it."""

    seconds: float
    cost: float
    bound: float
    source: str


class _Bound(NamedTuple):
    seconds: float
    value: float
    source: str


SEARCH = "the search"
SHARE_OF_GAP = 0.999  # what a proof rules out may be cheaper by this much of the gap; the rest is for rounding


def within_gap(cost: float, bound: float, gap: float) -> bool:
    return math.isfinite(cost) and cost - bound <= (gap + RELATIVE_PRECISION) * abs(cost) + PRECISION


class SolveState(Clock):
    def __init__(self, time_limit: float | None, on_note: Callable[[str], None] = lambda note: None) -> None:
        super().__init__(time_limit)
        self.notes: list[str] = []
        self.statistics: dict[str, object] = {}  # only ever reported
        self.on_better: Callable[[Design], object] = lambda design: None
        self._on_note = on_note
        self._lock = threading.Lock()
        self._part = threading.local()
        self.news: list[News] = []
        self.stopped_by_callback = False
        self.abs_gap = 0.0  # that counts as a proof too
        self.has_rival = False  # HiGHS runs on the model as written
        self.lent_threads = 0  # of the search's, to HiGHS
        self.prices: dict[str, np.ndarray] = {}  # by relaxation and row: where its multipliers start, and then end
        self._clear_findings()

    def _clear_findings(self) -> None:
        self.incumbent: Design | None = None
        self.finder = ""  # of the incumbent
        self.bound = -math.inf
        self.infeasible = False  # as a method claims it; `solve` has that confirmed
        self.called_off = False
        self.tree_share: float | None = None  # of our tree, that is done
        self.trace: list[tuple[float, float]] = []
        self._bounds: list[_Bound] = []  # every one that was claimed
        self._highest: dict[str, float] = {}  # by source
        self._refuted: set[str] = set()

    def afresh(self) -> "SolveState":
        """For another attempt, under another presolve. The clock runs on, and the notes stay."""
        state = copy.copy(self)
        state._clear_findings()
        state.news, state.prices = [], {}
        return state

    @property
    def cost(self) -> float:
        return self.incumbent.cost if self.incumbent else math.inf

    def _kept_back(self) -> float:
        """Nothing until there is a design, as one a little late is better than none."""
        return super()._kept_back() if self.incumbent else 0.0

    def proved(self, gap: float) -> bool:
        return self.infeasible or within_gap(self.cost, self.bound, gap) or self.cost - self.bound <= self.abs_gap

    def bound_from(self, source: str) -> float:
        return self._highest.get(source, -math.inf)

    def bound_without(self, source: str) -> float:
        return max((bound for other, bound in list(self._highest.items()) if other != source), default=-math.inf)

    @contextlib.contextmanager
    def found_by(self, part: str) -> Iterator[None]:
        """For the designs that this thread offers meanwhile."""
        self._part.name = part
        try:
            yield
        finally:
            self._part.name = SEARCH

    def rest_while_lent(self, thread: int, threads: int, is_stopped: Callable[[], object]) -> None:
        """The last of the search's threads are the ones that it lends."""
        while thread >= threads - self.lent_threads and not is_stopped() and self.seconds_left() > 0:
            time.sleep(0.01)

    def only_lent_ones_go_on(self, running: list[Future[None]]) -> bool:
        return bool(self.lent_threads) and all(each.done() for each in running[: -self.lent_threads] or running)

    def is_over(self, gap: float) -> bool:
        return self.proved(gap) or self.seconds_left() <= 0

    def offer(self, layout: Layout, values: np.ndarray, duals: np.ndarray | None = None) -> Design | None:
        """Keep the design if it is the best so far; None if it breaks a constraint."""
        program = layout.program
        values = layout.without_idle_sites(program.snapped(values))
        if not program.admits(values):
            return None
        design = Design(program.objective(values), values, duals, program.turnover(values))
        with self._lock:
            if design.cost < self.cost:
                self.trace.append((self.elapsed(), design.cost))
                self.incumbent, self.finder = design, getattr(self._part, "name", SEARCH)
                self._drop_refuted_bounds()
                self.news.append(News(self.elapsed(), design.cost, self.bound, self.finder))
                self.on_better(design)
            elif self.incumbent and design.cost == self.cost and _tie_break(design) < _tie_break(self.incumbent):
                self.incumbent = design
        return design

    def raise_bound(self, bound: float, source: str) -> None:
        with self._lock:
            if source not in self._refuted and bound > self._highest.get(source, -math.inf):
                self._highest[source] = bound
                self._bounds.append(_Bound(self.elapsed(), bound, source))
                before = self.bound
                self._drop_refuted_bounds()
                if self.bound > before:
                    self.news.append(News(self.elapsed(), self.cost, self.bound, source))

    def _drop_refuted_bounds(self) -> None:
        """A bound above a design is a fault, after which nothing from the same source can be trusted."""
        size = self.incumbent.turnover + abs(self.cost) if self.incumbent else 0.0
        ceiling = self.cost + RELATIVE_BOUND_ERROR * size + BOUND_ERROR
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
