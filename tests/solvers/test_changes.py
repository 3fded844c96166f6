"""A modeller's edits. Costs are worked out from the description of `two_towns`."""

import pyomo.environ as pyo
import pytest
from support import METHODS, two_towns

import gscn_pyomo as gscn

BOTH_WAREHOUSES, SOUTH_ALONE = 460 + 45 - 40, 460 - 5 + 20


def lane_dearer(m):
    m.delivery_cost["North", "B"] = 50
    return BOTH_WAREHOUSES


def site_fixed(m):
    m.open_warehouse["North"].fix(0)
    return SOUTH_ALONE


def lane_capped(m):
    m.deliver["North", "A"].setub(18)
    return BOTH_WAREHOUSES + 2 * 3


def flow_fixed(m):
    m.make["Clean"].fix(4)
    return 460 + 60 + 4 * 3


def cap_deactivated(m):
    m.pollution_limit = 4
    m.pollution_cap.deactivate()
    return 460


def one_needs_another(m):
    m.rule = pyo.Constraint(expr=m.open_warehouse["North"] <= m.open_manufacturer["Clean"])
    return SOUTH_ALONE


def budget(m):
    m.rule = pyo.Constraint(expr=m.fixed_cost <= 149)
    return SOUTH_ALONE


def share_capped(m):
    m.rule = pyo.Constraint(expr=m.make["Dirty"] <= 0.5 * m.total_made)
    return 460 + 60 + 15 * 3


def minimum_throughput(m):
    m.open_warehouse["South"].fix(1)
    m.rule = pyo.Constraint(expr=m.deliver["South", "A"] + m.deliver["South", "B"] >= 12 * m.open_warehouse["South"])
    return BOTH_WAREHOUSES + 2 * 3


def trucks(m):
    m.trucks = pyo.Var(domain=pyo.NonNegativeIntegers)
    m.rule = pyo.Constraint(expr=m.deliver["North", "B"] <= 4 * m.trucks)
    m.total_cost.expr += 1.5 * m.trucks
    return 460 + 3 * 1.5


def profit_maximised(m):
    m.total_cost.deactivate()
    for c in m.customers:
        m.demand_met[c] = m.demand_met[c].body <= m.demand[c]
    revenue = 30 * (m.deliver["North", "A"] + m.deliver["South", "A"])
    m.profit = pyo.Objective(expr=revenue - m.fixed_cost - m.flow_cost, sense=pyo.maximize)
    return 600 - 150 - 20 * 9  # Dirty and North, for A alone


def losses_in_a_warehouse(m):
    m.warehouse_balance.deactivate()
    m.lossy = pyo.ConstraintList()
    for w in m.warehouses:
        m.lossy.add(0.75 * (m.ship["Dirty", w] + m.ship["Clean", w]) == m.deliver[w, "A"] + m.deliver[w, "B"])
    m.supplier_limit.deactivate()
    return 160 + 50 + 30 * 8 + 10 * 11 + 70


def sites_made_continuous(m):
    m.open_warehouse.domain = pyo.UnitInterval
    return 100 + 240 + 30 + 50 * 2 / 3 + 45 / 3


EDITS = [
    *(lane_dearer, site_fixed, lane_capped, flow_fixed, cap_deactivated, one_needs_another, budget, share_capped),
    *(minimum_throughput, trucks, profit_maximised, losses_in_a_warehouse, sites_made_continuous),
]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("edit", EDITS)
def test_an_edit_is_honoured(edit, method):
    model = gscn.build_model(two_towns())
    expected = edit(model)
    result = gscn.solve(model, method)
    assert result.cost == pytest.approx(expected)
    assert not any("no design by itself" in note for note in result.notes)
    sign = -1 if result.sense == "maximize" else 1
    assert result.lower_bound is None or sign * (result.lower_bound - expected) <= 1e-6


@pytest.mark.parametrize("method", METHODS)
def test_networks_as_blocks_of_a_larger_model(method):
    model = pyo.ConcreteModel()
    model.east, model.west = gscn.build_model(two_towns()), gscn.build_model(two_towns())
    model.east.total_cost.deactivate()
    model.west.total_cost.deactivate()
    model.one_north = pyo.Constraint(expr=model.east.open_warehouse["North"] + model.west.open_warehouse["North"] <= 1)
    model.cost = pyo.Objective(expr=model.east.total_cost.expr + model.west.total_cost.expr)
    result = gscn.solve(model, method)
    assert result.cost == 460 + SOUTH_ALONE
    assert set(result.delivery["case"]) == {"east", "west"}


