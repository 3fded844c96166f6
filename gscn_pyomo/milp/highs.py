"""Solves a Program in HiGHS, and holds it to the deadline from outside, as its own limit can overrun."""

import contextlib
import math
import queue
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import highspy
import numpy as np

from gscn_pyomo.compiler.compressed import Compressed
from gscn_pyomo.compiler.program import Program
from gscn_pyomo.errors import InputError
from gscn_pyomo.milp import highs_worker, processes
from gscn_pyomo.milp.highs_worker import Job, Message
from gscn_pyomo.runtime.clock import SecondsLeft

HighsOptions = dict[str, bool | int | float | str]

NO_HEURISTICS: HighsOptions = {
    "mip_heuristic_effort": 0.0,
    **{f"mip_heuristic_run_{name}": False for name in ("feasibility_jump", "rins", "rens", "root_reduced_cost")},
}
_TOLERANCES: HighsOptions = {"mip_feasibility_tolerance": 1e-7, "mip_abs_gap": 1e-7}
HIGHS_TOLERANCES: HighsOptions = {"mip_feasibility_tolerance": 1e-6}  # its own
POLL_SECONDS = 0.02
_IN_OUR_UNITS = ("objective_bound", "objective_target", "mip_abs_gap")


@dataclass
class Request:
    program: Program
    seconds_left: SecondsLeft
    gap: float
    options: HighsOptions = field(default_factory=dict)
    start: np.ndarray | None = None
    on_design: Callable[[np.ndarray], None] = lambda values: None
    on_bound: Callable[[float], None] = lambda bound: None
    better_design: Callable[[], np.ndarray | None] | None = None  # asked while it runs, for one found elsewhere
    is_paused: Callable[[], bool] = bool


@dataclass
class Outcome:
    status: str = "stopped"
    values: np.ndarray | None = None
    bound: float = -math.inf

    @property
    def failed(self) -> bool:
        """The status then goes on to give the reason."""
        return self.status.startswith("failed")


def solve_here(request: Request) -> Outcome:
    """For small programs with narrow integers, on which HiGHS keeps its limit. It uses one thread."""
    outcome = Outcome()

    def receive(message: Message) -> None:
        _receive(request, outcome, [message])

    job = job_for(request)
    job["options"]["parallel"] = "off"  # a parallel search would not repeat itself
    highs_worker.solve(job, receive, lambda: request.seconds_left() <= 0)
    return outcome


def solve_apart(request: Request, job: Job | None = None) -> Outcome:
    """In another process, which is killed at the deadline. A `job` of the caller's may name another engine."""
    worker, outcome, done = processes.hire(), Outcome(), False
    try:
        worker.submit(job or job_for(request))
        while not done and request.seconds_left() > 0:
            worker.pause(request.is_paused())
            if request.better_design and (design := request.better_design()) is not None:
                worker.offer(design)
            with contextlib.suppress(queue.Empty):
                messages = [worker.messages.get(timeout=POLL_SECONDS)]
                while not worker.messages.empty():
                    messages.append(worker.messages.get())
                done = _receive(request, outcome, messages)
    finally:
        if done and not outcome.failed:
            worker.pause(False)
            processes.release(worker)
        else:
            worker.kill()
    return outcome


def checked_options(given: Mapping[str, Any]) -> HighsOptions:
    """The user's options for HiGHS, each in the type that HiGHS has for it."""
    highs, options = highs_worker.new_highs(), {}
    for name, value in given.items():
        status, usual = highs.getOptionValue(name)
        if name in _IN_OUR_UNITS:
            raise InputError(
                f"the HiGHS option {name} would count in other units than yours. Use abs_gap or a constraint."
            )
        if status != highspy.HighsStatus.kOk:
            raise InputError(f'HiGHS has no option called "{name}".')
        is_whole = isinstance(value, float) and type(usual) is int and value.is_integer()
        if highs.setOptionValue(name, int(value) if is_whole else value) != highspy.HighsStatus.kOk:
            raise InputError(f"HiGHS refuses {value!r} for its option {name}.")
        options[name] = highs.getOptionValue(name)[1]
    return options


def warm_up_worker() -> None:
    """Start a process and wait until it has loaded, for runs that are timed."""
    one, none = np.ones(1), np.zeros(0)
    trivial = Program(one, 0.0, one, one, np.zeros(1, bool), Compressed.empty(0), none, none, none)
    solve_apart(Request(trivial, lambda: math.inf, 0.0))


def job_for(request: Request) -> Job:
    program = request.program
    fields = ("cost", "offset", "lower", "upper", "integer", "row_lower", "row_upper")
    limits: HighsOptions = {"mip_rel_gap": request.gap, "time_limit": max(request.seconds_left(), 1e-3)}
    return {
        **{name: getattr(program, name) for name in fields},
        "matrix": tuple(program.rows),
        "options": _TOLERANCES | limits | request.options,
        "start": request.start,
        "takes_offers": request.better_design is not None,
    }


def _receive(request: Request, outcome: Outcome, messages: list[Message]) -> bool:
    """Act on the messages, skipping designs that are already outdated; true once the run is done."""
    latest = dict(messages)
    if latest.get("bound", -math.inf) > outcome.bound:
        outcome.bound = latest["bound"]
        request.on_bound(outcome.bound)
    if "design" in latest and (outcome.values is None or not np.array_equal(latest["design"], outcome.values)):
        outcome.values = latest["design"]
        request.on_design(latest["design"])
    outcome.status = latest.get("done", outcome.status)
    return "done" in latest
