"""Keeps Numba's one-off work out of the time limit, and tells the user when it is slow."""

import contextlib
import sys
import threading
from collections.abc import Iterator
from typing import Any

from numba.core import event

from gscn_pyomo.solvers.board import Board


class _Announcer(event.Listener):
    said = threading.Event()

    def on_start(self, _: Any) -> None:
        if not self.said.is_set():
            self.said.set()
            print(
                "Compiling the search, which takes about half a minute. Later runs use the cache.",
                file=sys.stderr,
                flush=True,
            )

    def on_end(self, _: Any) -> None:
        """Numba requires it."""


@contextlib.contextmanager
def off_the_clock(board: Board) -> Iterator[None]:
    with board.paused(), event.install_listener("numba:compile", _Announcer()):
        yield
