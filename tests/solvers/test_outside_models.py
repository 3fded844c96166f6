"""Random small networks of many shapes, written as an outsider would, against brute force. GSCN_CASES sets how many."""

import itertools
import os

import numpy as np
import pyomo.environ as pyo
import pytest
from rewriting import Rows, brute_force, rewrite
from spellings import some_spelling, warehouse_problem
from support import METHODS

import gscn_pyomo as gscn
from benchmarks.models import shapes

CASES = int(os.environ.get("GSCN_CASES", 14))


def maybe(random, chance=0.3):
    return random.random() < chance


def tiered(random):
    """Plants, depots and customers, with any of: products, periods with stock, direct and lateral lanes, modes."""
    m, pick = pyo.ConcreteModel(), lambda low, high: float(random.integers(low, high))
    products, periods = range(1 + maybe(random)), range(1 + maybe(random))
    plants, depots, shops = ["P0", "P1"], ["D0", "D1", "D2"][: 4 - len(periods)], ["C0", "C1", "C2"]
    pairs = [*itertools.product(plants, depots), *itertools.product(depots, shops)]
    pairs += [*itertools.product(plants, shops)] * maybe(random) + [*itertools.permutations(depots, 2)] * maybe(random)
    lanes = [(a, b, mode) for a, b in pairs for mode in range(1 + maybe(random, 0.1)) if random.random() < 0.9]
    whole, loose, on_inflow, linked, dated = (maybe(random) for _ in range(5))
    m.x = pyo.Var(lanes, products, periods, domain=pyo.NonNegativeIntegers if whole else pyo.NonNegativeReals)
    m.stock = pyo.Var(depots, products, periods, bounds=(0, 6))
    m.y = pyo.Var(
        [(s, t) for s in plants + depots for t in periods if not t or (dated and s in depots)], domain=pyo.Binary
    )
    m.rows, cost = pyo.ConstraintList(), sum(pick(5, 60) * each for each in m.y.values())
    cost += sum(pick(0, 9) * each for each in [*m.x.values(), *m.stock.values()])
    weight, zero = [pick(1, 3) for _ in products], 0 * m.y["P0", 0]

    def flows(end, site, product, period):
        return [m.x[(*lane, product, period)] for lane in lanes if lane[end] == site]

    for site in plants + depots:
        capacity = 1e4 if maybe(random, 0.2) else pick(15, 60)
        for t in periods:
            y = m.y[site, t if (site, t) in m.y else 0]
            counted = {p: flows(int(on_inflow and site in depots), site, p, t) for p in products}
            used = sum(weight[p] * sum(counted[p]) for p in products) + zero
            m.rows.add(used <= (capacity if linked else capacity * y))
            for each in itertools.chain(*counted.values()) if linked else ():
                m.rows.add(each <= 100 * y)
            if y is not m.y[site, 0]:
                m.rows.add(m.y[site, 0] <= y)
    for site, p, t in itertools.product(depots, products, periods):
        before = m.stock[site, p, t - 1] if t else 0
        left = sum(flows(1, site, p, t)) + before - sum(flows(0, site, p, t)) - m.stock[site, p, t]
        m.rows.add(left >= 0 if loose else left == 0)
    price = pick(10, 40) * maybe(random, 0.2)
    for site, p, t in itertools.product(shops, products, periods):
        got, demand = sum(flows(1, site, p, t)) + zero, pick(1, 9) + 0.5 * (loose and maybe(random))
        m.rows.add(got <= demand if price else got >= demand if loose else got == demand)
        cost -= price * got
    m.goal = pyo.Objective(expr=cost)
    return m


def one_stage(random):
    """Shares or assignments, with any of: a count of sites, size options, closing variables, lane charges."""
    m, pick = pyo.ConcreteModel(), lambda low, high: float(random.integers(low, high))
    sites, shops, kind = range(3), range(int(random.integers(2, 6))), random.integers(5)
    single = maybe(random, 0.4) and len(shops) <= 2 + (kind != 1)
    demand, m.rows = [pick(1, 12) for _ in shops], pyo.ConstraintList()
    m.x = pyo.Var(sites, shops, domain=pyo.Binary if single and len(shops) == 2 else pyo.UnitInterval)
    m.y = pyo.Var(sites, range(1 + (kind == 1)), domain=pyo.Binary)
    cost = sum(pick(5, 50) * each for each in m.y.values()) + sum(pick(0, 40) * each for each in m.x.values())
    for j in shops:
        m.rows.add(sum(m.x[i, j] for i in sites) == 1)
    for i in sites:
        options = [1 - m.y[i, 0]] if kind == 2 else list(m.y[i, :])
        m.rows.add(sum(demand[j] * m.x[i, j] for j in shops) <= sum(pick(6, 40) * each for each in options))
        if kind == 1:
            m.rows.add(sum(options) <= 1)
    if kind == 3:
        m.rows.add(sum(m.y.values()) == int(random.integers(1, 3)))
    if kind == 4 and not single:
        m.z = pyo.Var(sites, domain=pyo.Binary)
        for i in sites:
            m.rows.add(m.x[i, 0] <= m.z[i])
            cost += pick(1, 20) * m.z[i]
    m.goal = pyo.Objective(expr=cost)
    return m


