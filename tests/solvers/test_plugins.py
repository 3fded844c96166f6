import pyomo.environ as pyo
import pytest
from pyomo.contrib.solver.common.factory import SolverFactory
from pyomo.contrib.solver.common.results import SolutionStatus, TerminationCondition
from pyomo.contrib.solver.common.util import NoFeasibleSolutionError
from support import python, two_towns

import gscn_pyomo as gscn


@pytest.fixture
def model():
    return gscn.build_model(two_towns(pollution_limit=5))


@pytest.mark.parametrize("name", ["prmpa", "hybrid"])
def test_the_classic_interface(model, name, capsys):
    results = pyo.SolverFactory(name).solve(model, timelimit=20, options={"seed": 1}, tee=True)
    assert results.problem.lower_bound <= results.problem.upper_bound == pyo.value(model.total_cost) == 550
    assert results.solver.status == pyo.SolverStatus.ok
    assert "550.00" in capsys.readouterr().out


@pytest.mark.parametrize("name", ["prmpa", "hybrid"])
def test_the_contrib_interface(model, name):
    solver = SolverFactory(name)
    results = solver.solve(model, time_limit=20, rel_gap=1e-6, seed=3, load_solutions=False)
    assert (results.incumbent_objective, model.make["Clean"].value) == (550, None)
    results.solution_loader.load_vars()
    assert model.make["Clean"].value == 10
    assert solver.available()
    assert ".".join(map(str, solver.version())) == gscn.__version__


def test_classic_results_load_later(model):
    results = pyo.SolverFactory("prmpa").solve(model, load_solutions=False)
    assert model.make["Clean"].value is None
    model.solutions.load_from(results)
    assert gscn.verify(model).feasible


def test_an_answer_is_optimal_only_when_its_bound_proves_it():
    model = gscn.build_model(gscn.generate_network(seed=4))
    loose, tight = (pyo.SolverFactory("prmpa").solve(model, options={"gap": gap}) for gap in (0.2, 0))
    assert pyo.check_optimal_termination(loose)
    assert tight.solver.termination_condition == pyo.TerminationCondition.feasible
    assert SolverFactory("prmpa").solve(model, rel_gap=0).solution_status == SolutionStatus.feasible


def test_infeasibility_in_both_interfaces(model):
    model.pollution_limit = 1
    assert pyo.SolverFactory("prmpa").solve(model).solver.termination_condition == pyo.TerminationCondition.infeasible
    results = SolverFactory("hybrid").solve(model, load_solutions=False)
    assert results.termination_condition == TerminationCondition.provenInfeasible
    with pytest.raises(NoFeasibleSolutionError):
        SolverFactory("hybrid").solve(model)


def test_a_warm_start_is_kept_and_one_calls_options_do_not_reach_the_next(model):
    solver = pyo.SolverFactory("prmpa")
    solver.solve(model)
    model.pollution_limit = 6
    assert solver.solve(model, warmstart=True, timelimit=0).problem.upper_bound == 550
    assert solver.solve(model).problem.upper_bound == 460


def test_an_unknown_option_is_refused(model):
    solver = pyo.SolverFactory("prmpa")
    solver.options["sed"] = 1
    with pytest.raises(gscn.InputError, match='Did you mean "seed"'):
        solver.solve(model)


@pytest.mark.parametrize("imports", ["gscn_pyomo, pyomo.environ as pyo", "pyomo.environ as pyo, gscn_pyomo"])
def test_importing_registers_the_solvers_in_either_order(imports):
    assert python("-c", f"import {imports}; print(pyo.SolverFactory('prmpa').available())").stdout == "True\n"


def test_report_timing_prints_the_timer(model, capsys):
    pyo.SolverFactory("prmpa").solve(model, report_timing=True)
    assert "load solution" in capsys.readouterr().out


def test_a_warm_start_set_in_the_config_is_used(model):
    solver = pyo.SolverFactory("prmpa")
    solver.solve(model)
    solver.config.warmstart = True
    assert solver.solve(model, timelimit=0).problem.upper_bound == 550


FACTORIES = pytest.mark.parametrize("factory", [pyo.SolverFactory, SolverFactory], ids=["classic", "contrib"])


@FACTORIES
def test_variables_are_left_and_flagged_as_pyomos_own_highs_does(factory):
    def after(name):
        model = gscn.build_model(two_towns(pollution_limit=5))
        model.spare = pyo.Var(range(3), bounds=(0, 9), initialize={0: 7})
        model.spare[1].set_value(12, skip_validation=True)
        factory(name).solve(model)
        return [(each.value, each.stale) for each in (*model.spare.values(), *model.make.values())]

    assert after("hybrid") == after("highs") == [(7, True), (12, True), (None, True), (20, False), (10, False)]


def test_without_loading_the_values_and_flags_stay(model):
    model.make["Clean"].value = 3
    SolverFactory("prmpa").solve(model, load_solutions=False)
    assert [(each.value, each.stale) for each in model.make.values()] == [(None, True), (3, False)]


@FACTORIES
@pytest.mark.parametrize("sense", [pyo.minimize, pyo.maximize])
@pytest.mark.parametrize("units", [1, 1e-9])
def test_suffixes_get_the_duals_of_the_flow_problem(model, factory, sense, units):
    """With the sites fixed, a unit for A costs 8 from Dirty, 1 to deliver, and 1 to offset its pollution."""
    factor = units * int(sense)
    model.total_cost.expr, model.total_cost.sense = factor * model.total_cost.expr, sense
    model.warehouse_capacity["North"] = 40
    model.dual, model.rc = pyo.Suffix(direction=pyo.Suffix.IMPORT), pyo.Suffix(direction=pyo.Suffix.IMPORT)
    model.dual[model.total_cost] = "old"
    factory("hybrid").solve(model)
    assert model.dual[model.pollution_cap] / factor == pytest.approx(-1)
    assert model.dual[model.demand_met["A"]] / factor == pytest.approx(10)
    assert model.rc[model.deliver["North", "A"]] / factor == pytest.approx(0, abs=1e-9)
    assert model.total_cost not in model.dual


def test_old_duals_do_not_outlive_a_solve_without_a_design(model):
    model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    pyo.SolverFactory("prmpa").solve(model)
    assert len(model.dual)
    model.pollution_limit = 1
    pyo.SolverFactory("prmpa").solve(model)
    assert not len(model.dual)


def test_gscn_solve_keeps_the_value_of_a_variable_that_nothing_uses(model):
    model.spare = pyo.Var(initialize=7)
    assert (gscn.solve(model).cost, model.spare.value) == (550, 7)
