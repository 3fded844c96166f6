"""Solves a Program in HiGHS, and holds it to the deadline from outside, as its own limit can overrun."""

import atexit
import contextlib
import math
import os
import pickle
import queue
import subprocess
import sys
import threading
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from gscn_pyomo.compiler.program import Compressed, Program
from gscn_pyomo.solvers import highs_worker
from gscn_pyomo.solvers.highs_worker import Job, Message

NO_HEURISTICS = {
    "mip_heuristic_effort": 0.0,
    **{f"mip_heuristic_run_{name}": False for name in ("feasibility_jump", "rins", "rens", "root_reduced_cost")},
}
_TOLERANCES = {"mip_feasibility_tolerance": 1e-7, "mip_abs_gap": 1e-7}


@dataclass
class Request:
    program: Program
    seconds_left: Callable[[], float]  # drops to 0 when the caller gives up
    gap: float
    options: dict[str, Any] = field(default_factory=dict)
    start: np.ndarray | None = None
    on_design: Callable[[np.ndarray], None] = lambda values: None
    on_bound: Callable[[float], None] = lambda bound: None


@dataclass
class Outcome:
    status: str = "stopped"
    values: np.ndarray | None = None
    bound: float = -math.inf


class _Worker:
    def __init__(self) -> None:
        self.process = subprocess.Popen(
            [sys.executable, "-P", highs_worker.__file__],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env={**os.environ, "PYTHONPATH": os.pathsep.join(filter(None, sys.path)), "OPENBLAS_NUM_THREADS": "1"},
            start_new_session=True,  # Ctrl-C is for the parent to handle
        )
        self.parent = os.getpid()
        self.messages: queue.SimpleQueue[Message] = queue.SimpleQueue()
        threading.Thread(target=self._listen, daemon=True).start()

    def _listen(self) -> None:
        assert self.process.stdout
        with self.process.stdout as replies, contextlib.suppress(EOFError, OSError, pickle.UnpicklingError):
            while True:
                self.messages.put(pickle.load(replies))
        self.messages.put(("done", "failed: its process ended"))

    def send(self, job: Job) -> None:
        assert self.process.stdin
        with contextlib.suppress(OSError, ValueError):  # `_listen` reports a dead process
            pickle.dump(job, self.process.stdin)
            self.process.stdin.flush()

    def kill(self) -> None:
        assert self.process.stdin
        self.process.kill()
        self.process.wait()
        with contextlib.suppress(OSError):
            self.process.stdin.close()


_idle: list[_Worker] = []
_idle_lock = threading.Lock()


@atexit.register
def _dismiss_workers() -> None:
    for worker in _idle:
        if worker.parent == os.getpid():
            worker.kill()


def _hire() -> _Worker:
    with _idle_lock:
        while _idle:
            worker = _idle.pop()
            if worker.parent == os.getpid() and worker.process.poll() is None:
                return worker
    return _Worker()


def prepare_worker() -> None:
    """Start a process now, so that it has loaded by the time it is needed."""
    _idle.append(_hire())


def warm_up_worker() -> None:
    """Start a process and wait until it has loaded, for runs that are timed."""
    one = np.ones(1)
    nothing = Program(one, 0.0, one, one, one > 1, Compressed(np.zeros(1), one[:0], one[:0]), one[:0], one[:0])
    solve_apart(Request(nothing, lambda: math.inf, 0.0))


def _job(request: Request) -> Job:
    program = request.program
    fields = ("cost", "offset", "lower", "upper", "integer", "row_lower", "row_upper")
    options = {**_TOLERANCES, "mip_rel_gap": request.gap, "time_limit": max(request.seconds_left(), 1e-3)}
    return {
        **{name: getattr(program, name) for name in fields},
        "matrix": tuple(program.rows),
        "options": options | request.options,
        "start": request.start,
    }


def _receive(request: Request, outcome: Outcome, messages: list[Message]) -> bool:
    """Act on the news, skipping designs that are already outdated; true once the run is done."""
    latest = dict(messages)
    if latest.get("bound", -math.inf) > outcome.bound:
        outcome.bound = latest["bound"]
        request.on_bound(outcome.bound)
    if "design" in latest and not np.array_equal(latest["design"], outcome.values):  # type: ignore[arg-type]
        outcome.values = latest["design"]
        request.on_design(latest["design"])
    outcome.status = latest.get("done", outcome.status)
    return "done" in latest


def solve_here(request: Request) -> Outcome:
    """For small programs with narrow integers, on which HiGHS keeps its limit."""
    outcome = Outcome()

    def receive(message: Message) -> None:
        _receive(request, outcome, [message])

    job = _job(request)
    job["options"]["parallel"] = "off"  # a parallel search would not repeat itself
    highs_worker.solve(job, receive, lambda: request.seconds_left() <= 0)
    return outcome


def solve_apart(request: Request) -> Outcome:
    """In another process, which is killed at the deadline."""
    worker, outcome, done = _hire(), Outcome(), False
    threading.Thread(target=worker.send, args=(_job(request),), daemon=True).start()
    try:
        while not done and request.seconds_left() > 0:
            with contextlib.suppress(queue.Empty):
                messages = [worker.messages.get(timeout=0.02)]
                while not worker.messages.empty():
                    messages.append(worker.messages.get())
                done = _receive(request, outcome, messages)
    finally:
        _idle.append(worker) if done else worker.kill()
    return outcome
