import math
import pickle

import numpy as np
import pyomo.environ as pyo
import pytest
from support import METHODS, two_towns

import gscn_pyomo as gscn


@pytest.mark.parametrize("method", [*METHODS, "prmpa-classic"])
def test_without_a_limit_the_cheap_dirty_plant_wins(method):
    result = gscn.solve(gscn.build_model(two_towns()), method)
    assert (result.cost, result.manufacturers, result.warehouses) == (460, ["Dirty"], ["North"])
    assert result.costs == {"material": 60, "production": 150, "fixed": 150, "freight": 100}
    assert result.pollution == {"total": 180, "per_product": 6, "limit": None}
    assert result.delivery[["warehouse", "customer", "quantity"]].values.tolist() == [
        ["North", "A", 20],
        ["North", "B", 10],
    ]


@pytest.mark.parametrize("method", METHODS)
def test_a_limit_set_after_building_moves_a_third_to_the_clean_plant(method):
    model = gscn.build_model(two_towns())
    model.pollution_limit = 5
    result = gscn.solve(model, method)
    assert result.cost == 460 + 60 + 10 * 3
    assert result.pollution_price == pytest.approx(1)  # 3 dearer for 3 less
    model.pollution_limit = math.inf
    assert gscn.solve(model, method).cost == 460


@pytest.mark.parametrize("name", ["appsi_highs", "highs", "scip_direct"])
def test_pyomos_own_solvers_take_the_model_as_written(name):
    model, highs = gscn.build_model(two_towns()), pyo.SolverFactory(name)
    highs.solve(model)
    assert pyo.value(model.total_cost) == pytest.approx(460)
    model.pollution_limit = 5
    highs.solve(model)
    assert pyo.value(model.total_cost) == pytest.approx(550)


def test_an_unlimited_site_follows_a_demand_that_is_raised_later():
    network = two_towns()
    plants, depots = network.manufacturers.assign(capacity=None), network.warehouses.assign(capacity=None)
    model = gscn.build_model(network.replace(manufacturers=plants, warehouses=depots))
    model.demand["A"] = 1000
    assert gscn.solve(model).cost == 150 + 1010 * 8 + 1000 + 50


def test_a_fractional_recipe_rounds_purchases_up():
    network = two_towns()
    result = gscn.solve(gscn.build_model(network.replace(materials=network.materials.assign(per_product=0.35))), gap=0)
    assert result.supply["quantity"].tolist() == [11]
    assert result.status == "optimal"


def test_status_forces_sites_open_and_closed():
    network = two_towns()
    model = gscn.build_model(network.replace(warehouses=network.warehouses.assign(status=["Closed", "open"])))
    assert gscn.solve(model).cost == 100 + 45 + 240 + 90


@pytest.mark.parametrize("copy", [lambda model: model.clone(), lambda model: pickle.loads(pickle.dumps(model))])
def test_a_copy_solves_apart_from_its_original(copy):
    model = gscn.build_model(two_towns())
    twin = copy(model)
    twin.pollution_limit = 5
    assert (gscn.solve(twin, "prmpa").cost, gscn.solve(model, "prmpa").cost) == (550, 460)


def solved():
    model = gscn.build_model(two_towns(pollution_limit=5))
    gscn.solve(model, "prmpa")
    return model


def violations(model):
    return {(each.name, each.kind): each.amount for each in gscn.verify(model).violations}


def test_verify_names_each_violated_constraint_and_the_amount():
    model = solved()
    assert gscn.verify(model).feasible
    model.demand["B"], model.pollution_limit = 13, 4.5
    assert violations(model) == {("demand_met[B]", "constraint"): 3, ("pollution_cap", "constraint"): 15}


def test_verify_checks_bounds_domains_and_missing_values():
    model = solved()
    model.open_warehouse["South"].set_value(0.25, skip_validation=True)
    model.make["Dirty"].setub(18)
    model.deliver["South", "A"].value = None
    assert violations(model) == {
        ("open_warehouse[South]", "domain"): 0.25,
        ("make[Dirty]", "bound"): 2,
        ("deliver[South,A]", "no value"): math.inf,
    }


