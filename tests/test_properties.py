"""Random tiny networks, against answers that share no code with the product."""

import itertools
import tempfile

import highspy
import numpy as np
import pyomo.environ as pyo
import pyscipopt
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import awkward_network, scip_optimum

import gscn_pyomo as gscn
from gscn_pyomo.compiler.compiled import compile_model
from gscn_pyomo.solvers.site_search import SiteSearch

seeds = st.integers(0, 10**6)


def check_against(optimum, model, methods=("exact", "hybrid", "prmpa"), sign=1):
    for method in methods:
        result = gscn.solve(model, method, gap=0, threads=1)
        if optimum is None:
            assert result.status == "infeasible" or (method, result.status) == ("prmpa-classic", "no_solution")
            assert result.cost is None
        elif result.verified or method != "prmpa-classic":
            assert result.verified, method
            assert gscn.verify(model).feasible
            assert sign * (result.cost - optimum) >= -1e-5, method
            assert result.lower_bound is None or sign * (result.lower_bound - optimum) <= 1e-5, method
            if method in ("exact", "hybrid") or result.status == "optimal":
                assert (result.status, result.cost) == ("optimal", pytest.approx(optimum, abs=1e-5)), method


@settings(max_examples=80)
@given(seeds)
def test_every_method_agrees_with_scip(seed):
    network = awkward_network(seed)
    check_against(scip_optimum(network), gscn.build_model(network), ("exact", "hybrid", "prmpa", "prmpa-classic"))


@settings(max_examples=30)
@given(seeds)
def test_a_limit_at_the_very_edge_is_met_and_one_just_under_it_is_not(seed):
    network = awkward_network(seed)
    least, demand = scip_optimum(network, least_pollution=True), network.customers["demand"].sum()
    if least and least > 0.01:
        edge = network.replace(settings={"pollution_limit": round(least, 7) / demand})
        check_against(scip_optimum(edge), gscn.build_model(edge))
        check_against(None, gscn.build_model(network.replace(settings={"pollution_limit": (least - 1e-3) / demand})))


@settings(max_examples=30)
@given(seeds)
def test_the_articles_model_in_plain_pyomo_has_the_same_optimum(seed):
    network = awkward_network(seed)
    built = gscn.solve(gscn.build_model(network), "exact", gap=0)
    check_against(built.cost, gscn.build_formulation("article", network), ("exact", "prmpa"))


def edit_at_random(model, random):
    sites = [*model.open_warehouse.values(), *model.open_manufacturer.values(), *model.select_supplier.values()]
    flows = [*model.deliver.values(), *model.ship.values(), *model.make.values(), *model.buy.values()]
    model.added = pyo.ConstraintList()
    model.extra = pyo.Var(range(2), bounds=(-3, 9), domain=pyo.Integers if random.random() < 0.5 else pyo.Reals)

    def some(members, most):
        return [members[i] for i in random.choice(len(members), min(len(members), random.integers(1, most + 1)), False)]

    def mix(members, most):
        return sum(int(random.choice([-2, -1, 1, 1, 3])) * each for each in some(members, most))

    for kind in random.integers(11, size=random.integers(1, 5)):
        if kind == 0:
            model.added.add(mix(sites, 4) <= int(random.integers(0, 3)))
        elif kind == 1:
            model.added.add(mix(flows, 6) <= int(random.integers(0, 20)))
        elif kind == 2:
            model.added.add(mix(flows, 4) + 5 * mix(sites, 2) >= int(random.integers(-8, 4)))
        elif kind == 3:
            model.added.add(mix(flows, 3) + mix(sites, 2) == mix(list(model.extra.values()), 2))
        elif kind == 4:
            some(sites, 1)[0].fix(int(random.integers(2)))
        elif kind == 5:
            for flow in some(flows, 3):
                flow.setub(int(random.integers(0, 9)))
        elif kind == 6:
            some(flows, 1)[0].setlb(int(random.integers(1, 4)))
        elif kind == 7:
            some(list(model.component_data_objects(pyo.Constraint)), 1)[0].deactivate()
        elif kind == 8:
            model.total_cost.expr += 4 * mix([*flows, *sites, *model.extra.values()], 5)
        elif kind == 9:
            row = some(list(model.demand_met.values()), 1)[0]
            row.set_value((0, row.body, row.upper) if random.random() < 0.5 else (row.lower, row.body, None))
        else:
            some(sites, 1)[0].domain = pyo.UnitInterval
    for flow in flows if random.random() < 0.7 else ():
        flow.setub(flow.ub if flow.ub is not None else 500)


def as_written(model):
    """By SCIP, from Pyomo's own LP file."""
    scip = pyscipopt.Model()
    scip.hideOutput()
    with tempfile.TemporaryDirectory() as folder:
        scip.readProblem(model.write(f"{folder}/model.lp")[0])
    scip.setParam("numerics/feastol", 1e-8)
    scip.optimize()
    return scip.getStatus(), scip.getObjVal() if scip.getStatus() == "optimal" else None


@settings(max_examples=120)
@given(seeds)
def test_random_linear_edits_are_honoured(seed):
    model = gscn.build_model(awkward_network(seed))
    edit_at_random(model, np.random.default_rng(seed))
    condition, optimum = as_written(model.clone())
    if condition in ("optimal", "infeasible"):
        check_against(optimum if condition == "optimal" else None, model)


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
    search, kept = SiteSearch(compiled.layout), compiled.presolved.columns[compiled.layout.site_columns]
    sites = [*model.open_manufacturer.values(), *model.open_warehouse.values()]
    is_kept = np.isin(compiled.extracted.columns(sites), kept)
    for _ in range(15):  # each restarts from the tree of the last
        is_open = (random.random(19) < 0.7) & is_kept  # presolve closes a site that has no lanes
        plants, depots = is_open[:5], is_open[5:]
        search.design[:] = [*is_open[is_kept], True]
        cost, expected = search.evaluate(), lp_cost(network, plants, depots)
        assert (search.state.short > 0) == (expected is None)
        assert expected is None or cost == pytest.approx(expected, rel=1e-9)


@pytest.fixture(scope="module")
def cover():
    import numba

    from gscn_pyomo.prmpa.knapsack import cheapest_cover, new_cover

    compiled = numba.njit(lambda *arguments: cheapest_cover(*arguments))
    return lambda value, capacity, need, chosen: compiled(value, capacity, need, chosen, new_cover(len(value)))


@given(seed=seeds, scale=st.sampled_from([1, 1e7 + 0.5]))
def test_the_cover_is_exact_on_small_whole_numbers_and_a_close_lower_bound_on_huge_ones(cover, seed, scale):
    random = np.random.default_rng(seed)
    capacity, chosen = random.integers(1, 60, 8) * float(scale), np.zeros(8, bool)
    value, need = capacity / scale * random.uniform(0.8, 1.2, 8), np.floor(random.uniform(0, capacity.sum()))
    subsets = np.array(list(itertools.product([0, 1], repeat=8)))
    least = (subsets @ value)[subsets @ capacity >= need].min()
    bound = cover(value, capacity, need, chosen)
    assert (subsets @ value)[subsets @ capacity >= 0.99 * need].min() - 1e-9 <= bound <= least + 1e-9
    if scale == 1:
        assert capacity[chosen].sum() >= need
        assert value[chosen].sum() == pytest.approx(least)


def test_a_purchase_that_a_side_constraint_rewards_does_not_hide_the_optimum():
    model = gscn.build_model(awkward_network(50597))
    edit_at_random(model, np.random.default_rng(50597))
    assert gscn.solve(model, "prmpa").cost == pytest.approx(as_written(model.clone())[1])
