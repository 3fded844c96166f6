"""The `prmpa` method: islands on threads, until the gap closes, time runs out or the search stalls."""

import math
from collections.abc import Callable
from concurrent.futures import FIRST_EXCEPTION, wait

import numpy as np

from gscn_pyomo.compiler.layout import Layout
from gscn_pyomo.solvers.background import in_background
from gscn_pyomo.solvers.board import Board, within_gap
from gscn_pyomo.solvers.compilation import off_the_clock
from gscn_pyomo.solvers.island import Island, Tuning
from gscn_pyomo.solvers.ledger import Ledger
from gscn_pyomo.solvers.options import Options

REPEATABLE_ISLANDS = 2  # whatever the thread count, so that a seed means the same on any machine
CLOSING_GAP = 1e-6  # unless the user asks for another: searching on is cheap, and often pays
ROUNDING_DELAY = 0.04  # seconds; a better design often follows at once
ROUNDING_SHARE = 0.3  # of the time
MOST_FRUITLESS_ROUNDINGS = 25
TURNS_WITHOUT_A_DESIGN = 200


class Search:
    def __init__(
        self,
        layout: Layout,
        options: Options,
        board: Board,
        start: np.ndarray | None = None,
        tuning: Tuning | None = None,
    ) -> None:
        self.layout, self.options, self.board, self._start = layout, options, board, start
        self.repeatable = options.iterations is not None
        self.gap = CLOSING_GAP if options.gap is None else options.gap
        tuning = tuning or Tuning()
        tuning = tuning._replace(prey=options.population or tuning.prey)
        count = REPEATABLE_ISLANDS if self.repeatable else options.thread_count
        ledgers = [Ledger(layout, board) for _ in range(count if self.repeatable else 1)]
        for ledger in ledgers:
            ledger.accept(board.best)
        self.islands = [Island(ledgers[i % len(ledgers)], tuning, options.seed, i) for i in range(count)]
        self._turn_budget = tuning.prey * (1 + 2 * options.iterations) if options.iterations else 1 << 60
        free_sites = int((layout.sites.lower < layout.sites.upper).sum())
        per_site = free_sites // 2 if options.time_limit else min(free_sites // 2, 10)
        self.patience = 60 + free_sites * per_site  # turns without a gain
        self._has_choices = bool(layout.program.integer[layout.user_columns].any())
        with off_the_clock(board):
            self.islands[0].compile_kernels()

    def run(
        self,
        patience: float | None = None,
        threads: int | None = None,
        called_off: Callable[[], bool] = bool,
        first: int = 0,
    ) -> None:
        """Search, or search on. `patience` is the turns that a stall may last; islands before `first` rest."""
        threads = threads or self.options.thread_count
        islands = self.islands if self.repeatable else self.islands[first:][:threads]
        for island in islands:
            island.control.stop = 0
        crews = [islands[crew::threads] for crew in range(min(threads, len(islands)))]
        running = [in_background(self._work, crew, patience or self.patience) for crew in crews]
        try:
            while unfinished := wait(running, 0.01, FIRST_EXCEPTION).not_done:
                if any(future.exception() for future in set(running) - unfinished):
                    break
                if called_off() or self._out_of_time():
                    break
        finally:
            for island in islands:
                island.control.stop = 1
        for future in running:
            future.result()
        self.board.statistics |= {
            "designs": sum(int(island.search.state.designs) for island in self.islands),
            "iterations": max(island.turns // (2 * island.tuning.prey) for island in self.islands),
        }

    def _out_of_time(self) -> bool:
        ledger = self.islands[0].ledger
        needed = 1.5 * ledger.last_rounding_seconds + 0.02 if ledger.waiting else 0
        return self.board.seconds_left() <= min(needed, 0.25 * self.board.time_limit)

    def _work(self, crew: list[Island], patience: float) -> None:
        for island in crew:
            ledger = island.ledger
            if not island.bounder.steps:
                island.begin(self._start if self.repeatable or not island.number else None)
            while not island.control.stop and not self._finished(island, patience):
                cycles = island.cycles
                island.advance(self._turn_budget - island.turns)
                if ledger.waiting and self._may_round(island, cycles):
                    self._round(ledger)
            if ledger.waiting and self.board.seconds_left() > 0:
                self._round(ledger)

    def _round(self, ledger: Ledger) -> None:
        ledger.round_waiting(math.inf if self.repeatable else 0.12 * self.board.time_limit)

    def _may_round(self, island: Island, cycles_before: int) -> bool:
        ledger = island.ledger
        if self._has_choices and island.turns - island.turns_at_last_gain >= 4 * island.tuning.prey:
            return True  # the LP's favourite is known, and what is left to learn lies in the user's integers
        if self.repeatable:
            return island.cycles > cycles_before or (ledger.best is None and island.turns >= island.tuning.prey)
        now = self.board.elapsed()
        return (
            not ledger.busy
            and now > ledger.waiting_since + ROUNDING_DELAY
            and ledger.rounding_seconds <= ROUNDING_SHARE * now
        )

    def _finished(self, island: Island, patience: float) -> bool:
        ledger = island.ledger
        bound = island.bounder.bound if self.repeatable else self.board.bound
        if within_gap(ledger.to_beat, bound, self.gap) and ledger.waiting:
            self._round(ledger)
        if within_gap(ledger.cost, bound, self.gap) or island.turns >= self._turn_budget:
            return True
        if ledger.to_beat == math.inf:
            return island.turns >= TURNS_WITHOUT_A_DESIGN or island.bounder.hopeless
        if self.repeatable:
            return False
        idle = island.turns - island.turns_at_last_gain
        stalled = idle >= max(patience, island.turns_at_last_gain)
        if stalled and ledger.waiting and ledger.fruitless_roundings < MOST_FRUITLESS_ROUNDINGS:
            self._round(ledger)
            island.turns_at_last_gain += min(idle, 8 * island.tuning.prey)  # others may round better
            return False
        return stalled
