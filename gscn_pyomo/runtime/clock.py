"""The time that a solve has left."""

import contextlib
import math
import time
from collections.abc import Callable, Iterator
from typing import TypeAlias

SecondsLeft: TypeAlias = Callable[[], float]  # drops to 0 when the work should stop, for whatever reason


class Clock:
    def __init__(self, time_limit: float | None) -> None:
        self.time_limit = math.inf if time_limit is None else time_limit
        self.reserve = 0.0  # seconds kept for writing back and verifying
        self.interrupted = False  # by Ctrl-C
        self.called_off = False  # by the solve itself
        self._began = time.perf_counter()
        self._paused_at = math.inf

    def elapsed(self) -> float:
        return min(time.perf_counter(), self._paused_at) - self._began

    def seconds_left(self) -> float:
        if self.interrupted or self.called_off:
            return 0.0
        return self.time_limit - self.reserve - self.elapsed()

    @contextlib.contextmanager
    def paused(self) -> Iterator[None]:
        self._paused_at = time.perf_counter()
        try:
            yield
        finally:
            self._began += time.perf_counter() - self._paused_at
            self._paused_at = math.inf
