"""Runs independent solves on local processes or on a Dask cluster, and saves each as it finishes."""

import contextlib
import hashlib
import json
import os
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import BrokenExecutor, Executor, Future, as_completed
from pathlib import Path
from typing import Any, NamedTuple

from gscn_pyomo import __version__
from gscn_pyomo.errors import InputError
from gscn_pyomo.files import staged
from gscn_pyomo.report.solution_json import plain
from gscn_pyomo.runtime.options import usable_cores

Outcome = dict[str, Any]  # what the function returned, or {"error": message}
CONNECT_SECONDS = 10


class Task(NamedTuple):
    function: Callable[..., Outcome]
    arguments: tuple[Any, ...]
    identity: Any  # JSON that changes whenever the outcome could

    @property
    def file_name(self) -> str:
        described = json.dumps([__version__, self.function.__name__, plain(self.identity)], sort_keys=True, default=str)
        return hashlib.sha256(described.encode()).hexdigest()[:24] + ".json"


def _attempt(function: Callable[..., Outcome], arguments: tuple[Any, ...]) -> Outcome:
    try:
        return plain(function(*arguments))
    except Exception as error:  # one failed case must not stop the rest
        return {"error": str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"}


class Runner:
    """`executor` gives a live concurrent.futures.Executor; it is asked again after a worker dies."""

    def __init__(self, executor: Callable[[], Executor], folder: Path | None) -> None:
        self._executor, self._folder = executor, folder

    def aside(self) -> "Runner":
        """For solves that only serve a comparison. They are saved apart from those that were asked for."""
        return Runner(self._executor, self._folder and self._folder.with_name("side-solves"))

    def run(self, tasks: Mapping[Any, Task]) -> dict[Any, Outcome]:
        outcomes = {key: saved for key, task in tasks.items() if (saved := self._load(task)) is not None}
        lost = self._run_together({key: task for key, task in tasks.items() if key not in outcomes}, outcomes)
        for key in lost:  # a dead process takes its neighbours' work with it, so each gets a try alone
            self._run_together({key: tasks[key]}, outcomes)
        return {key: outcomes[key] for key in tasks}

    def _run_together(self, tasks: Mapping[Any, Task], outcomes: dict[Any, Outcome]) -> list[Any]:
        running: dict[Future[Outcome], Any] = {
            self._executor().submit(_attempt, task.function, task.arguments): key for key, task in tasks.items()
        }
        lost = []
        for future in as_completed(running):
            key = running[future]
            try:
                outcomes[key] = future.result()
            except Exception as error:
                outcomes[key] = {"error": f"its worker failed ({type(error).__name__}: {error})"}
                if isinstance(error, BrokenExecutor):
                    lost.append(key)
            self._save(tasks[key], outcomes[key])
        return lost

    def _load(self, task: Task) -> Outcome | None:
        with contextlib.suppress(OSError, ValueError):
            return json.loads((self._folder / task.file_name).read_bytes()) if self._folder else None
        return None

    def _save(self, task: Task, outcome: Outcome) -> None:
        if self._folder and "error" not in outcome and not outcome.get("interrupted"):
            with staged(self._folder) as scratch:
                (scratch / task.file_name).write_text(json.dumps(outcome), encoding="utf-8")


@contextlib.contextmanager
def runner(out: str | Path | None, workers: int | None, scheduler: str | None) -> Iterator[Runner]:
    if workers is not None and (workers < 1 or scheduler):
        raise InputError("workers must be at least 1, and is for local processes only.")
    with _cluster(scheduler) if scheduler else _processes(workers or usable_cores()) as executor:
        yield Runner(executor, None if out is None else Path(out) / "solves")


@contextlib.contextmanager
def _processes(count: int) -> Iterator[Callable[[], Executor]]:
    """Loky, unlike multiprocessing, needs no main guard in the user's script, and survives a dead worker."""
    from loky import get_reusable_executor

    def executor() -> Any:
        one_thread = {"OPENBLAS_NUM_THREADS": os.environ.get("OPENBLAS_NUM_THREADS", "1")}
        return get_reusable_executor(count, timeout=20, env=one_thread)

    try:
        yield executor
    except BaseException:
        executor().shutdown(wait=False, kill_workers=True)
        raise


@contextlib.contextmanager
def _cluster(address: str) -> Iterator[Callable[[], Executor]]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError('a scheduler needs Dask. Install the extra: pip install ".[dask]"') from None
    try:
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"no Dask scheduler answers at {address}: {error}") from None
    with client:
        executor = client.get_executor(pure=False)
        yield lambda: executor