@pytest.mark.parametrize("method", METHODS)
def test_solving_again_starts_from_the_last_design(method):
    model = gscn.build_model(two_towns(pollution_limit=5))
    gscn.solve(model, method)
    model.pollution_limit = 6
    result = gscn.solve(model, method, warmstart=True)
    assert [result.trace[0][1], result.cost] == [550, 460]


def shifts(m):
    m.shifts = pyo.Var(bounds=(0, 9))
    m.rule = pyo.Constraint(expr=m.deliver["North", "A"] + 3 * m.deliver["South", "B"] <= 1 + 4 * m.shifts)
    m.total_cost.expr += 0.1 * m.shifts


def test_the_log_says_when_highs_solves_for_the_rest():
    model = gscn.build_model(two_towns())
    shifts(model)
    assert "(shifts): PR-MPA chooses the sites, and HiGHS solves for the rest" in gscn.solve(model, "prmpa").notes[0]


def test_explain_sorts_the_components():
    model = gscn.build_model(two_towns(pollution_limit=5))
    shifts(model)
    model.budget = pyo.Constraint(expr=model.fixed_cost <= 220)
    explained = gscn.explain(model)
    assert explained.side_constraints == {"pollution_cap": 1, "rule": 1}
    assert (explained.site_rules, explained.own_variables) == ({"budget": 1}, {"shifts": 1})
    assert sum(explained.network.values()) == 2 + 1 + 2 + 2 + 2 + 2 + 2
    assert "budget (1)" in str(explained)


@pytest.mark.parametrize(
    ("name", "component"),
    [
        ("curved", lambda m: pyo.Constraint(expr=m.make["Dirty"] * m.make["Clean"] <= 4)),
        ("root", lambda m: pyo.Constraint(expr=pyo.sqrt(m.make["Dirty"]) <= 4)),
        ("second", lambda m: pyo.Objective(expr=m.fixed_cost)),
        ("logic", lambda m: pyo.LogicalConstraint(expr=pyo.lor(pyo.BooleanVar(), False))),
    ],
)
@pytest.mark.parametrize("method", METHODS)
def test_what_cannot_be_honoured_is_refused_by_name(name, component, method):
    model = gscn.build_model(two_towns())
    model.add_component(name, component(model))
    with pytest.raises(gscn.ModelError, match=name):
        gscn.solve(model, method)


@pytest.mark.parametrize("method", METHODS)
def test_a_model_without_a_network_is_left_to_highs(method):
    model = pyo.ConcreteModel(name="diet")
    model.x = pyo.Var(range(2), domain=pyo.Integers, bounds=(-9, 9))
    model.protein = pyo.Constraint(expr=2 * model.x[0] + 3 * model.x[1] >= 4)
    model.fat = pyo.Constraint(expr=model.x[0] - 2 * model.x[1] >= -3)
    model.cost = pyo.Objective(expr=5 * model.x[0] + 6 * model.x[1])
    result = gscn.solve(model, method)
    assert (result.status, result.cost, result.variables) == ("optimal", 10, {"x[0]": 2})
    assert "No network was found" in result.notes[0]


def test_the_published_algorithm_refuses_a_users_variable_by_name():
    model = gscn.build_model(two_towns())
    trucks(model)
    with pytest.raises(gscn.ModelError, match="trucks"):
        gscn.solve(model, "prmpa-classic")


@pytest.mark.parametrize("method", METHODS)
def test_an_unbounded_objective_is_an_error(method):
    model = gscn.build_model(two_towns())
    model.gift = pyo.Var()
    model.total_cost.expr += model.gift
    with pytest.raises(gscn.ModelError, match="unbounded"):
        gscn.solve(model, method)


def test_a_sum_of_thousands_of_parameters_is_read():
    m = pyo.ConcreteModel()
    m.need = pyo.Param(range(3000), initialize=2, mutable=True)
    m.made, m.built = pyo.Var(domain=pyo.NonNegativeReals), pyo.Var(domain=pyo.Binary)
    m.enough = pyo.Constraint(expr=m.made >= sum(m.need.values()))
    m.room = pyo.Constraint(expr=m.made <= sum(m.need.values()) * m.built)
    m.bill = pyo.Objective(expr=m.made + 7 * m.built)
    assert gscn.solve(m).cost == pytest.approx(6007)
