"""Straight costs are a relaxation, and the search by steps claims nothing false. GSCN_CASES sets how many."""

import os

import drawn_models
import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest
from drawn_models import optimum_of
from mixed_networks import Case

import gscn_pyomo as gscn
from gscn_pyomo.compiler import compiled, presolve
from gscn_pyomo.compiler.recognition.terms import normal_form
from gscn_pyomo.compiler.steps import finding
from gscn_pyomo.compiler.steps.dominance import needed_columns
from gscn_pyomo.runtime.state import SolveState
from gscn_pyomo.search.by_steps.annealer import Annealer, Course
from gscn_pyomo.search.by_steps.neighbourhoods import IN_A_REGION
from gscn_pyomo.search.by_steps.prices import TruePrices

CASES = int(os.environ.get("GSCN_CASES", 5))
NEAR_AND_FAR = [("north", "A", 1), ("north", "B", 2), ("south", "A", 2), ("south", "B", 1)]
pytestmark = pytest.mark.filterwarnings("ignore::gscn_pyomo.InputWarning")


@pytest.fixture(autouse=True)
def small_models_have_steps(monkeypatch):
    monkeypatch.setattr(finding, "FEWEST_CHARGES", 1)


def with_real_costs(seed):
    return gscn.build_model(Case(seed).network(is_whole=seed % 2 == 0))


def relaxed(prices):
    return prices.straightener.straightened(prices.straightener.least_slopes())


def test_loads_and_bands_are_found():
    model = gscn.build_model(gscn.generate_network(5, 3, 2, economics=True))
    steps = compiled.compile_model(model).steps
    assert len(steps.loads.column) >= len(model.loads) > 0
    assert len(steps.curves.link) == len(model.lane_bands_add_up) > 0


@pytest.mark.parametrize("draw", [with_real_costs, drawn_models.depots])
@pytest.mark.parametrize("seed", range(CASES))
def test_no_bound_passes_the_optimum(draw, seed, monkeypatch):
    if seed % 3 == 1:  # as if it were too large to be reduced and recognised as a whole
        monkeypatch.setattr(presolve, "MOST_COLUMNS_IN_STEPS", 0)
        monkeypatch.setattr(presolve, "FEWEST_CHARGES", 1)
    optimum = drawn_models.highs_optimum(model := draw(seed))
    result = gscn.solve(model, "prmpa", iterations=3)
    if optimum is None:
        assert result.status == "infeasible"
        return
    sign, slack = 1 if result.sense == "minimize" else -1, 1e-6 * (1 + abs(optimum))
    assert [note for note in result.notes if "dropped" in note] == []
    assert result.verified and sign * (result.cost - optimum) >= -slack
    assert result.lower_bound is None or sign * (result.lower_bound - optimum) <= slack
    if (arrays := compiled.compile_model(model)).steps:
        prices = TruePrices(arrays, arrays.steps, SolveState(None))
        straight = relaxed(prices)
        assert (least := optimum_of(straight)) <= optimum_of(prices.program) + slack
        needed = straight.part(needed_columns(straight), np.arange(len(straight.row_lower)))
        assert optimum_of(needed) == pytest.approx(least, abs=slack)


@pytest.mark.parametrize("pollution, modes", [(1, 1), (3, 2)])
def test_a_dearer_mode_is_needed_only_if_it_is_cleaner(pollution, modes):
    network = gscn.Network(
        sites=pd.DataFrame({"site": ["mill", "shop"], "kind": ["plant", "customer"]}),
        demand=pd.DataFrame({"site": ["shop"], "quantity": [10]}),
        lanes=pd.DataFrame(
            {"from": "mill", "to": "shop", "mode": ["road", "rail"], "unit_cost": [1, 2], "pollution": [pollution, 2]}
        ),
        settings={"pollution_limit": 1.5 + (pollution > 2)},
    )
    extracted = compiled.compile_model(model := gscn.build_model(network)).extracted
    needed = needed_columns(normal_form(extracted.program))
    assert np.isin(extracted.columns(model.flow.values()), needed).sum() == modes


@pytest.mark.parametrize("seed", range(CASES))
def test_annealing_keeps_a_design_and_never_makes_it_dearer(seed):
    arrays = compiled.compile_model(gscn.build_model(gscn.generate_network(8, 3, 2, economics=True, seed=seed)))
    prices = TruePrices(arrays, arrays.steps, SolveState(None))
    start = prices.straightener.restored(drawn_models.best_values(relaxed(prices)))
    found = Annealer(prices).run(start, prices.sites.is_flow, Course(200, 0.1), np.random.default_rng(seed))
    assert prices.program.admits(found) or not prices.program.admits(start)
    assert prices.program.objective(found) <= prices.program.objective(start) + 1e-6 or not prices.program.admits(start)


