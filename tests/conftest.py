import contextlib
import gc
import re
from concurrent.futures import ThreadPoolExecutor
from unittest import mock

import pytest
from hypothesis import HealthCheck, settings
from support import Command

from gscn_pyomo.study import executors

gc.set_threshold(100_000, 50, 100)  # or Python keeps walking through the gazetteers and the models of earlier tests

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")

PROCESSES = executors._processes

# Whatever starts processes or a browser, reads the benchmarks, or tries many cases.
SLOW = re.compile(
    r"test_(as_a_guest|by_facility|by_steps|real_costs|tree|report|map|places|why|tutorials|studies|cases|workshop|locating|project|records|properties|rewritten_models|outside_models)\.py|"
    r"test_general_\w+\.py|"
    r"orlib|articles_sizes|best_known|terminal|loads_n|other_units|any_number_of_threads|is_killed|"
    r"as_written|any_dialect|placed_by_name|tricky_model|poor_design|test_kernels|billions|another_pyomo|pyomo_command"
)


def pytest_collection_modifyitems(items):
    for item in items:
        if SLOW.search(item.nodeid):
            item.add_marker(pytest.mark.slow)


@contextlib.contextmanager
def one_thread(count):
    with ThreadPoolExecutor(1) as executor:
        yield lambda: executor


@pytest.fixture(scope="session", autouse=True)
def studies_run_in_this_process():
    """A worker process takes seconds to start. The tests that are about them ask for `worker_processes`."""
    with mock.patch.object(executors, "_processes", one_thread):
        yield


@pytest.fixture
def worker_processes(monkeypatch):
    monkeypatch.setattr(executors, "_processes", PROCESSES)


@pytest.fixture
def cli(capsys):
    return Command(capsys)
