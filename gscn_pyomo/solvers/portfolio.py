"""HiGHS on the model as written, beside one of our own methods. Designs and bounds pass both ways through the state.

Where the model is plainly ours, HiGHS joins only if a trial says otherwise. Elsewhere it has a thread from the start.
Either way it gives that thread back while it is far behind, and gets another turn now and then.
"""

import math
import time
from collections.abc import Callable
from concurrent.futures import Future, wait
from typing import NamedTuple

from gscn_pyomo.compiler.compiled import Compiled
from gscn_pyomo.compiler.decomposition.splitting import FEWEST_COUPLINGS, is_coupled
from gscn_pyomo.compiler.layout import Layout, Role
from gscn_pyomo.milp.prover import Prover
from gscn_pyomo.runtime.background import CalledOff, in_background
from gscn_pyomo.runtime.options import Options
from gscn_pyomo.runtime.state import SolveState


class Shares(NamedTuple):
    """How time is shared with HiGHS."""

    head_start: float = 0.25  # seconds; what HiGHS proves by then needs no search, nor Numba to be loaded
    fair_seconds: float = 10.0  # for so long it keeps its thread, as its cuts may close any gap at once,
    fair_gap: float = 0.0  # unless our own gap is within this
    columns_per_second: int = 10_000  # of our trial on a model that is plainly ours
    close_gap: float = 0.03  # within that, the trial is passed
    lead: float = 3.0  # we are far ahead while HiGHS's gap is so many times ours
    slice_seconds: float = 0.25  # of a turn
    slices_when_behind: int = 8  # HiGHS gets one of so many


SHARES = Shares()
FEW_STEPS = 500  # columns
POLL_SECONDS = 0.01


def is_plainly_ours(layout: Layout) -> bool:
    """Sites, flows and next to nothing else."""
    if not layout.has_network or not layout.finite or not layout.is_undecided.any() or len(layout.user_columns):
        return False
    whole = layout.program.integer[layout.is_quantity]
    if whole.any() and whole.mean() < 0.9:  # some of these count loads or batches, and are no goods
        return False
    is_plain = (layout.role == Role.SIDE).sum() < FEWEST_COUPLINGS
    return bool(is_plain or (is_coupled(layout) and not layout.is_assignment.any()))


def shares_for_steps(compiled: Compiled) -> Shares:
    """On many steps HiGHS only ever gives the bound, so it keeps its thread only while that is clearly the better."""
    assert compiled.steps
    if len(compiled.layout.program.cost) <= SHARES.columns_per_second / 2:
        return SHARES
    if len(compiled.steps.columns) <= FEW_STEPS:  # a wide gap may then be our design's fault, which HiGHS soon mends
        return SHARES._replace(fair_gap=0.2, lead=0.6)
    return SHARES._replace(fair_seconds=0.0, lead=0.6)


class Portfolio:
    def __init__(self, compiled: Compiled, options: Options, state: SolveState, shares: Shares = SHARES) -> None:
        self._shares = shares
        self._compiled, self._options, self._state = compiled, options, state
        self._prover = Prover(compiled.layout, options, state, as_written=True)
        self._prover.name = f"{self._prover.name} as written"
        self._rival: Future[None] | None = None

    def race(self, ours: Callable[[], None], on_trial: bool = False, may_pause: bool = True) -> None:
        """Until either side ends the matter, or both have done what they can."""
        state, gap = self._state, self._options.proof_gap
        trial = max(
            2 * self._shares.head_start, len(self._compiled.layout.program.cost) / self._shares.columns_per_second
        )
        began, running = state.elapsed(), []
        try:
            if not on_trial:
                running.append(self._start_rival())
                wait(running, self._shares.head_start)
            if not state.is_over(gap):
                running.append(own := in_background(ours))
            while not state.is_over(gap) and not _has_failed(running) and not all(each.done() for each in running):
                wait([each for each in running if not each.done()], POLL_SECONDS)
                if (
                    self._rival is None
                    and state.elapsed() > began + trial
                    and self._gap_of_ours() > self._shares.close_gap
                ):
                    running.append(self._start_rival())
                self._share_threads(
                    may_pause=may_pause and not own.done(),
                    is_fair=not on_trial and state.elapsed() < began + self._shares.fair_seconds,
                )
        finally:
            self._end(running)

    def _start_rival(self) -> Future[None]:
        self._state.lent_threads, self._state.has_rival = 1, True
        self._rival = in_background(self._prover.prove_original, self._compiled, 1)
        return self._rival

    def _gap_of_ours(self) -> float:
        return self._gap_to(self._state.bound_without(self._prover.name))

    def _gap_to(self, bound: float) -> float:
        best = self._state.incumbent
        return (best.cost - bound) / max(abs(best.cost), 1e-9) if best else math.inf

    def _share_threads(self, may_pause: bool, is_fair: bool) -> None:
        state, name = self._state, self._prover.name
        if self._rival is None or self._rival.done():
            state.lent_threads, state.has_rival = 0, False
            return
        is_behind = (
            state.finder != name and self._gap_to(state.bound_from(name)) > self._shares.lead * self._gap_of_ours()
        )
        turn = int(time.perf_counter() / self._shares.slice_seconds)
        if not may_pause:
            has_turn = True
        elif is_behind and not (is_fair and self._gap_of_ours() > self._shares.fair_gap):
            has_turn = turn % self._shares.slices_when_behind == 0
        else:
            has_turn = self._options.thread_count > 1 or turn % 2 == 0
        self._prover.is_paused, state.lent_threads = not has_turn, int(has_turn)

    def _end(self, running: list[Future[None]]) -> None:
        """At the deadline each side winds down by itself, as the search keeps a moment for a last rounding."""
        state, self._prover.is_paused = self._state, False
        state.lent_threads, state.is_settled = 0, state.seconds_left() > 0
        wait(running)
        state.is_settled = False
        for error in filter(None, (each.exception() for each in running)):
            if not isinstance(error, CalledOff):
                raise error


def _has_failed(running: list[Future[None]]) -> bool:
    return any(each.done() and each.exception() for each in running)
