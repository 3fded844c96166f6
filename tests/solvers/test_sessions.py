"""Solving again, and watching or steering a solve."""

import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.contrib.solver.common.factory import SolverFactory
from pyomo.contrib.solver.common.results import TerminationCondition
from support import two_towns

import gscn_pyomo as gscn


def change_demand(model, random):
    model.demand[random.choice(list(model.customers))] = int(random.integers(1, 40))


def change_a_rate(model, random):
    model.delivery_cost[list(model.delivery_lanes)[random.integers(len(model.delivery_lanes))]] = random.uniform(0, 2)


def fix_or_free_a_site(model, random):
    site = model.open_warehouse[random.choice(list(model.warehouses))]
    site.unfix() if site.fixed else site.fix(int(random.random() < 0.7))


def bound_a_lane(model, random):
    max(model.deliver.values(), key=lambda flow: flow.value or 0).setub(int(random.integers(0, 9)))


def add_a_rule(model, random):
    model.rules.add(model.make[random.choice(list(model.manufacturers))] >= int(random.integers(1, 9)))


def switch_a_rule(model, random):
    model.pollution_cap.deactivate() if model.pollution_cap.active else model.pollution_cap.activate()


def add_a_cost(model, random):
    model.flow_cost.expr += random.uniform(0, 5) * model.make[random.choice(list(model.manufacturers))]


CHANGES = [change_demand, change_a_rate, fix_or_free_a_site, bound_a_lane, add_a_rule, switch_a_rule, add_a_cost]


@pytest.mark.parametrize("seed", range(2))
def test_a_session_gets_what_a_fresh_solve_does_after_any_changes(seed):
    random, model = np.random.default_rng(seed), gscn.build_model(gscn.generate_network(8, 4, 3, seed=seed))
    model.rules = pyo.ConstraintList()
    session = gscn.Session(model, threads=1)
    session.solve()
    for change in random.permutation(CHANGES):
        change(model, random)
        again, fresh = session.solve(), gscn.solve(model, "exact", threads=1)
        assert (again.status, again.cost) == (fresh.status, pytest.approx(fresh.cost, rel=2e-4)), change.__name__


def test_a_persistent_solver_follows_its_model():
    model, solver = gscn.build_model(two_towns()), SolverFactory("hybrid")
    solver.set_instance(model)
    assert solver.is_persistent()
    assert solver.solve(model).incumbent_objective == 460
    model.open_warehouse["North"].fix(0)
    assert solver.solve(model).incumbent_objective == 100 + 45 + 240 + 90
    assert solver.solve(gscn.build_model(two_towns(pollution_limit=5))).incumbent_objective == 550


@pytest.fixture
def model():
    return gscn.build_model(gscn.generate_network(60, 20, 8, seed=4))


def test_a_callback_hears_of_each_gain_and_can_stop_the_solve(model):
    heard = []
    result = gscn.solve(model, callback=heard.append)
    costs = [each.cost for each in heard if each.cost is not None]
    assert costs == sorted(costs, reverse=True)
    assert costs[-1] == pytest.approx(result.cost)

    stopped = gscn.solve(model, "prmpa", gap=0, callback=lambda news: news.cost is not None)
    assert (stopped.status, stopped.stopped, stopped.interrupted) == ("feasible", "The callback stopped it.", False)


def test_an_absolute_gap_counts_as_optimal(model):
    result = gscn.solve(model, "prmpa", gap=0, abs_gap=1e9)
    assert result.status == "optimal"
    assert result.lower_bound < result.cost


def test_options_go_to_highs_and_a_wrong_one_is_named(model):
    assert gscn.solve(model, "exact", gap=0, highs={"mip_max_improving_sols": 1}).status == "feasible"
    with pytest.raises(gscn.InputError, match='HiGHS has no option called "banana"'):
        pyo.SolverFactory("hybrid").solve(model, options={"banana": 1})


def test_an_unbounded_model_ends_so_in_both_interfaces():
    model = gscn.build_model(two_towns())
    model.gift = pyo.Var(domain=pyo.NonNegativeReals)
    model.total_cost.expr -= model.gift
    assert pyo.SolverFactory("hybrid").solve(model).solver.termination_condition == pyo.TerminationCondition.unbounded
    results = SolverFactory("hybrid").solve(model, load_solutions=False)
    assert results.termination_condition == TerminationCondition.unbounded


def test_tee_prints_a_table_with_the_part_that_found_each_gain(model, capsys):
    gscn.solve(model, "prmpa", tee=True, iterations=2)
    lines = capsys.readouterr().out.splitlines()
    assert any(line.split()[:4] == ["Time", "Design", "Bound", "Gap"] for line in lines)
    assert any(line.endswith("the search") for line in lines)


def test_explain_fits_on_a_screen_however_many_blocks_there_are():
    model = pyo.ConcreteModel()
    model.part = pyo.Block(range(200))
    for part in model.part.values():
        part.x, part.y = pyo.Var(domain=pyo.Binary), pyo.Var(domain=pyo.Integers, bounds=(0, 5))
        part.rule = pyo.Constraint(expr=2 * part.x + 3 * part.y >= 4)
    model.cost = pyo.Objective(expr=sum(part.x + part.y for part in model.part.values()))
    assert len(str(gscn.explain(model)).splitlines()) <= 24
