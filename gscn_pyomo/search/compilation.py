"""Keeps Numba's one-off work out of the time limit, tells the user when it is slow, and lets Ctrl-C end it."""

import contextlib
import subprocess
import sys
import threading
import time
from collections.abc import Iterator

from numba.core import event

from gscn_pyomo.runtime.background import CalledOff, python_environment
from gscn_pyomo.runtime.state import SolveState

PRECOMPILER = "gscn_pyomo.solvers.precompile"
POLL_SECONDS = 0.05


class _Watcher(event.Listener):
    """Hears of each compiler pass, on every thread of the process."""

    announced = threading.Event()

    def __init__(self, state: SolveState, tree_too: bool) -> None:
        self._state, self._thread, self._tree_too = state, threading.get_ident(), tree_too
        self.helper: subprocess.Popen[bytes] | None = None

    def _check_for_stop(self) -> None:
        if self._state.interrupted or self._state.called_off or self._state.is_settled:
            raise CalledOff

    def on_start(self, _: event.Event) -> None:
        if threading.get_ident() != self._thread:
            return
        self._check_for_stop()
        if self._tree_too:
            self._tree_too, self.helper = False, _start_helper()
        if not self.announced.is_set():
            self.announced.set()
            notice = "Compiling the search, which takes about half a minute. Later runs use the cache."
            print(notice, file=sys.stderr, flush=True)

    def on_end(self, _: event.Event) -> None:
        """Numba requires it."""

    def wait_for_helper(self) -> None:
        while self.helper and self.helper.poll() is None:
            self._check_for_stop()
            time.sleep(POLL_SECONDS)


def _start_helper() -> subprocess.Popen[bytes] | None:
    """If it fails, the tree is compiled when it is needed."""
    quiet = subprocess.DEVNULL
    with contextlib.suppress(OSError):
        command = [sys.executable, "-P", "-m", PRECOMPILER]
        return subprocess.Popen(command, stdin=quiet, stdout=quiet, stderr=quiet, env=python_environment())
    return None


@contextlib.contextmanager
def off_the_clock(state: SolveState, tree_too: bool = False) -> Iterator[None]:
    """With `tree_too`, any compiling has another process compile the bounds meanwhile, as Numba uses one core."""
    watcher = _Watcher(state, tree_too)
    try:
        with state.paused(), event.install_listener("numba:run_pass", watcher):
            yield
            watcher.wait_for_helper()
    finally:
        if watcher.helper:
            watcher.helper.kill()
            watcher.helper.wait()
