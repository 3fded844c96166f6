"""Keeps Numba's one-off work out of the time limit, tells the user when it is slow, and lets Ctrl-C end it."""

import contextlib
import sys
import threading
from collections.abc import Iterator

from numba.core import event

from gscn_pyomo.runtime.background import CalledOff
from gscn_pyomo.runtime.state import SolveState


class _Watcher(event.Listener):
    """Hears of each compiler pass, on every thread of the process."""

    announced = threading.Event()

    def __init__(self, state: SolveState) -> None:
        self._state, self._thread = state, threading.get_ident()

    def on_start(self, _: event.Event) -> None:
        if threading.get_ident() != self._thread:
            return
        if self._state.interrupted or self._state.called_off:
            raise CalledOff
        if not self.announced.is_set():
            self.announced.set()
            notice = "Compiling the search, which takes about half a minute. Later runs use the cache."
            print(notice, file=sys.stderr, flush=True)

    def on_end(self, _: event.Event) -> None:
        """Numba requires it."""


@contextlib.contextmanager
def off_the_clock(state: SolveState) -> Iterator[None]:
    with state.paused(), event.install_listener("numba:run_pass", _Watcher(state)):
        yield