def transport_with_charges(seed, plants=8, customers=12):
    """Whole quantities, and no supply to spare."""
    random = np.random.default_rng(seed)
    demand = random.integers(5, 30, customers)
    supply = 1 + random.multinomial(demand.sum() - plants, np.ones(plants) / plants)
    model = pyo.ConcreteModel()
    model.lanes = pyo.RangeSet(0, plants - 1) * pyo.RangeSet(0, customers - 1)
    model.flow = pyo.Var(model.lanes, within=pyo.NonNegativeReals)
    model.used = pyo.Var(model.lanes, within=pyo.Binary)
    model.sent = pyo.Constraint(range(plants), rule=lambda m, i: sum(m.flow[i, :]) <= supply[i])
    model.met = pyo.Constraint(range(customers), rule=lambda m, j: sum(m.flow[:, j]) == demand[j])
    model.link = pyo.Constraint(model.lanes, rule=lambda m, i, j: m.flow[i, j] <= demand[j] * m.used[i, j])
    rate, charge = random.integers(3, 9, (plants, customers)), random.integers(200, 800, (plants, customers))
    model.cost = pyo.Objective(expr=sum(rate[at] * model.flow[at] + charge[at] * model.used[at] for at in model.lanes))
    return model


@pytest.mark.parametrize("region", [10, 100])
@pytest.mark.parametrize("seed", range(CASES))
def test_annealing_in_regions_gains_at_true_prices_and_keeps_whole_flows_whole(seed, region):
    arrays = compiled.compile_model(transport_with_charges(seed))
    prices = TruePrices(arrays, arrays.steps, SolveState(None))
    annealer, random = Annealer(prices), np.random.default_rng(seed)
    designs = [prices.straightener.restored(drawn_models.best_values(relaxed(prices)))]
    for _ in range(10):
        designs.append(annealer.run(designs[-1], prices.sites.is_flow, IN_A_REGION._replace(region=region), random))
    costs = [prices.program.objective(design) for design in designs]
    assert costs == sorted(costs, reverse=True) and costs[-1] < costs[0]
    assert all(prices.program.admits(design) and (design == design.round()).all() for design in designs[1:])


def test_annealing_empties_a_part_load():
    """Straight costs send each shop's goods by its own depot, in two trucks of 10. One truck does for both."""
    network = gscn.Network(
        sites=pd.DataFrame(
            {"site": ["mill", "north", "south", "A", "B"], "kind": ["plant"] + ["depot"] * 2 + ["customer"] * 2}
        ),
        demand=pd.DataFrame({"site": ["A", "B"], "quantity": [4.5, 5]}),
        lanes=pd.DataFrame(
            [("mill", depot, 0, 10, 100) for depot in ("north", "south")]
            + [(depot, shop, cost, None, None) for depot, shop, cost in NEAR_AND_FAR],
            columns=["from", "to", "unit_cost", "load_size", "cost_per_load"],
        ),
    )
    arrays = compiled.compile_model(gscn.build_model(network))
    prices = TruePrices(arrays, finding.find_steps(arrays.rewritten), SolveState(None))
    start = prices.straightener.restored(drawn_models.best_values(relaxed(prices)))
    found = Annealer(prices).run(start, prices.sites.is_flow, Course(200, 0.1), np.random.default_rng(0))
    assert [prices.program.objective(each) for each in (start, found)] == pytest.approx([209.5, 100 + 4.5 * 2 + 5])


def test_a_minimum_order_is_decided_with_the_flows_and_is_no_site():
    """Else two suppliers would hardly ever be in one neighbourhood, as each alone feeds its own balance."""
    model = transport_with_charges(0)
    model.sent.deactivate()
    model.bought = pyo.Var(range(8), bounds=(0, 60))
    model.orders = pyo.Var(range(8), within=pyo.Binary)
    model.rules = pyo.ConstraintList()
    for plant in range(8):
        model.rules.add(model.bought[plant] == sum(model.flow[plant, :]))
        model.rules.add(model.bought[plant] <= 60 * model.orders[plant])
        model.rules.add(model.bought[plant] >= 20 * model.orders[plant])
    arrays = compiled.compile_model(model)
    around = TruePrices(arrays, arrays.steps, SolveState(None)).sites
    assert len(around.groups) == 0
    assert (around.hanging_on(around.is_flow) & around.is_decision).sum() == 8


def test_explain_names_the_steps_and_the_network_behind_them():
    explained = gscn.explain(gscn.build_model(gscn.generate_network(5, 3, 2, economics=True)))
    assert explained.has_network and explained.own_variables == {}
    assert {"loads", "lane_band", "lane_in_band"} <= {*explained.steps, *explained.lane_charges}
