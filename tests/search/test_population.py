"""What a population's cycles start from, and how far they trust the Lagrangian."""

import math

import numpy as np
import pytest

import gscn_pyomo as gscn
from gscn_pyomo.compiler.compiled import compile_model
from gscn_pyomo.runtime.state import Design, SolveState
from gscn_pyomo.search.pool import DesignPool
from gscn_pyomo.search.population import PopulationSearch, Tuning


@pytest.fixture
def pool():
    layout = compile_model(gscn.build_model(gscn.generate_network(30, 20, 8, seed=2))).layout
    return DesignPool(layout, SolveState(None))


def test_after_the_first_cycle_only_one_more_starts_from_the_same_leader(pool):
    search = PopulationSearch(pool, Tuning(cycles_per_round=1), seed=0, number=0)
    search.begin(None)

    def starts_from_leader():
        search._start_cycle()
        return np.array_equal(search.population.positions.prey[0] > 0, pool.leader)

    pool.leader = pool.layout.sites.upper > 0  # no seed opens every site
    assert [starts_from_leader() for _ in range(4)] == [True, True, False, False]
    pool.leader[np.flatnonzero(pool.layout.is_undecided)[0]] = False
    assert [starts_from_leader() for _ in range(2)] == [True, False]


@pytest.mark.parametrize(("gap", "explorations"), [(0.005, 4), (0.03, 0)])
def test_cycles_explore_only_while_the_bound_is_near(pool, gap, explorations):
    search = PopulationSearch(pool, Tuning(), seed=0, number=0)
    search.begin(None)
    search.relaxation.ascend(search.tuning.most_steps)
    cost = search.relaxation.bound / (1 - gap)
    pool.best = Design(cost, np.zeros(0), None, cost)
    turns = []
    for _ in range(6):
        search._start_cycle()
        turns.append(int(search.control.turns))
    assert sum(each < turns[0] for each in turns) == explorations


@pytest.mark.parametrize(
    ("cost", "turnover", "bound", "tightness"),
    [(1000, 1000, 995, 1), (1000, 1000, 960, 0.25), (-10, 1000, -30, 0.5), (0, 0, 0, 1), (1000, 1000, -math.inf, 0)],
)
def test_a_bound_is_tight_within_a_hundredth_of_the_best_designs_turnover(pool, cost, turnover, bound, tightness):
    pool.best = Design(cost, np.zeros(0), None, turnover)
    assert pool.tightness(bound) == pytest.approx(tightness)
