"""The time that a solve has left."""

import contextlib
import math
import time
from collections.abc import Callable, Iterator
from typing import TypeAlias

SecondsLeft: TypeAlias = Callable[[], float]  # drops to 0 when the work should stop, for whatever reason

CHARGED = 0.5  # of the time limit: so much of a pause still counts against it, so that loading does not overrun it
SPARED = 0.5  # seconds of the limit that no pause takes, or a short first solve would end without a design


class Clock:
    def __init__(self, time_limit: float | None) -> None:
        self.time_limit = math.inf if time_limit is None else time_limit
        self.reserve = 0.0  # seconds kept for writing back and verifying
        self.interrupted = False  # by Ctrl-C
        self.called_off = False  # by the solve itself
        self.has_stalled = False
        self.is_settled = False  # by one side of a race, so that the other ends
        self._began = time.perf_counter()
        self._paused_at = math.inf
        self._paused_for = 0.0

    def elapsed(self) -> float:
        return min(time.perf_counter(), self._paused_at) - self._began

    def seconds_left(self) -> float:
        if self.interrupted or self.called_off or self.has_stalled or self.is_settled:
            return 0.0
        return self.time_limit - self._kept_back() - self.elapsed()

    def _kept_back(self) -> float:
        return self.reserve + min(self._paused_for, CHARGED * self.time_limit, max(self.time_limit - SPARED, 0))

    @contextlib.contextmanager
    def paused(self) -> Iterator[None]:
        self._paused_at = time.perf_counter()
        try:
            yield
        finally:
            pause = time.perf_counter() - self._paused_at
            self._began += pause
            self._paused_for += pause
            self._paused_at = math.inf
