"""Runs one program in HiGHS. As a script, it serves jobs from a pipe, so that it can be killed.

It imports nothing from the package, to start quickly.
"""

import math
import os
import pickle
import queue
import sys
import threading
from collections.abc import Callable
from typing import Any

import highspy
import numpy as np

Job = dict[str, Any]
Message = tuple[str, Any]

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


def load(job: Job, by_column: bool = False) -> highspy.Highs:
    highs = highspy.Highs()
    for name, value in {"output_flag": False, **job["options"]}.items():
        if highs.setOptionValue(name, value) == highspy.HighsStatus.kError:
            raise RuntimeError(f"HiGHS refused the option {name}={value}")
    start, index, value = job["matrix"]
    layout = highspy.MatrixFormat.kColwise if by_column else highspy.MatrixFormat.kRowwise
    status = highs.passModel(
        len(job["cost"]),
        len(job["row_lower"]),
        len(index),
        int(layout),
        1,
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
        raise RuntimeError("HiGHS refused the model; it takes coefficients up to 1e15")
    return highs


def status_of(highs: highspy.Highs) -> str:
    return _STATUS.get(highs.getModelStatus(), "failed")


def solve(job: Job, send: Callable[[Message], None], should_stop: Callable[[], bool] = bool) -> None:
    """Send each better "design" and "bound", and at last "done" with the status."""
    highs, bound = load(job), -math.inf
    if job["start"] is not None:
        highs.setSolution(len(job["start"]), np.arange(len(job["start"]), dtype=np.int32), job["start"])

    def check_in(event: Any) -> None:
        nonlocal bound
        if event.data_out.mip_dual_bound > bound and math.isfinite(event.data_out.mip_dual_bound):
            bound = event.data_out.mip_dual_bound
            send(("bound", bound))
        if should_stop():
            event.interrupt()

    highs.cbMipInterrupt.subscribe(check_in)
    highs.cbMipImprovingSolution.subscribe(lambda event: send(("design", np.array(event.data_out.mip_solution))))
    highs.run()
    status, info = status_of(highs), highs.getInfo()
    if info.primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible:
        send(("design", np.array(highs.getSolution().col_value)))
    if status == "optimal" or (status == "stopped" and job["integer"].any()):
        send(("bound", info.mip_dual_bound if job["integer"].any() else info.objective_function_value))
    send(("done", status))


def serve() -> None:
    jobs: queue.SimpleQueue[Job] = queue.SimpleQueue()
    replies, lock = os.fdopen(os.dup(1), "wb"), threading.Lock()
    os.dup2(2, 1)  # anything that HiGHS prints must stay out of the pipe

    def listen() -> None:
        try:
            while True:
                jobs.put(pickle.load(sys.stdin.buffer))
        finally:
            os._exit(0)  # the parent is gone

    def send(message: Message) -> None:
        with lock:
            pickle.dump(message, replies)
            replies.flush()

    threading.Thread(target=listen, daemon=True).start()
    while True:
        job = jobs.get()
        highspy.Highs.resetGlobalScheduler(True)  # or a change of thread count fails the run
        try:
            solve(job, send)
        except RuntimeError as error:
            send(("done", f"failed: {error}"))


if __name__ == "__main__":
    serve()
