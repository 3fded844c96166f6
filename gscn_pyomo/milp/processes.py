"""The worker processes in which solvers run, so that they can be stopped. A sound one is kept for the next job."""

import atexit
import contextlib
import os
import pickle
import queue
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
from pathlib import Path

import numpy as np
import psutil

from gscn_pyomo.milp import highs_worker
from gscn_pyomo.milp.highs_worker import READY, Job, Message
from gscn_pyomo.runtime.background import python_environment


class Worker:
    def __init__(self) -> None:
        self.messages: queue.SimpleQueue[Message] = queue.SimpleQueue()
        self._parent = os.getpid()
        self._folder = Path(tempfile.mkdtemp(prefix="gscn-"))  # so that a killed solver leaves no files behind
        environment = python_environment() | {"TMPDIR": str(self._folder)}
        with (self._folder / "log").open("wb") as log:
            self._process = subprocess.Popen(
                [sys.executable, "-P", highs_worker.__file__],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=log,
                env=environment,
                process_group=0,  # it gets no Ctrl-C; and if we are killed while it is paused, the system ends it
            )
        self._listener = threading.Thread(target=self._listen, daemon=True)
        self._listener.start()
        self._outbox: queue.SimpleQueue[bytes | np.ndarray | None] = queue.SimpleQueue()
        self._is_paused = False
        threading.Thread(target=self._write, daemon=True).start()

    @property
    def is_ours(self) -> bool:
        """False in a fork of the process that started it."""
        return self._parent == os.getpid()

    @property
    def is_alive(self) -> bool:
        return self._listener.is_alive() and self._process.poll() is None

    def _listen(self) -> None:
        assert self._process.stdout
        with self._process.stdout as replies, contextlib.suppress(Exception):  # a cut message can raise anything
            if any(line.endswith(READY) for line in replies):
                while True:
                    self.messages.put(pickle.load(replies))
        self.messages.put(("done", f"failed: {self._last_words()}"))

    def _last_words(self) -> str:
        try:
            code = self._process.wait(timeout=1)
            printed = (self._folder / "log").read_text(errors="replace").strip().splitlines()
        except (subprocess.TimeoutExpired, OSError):
            return "its process stopped answering"
        ending = f"was killed by signal {-code}" if code < 0 else f"ended with status {code}"
        return f"its process {ending}" + (f" ({printed[-1][:300]})" if printed else "")

    def submit(self, job: Job) -> None:
        """Returns at once, as a large job takes a while to cross."""
        self._outbox.put(pickle.dumps(job))

    def offer(self, design: np.ndarray) -> None:
        """To the job in hand."""
        self._outbox.put(design)

    def _write(self) -> None:
        assert self._process.stdin
        with contextlib.suppress(OSError, ValueError):  # `_listen` reports a dead process
            while (message := self._outbox.get()) is not None:
                pickle.dump(message, self._process.stdin)
                self._process.stdin.flush()

    def pause(self, is_paused: bool) -> None:
        if is_paused != self._is_paused:
            self._is_paused = is_paused
            with contextlib.suppress(psutil.Error):
                process = psutil.Process(self._process.pid)
                process.suspend() if is_paused else process.resume()

    def kill(self) -> None:
        assert self._process.stdin
        if hasattr(os, "killpg") and self._process.returncode is None:
            with contextlib.suppress(OSError):  # with any solver that it started from a shell
                os.killpg(self._process.pid, signal.SIGKILL)
        self._outbox.put(None)
        self._process.kill()
        self._process.wait()
        with contextlib.suppress(OSError):
            self._process.stdin.close()
        shutil.rmtree(self._folder, ignore_errors=True)


_idle: list[Worker] = []
_idle_lock = threading.Lock()


def hire() -> Worker:
    with _idle_lock:
        while _idle:
            worker = _idle.pop()
            if worker.is_ours and worker.is_alive:
                return worker
            if worker.is_ours:
                worker.kill()
    return Worker()


def release(worker: Worker) -> None:
    with _idle_lock:
        _idle.append(worker)


def prepare_worker() -> None:
    """Start a process now, so that it has loaded by the time it is needed."""
    release(hire())


@atexit.register
def dismiss_workers() -> None:
    with _idle_lock:
        while _idle:
            if (worker := _idle.pop()).is_ours:
                worker.kill()
