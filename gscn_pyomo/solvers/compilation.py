"""Keeps Numba's one-off work out of the time limit, tells the user when it is slow, and lets Ctrl-C end it."""

import contextlib
import sys
import threading
from collections.abc import Iterator

from numba.core import event

from gscn_pyomo.solvers.background import CalledOff
from gscn_pyomo.solvers.board import Board


class _Watcher(event.Listener):
    """Hears of each compiler pass, on every thread of the process."""

    announced = threading.Event()

    def __init__(self, board: Board) -> None:
        self._board, self._thread = board, threading.get_ident()

    def on_start(self, _: event.Event) -> None:
        if threading.get_ident() != self._thread:
            return
        if self._board.interrupted or self._board.called_off:
            raise CalledOff
        if not self.announced.is_set():
            self.announced.set()
            notice = "Compiling the search, which takes about half a minute. Later runs use the cache."
            print(notice, file=sys.stderr, flush=True)

    def on_end(self, _: event.Event) -> None:
        """Numba requires it."""


@contextlib.contextmanager
def off_the_clock(board: Board) -> Iterator[None]:
    with board.paused(), event.install_listener("numba:run_pass", _Watcher(board)):
        yield
