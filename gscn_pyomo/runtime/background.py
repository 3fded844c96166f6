"""Work on another thread or process, so that the caller stays free for the clock and for Ctrl-C."""

import os
import sys
import threading
from collections.abc import Callable, Collection
from concurrent.futures import FIRST_EXCEPTION, Future, wait
from pathlib import Path
from typing import ParamSpec, TypeVar

Arguments = ParamSpec("Arguments")
Answer = TypeVar("Answer")
POLL_SECONDS = 0.01


class CalledOff(BaseException):
    """Ends work that cannot watch the clock itself."""


def in_background(
    function: Callable[Arguments, Answer], *arguments: Arguments.args, **keywords: Arguments.kwargs
) -> Future[Answer]:
    """The work must end once its solve is called off, as Python waits for it before exiting.

    A daemon thread would not be waited for, and one that is torn down inside HiGHS aborts the process.
    """
    future: Future[Answer] = Future()

    def run() -> None:
        try:
            future.set_result(function(*arguments, **keywords))
        except BaseException as error:
            future.set_exception(error)

    threading.Thread(target=run, daemon=False).start()
    return future


def python_environment() -> dict[str, str]:
    """For another Python process, so that it imports what this one would."""
    search_path = [os.fspath(entry) or os.getcwd() for entry in sys.path if isinstance(entry, str | Path)]
    return {**os.environ, "PYTHONPATH": os.pathsep.join(search_path), "OPENBLAS_NUM_THREADS": "1"}


def wait_for(running: Collection[Future[Answer]], is_over: Callable[[], bool]) -> None:
    """Until all of the work is done, a part of it fails, or `is_over`. The caller then stops the rest."""
    while unfinished := wait(running, POLL_SECONDS, FIRST_EXCEPTION).not_done:
        has_failed = any(future.exception() for future in set(running) - unfinished)
        if has_failed or is_over():
            return
