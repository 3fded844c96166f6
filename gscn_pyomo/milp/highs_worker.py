"""Runs one program in HiGHS. As a script, it serves jobs from a pipe, so that it can be killed.

It imports nothing from the package, to start quickly.
"""

import math
import os
import pickle
import queue
import sys
import threading
from collections import deque
from collections.abc import Callable
from typing import Any

import highspy
import numpy as np

Job = dict[str, Any]  # plain data, as it crosses a pipe
Message = tuple[str, Any]  # ("design", values), ("bound", number) or ("done", status)
Send = Callable[[Message], None]

READY = b"gscn-pyomo worker is ready\n"  # whatever the interpreter prints before this is no message
_STATUS = {
    highspy.HighsModelStatus.kOptimal: "optimal",
    highspy.HighsModelStatus.kInfeasible: "infeasible",
    highspy.HighsModelStatus.kUnbounded: "unbounded",
    highspy.HighsModelStatus.kUnboundedOrInfeasible: "unbounded or infeasible",
    highspy.HighsModelStatus.kTimeLimit: "stopped",
    highspy.HighsModelStatus.kInterrupt: "stopped",
    highspy.HighsModelStatus.kSolutionLimit: "stopped",
    highspy.HighsModelStatus.kIterationLimit: "stopped",
    highspy.HighsModelStatus.kObjectiveBound: "stopped",
}


class HighsError(RuntimeError):
    pass


def new_highs() -> highspy.Highs:
    """Silent, and on one thread unless a job asks for more.

    Each Python thread has one pool of HiGHS's, and a run that asks for another size fails. So a pool that the
    user's own HiGHS left on this thread is used as it is.
    """
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("threads", max(1, highspy.Highs.getThreadSchedulerNumThreads()))
    return highs


def load(highs: highspy.Highs, job: Job, by_column: bool = False) -> None:
    for name, value in job["options"].items():
        if highs.setOptionValue(name, value) == highspy.HighsStatus.kError:
            raise HighsError(f"it refused the option {name}={value}")
    start, index, value = job["matrix"]
    layout = highspy.MatrixFormat.kColwise if by_column else highspy.MatrixFormat.kRowwise
    status = highs.passModel(
        len(job["cost"]),
        len(job["row_lower"]),
        len(index),
        int(layout),
        int(highspy.ObjSense.kMinimize),
        job["offset"],
        job["cost"],
        job["lower"],
        job["upper"],
        job["row_lower"],
        job["row_upper"],
        start.astype(np.int32),
        index.astype(np.int32),
        value,
        job["integer"].astype(np.int32),
    )
    if status == highspy.HighsStatus.kError:
        raise HighsError("it refused the model")


def status_of(highs: highspy.Highs) -> str:
    status = highs.getModelStatus()
    return _STATUS.get(status) or f'failed: it ended with the status "{highs.modelStatusToString(status)}"'


def run_for(highs: highspy.Highs, seconds: float) -> str:
    """Run, or run on; HiGHS counts its limit from the first run. Returns the status."""
    highs.setOptionValue("time_limit", highs.getRunTime() + max(seconds, 1e-3))
    highs.run()
    return status_of(highs)


_offered: deque[np.ndarray] = deque(maxlen=1)  # the latest design that came from outside while a job ran


def solve(job: Job, send: Send, should_stop: Callable[[], bool] = bool) -> None:
    """Send each better design and bound, and at last the status. A failure comes with HiGHS's own reason."""
    highs, errors = new_highs(), list[str]()

    def on_log(event: highspy.HighsCallbackEvent) -> None:
        if event.message.startswith("ERROR"):
            errors.append(" ".join(event.message.removeprefix("ERROR:").split()))

    highs.setOptionValue("log_to_console", False)
    highs.setOptionValue("output_flag", True)
    highs.cbLogging.subscribe(on_log)
    try:
        load(highs, job)
        status = _run(highs, job, send, should_stop)
    except HighsError as error:
        status = f"failed: {error}"
    if status.startswith("failed") and errors:
        status += f" ({errors[0]})"
    send(("done", status))


def _run(highs: highspy.Highs, job: Job, send: Send, should_stop: Callable[[], bool]) -> str:
    bound = -math.inf

    def check_in(event: highspy.HighsCallbackEvent) -> None:
        nonlocal bound
        if bound < event.data_out.mip_dual_bound < math.inf:
            bound = event.data_out.mip_dual_bound
            send(("bound", bound))
        if should_stop():
            event.interrupt()

    def take_offer(event: highspy.HighsCallbackEvent) -> None:
        if _offered:
            event.data_in.setSolution(_offered.pop())

    if job.get("takes_offers"):
        highs.cbMipUserSolution.subscribe(take_offer)
    if (start := job["start"]) is not None:
        highs.setSolution(len(start), np.arange(len(start), dtype=np.int32), start)
    highs.cbMipInterrupt.subscribe(check_in)
    highs.cbMipImprovingSolution.subscribe(lambda event: send(("design", np.array(event.data_out.mip_solution))))
    highs.run()
    status, info = status_of(highs), highs.getInfo()
    if info.primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible:
        send(("design", np.array(highs.getSolution().col_value)))
    if job["integer"].any() and status in ("optimal", "stopped"):
        send(("bound", info.mip_dual_bound))
    elif status == "optimal":
        send(("bound", info.objective_function_value))
    return status


def serve() -> None:
    """A job's "engine", if it has one, is the function that solves it in place of HiGHS."""
    jobs: queue.SimpleQueue[bytes] = queue.SimpleQueue()
    replies, lock = os.fdopen(os.dup(1), "wb"), threading.Lock()
    os.dup2(2, 1)  # anything that a solver prints must stay out of the pipe
    replies.write(READY)

    def listen() -> None:
        try:
            while True:
                if isinstance(message := pickle.load(sys.stdin.buffer), bytes):
                    _offered.clear()
                    jobs.put(message)
                else:
                    _offered.append(message)
        finally:
            os._exit(0)  # the parent is gone

    def send(message: Message) -> None:
        with lock:
            pickle.dump(message, replies)
            replies.flush()

    threading.Thread(target=listen, daemon=True).start()
    while True:
        packed = jobs.get()
        highspy.Highs.resetGlobalScheduler(True)  # or a change of thread count fails the run
        try:
            job = pickle.loads(packed)
            job.get("engine", solve)(job, send)
        except Exception as error:
            send(("done", f"failed: {type(error).__name__}: {error}"))


if __name__ == "__main__":
    serve()
