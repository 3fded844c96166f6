"""The kernels, against HiGHS and brute force."""

import itertools
import sys
from typing import NamedTuple

import highspy
import numba
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import gscn_pyomo as gscn
from gscn_pyomo.compiler.arrays import ROOT
from gscn_pyomo.compiler.compiled import compile_model
from gscn_pyomo.compiler.compressed import Compressed
from gscn_pyomo.kernels.bounds import selection
from gscn_pyomo.kernels.bounds.cover import cheapest_cover, new_cover
from gscn_pyomo.kernels.jit import record
from gscn_pyomo.kernels.numba_internals import LEAN
from gscn_pyomo.kernels.pointers import by_pointer
from gscn_pyomo.runtime.state import SolveState
from gscn_pyomo.search.evaluator import Evaluator
from gscn_pyomo.search.pool import DesignPool
from gscn_pyomo.search.population import PopulationSearch, Tuning

seeds = st.integers(0, 10**6)


def lp_cost(network, plants, depots):
    highs = highspy.Highs()
    highs.silent()
    ship = {
        (r.manufacturer, r.warehouse): highs.addVariable(obj=r.unit_cost) for r in network.transport_lanes.itertuples()
    }
    deliver = {
        (r.warehouse, r.customer): highs.addVariable(obj=r.unit_cost) for r in network.delivery_lanes.itertuples()
    }
    made = [
        highs.addVariable(ub=r.capacity * on, obj=r.unit_cost)
        for r, on in zip(network.manufacturers.itertuples(), plants, strict=True)
    ]
    for name, make in zip(network.manufacturers["manufacturer"], made, strict=True):
        highs.addConstr(highs.qsum(x for (m, _), x in ship.items() if m == name) == make)
    for row, on in zip(network.warehouses.itertuples(), depots, strict=True):
        sent = highs.qsum(x for (w, _), x in deliver.items() if w == row.warehouse)
        highs.addConstr(highs.qsum(x for (_, w), x in ship.items() if w == row.warehouse) == sent)
        highs.addConstr(sent <= row.capacity * on)
    for row in network.customers.itertuples():
        highs.addConstr(highs.qsum(x for (_, c), x in deliver.items() if c == row.customer) == row.demand)
    for lane in list(deliver)[::7]:
        highs.addConstr(deliver[lane] <= 30)
    highs.run()
    fixed = network.manufacturers["fixed_cost"] @ plants + network.warehouses["fixed_cost"] @ depots
    return highs.getObjectiveValue() + fixed if highs.getModelStatus() == highspy.HighsModelStatus.kOptimal else None


@settings(max_examples=8)
@given(seeds, st.sampled_from([None, 3]))
def test_the_network_simplex_equals_highs_on_random_open_sets(seed, lanes):
    network = gscn.generate_network(25, 14, 5, materials=0, lanes_per_customer=lanes, seed=seed)
    model, random = gscn.build_model(network), np.random.default_rng(seed)
    model.pollution_cap.deactivate()
    for flow in list(model.deliver.values())[::7]:
        flow.setub(30)
    compiled = compile_model(model)
    search, kept = Evaluator(compiled.layout), compiled.presolved.columns[compiled.layout.site_columns]
    sites = [*model.open_manufacturer.values(), *model.open_warehouse.values()]
    is_kept = np.isin(compiled.extracted.columns(sites), kept)
    for _ in range(15):  # each restarts from the tree of the last
        is_open = (random.random(19) < 0.7) & is_kept  # presolve closes a site that has no lanes
        plants, depots = is_open[:5], is_open[5:]
        search.design[:] = [*is_open[is_kept], True]
        cost, expected = search.evaluate(), lp_cost(network, plants, depots)
        assert (search.status.short > 0) == (expected is None)
        assert expected is None or cost == pytest.approx(expected, rel=1e-9)


@settings(max_examples=8)
@given(seeds)
def test_every_subtree_stays_one_stretch_of_the_ring(seed):
    network = gscn.generate_network(12, 8, 4, materials=0, seed=seed)
    search, random = Evaluator(compile_model(gscn.build_model(network)).layout), np.random.default_rng(seed)
    tree = search.searcher.tree
    for _ in range(10):
        search.design[:-1] = random.random(len(search.design) - 1) < 0.6
        search.evaluate()
        ring = [ROOT]
        for _ in tree.parent[1:]:
            ring.append(int(tree.following[ring[-1]]))
        assert sorted(ring) == list(range(len(ring)))
        assert tree.preceding[ring].tolist() == [ring[-1], *ring[:-1]]

        below = {node: {node} for node in ring}
        for node in ring[:0:-1]:
            below[tree.parent[node]] |= below[node]
        for place, node in enumerate(ring):
            stretch = ring[place : place + tree.size[node]]
            assert (set(stretch), stretch[-1]) == (below[node], tree.last[node])


