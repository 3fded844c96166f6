import gc
import re

import pytest
from hypothesis import HealthCheck, settings
from support import Command

gc.set_threshold(100_000, 50, 100)  # or Python keeps walking through the gazetteers and the models of earlier tests

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")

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


@pytest.fixture
def cli(capsys):
    return Command(capsys)
