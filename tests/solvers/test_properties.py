"""Random tiny networks, against answers that share no code with the product."""

import tempfile

import numpy as np
import pyomo.environ as pyo
import pyscipopt
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import awkward_network, scip_optimum

import gscn_pyomo as gscn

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


@settings(max_examples=15)
@given(seeds)
def test_every_method_agrees_with_scip(seed):
    network = awkward_network(seed)
    check_against(scip_optimum(network), gscn.build_model(network), ("exact", "hybrid", "prmpa", "prmpa-classic"))


@settings(max_examples=8)
@given(seeds)
def test_a_limit_at_the_very_edge_is_met_and_one_just_under_it_is_not(seed):
    network = awkward_network(seed)
    least, demand = scip_optimum(network, least_pollution=True), network.customers["demand"].sum()
    if least and least > 0.01:
        edge = network.replace(settings={"pollution_limit": round(least, 7) / demand})
        check_against(scip_optimum(edge), gscn.build_model(edge))
        check_against(None, gscn.build_model(network.replace(settings={"pollution_limit": (least - 1e-3) / demand})))


@settings(max_examples=15)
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


@settings(max_examples=18)
@given(seeds)
def test_random_linear_edits_are_honoured(seed):
    model = gscn.build_model(awkward_network(seed))
    edit_at_random(model, np.random.default_rng(seed))
    condition, optimum = as_written(model.clone())
    if condition in ("optimal", "infeasible"):
        check_against(optimum if condition == "optimal" else None, model)


def test_a_purchase_that_a_side_constraint_rewards_does_not_hide_the_optimum():
    model = gscn.build_model(awkward_network(50597))
    edit_at_random(model, np.random.default_rng(50597))
    assert gscn.solve(model, "prmpa").cost == pytest.approx(as_written(model.clone())[1])


def test_a_closed_site_may_leave_the_surplus_that_a_fixed_purchase_forces():
    model = gscn.build_model(awkward_network(400))
    edit_at_random(model, np.random.default_rng(400))
    check_against(as_written(model.clone())[1], model)


@pytest.mark.parametrize("seed", [391, 447, 458, 150968, 2000063, 2000186, 3000890])
def test_the_published_algorithm_takes_networks_that_presolve_leaves_with_few_lanes(seed):
    network = awkward_network(seed)
    check_against(scip_optimum(network), gscn.build_model(network), ("prmpa-classic",))