@pytest.mark.parametrize("seed", [1, 4, 9])
def test_the_simplex_does_not_go_round_on_rounding_error(seed):
    """With free production and many equal costs, potentials near 0 are what is left of larger sums."""
    network, random = gscn.generate_network(40, 20, 10, materials=0, seed=seed), np.random.default_rng(seed)
    network = network.replace(
        manufacturers=network.manufacturers.assign(unit_cost=0),
        transport_lanes=network.transport_lanes.assign(unit_cost=lambda lanes: random.integers(55, 66, len(lanes))),
        delivery_lanes=network.delivery_lanes.assign(unit_cost=lambda lanes: random.integers(55, 66, len(lanes))),
    )
    model = gscn.build_model(network)
    model.pollution_cap.deactivate()
    search = PopulationSearch(DesignPool(compile_model(model).layout, SolveState(None)), Tuning(), seed=0, number=0)
    search.begin(None)
    work = [0]
    while search.turns < 200:
        search.advance(1)
        work.append(int(search.evaluator.status.work))
    assert np.diff(work).max() < 15 * np.diff(work).mean()


@by_pointer
class Tally(NamedTuple):
    rows: Compressed
    totals: np.ndarray
    status: np.record
    factor: int


def test_a_kernel_reads_and_changes_the_arrays_of_each_tuple_it_is_given():
    @numba.njit(**LEAN)
    def add_up(tally):
        for row in range(len(tally.totals)):
            for entry in range(tally.rows.start[row], tally.rows.start[row + 1]):
                tally.totals[row] += tally.factor * tally.rows.value[entry]
        tally.status.calls += 1

    first = Tally(Compressed(np.array([0, 2, 3]), np.arange(3), np.array([1.0, 2, 4])), np.zeros(2), record(calls=0), 1)
    second = first._replace(totals=np.zeros(2, np.float32), factor=10)
    references = sys.getrefcount(first.totals), sys.getrefcount(first.status)
    for tally in (first, second, first):
        add_up(tally)
    assert (first.totals.tolist(), second.totals.tolist(), first.status.calls) == ([6, 8], [30, 40], 3)
    after = sys.getrefcount(first.totals), sys.getrefcount(first.status)
    assert after == references


@pytest.fixture(scope="module")
def cover():
    compiled = numba.njit(**LEAN)(lambda *arguments: cheapest_cover(*arguments))
    return lambda value, capacity, need, chosen: compiled(value, capacity, need, chosen, new_cover(len(value)))


@given(seed=seeds, scale=st.sampled_from([1, 1e7 + 0.5]))
def test_the_cover_is_exact_on_small_whole_numbers_and_a_close_lower_bound_on_huge_ones(cover, seed, scale):
    random = np.random.default_rng(seed)
    capacity, chosen = random.integers(1, 60, 8) * float(scale), np.zeros(8, bool)
    value, need = capacity / scale * random.uniform(0.8, 1.2, 8), np.floor(random.uniform(0, capacity.sum()))
    subsets = np.array(list(itertools.product([0, 1], repeat=8)))
    least = (subsets @ value)[subsets @ capacity >= need].min()
    bound = cover(value, capacity, need, chosen)
    assert (subsets @ value)[subsets @ capacity >= 0.99 * need].min() * (1 - 2e-6) <= bound <= least + 1e-9
    if scale == 1:
        assert capacity[chosen].sum() >= need
        assert value[chosen].sum() == pytest.approx(least)


@pytest.fixture(scope="module")
def keep_cheapest_near():
    return numba.njit(lambda *arguments: selection.keep_cheapest_near(*arguments))


@settings(max_examples=300)
@given(seed=seeds, count=st.integers(1, 30), kinds=st.sampled_from([1, 3, 1000]), largest=st.sampled_from([9, 1e20]))
def test_any_guess_leads_to_the_cheapest_filling(keep_cheapest_near, seed, count, kinds, largest):
    random = np.random.default_rng(seed)
    amount, margin = random.choice([1, 2, 3.5, largest], count), -random.integers(1, kinds + 1, count).astype(float)
    capacity, order = min(amount.sum() * random.uniform(0.01, 0.99), 40), np.argsort(margin)
    before = np.r_[0, np.cumsum(amount[order])[:-1]]
    least = np.clip(capacity - before, 0, amount[order]) @ margin[order]
    lane, loads, margins = np.arange(count, dtype=np.int32), amount.copy(), margin.copy()
    kept = keep_cheapest_near(lane, loads, margins, count, capacity, -random.uniform(0, kinds + 1))
    assert loads[:kept] @ margin[lane[:kept]] == pytest.approx(least)
    assert (loads[:kept] <= amount[lane[:kept]]).all()
    assert margins[kept - 1] == margins[:kept].max()
