"""What we claim of a model does not depend on how it is written, and a claim that fails a check is withdrawn."""

import math

import numpy as np
import pyomo.environ as pyo
import pytest
from faults import models
from support import METHODS, two_towns

import gscn_pyomo as gscn


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("name", models.RIGHT)
def test_a_tricky_model_gets_its_right_cost_and_a_valid_bound(name, method):
    result, right = gscn.solve(getattr(models, name)(), method), models.RIGHT[name]
    assert result.cost == pytest.approx(right, rel=1e-4)
    assert 0.9 * right < result.lower_bound <= right * (1 + 1e-7)
    assert result.status == ("optimal" if result.gap <= 1e-4 else "feasible")
    assert result.gap == pytest.approx(1 - result.lower_bound / result.cost, abs=1e-9)


def test_sites_that_blocks_share_by_reference_are_reported_once():
    result = gscn.solve(models.sites_shared_by_reference(), "exact")
    assert len(set(result.warehouses)) == len(result.warehouses) > 0
    assert result.variables == {}


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("huge", [1e9, 1e15, 1e25])
def test_a_huge_cost_that_must_be_paid_is_paid_as_little_as_can_be(method, huge):
    model = gscn.build_model(two_towns())
    model.delivery_cost["South", "A"] = huge
    model.deliver["North", "A"].setub(17)
    result = gscn.solve(model, method)
    assert model.deliver["South", "A"].value == 3
    assert result.status == "optimal" or method == "prmpa"
    assert 0.9 * result.cost <= result.lower_bound <= result.cost == pytest.approx(3 * huge, rel=1e-6)


@pytest.mark.parametrize("method", METHODS)
def test_small_costs_count_where_each_customer_has_a_free_lane_and_a_forbidden_one(method):
    model = gscn.build_model(two_towns())
    model.delivery_cost.store_values({("North", "A"): 0, ("North", "B"): 0, ("South", "A"): 1e14, ("South", "B"): 1e14})
    assert gscn.solve(model, method).cost == 460 - 70


@pytest.mark.parametrize("seed", range(6))
def test_a_cost_variable_with_demands_in_the_billions_keeps_a_valid_bound(seed):
    network = gscn.generate_network(12, 5, 3, seed=seed).replace(settings={"integer_flows": False})
    right = 2e7 * gscn.solve(gscn.build_model(network), "exact", gap=0).cost
    scaled = {
        name: table.assign(**{key: 2e7 * table[key] for key in ("demand", "capacity", "fixed_cost") if key in table})
        for name, table in network.tables().items()
    }
    model = gscn.build_model(network.replace(**scaled))
    model.z = pyo.Var()
    model.z_is_cost = pyo.Constraint(expr=model.z == model.total_cost.expr)
    model.total_cost.expr = model.z
    result = gscn.solve(model, "prmpa")
    assert 0.9 * right < result.lower_bound <= right * (1 + 1e-9)
    assert result.notes == []


@pytest.mark.parametrize(("method", "status"), [("prmpa", "feasible"), ("hybrid", "optimal")])
def test_a_bound_above_a_verified_design_is_dropped_and_said(monkeypatch, method, status):
    monkeypatch.setattr("gscn_pyomo.search.bound.LagrangianBound.bound", 9999.0)
    result = gscn.solve(gscn.build_model(two_towns()), method)
    assert "above the cost of a verified design, so it was dropped" in " ".join(result.notes)
    assert result.status == status
    assert result.lower_bound == (None if method == "prmpa" else pytest.approx(460, rel=1e-4))
    assert all(bound <= 460 for _, bound in result.bound_trace)


def test_a_fault_in_our_added_rows_does_not_make_a_model_infeasible(monkeypatch):
    def impossible(layout, sites):
        return layout.program.with_rows(layout.program.rows.take(np.array([0])), 1e6, math.inf)

    monkeypatch.setattr("gscn_pyomo.milp.prover.strengthened", impossible)
    result = gscn.solve(gscn.build_model(two_towns()), "exact")
    assert (result.status, result.cost) == ("optimal", 460)
    assert "as written" in result.notes[-1]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("short", "feasible"), [(1.2e-6, True), (1e-4, False)])
def test_infeasible_means_that_verify_accepts_no_design(method, short, feasible):
    model = gscn.build_model(two_towns(integer_flows=False))
    model.rule = pyo.Constraint(expr=model.total_made <= 30 - short)
    result = gscn.solve(model, method)
    assert (result.verified, result.status == "infeasible") == (feasible, not feasible)


@pytest.mark.parametrize("factor", [1e-10, 1, 1e10])
def test_a_limit_that_cannot_be_met_is_found_and_measured_in_any_units(factor):
    model = gscn.build_model(two_towns(pollution_limit=3.5))
    model.pollution_cap = factor * model.pollution_cap.body <= 0
    assert "can be reached is 4, above the limit of 3.5" in gscn.solve(model).reasons[0]


def test_verify_does_not_let_small_units_hide_a_broken_constraint():
    model = gscn.build_model(two_towns())
    gscn.solve(model)
    model.tiny = pyo.Constraint(expr=1e-10 * model.total_pollution <= 1e-10 * 179)
    model.tiny_but_kept = pyo.Constraint(expr=1e-10 * model.total_pollution <= 1e-10 * (180 - 1e-9))
    assert [each.name for each in gscn.verify(model).violations] == ["tiny"]


@pytest.mark.parametrize("method", [*METHODS, "prmpa-classic"])
def test_a_model_with_every_variable_fixed_is_priced(method):
    model = gscn.build_model(two_towns())
    gscn.solve(model)
    for variable in model.component_data_objects(pyo.Var):
        variable.fix()
    assert gscn.solve(model, method).cost == 460


def test_a_site_fixed_at_noise_is_reported_closed():
    model = gscn.build_model(two_towns(integer_flows=False))
    model.open_warehouse["South"].fix(1e-12, skip_validation=True)
    assert gscn.solve(model).warehouses == ["North"]


def test_explain_names_what_presolve_took_out():
    explained = gscn.explain(models.cost_in_a_variable())
    assert (explained.presolved, explained.own_variables) == ({"z_is_cost": 1, "z": 1}, {})
