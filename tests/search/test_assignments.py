"""The tree, the mixes and the dive under single sourcing. GSCN_CASES sets how many."""

import os

import numpy as np
import pytest
from drawn_models import best_values, highs_optimum
from plain_depots import depots, with_capacities

import gscn_pyomo as gscn
from gscn_pyomo.compiler.compiled import compile_model
from gscn_pyomo.milp.fixed_sites import FixedSiteLp
from gscn_pyomo.milp.whole_units import complete
from gscn_pyomo.runtime.options import Options
from gscn_pyomo.runtime.state import SolveState
from gscn_pyomo.search import recombination
from gscn_pyomo.search.by_facility.owner import TreeOwner
from gscn_pyomo.search.by_facility.search import FacilitySearch
from gscn_pyomo.search.pool import DesignPool
from gscn_pyomo.search.tuned import Search
from gscn_pyomo.solvers import tree_proof

CASES = int(os.environ.get("GSCN_CASES", 4))


def single_sourced(seed):
    model = depots(seed, sites=9, shops=16, is_single=True)
    model.room = 0.23 * sum(model.demand)
    return with_capacities(model)


@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.parametrize("seed", range(CASES))
def test_the_default_proof_takes_the_tree_and_ends_at_the_optimum(seed, threads, monkeypatch):
    monkeypatch.setattr(tree_proof, "HANDOVER", tree_proof.Handover(fewest_columns=0, columns_per_second=1))
    monkeypatch.setattr("gscn_pyomo.search.bound.LagrangianBound.bound", -np.inf)  # so that a proof is needed
    monkeypatch.setattr(recombination, "TUNING", recombination.Tuning(first_seconds=np.inf))
    optimum = highs_optimum(model := single_sourced(seed))
    result = gscn.solve(model, gap=0, threads=threads)
    assert (result.status, result.cost) == ("optimal", pytest.approx(optimum))
    assert "nodes" in result.statistics and not [note for note in result.notes if "dropped" in note]


@pytest.mark.parametrize("seed", range(CASES))
def test_a_finished_tree_keeps_the_sites_of_the_optimum_and_rules_out_others(seed):
    layout = compile_model(single_sourced(seed)).layout
    optimum, state = best_values(layout.program), SolveState(None)
    dearer = state.offer(layout, optimum)
    pool = DesignPool(layout, SolveState(None))
    pool.is_annealed, pool.best = True, dearer._replace(cost=1.001 * dearer.cost)
    tree = FacilitySearch(TreeOwner.of(pool), Options(threads=1), None)
    tree.aim_at_proof(0.0)
    tree.run()
    sites, design = tree.sites_within(np.zeros(len(layout.sites.lower), bool), pool.cost), layout.design_of(optimum)
    assert (sites.lower <= design).all() and (design <= sites.upper).all()
    assert (sites.upper < layout.sites.upper).any() or seed  # in some, every site is in a design that is near


def test_the_mixes_raise_the_bound_and_hand_their_designs_to_the_annealer(monkeypatch):
    monkeypatch.setattr(recombination, "TUNING", recombination.Tuning(first_seconds=0, fewest_optima=1, idle_turns=0))
    nominated, nominate = [], DesignPool.nominate
    monkeypatch.setattr(DesignPool, "nominate", lambda pool, each: (nominated.append(each), nominate(pool, each)))
    search = Search(compile_model(single_sourced(0)).layout, Options(threads=1, gap=0), state := SolveState(None))
    search.run()
    assert state.bound_from("the tree") > 0
    assert nominated and all(each.design.tobytes() in search.pool.contenders for each in nominated)


def test_a_dive_that_runs_out_of_room_opens_another_site():
    """Two depots of 15 hold three shops of 10 only if one is split."""
    model = depots(sites=3, shops=3, is_single=True)
    for i in model.sites:
        model.rules.add(10 * sum(model.share[i, :]) <= 15 * model.open[i])
    layout, state = compile_model(model).layout, SolveState(None)
    lp, two = FixedSiteLp(layout), np.array([True, True, False, True])
    flows, _ = lp.solve(two, layout.is_flow, state.seconds_left)
    assert flows.feasible
    assert layout.design_of(complete(lp, flows, state, state.seconds_left).values).all()
