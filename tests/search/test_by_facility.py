"""The search by facility and its tree, on generated networks. The tests against brute force run it too."""

import math

import numpy as np
import pyomo.environ as pyo
import pytest

import gscn_pyomo as gscn
from benchmarks.models.outsider_chains import SPELLINGS, supply_chain
from gscn_pyomo.compiler.compiled import compile_model
from gscn_pyomo.compiler.decomposition.splitting import decompose, is_coupled
from gscn_pyomo.search.by_facility import tree
from gscn_pyomo.search.by_facility.relaxation import NodeBounder
from gscn_pyomo.search.by_facility.scales import sizes_of
from gscn_pyomo.solvers import progress


def chain(periods=3, has_stock=True):
    """Every other site exists already, and may close."""
    network = gscn.generate_network(8, 6, 3, seed=3, products=3, periods=periods)
    sites = network.sites.copy()
    exists = (sites["fixed_cost"] > 0) & (sites.index % 2 == 0)
    sites.loc[exists, ["status", "opening_cost", "closing_cost"]] = "existing", 0.0, 900.0
    return network.replace(sites=sites if has_stock else sites.drop(columns=["storage", "holding_cost"]))


def shape_of(model):
    layout = compile_model(model).layout
    split = decompose(layout)
    return is_coupled(layout), split.states.always, len(split.states.site), len(split.covers.need)


@pytest.mark.parametrize(("periods", "has_stock"), [(1, False), (3, False), (3, True)])
def test_an_outsiders_spellings_split_as_our_own_model_does(periods, has_stock, tmp_path):
    network = chain(periods, has_stock)
    gscn.write_network(network, tmp_path / "tables")
    ours = gscn.build_model(network)
    shape, best = shape_of(ours), gscn.solve(ours, "exact", gap=1e-8).cost
    assert "by facility" in str(gscn.explain(ours))
    assert shape[:3] == (True, 9, 9 * (periods + 1) + 1)
    for spelling in SPELLINGS:
        theirs = supply_chain(tmp_path / "tables", spelling)
        assert shape_of(theirs) == shape, spelling
        result = gscn.solve(theirs, "prmpa", threads=1, time_limit=60)
        assert (result.status, result.cost, result.notes) == ("optimal", pytest.approx(best, rel=2e-6), []), spelling


@pytest.mark.parametrize("seed", range(3))
def test_the_bound_of_one_design_comes_close_to_its_cost(seed):
    """Prices that each move by themselves stall percents short of it."""
    model = gscn.build_model(gscn.generate_network(40, 10, 4, seed=seed, products=5, periods=2, tightness=0.8))
    compiled = compile_model(model)
    split = decompose(compiled.layout)
    relaxation = NodeBounder(split, sizes_of(split))
    bounded = relaxation.root(1.0, lambda: math.inf)
    all_open = np.zeros(len(split.states.site), bool)
    all_open[np.minimum(split.states.first[:-1] + 1, len(all_open) - 1)] = True
    for _ in range(3):
        bounded = relaxation.bound(all_open, bounded, math.inf, effort=3)
    model.open.fix(1)
    cost = gscn.solve(model, "exact").cost
    assert 0.998 * cost < bounded.bound * compiled.cost_unit <= cost


@pytest.mark.parametrize(
    ("formulation", "parameters"),
    [("cap_and_trade", {"allowance": 9000, "buy_price": 2, "sell_price": 1}), ("single_sourcing", {})],
)
def test_variables_without_a_bound_and_assignments_stay_in_the_search(formulation, parameters):
    model = gscn.build_formulation(formulation, chain(periods=2), **parameters)
    exact, found = gscn.solve(model, "exact", gap=1e-7), gscn.solve(model, "prmpa", threads=1)
    assert found.statistics["nodes"] > 0
    assert found.lower_bound <= exact.cost * (1 + 1e-9)
    assert found.cost == pytest.approx(exact.cost, rel=2e-3)


@pytest.mark.parametrize("most_bytes", [tree.MOST_BYTES, 1])
def test_the_tree_proves_what_highs_does_with_or_without_room_for_its_nodes(most_bytes, monkeypatch):
    monkeypatch.setattr(tree, "MOST_BYTES", most_bytes)
    model = gscn.build_model(gscn.generate_network(60, 18, 8, seed=2).replace(settings={"integer_flows": False}))
    by_tree, by_highs = (gscn.solve(model, prover=prover, iterations=1, gap=1e-6) for prover in ("tree", "highs"))
    assert (by_tree.status, by_tree.cost) == ("optimal", pytest.approx(by_highs.cost, rel=2e-6))
    assert by_tree.statistics["nodes"] > 1 and "milp_incumbents" not in by_tree.statistics
    assert "milp_incumbents" in by_highs.statistics and "nodes" not in by_highs.statistics


def test_a_model_that_the_tree_cannot_bound_says_so():
    model = gscn.build_model(gscn.generate_network(20, 8, 4, seed=1))
    model.spread = pyo.Var(range(2))
    for w, sign in zip(model.warehouses, (1, -1), strict=False):
        sent = sum(model.deliver[w, :])
        model.add_component(f"above_{w}", pyo.Constraint(expr=model.spread[0] + sign * model.spread[1] >= sent))
    model.total_cost.expr += model.spread[0]
    result = gscn.solve(model, prover="tree", gap=1e-6)
    assert result.status == "optimal"
    assert any("HiGHS gives the proof" in note for note in result.notes)


@pytest.mark.parametrize(
    ("method", "prover", "message"), [("hybrid", "trea", 'mean "tree"'), ("exact", "tree", "is for hybrid")]
)
def test_a_wrong_prover_is_refused(method, prover, message):
    with pytest.raises(gscn.InputError, match=message):
        gscn.solve(gscn.build_model(chain()), method, prover=prover)


@pytest.mark.parametrize("time_limit", [None, 60])
def test_only_a_run_without_a_time_limit_gives_signs_of_life(time_limit, monkeypatch, capsys):
    monkeypatch.setattr(progress, "FIRST_SIGN", 0.01)
    monkeypatch.setattr(progress, "SIGN_SPACING", 1.01)
    gscn.solve(gscn.build_model(gscn.generate_network(100, 25, 10, seed=2)), prover="tree", time_limit=time_limit)
    told = capsys.readouterr().err
    assert (told.count("Ctrl-C"), "% done" in told) == (time_limit is None,) * 2