def test_verify_multiplies_a_sum_by_its_rate_and_names_what_has_no_value():
    model = pyo.ConcreteModel()
    model.rate, model.x = pyo.Param(initialize=3, mutable=True), pyo.Var([1, 2], initialize=2)
    model.limit = pyo.Constraint(expr=model.rate * (model.x[1] + model.x[2]) <= 5)
    assert str(gscn.verify(model)) == "limit is violated by 7"
    model.x[2].value = None
    assert str(gscn.verify(model)) == "x[2] has no value"


@pytest.mark.parametrize("seed", range(20))
def test_verify_agrees_with_pyomo_on_long_sums_of_variables_that_are_much_alike(seed):
    random, model = np.random.default_rng(seed), pyo.ConcreteModel()
    model.x = pyo.Var(range(30), domain=pyo.NonNegativeIntegers)
    model.rate = pyo.Param(range(30), initialize=lambda _, i: i - 10.5, mutable=True)
    for x in model.x.values():
        x.set_value(float(random.choice([0, 2, 2.5, -1], p=[0.6, 0.36, 0.02, 0.02])), skip_validation=True)
    model.x[int(random.integers(30))].setub(1)
    model.x[int(random.integers(30))].setlb(model.rate[11])
    model.x[int(random.integers(30))].domain = pyo.Binary
    model.rows = pyo.ConstraintList()
    for rate in (lambda i: 1, lambda i: i + 2, lambda i: model.rate[i], lambda i: 2 * model.rate[i], lambda i: i):
        model.rows.add(sum(rate(i) * x for i, x in model.x.items()) == -1000)
    wrong = {x.name for x in model.x.values() if x.value not in x.domain or not x.lb <= x.value <= (x.ub or np.inf)}
    found = {each.name: each.amount for each in gscn.verify(model).violations}
    assert [found.pop(row.name) for row in model.rows.values()] == [row() + 1000 for row in model.rows.values()]
    assert set(found) == wrong


def test_verify_does_not_pass_nan():
    model = solved()
    model.deliver["North", "A"].set_value(math.nan, skip_validation=True)
    assert ("demand_met[A]", "constraint") in violations(model)


def test_verify_sees_one_missing_unit_in_a_billion():
    model = solved()
    model.stock = pyo.Var(initialize=1e9 - 1)
    model.enough = pyo.Constraint(expr=model.stock == 1e9)
    assert violations(model) == {("enough", "constraint"): 1}


def test_a_design_that_pyomo_rejects_is_never_returned(monkeypatch):
    from gscn_pyomo.compiler import extraction

    real = extraction._Terms.sides
    model = gscn.build_model(two_towns(pollution_limit=5))

    def misread(terms, row):
        return (*real(terms, row)[:2], 1e9) if row is model.pollution_cap else real(terms, row)

    monkeypatch.setattr(extraction._Terms, "sides", misread)
    result = gscn.solve(model, "prmpa")
    assert (result.status, result.cost, model.make["Dirty"].value) == ("no_solution", None, None)
    assert "pollution_cap" in result.notes[-1]


@pytest.mark.parametrize("method", METHODS)
def test_a_limit_that_rounding_puts_a_hair_under_a_plants_pollution_is_met(method):
    network = two_towns(pollution_limit=0.3)
    plants, suppliers = network.manufacturers.assign(pollution=0.1 + 0.2), network.suppliers.assign(pollution=0)
    assert (
        gscn.solve(
            gscn.build_model(
                network.replace(
                    manufacturers=plants[:1],
                    suppliers=suppliers,
                    supply_lanes=network.supply_lanes[:1],
                    transport_lanes=network.transport_lanes[:2],
                )
            ),
            method,
        ).cost
        == 460
    )