def any_shape(random):
    name = list(shapes.SHAPES)[random.integers(len(shapes.SHAPES))]
    return shapes.build(name, int(random.integers(10**9)), customers=int(random.integers(2, 7)))


def any_spelling(random):
    return warehouse_problem(some_spelling(random), random)


def fixed_supplies(random):
    """Farms must ship all they have, through a depot or straight to a shop, and a plant may make up the rest."""
    m, pick = pyo.ConcreteModel(), lambda low, high: float(random.integers(low, high))
    farms, depots, shops = ["F0", "F1"], ["D0", "D1", "D2"], ["C0", "C1", "C2"]
    lanes = [*itertools.product([*farms, "P"], depots), *itertools.product(depots, shops)]
    lanes += [lane for lane in itertools.product(farms, shops) if maybe(random)]
    m.x, m.y = pyo.Var(lanes, domain=pyo.NonNegativeReals), pyo.Var([*depots, "P"], domain=pyo.Binary)
    m.rows = pyo.ConstraintList()
    for farm in farms:
        m.rows.add(sum(m.x[farm, :]) == pick(1, 9))
    for site in m.y:
        m.rows.add(sum(m.x[site, :]) <= pick(8, 30) * m.y[site])
    for depot in depots:
        m.rows.add(sum(m.x[:, depot]) == sum(m.x[depot, :]))
    for shop in shops:
        m.rows.add(sum(m.x[:, shop]) >= pick(1, 9))
    m.goal = pyo.Objective(expr=sum(pick(0, 9) * x for x in m.x.values()) + sum(pick(5, 60) * y for y in m.y.values()))
    return m


@pytest.mark.parametrize("seed", sorted({*range(CASES), 480}))  # 480 leaves a tier a need of rounding error
def test_every_method_agrees_with_brute_force(seed):
    random = np.random.default_rng(seed)
    rows = Rows.of(
        (tiered, one_stage, any_shape, any_spelling, (any_shape, fixed_supplies)[seed % 2])[seed % 5](random)
    )
    optimum, best = brute_force(rows)
    applied = rewrite(rows, best, random) if seed % 3 == 0 and min(rows.cost.values()) >= 0 else []
    for method, prover in [*((method, "auto") for method in METHODS), ("hybrid", "tree")]:
        result, told = gscn.solve(rows.model(), method, gap=0, threads=1, prover=prover), (method, prover, applied)
        assert not [note for note in result.notes if "dropped" in note or "reformulation" in note], told
        if optimum is None:
            assert result.status == "infeasible", told
            continue
        assert result.verified, told
        cost, error = result.cost / rows.factor, 1e-7 * abs(optimum) + 1e-6
        assert cost >= optimum - error, told
        assert result.lower_bound is None or result.lower_bound / rows.factor <= optimum + error, told
        if method != "prmpa" or result.status == "optimal":
            assert (result.status, cost) == ("optimal", pytest.approx(optimum, abs=error)), told


@pytest.mark.parametrize("seed", range(CASES))
def test_the_tree_alone_agrees_with_brute_force(seed, monkeypatch):
    """Without the predators' design to start from, and without HiGHS to mend its bound."""
    monkeypatch.setattr(
        "gscn_pyomo.compiler.decomposition.splitting.is_coupled", lambda layout: layout.is_undecided.any()
    )
    random = np.random.default_rng([seed, 1])
    rows = Rows.of((tiered, one_stage, any_shape, any_spelling, fixed_supplies)[seed % 5](random))
    optimum, _ = brute_force(rows)
    result = gscn.solve(rows.model(), "prmpa", gap=0, threads=1)
    assert not [note for note in result.notes if "dropped" in note or "reformulation" in note]
    if optimum is None:
        assert result.status == "infeasible"
        return
    error = 1e-7 * abs(optimum) + 1e-6
    assert result.lower_bound - error <= optimum <= result.cost + error
    assert result.status != "optimal" or result.cost <= optimum + error


