"""Which integers are sites, steps, quantities or counts, and that the search decides each. GSCN_CASES sets how many."""

import os

import numpy as np
import pyomo.environ as pyo
import pytest
from drawn_models import highs_optimum
from plain_depots import depots, with_capacities

import gscn_pyomo as gscn
from gscn_pyomo.compiler import presolve
from gscn_pyomo.compiler.compiled import compile_model
from gscn_pyomo.compiler.steps import finding
from gscn_pyomo.runtime.options import Options
from gscn_pyomo.runtime.state import SolveState
from gscn_pyomo.search.by_steps.prices import TruePrices
from gscn_pyomo.search.inner import InnerSearch

CASES = int(os.environ.get("GSCN_CASES", 2))


def with_shifts(m):
    m.shifts = pyo.Var(m.sites, within=pyo.NonNegativeIntegers)
    for i in m.sites:
        m.rules.add(sum(m.sent[i, :]) <= m.room * (0.4 * m.open[i] + 0.2 * m.shifts[i]))
        m.rules.add(m.shifts[i] <= 3 * m.open[i])
    m.cost.expr += 25 * sum(m.shifts.values())
    return m


def with_overtime(m):
    """Each depot is quick at other shops, so no network holds its hours."""
    hours = np.random.default_rng(0).uniform(1, 9, (2, len(m.sites), len(m.shops)))
    m.overtime = pyo.Var(range(2), m.sites, within=pyo.NonNegativeReals)
    for crew, i in m.overtime:
        m.rules.add(sum(hours[crew, i, j] * m.share[i, j] for j in m.shops) <= 12 + m.overtime[crew, i])
    m.cost.expr += 15 * sum(m.overtime.values())
    return with_capacities(m)


def with_two_sources(m):
    m.used = pyo.Var(m.sites, m.shops, within=pyo.Binary)
    for lane in m.used:
        m.rules.add(m.share[lane] <= 0.7 * m.used[lane])
    for j in m.shops:
        m.rules.add(sum(m.used[:, j]) <= 2)
    return with_capacities(m)


def with_minimum_shares(m):
    m.used = pyo.Var(m.sites, m.shops, within=pyo.Binary)
    for lane in m.used:
        m.rules.add(m.share[lane] <= 0.8 * m.used[lane])
        m.rules.add(m.share[lane] >= 0.3 * m.used[lane])
    return with_capacities(m)


def with_trucks(m):
    m.trucks = pyo.Var(m.sites, m.shops, within=pyo.NonNegativeIntegers)
    for lane in m.trucks:
        m.rules.add(m.sent[lane] <= 12 * m.trucks[lane])
    m.cost.expr += 20 * sum(m.trucks.values())
    return with_capacities(m)


def with_a_forbidden_lane(m):
    m.cost.expr += 1e13 * m.sent[0, 0]
    return with_trucks(m)


@pytest.mark.parametrize("seed", range(CASES))
@pytest.mark.parametrize(
    ("rules", "is_single"),
    [
        (with_shifts, True),
        (with_overtime, True),
        *((each, False) for each in (with_shifts, with_two_sources, with_minimum_shares, with_trucks)),
    ],
)
def test_the_search_alone_decides_them_and_repeats_itself(rules, is_single, seed):
    optimum = highs_optimum(model := rules(depots(seed, is_single=is_single)))
    assert compile_model(model).steps
    first, second = (gscn.solve(model, "prmpa", iterations=12) for _ in range(2))
    assert first.notes == []
    assert first.lower_bound - 1e-4 <= optimum <= first.cost + 1e-4 <= 1.02 * optimum
    assert first.cost == second.cost


def test_a_repeatable_inner_search_loses_its_time_with_the_solve():
    program, outer = compile_model(with_shifts(depots())).rewritten, SolveState(None)
    inner = InnerSearch(program, Options(iterations=1), outer, print, print)
    outer.interrupted = True
    assert inner._poll() and inner._state.seconds_left() <= 0


def test_a_small_model_does_not_wait_for_its_time_limit():
    result = gscn.solve(with_shifts(depots()), "prmpa", time_limit=600)
    assert result.verified and not result.statistics["out_of_time"]


def test_a_forbidding_cost_is_tamed_for_the_search_by_steps_too():
    compiled = compile_model(model := with_a_forbidden_lane(depots()))
    assert len(compiled.steps.loads.column) == len(model.trucks)
    assert compiled.rewritten.cost.max() / compiled.cost_unit == pytest.approx(
        (compiled.layout.program.cost / compiled.presolved.column_unit).max()
    )
    result = gscn.solve(model, "prmpa", iterations=3)
    assert model.share[0, 0].value == 0 and result.notes == []


def test_a_forbidding_cost_that_must_be_paid_drops_no_bound():
    model = with_a_forbidden_lane(depots())
    model.rules.add(sum(model.share[i, 0] for i in (1, 2, 3)) <= 0.5)
    result = gscn.solve(model, "prmpa")
    assert result.notes == []
    assert 0.99 * result.cost <= result.lower_bound <= result.cost == pytest.approx(0.5e13 * model.demand[0])


def test_assignments_are_flows_at_their_sites():
    compiled = compile_model(model := with_shifts(depots(is_single=True)))
    around = TruePrices(compiled, compiled.steps, SolveState(None)).sites
    assert np.bincount(around.origin[around.is_flow]).tolist() == [len(model.shops)] * len(model.sites)


@pytest.mark.parametrize(("shops", "is_large"), [(5, False), (30, False), (30, True)])
@pytest.mark.parametrize("has_totals", [False, True])
def test_many_sites_are_no_charges_on_lanes(shops, is_large, has_totals, monkeypatch):
    for module in (finding, presolve):
        monkeypatch.setattr(module, "FEWEST_CHARGES", 3)
    monkeypatch.setattr(presolve, "MOST_COLUMNS_IN_STEPS", 0 if is_large else 10**6)
    model = depots(shops=shops)
    if has_totals:
        model.total = pyo.Var(model.sites, within=pyo.NonNegativeReals)
        for i in model.sites:
            model.rules.add(model.total[i] == sum(model.sent[i, :]))
            model.rules.add(model.total[i] <= model.room * model.open[i])
    explained = gscn.explain(model if has_totals else with_capacities(model))
    assert (explained.site_variables, explained.lane_charges) == ({"open": 4}, {})


def test_whole_purchases_from_one_supplier_are_no_loads():
    explained = gscn.explain(gscn.build_model(gscn.generate_network(40, 12, 6, suppliers_per_material=1)))
    assert (explained.steps, explained.lane_charges) == ({}, {})
    assert "buy" in explained.flow_variables
