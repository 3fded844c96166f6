"""The tree's bounds and proofs, on networks that need branching. GSCN_CASES sets how many."""

import itertools
import math
import os

import numpy as np
import pytest
from scipy.optimize import linprog

import gscn_pyomo as gscn
from benchmarks.models import outsiders, shapes
from gscn_pyomo.compiler.compiled import compile_model
from gscn_pyomo.compiler.decomposition.splitting import decompose
from gscn_pyomo.runtime.options import Options
from gscn_pyomo.runtime.state import SolveState
from gscn_pyomo.search import mixes, recombination
from gscn_pyomo.search.by_facility.branching import Branching
from gscn_pyomo.search.by_facility.choices import Choices
from gscn_pyomo.search.by_facility.designs import Designs
from gscn_pyomo.search.by_facility.relaxation import NodeBounder
from gscn_pyomo.search.by_facility.scales import sizes_of
from gscn_pyomo.search.by_facility.tree import ByEstimate, Expander, Node, Tree
from gscn_pyomo.search.pool import DesignPool
from gscn_pyomo.search.tuned import Search
from gscn_pyomo.solvers import tree_proof

CASES = int(os.environ.get("GSCN_CASES", 17))
SITES, CUSTOMERS = 6, 9


def depots(random):
    """With capacities that are whole or not, and tight or not."""
    demand = random.integers(3, 30, CUSTOMERS).astype(float)
    capacity = np.round(random.uniform(0.15, random.choice([0.4, 0.7]), SITES) * demand.sum(), random.choice([0, 3]))
    capacity[0] += max(demand.sum() - capacity.sum(), 0) + 1
    rent = random.uniform(5, 15, SITES) * capacity * random.choice([0.2, 1, 20])
    return capacity, rent, demand, random.uniform(1, 9, (SITES, CUSTOMERS)) * demand


def cost_of(is_open, capacity, rent, demand, cost):
    served, loads = np.tile(np.eye(CUSTOMERS), SITES), np.kron(np.eye(SITES), demand)
    flows = linprog(cost.ravel(), loads, capacity * is_open, served, np.ones(CUSTOMERS))
    return flows.fun + rent @ is_open if flows.success else math.inf


