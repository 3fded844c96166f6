"""What the threads of a search tell each other: settled designs, their prices, and the one to round next."""

import math
import threading
import time
from typing import NamedTuple

import numpy as np

from gscn_pyomo.compiler.layout import Layout
from gscn_pyomo.solvers.board import Board, Design
from gscn_pyomo.solvers.pricing import PriceList
from gscn_pyomo.solvers.settlement import Settlement, Settler
from gscn_pyomo.solvers.whole_units import complete


class News(NamedTuple):
    design: np.ndarray
    bound: float
    settled: bool = True
    prices: PriceList | None = None


class Ledger:
    """Whole units cost far more time than an LP, so only the best settled design waits for them."""

    def __init__(self, layout: Layout, board: Board) -> None:
        self.layout, self.board = layout, board
        self.settler = None if layout.is_pure else Settler(layout)
        self.best: Design | None = None
        self.news: list[News] = []
        self.waiting: tuple[np.ndarray, Settlement] | None = None
        self.waiting_since = 0.0
        self.lowest = math.inf  # of the settled LPs
        self.leader: np.ndarray | None = None  # the design that gave it
        self.rounding_seconds = self.last_rounding_seconds = 0.0
        self.fruitless_roundings = 0
        self._rounding: list[float] = []
        self._lock = threading.Lock()

    @property
    def cost(self) -> float:
        return self.best.cost if self.best else math.inf

    @property
    def to_beat(self) -> float:
        waiting = self.waiting
        return min(self.cost, waiting[1].cost if waiting else math.inf, *self._rounding)

    @property
    def busy(self) -> bool:
        return bool(self._rounding)

    def get_settler(self) -> Settler:
        self.settler = self.settler or Settler(self.layout)
        return self.settler

    def accept(self, design: Design | None) -> bool:
        with self._lock:
            if design is None or design.cost >= self.cost:
                return False
            self.best, self.fruitless_roundings = design, 0
            if design.cost < self.lowest:
                self.lowest, self.leader = design.cost, self.layout.design_of(design.values)
            return True

    def queue(self, design: np.ndarray, settled: Settlement) -> None:
        with self._lock:
            if self.waiting and self.waiting[1].cost <= settled.cost:
                self.news.append(News(design, settled.cost, settled=False))
                return
            if self.waiting:
                self.news.append(News(self.waiting[0], self.waiting[1].cost, settled=False))
            else:
                self.waiting_since = self.board.elapsed()
            self.waiting = design, settled
            if settled.cost < self.lowest:
                self.lowest, self.leader = settled.cost, design

    def round_waiting(self, most_seconds: float = math.inf) -> None:
        with self._lock:
            waiting, self.waiting = self.waiting, None
            if waiting is None or waiting[1].cost >= self.cost:
                return
            design, settled = waiting
            self._rounding.append(settled.cost)
        began = time.perf_counter()

        def seconds_left() -> float:
            return min(self.board.seconds_left(), began + most_seconds - time.perf_counter())

        whole = complete(self.get_settler(), settled, self.board, seconds_left, self.cost)
        self.fruitless_roundings += not self.accept(whole)
        self.last_rounding_seconds = time.perf_counter() - began
        self.rounding_seconds += self.last_rounding_seconds
        fallback = self.cost if self.best else settled.cost + 0.01 * abs(settled.cost)
        self.news.append(News(design, max(settled.cost, whole.cost if whole else fallback)))
        self._rounding.remove(settled.cost)