@pytest.mark.parametrize("seed", range(60))
def test_no_spelling_leaves_anything_outside_the_network(seed):
    random = np.random.default_rng(seed)
    spelling = some_spelling(random)
    explained = gscn.explain(warehouse_problem(spelling, random, depots=5, shops=12))
    assert (explained.sites, explained.side_constraints, explained.own_variables) == (7, {}, {}), spelling
    assert sum(explained.single_sourcing.values()) == 60 * (spelling["flow"] not in ("quantity", "share")), spelling


# Only what several products share is priced: a capacity at each site, or an input or assignment at each depot.
PRICED_ROWS = {"products that share capacity": 3 + 9, "recipes with a byproduct": 9, "one source for all products": 27}


@pytest.mark.parametrize("name", shapes.SHAPES)
def test_each_shape_is_recognised_and_searched(name):
    model = shapes.build(name, customers=70 if "trunk" in name else 36)
    explained = gscn.explain(model)
    assert explained.own_variables == {}
    assert sum(explained.side_constraints.values()) == PRICED_ROWS.get(name, 0)
    assert bool(explained.lane_charges) == ("charge" in name)
    result = gscn.solve(model, "prmpa", iterations=2)
    assert result.notes == []
    assert result.gap < 0.15


def test_a_supply_that_only_charged_lanes_leave_keeps_its_limit():
    """The near mill has 5 of the 8 wanted, so both lanes to A are paid for: 10 + 10 + 5 * 1 + 3 * 4."""
    m = pyo.ConcreteModel()
    rate = {("near", "A"): 1, ("far", "A"): 4, ("near", "B"): 9, ("far", "B"): 0}
    m.sent, m.used = pyo.Var(list(rate), domain=pyo.NonNegativeReals), pyo.Var(list(rate), domain=pyo.Binary)
    m.supply = pyo.Constraint(["near", "far"], rule=lambda m, mill: sum(m.sent[mill, :]) <= 5)
    m.demand = pyo.Constraint(["A", "B"], rule=lambda m, shop: sum(m.sent[:, shop]) == {"A": 8, "B": 1}[shop])
    m.link = pyo.Constraint(list(rate), rule=lambda m, *lane: m.sent[lane] <= 100 * m.used[lane])
    m.bill = pyo.Objective(expr=sum(rate[lane] * m.sent[lane] + 10 * (lane[1] == "A") * m.used[lane] for lane in rate))
    result = gscn.solve(m, "prmpa")
    assert (result.cost, result.notes) == (pytest.approx(37), [])


def two_depots():
    """Both depots cost 22 + 5 * 1 + 1 * 3 + 4 * 1 = 34, and so does Big alone: 12 + 18 + 4."""
    m = pyo.ConcreteModel()
    rent, room, demand = {"Small": 10, "Big": 12}, {"Small": 5, "Big": 10}, {"A": 6, "B": 4}
    rate = {("Small", "A"): 1, ("Small", "B"): 5, ("Big", "A"): 3, ("Big", "B"): 1}
    m.build, m.share = pyo.Var(list(rent), domain=pyo.Binary), pyo.Var(list(rate), domain=pyo.UnitInterval)
    m.served = pyo.Constraint(list(demand), rule=lambda m, c: sum(m.share[:, c]) == 1)
    m.fits = pyo.Constraint(
        list(rent), rule=lambda m, d: sum(demand[c] * m.share[d, c] for c in demand) <= room[d] * m.build[d]
    )
    freight = sum(rate[d, c] * demand[c] * m.share[d, c] for d, c in rate)
    m.bill = pyo.Objective(expr=sum(rent[d] * m.build[d] for d in rent) + freight)
    return m


def test_explain_and_the_result_speak_in_the_models_own_names(tmp_path):
    model = two_depots()
    explained = gscn.explain(model)
    assert (explained.site_variables, explained.flow_variables) == ({"build": 2}, {"share": 4})
    assert (explained.network, explained.side_constraints) == ({"served": 2, "fits": 2}, {})
    model.bill.expr -= model.build["Small"]
    result = gscn.solve(model)
    assert result.cost == pytest.approx(33)
    assert "build[Small], build[Big]" in str(result)
    flows = result.tables()["flows"].set_index("flow")
    assert flows.loc["share[Small,A]", ["from", "to", "value"]].tolist() == [
        "build[Small]",
        "served[A]",
        pytest.approx(5 / 6),
    ]
    result.save(tmp_path)
    assert "share[Small,A]" in (tmp_path / "report.html").read_text("utf-8")
    assert gscn.solve(model, start=tmp_path / "solution.json", time_limit=0).cost == pytest.approx(33)
