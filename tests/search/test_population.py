"""When a population starts its next cycle."""

import pytest

import gscn_pyomo as gscn
from gscn_pyomo.compiler.compiled import compile_model
from gscn_pyomo.runtime.state import SolveState
from gscn_pyomo.search.pool import DesignPool
from gscn_pyomo.search.population import PopulationSearch, Tuning


@pytest.mark.parametrize(
    ("cycle", "slices", "idle_turns", "ends"),
    [(1, 10, 12, True), (1, 10, 11, False), (1, 2, 12, False), (1, 40, 12, False), (2, 10, 12, False)],
)
def test_only_a_long_idle_first_cycle_of_quick_turns_ends_early(cycle, slices, idle_turns, ends):
    layout = compile_model(gscn.build_model(gscn.generate_network(12, 6, 3, seed=2))).layout
    search = PopulationSearch(DesignPool(layout, SolveState(None)), Tuning(), seed=0, number=0)
    search.begin(None)
    search.advance(most_turns=1)
    search.cycles, search.turns, search.turns_at_last_gain = cycle, 20, 20 - idle_turns
    search.evaluator.status.work = slices * search.tuning.slice_work
    search.advance(most_turns=1)
    assert search.cycles == cycle + ends
