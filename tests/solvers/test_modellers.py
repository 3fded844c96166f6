"""What modellers and Pyomo's own transformations write: each is held to plain HiGHS, and its network is found."""

import math

import numpy as np
import pyomo.environ as pyo
import pytest
from drawn_models import highs_optimum
from pyomo.gdp import Disjunction

import gscn_pyomo as gscn

SITES, TOWNS, ROOM = range(4), range(9), 70


def depots(seed=0):
    """Flows and their freight. The caller adds what the sites cost."""
    random, model = np.random.default_rng(seed), pyo.ConcreteModel()
    demand, rate = random.integers(5, 20, len(TOWNS)).tolist(), random.uniform(1, 9, (len(SITES), len(TOWNS))).tolist()
    model.sent = pyo.Var(SITES, TOWNS, domain=pyo.NonNegativeReals)
    model.served = pyo.Constraint(TOWNS, rule=lambda m, town: sum(m.sent[:, town]) == demand[town])
    model.through, model.bill = pyo.Var(SITES, bounds=(0, ROOM)), pyo.Var(SITES, bounds=(0, 1000))
    model.adds_up = pyo.Constraint(SITES, rule=lambda m, site: m.through[site] == sum(m.sent[site, :]))
    freight = sum(rate[site][town] * model.sent[site, town] for site, town in model.sent)
    model.cost = pyo.Objective(expr=freight + sum(model.bill.values()))
    return model


def with_curves(repn):
    model, points = depots(), [0, 5, 15, 40, ROOM]
    model.curve = pyo.Piecewise(
        *(SITES, model.bill, model.through),
        pw_pts=points,
        pw_constr_type="EQ",
        pw_repn=repn,
        f_rule=lambda m, site, amount: (20 + 3 * site) * math.sqrt(amount),
    )
    return model


def with_sizes(transformation):
    model, sizes = depots(), [(0, 0, 0), (30, 60, 2), (ROOM, 150, 1)]
    model.size = Disjunction(
        SITES,
        rule=lambda m, s: [
            [m.through[s] <= most, m.bill[s] == rent + rate * m.through[s]] for most, rent, rate in sizes
        ],
    )
    if transformation:
        pyo.TransformationFactory(transformation).apply_to(model)
    return model


def assert_optimal(model, optimum, sites):
    assert gscn.explain(model).sites >= sites
    result = gscn.solve(model, threads=1)
    assert (result.status, result.cost) == ("optimal", pytest.approx(optimum, rel=1e-4))
    assert gscn.verify(model).feasible


@pytest.mark.parametrize("repn", ["SOS2", "BIGM_BIN", "BIGM_SOS1", "CC", "DCC", "DLOG", "LOG", "MC", "INC"])
def test_each_spelling_of_a_piecewise_cost(repn):
    assert_optimal(with_curves(repn), highs_optimum(with_curves("DCC")), len(SITES))


@pytest.mark.parametrize("transformation", [None, "gdp.bigm", "gdp.hull"])
def test_sites_as_disjunctions(transformation):
    model = with_sizes(transformation)
    assert_optimal(model, highs_optimum(with_sizes("gdp.hull")), len(SITES))
    assert model.size.active == (transformation is None)


@pytest.mark.parametrize("price", [3, 50])
def test_a_capacity_with_a_priced_overflow(price):
    model = depots()
    model.open, model.over = pyo.Var(SITES, domain=pyo.Binary), pyo.Var(SITES, domain=pyo.NonNegativeReals)
    model.fits = pyo.Constraint(SITES, rule=lambda m, s: sum(m.sent[s, :]) <= 35 * m.open[s] + m.over[s])
    model.adds_up.deactivate()
    model.cost.expr += 90 * sum(model.open.values()) + price * sum(model.over.values())
    assert_optimal(model, highs_optimum(model), len(SITES))


def test_scenarios_that_are_tied_by_equal_sites():
    model = pyo.ConcreteModel()
    cases = [depots(seed) for seed in range(3)]
    for number, case in enumerate(cases):
        model.add_component(f"case{number}", case)
        case.cost.deactivate()
        case.open = pyo.Var(SITES, domain=pyo.Binary)
        case.fits = pyo.Constraint(SITES, rule=lambda m, s: m.through[s] <= ROOM * m.open[s])
    model.tied = pyo.Constraint(SITES, [1, 2], rule=lambda m, s, case: cases[case].open[s] == cases[0].open[s])
    model.cost = pyo.Objective(expr=sum(case.cost.expr + 80 * sum(case.open.values()) for case in cases) / 3)
    assert gscn.explain(model).sites == len(SITES)
    assert_optimal(model, highs_optimum(model), len(SITES))


@pytest.mark.parametrize(("level", "best"), [(1, 12), (2, 16)])
def test_a_special_ordered_set(level, best):
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(3), bounds=(0, 4))
    model.few = pyo.SOSConstraint(var=model.x, sos=level)
    model.gain = pyo.Objective(expr=2 * model.x[0] + model.x[1] + 3 * model.x[2], sense=pyo.maximize)
    assert gscn.solve(model).cost == pytest.approx(best)
    model.x[0].value = model.x[2].value = 1
    assert [each.name for each in gscn.verify(model).violations] == ["few"]


def test_the_variable_that_needs_a_bound_is_named():
    model = pyo.ConcreteModel()
    model.x, model.loose = pyo.Var(bounds=(0, 4)), pyo.Var(domain=pyo.NonNegativeReals)
    model.either = Disjunction(expr=[[model.x <= 1], [model.loose <= 1]])
    model.cost = pyo.Objective(expr=model.loose - model.x)
    with pytest.raises(gscn.ModelError, match="loose needs a lower and an upper bound"):
        gscn.solve(model)
