import pyomo.environ as pyo
import pytest
from support import METHODS, two_towns

import gscn_pyomo as gscn


def why(model, method="hybrid"):
    result = gscn.solve(gscn.build_model(model) if isinstance(model, gscn.Network) else model, method)
    assert (result.status, result.cost, result.verified) == ("infeasible", None, False)
    return " ".join(result.reasons)


@pytest.mark.parametrize("method", [*METHODS, "prmpa-classic"])
def test_the_lowest_pollution_is_given(method):
    assert "can be reached is 4, above the limit of 3.5" in why(two_towns(pollution_limit=3.5), method)


def test_a_short_tier_and_a_short_material_are_named_with_the_amount():
    network = two_towns()
    reason = why(
        network.replace(
            warehouses=network.warehouses.assign(capacity=12), suppliers=network.suppliers.assign(capacity=45)
        )
    )
    assert "warehouses' capacity is 24 against a demand of 30: 6 short" in reason
    assert '"steel" is 45, and the demand needs 60: 15 short' in reason


def test_customers_that_no_lane_reaches_are_named():
    network = two_towns()
    assert 'reaches "B" (demand 10)' in why(
        network.replace(delivery_lanes=network.delivery_lanes.query("customer == 'A'"))
    )


def test_a_bottleneck_behind_sparse_lanes_is_measured():
    network = two_towns()
    reason = why(
        network.replace(
            delivery_lanes=network.delivery_lanes.iloc[[0, 3]], warehouses=network.warehouses.assign(capacity=[17, 30])
        )
    )
    assert "leave demand 3 short" in reason
    assert '"A" (3)' in reason


@pytest.mark.parametrize("method", METHODS)
def test_only_the_constraints_in_conflict_are_named(method):
    model = gscn.build_model(two_towns())
    model.innocent = pyo.Constraint(expr=model.make["Clean"] <= 15)
    model.one_hub = pyo.Constraint(expr=sum(model.open_warehouse.values()) <= 1)
    model.two_hubs = pyo.Constraint(expr=sum(model.open_warehouse.values()) >= 2)
    assert why(model, method).startswith("one_hub, two_hubs cannot hold together")


@pytest.mark.parametrize("method", METHODS)
def test_a_conflict_that_only_whole_units_cause_is_found(method):
    model = gscn.build_model(two_towns())
    model.half = pyo.Constraint(expr=2 * model.make["Clean"] == 7)
    assert "half cannot hold in whole units" in why(model, method)


def test_a_variable_fixed_outside_its_bounds_is_named():
    model = gscn.build_model(two_towns())
    model.make["Clean"].fix(5)
    model.make["Clean"].setub(4)
    assert "make[Clean]" in why(model)