@pytest.mark.parametrize("seed", range(CASES // 3))
def test_no_design_of_a_node_costs_less_than_its_bound_or_the_regrets_of_its_states(seed):
    random = np.random.default_rng(seed)
    data = depots(random)
    model = outsiders.warehouse_location(*data, "shares")
    compiled = compile_model(model)
    split, layout = decompose(compiled.layout), compiled.layout
    states, kept = split.states, compiled.presolved.columns[layout.site_columns]
    depot = [compiled.extracted.variables[column].index() for column in kept]
    designs = np.array(list(itertools.product([False, True], repeat=SITES)))
    costs = np.array([cost_of(design, *data) for design in designs]) / compiled.cost_unit
    takes = np.ones((len(designs), len(states.site)), bool)  # by design and state
    for facility in range(states.always):
        closed, opened = states.first[facility], states.first[facility] + 1
        takes[:, opened] = designs[:, depot[states.site[opened]]]
        takes[:, closed] = ~takes[:, opened]

    relaxation = NodeBounder(split, sizes_of(split))
    root = relaxation.root(1.0, lambda: math.inf)
    for _ in range(25):
        allowed = states.is_allowed & ((random.random(len(states.site)) < 0.75) | takes[random.integers(len(takes))])
        bounded = relaxation.bound(allowed, root, random.choice(np.sort(costs)[:8]) * 1.0001)
        inside = np.where((takes & ~allowed).any(axis=1), math.inf, costs) * (1 + 1e-9)
        assert bounded.bound <= inside.min()
        assert (bounded.regret <= np.where(takes, inside[:, None], math.inf).min(axis=0)).all()


@pytest.mark.parametrize("seed", range(CASES // 6))
def test_a_tree_searched_by_estimate_keeps_a_valid_bound_and_ends_at_the_optimum(seed):
    data = depots(np.random.default_rng(seed))
    compiled = compile_model(outsiders.warehouse_location(*data, "shares"))
    designs = itertools.product([False, True], repeat=SITES)
    optimum = min(cost_of(np.array(design), *data) for design in designs) / compiled.cost_unit
    split, pool = decompose(compiled.layout), DesignPool(compiled.layout, SolveState(None))
    relaxation, branching = NodeBounder(split, sizes_of(split)), Branching(split, Choices(split))
    root = relaxation.root(1.0, lambda: math.inf)
    tree = Tree(Node(root.bound, split.states.is_allowed, root), ByEstimate(branching, 3 * optimum))
    expander = Expander(relaxation, branching, Designs(split, pool))
    while tree.expand_lowest(expander, pool.to_beat):
        assert min(tree.bound, pool.to_beat) <= optimum * (1 + 1e-9)
    assert pool.to_beat == pytest.approx(optimum, rel=1e-7)


@pytest.mark.parametrize("seed", range(CASES))
def test_the_tree_alone_agrees_with_highs_on_every_shape(seed, monkeypatch):
    monkeypatch.setattr("gscn_pyomo.compiler.decomposition.splitting.is_coupled", lambda layout: True)
    name = list(shapes.SHAPES)[seed % len(shapes.SHAPES)]
    is_hard_for_highs = "charge" in name or "source" in name or "sourcing" in name or "years" in name
    model = shapes.build(name, seed, customers=12 if is_hard_for_highs else 28)
    exact, found = gscn.solve(model, "exact", gap=1e-7, threads=1), gscn.solve(model, "prmpa", gap=1e-6, threads=1)
    assert not [note for note in found.notes if "dropped" in note], name
    if exact.status == "infeasible":
        assert found.status == "infeasible", name
        return
    error, sign = 2e-6 * abs(exact.cost), 1 if exact.sense == "minimize" else -1
    assert sign * (found.lower_bound - exact.cost) <= error, name
    assert sign * (found.cost - exact.cost) >= -error, name
    assert found.status != "optimal" or found.cost == pytest.approx(exact.cost, abs=error), name


def test_the_bound_of_a_design_with_next_to_no_spare_capacity_meets_its_cost():
    """Its prices can lie far too high, where only the spare capacity draws them down."""
    random = np.random.default_rng(0)
    demand = random.integers(10, 20, 60).astype(float)
    capacity, rent = np.full(8, (demand.sum() + 2) / 8), np.zeros(8) + 1
    model = outsiders.warehouse_location(capacity, rent, demand, random.uniform(1, 9, (8, 60)) * demand, "quantities")
    compiled = compile_model(model)
    split = decompose(compiled.layout)
    relaxation = NodeBounder(split, sizes_of(split))
    root = relaxation.root(1.0, lambda: math.inf)
    too_high = root._replace(prices=root.prices + 50 * np.sign(root.prices))
    bounded = relaxation.bound(split.states.is_allowed, too_high, math.inf)
    assert bounded.bound * compiled.cost_unit == pytest.approx(gscn.solve(model, "exact").cost, rel=1e-3)


def test_a_seeded_hybrid_hands_over_to_highs_after_the_same_nodes_each_time(monkeypatch):
    monkeypatch.setattr(tree_proof, "HANDOVER", tree_proof.Handover(repeatable_nodes=3))
    model = gscn.build_model(gscn.generate_network(60, 18, 8, seed=2).replace(settings={"integer_flows": False}))
    first, second = (gscn.solve(model, iterations=1, gap=1e-6, threads=threads) for threads in (1, 2))
    assert first.statistics["nodes"] == second.statistics["nodes"] == 3
    assert "milp_incumbents" in first.statistics
    assert (first.status, first.warehouses) == ("optimal", second.warehouses)


def test_a_mix_finds_the_best_design_between_two_that_each_hold_a_part_of_it(monkeypatch):
    monkeypatch.setattr(recombination, "TUNING", recombination.Tuning(first_seconds=0, fewest_optima=2))
    monkeypatch.setattr(mixes, "TUNING", mixes.Tuning(further_sites=0))
    model = gscn.build_model(gscn.generate_network(60, 18, 8, seed=2).replace(settings={"integer_flows": False}))
    compiled, best = compile_model(model), gscn.solve(model, "exact", gap=1e-7).cost
    layout = compiled.layout
    optimum = layout.design_of(compiled.presolved.reduced(compiled.extracted.read_values()))
    parents = np.array([optimum, optimum])
    closed = np.flatnonzero(~optimum & (layout.fixed_cost > 0))
    parents[0, closed[-3:]] = parents[1, closed[-6:-3]] = True

    pool = DesignPool(layout, SolveState(None))
    pool.leader = parents[0]
    pool.add_local_optima(parents, np.array([1.0, 2.0]))
    recombiner = recombination.Recombiner(pool, seed=0, threads=10**6)
    for _ in range(100):
        recombiner.take_turn(population=0, idle_turns=10**6)
    assert pool.cost * compiled.cost_unit == pytest.approx(best, rel=1e-4)


def test_the_whole_tree_finds_and_proves_a_best_design_whose_sites_no_mix_holds(monkeypatch):
    monkeypatch.setattr(recombination, "TUNING", recombination.Tuning(first_seconds=0, fewest_optima=1))
    monkeypatch.setattr(mixes, "TUNING", mixes.Tuning(further_sites=0))
    model = gscn.build_model(gscn.generate_network(60, 18, 8, seed=2).replace(settings={"integer_flows": False}))
    compiled, best = compile_model(model), gscn.solve(model, "exact", gap=1e-7).cost
    pool = DesignPool(compiled.layout, SolveState(None))
    pool.leader = compiled.layout.sites.upper > 0
    pool.add_local_optima(np.array([pool.leader]), np.array([1.0]))
    recombiner = recombination.Recombiner(pool, seed=0, threads=10**6)
    for _ in range(2000):
        recombiner.take_turn(population=0, idle_turns=10**6)
    assert pool.cost * compiled.cost_unit == pytest.approx(best, rel=1e-4)
    assert best * (1 - 1e-4) <= pool.state.bound * compiled.cost_unit <= best * (1 + 1e-7)


def test_time_spent_on_mixes_shortens_a_stall_by_the_same_share(monkeypatch):
    layout = compile_model(gscn.build_model(gscn.generate_network(60, 18, 8, seed=2))).layout
    monkeypatch.setattr(recombination.Recombiner, "take_turn", lambda *_: False)
    monkeypatch.setattr(recombination.Recombiner, "share_taken", lambda *_: 0.75)
    search = Search(layout, Options(threads=1), SolveState(None))
    search.run(patience=2000)
    assert 500 <= search.populations[0].idle_turns < 1000


def test_the_time_of_a_mix_is_charged_to_the_population_that_worked_on_it(monkeypatch):
    monkeypatch.setattr(recombination, "TUNING", recombination.Tuning(fewest_optima=0))
    layout = compile_model(gscn.build_model(gscn.generate_network(6, 4, 3, seed=2))).layout
    pool, clock = DesignPool(layout, SolveState(None)), [3.0]
    pool.leader = layout.sites.upper > 0
    monkeypatch.setattr(pool.state, "elapsed", lambda: clock[-1])
    recombiner = recombination.Recombiner(pool, seed=0, threads=2)
    monkeypatch.setattr(recombiner, "_prepare", lambda *_: clock.append(4.0))
    recombiner.take_turn(population=1, idle_turns=10**6)
    assert [recombiner.share_taken(population) for population in (0, 1)] == [0, 0.25]


@pytest.mark.parametrize(
    ("columns_allowed", "tightness", "is_set_up"), [(0.9, 1, False), (2, 1, True), (2, 0.4, False), (8, 0.01, True)]
)
def test_a_looser_bound_lowers_the_size_up_to_which_designs_are_mixed(
    columns_allowed, tightness, is_set_up, monkeypatch
):
    layout = compile_model(gscn.build_model(gscn.generate_network(6, 4, 3, seed=2))).layout
    most = int(columns_allowed * len(layout.program.cost))
    tuning = recombination.Tuning(most_columns=most, columns_if_loose=most // 4, first_seconds=0, fewest_optima=0)
    monkeypatch.setattr(recombination, "TUNING", tuning)
    pool = DesignPool(layout, SolveState(None))
    pool.leader = layout.sites.upper > 0
    monkeypatch.setattr(pool, "tightness", lambda bound: tightness)
    assert recombination.Recombiner(pool, seed=0, threads=2).take_turn(population=0, idle_turns=10**6) == is_set_up


def test_the_most_disputed_tiers_are_mixed_alone_once_before_all_together():
    layout = compile_model(gscn.build_model(gscn.generate_network(60, 18, 8, seed=2))).layout
    split, pool = decompose(layout), DesignPool(layout, SolveState(None))
    leader = layout.sites.upper > 0
    manufacturers, warehouses = layout.sites.first_of_tier[-3:-1]
    closings = [[manufacturers, warehouses], [warehouses + 1, warehouses + 2]]
    optima = np.array([leader & ~np.isin(np.arange(len(leader)), closed) for closed in closings])
    pool.add_local_optima(optima, np.array([1.0, 2.0]))
    chooser = mixes.Mixes(pool, Designs(split, pool), np.zeros(len(split.states.site)), seed=0)

    def free_sites():
        allowed, states = chooser.choose(leader).allowed, split.states
        has_choice = np.bincount(states.facility, allowed) > 1
        return sorted(states.site[has_choice[states.facility] & (states.site >= 0)])

    disputed = [warehouses, warehouses + 1, warehouses + 2]
    assert [free_sites() for _ in range(3)] == [disputed, [manufacturers], [manufacturers, *disputed]]
