import os
import re

import numpy as np
import pyomo.environ as pyo
import pytest
from support import METHODS, needs_benchmarks, reference, two_towns

import gscn_pyomo as gscn
from benchmarks import networks
from gscn_pyomo.milp import prover
from gscn_pyomo.solvers import warm_proof

ARTICLE_SIZES = [f"{size}-{letter}" for size in ("small", "medium", "large") for letter in "ab"]


def benchmark(path):
    return gscn.build_model(networks.read(path.removesuffix(".txt")))


@needs_benchmarks
@pytest.mark.parametrize("method", ["exact", "prmpa"])
def test_the_small_orlib_optima_are_reached(method):
    optima = reference("orlib").filter(regex=r"cap\d")
    assert len(optima) == 37
    for name, optimum in optima.iloc[:: 1 if "GSCN_CASES" in os.environ else 4].items():
        result = gscn.solve(benchmark(f"orlib/{name}.txt"), method, iterations=10 if method == "prmpa" else None)
        assert result.cost == pytest.approx(optimum, rel=1e-8), name
        assert result.lower_bound <= optimum * (1 + 1e-8)


@pytest.mark.parametrize("name", ARTICLE_SIZES)
def test_at_the_articles_sizes_prmpa_is_optimal_and_the_published_algorithm_feasible_for_any_seed(name):
    model, best = benchmark(f"green/{name}"), networks.references()[f"green/{name}"]
    for seed in range(int(os.environ.get("GSCN_CASES", 3))):
        assert gscn.solve(model, "prmpa", seed=seed).cost == pytest.approx(best, rel=1e-5)
        assert gscn.solve(model, "prmpa-classic", seed=seed).verified


@pytest.mark.parametrize(
    "path", ["green/c30-a", "green/c100-b", pytest.param("tscflp/PSC1-C1-50.txt", marks=needs_benchmarks)]
)
def test_prmpa_comes_close_to_the_best_known_with_a_valid_bound(path):
    result, best = gscn.solve(benchmark(path), "prmpa", iterations=30), networks.references()[path.removesuffix(".txt")]
    assert 0.99 * best <= result.lower_bound <= result.cost
    assert result.cost == pytest.approx(best, rel=5e-4)
    assert result.lower_bound <= best


def test_highs_takes_the_heuristics_design_as_its_first_incumbent():
    model = gscn.build_model(gscn.generate_network(40, 14, 7, seed=2))
    hybrid = gscn.solve(model, "hybrid", iterations=10, gap=1e-5, prover="highs")
    cold = gscn.solve(model, "exact", gap=1e-5)
    assert hybrid.statistics["milp_incumbents"][0] == pytest.approx(hybrid.statistics["warm_start"], rel=1e-12)
    assert cold.statistics["milp_incumbents"][0] > 1.0001 * hybrid.statistics["warm_start"]
    assert hybrid.cost == pytest.approx(cold.cost, rel=1e-5)


@pytest.mark.parametrize("seed", range(6))
def test_fixing_sites_round_a_poor_design_does_not_cut_off_the_optimum(seed):
    from gscn_pyomo.compiler.compiled import compile_model
    from gscn_pyomo.search.bound import LagrangianBound

    model = gscn.build_model(gscn.generate_network(30, 12, 6, seed=seed))
    layout, optimum = compile_model(model).layout, gscn.solve(model, "exact")
    best = layout.design_of(compile_model(model).extracted.read_values())
    bounder = LagrangianBound(layout, np.zeros(len(layout.role)))
    bounder.ascend(400)
    for design in (best, np.ones_like(best), ~best):
        sites = bounder.probe(design, optimum.cost + 0.01, lambda: 1.0)
        assert ((sites.lower <= best) & (best <= sites.upper))[layout.sites.lower == 0].all()
        assert (
            design is not best or (sites.lower == sites.upper).sum() > (layout.sites.lower == layout.sites.upper).sum()
        )


@pytest.mark.parametrize("method", ["prmpa", "prmpa-classic"])
def test_one_seed_gives_one_answer_on_any_number_of_threads(method):
    model = gscn.build_model(gscn.generate_network(*((120, 40, 16) if method == "prmpa" else (8, 5, 4)), seed=5))
    answers = [
        gscn.solve(model, method, iterations=2 if method == "prmpa" else 60, seed=7, threads=n).to_dict()
        for n in (1, 2, 2)
    ]
    for key in ("cost", "lower_bound", "delivery", "supply"):
        assert answers[0][key] == answers[1][key] == answers[2][key]
    assert answers[0]["verified"]


def test_the_published_algorithm_records_its_run():
    result = gscn.solve(gscn.build_model(gscn.generate_network(6, 5, 5)), "prmpa-classic")
    curve, shares = result.statistics["convergence"], result.statistics["feasible_share"]
    found = [cost for cost in curve if cost is not None]
    assert len(curve) == len(shares) == 201
    assert found == sorted(found, reverse=True)
    assert found[-1] == pytest.approx(result.cost)
    assert shares[0] < 0.2 < 0.8 < shares[-1]
    assert 0 < result.statistics["repair_rate"] <= 1
    assert 0.01 * 20_000 < result.statistics["repairs"] * 1.5 < 0.05 * 20_000
    assert (result.status, result.lower_bound) == ("feasible", None)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("units", "money"), [(1e6, 1), (1, 1e-4), (1, 1e5), (1e6, 1e-4)])
def test_other_units_give_the_same_design(method, units, money):
    network = gscn.generate_network(20, 8, 5, seed=1)
    plain, tables = gscn.solve(gscn.build_model(network), "exact"), {}
    factors = {"demand": units, "capacity": units, "fixed_cost": units * money, "unit_cost": money, "price": money}
    for name, table in network.tables().items():
        tables[name] = table.assign(**{key: table[key] * factor for key, factor in factors.items() if key in table})
    result = gscn.solve(gscn.build_model(network.replace(**tables)), method)
    assert result.cost == pytest.approx(plain.cost * units * money, rel=1e-4)
    assert result.lower_bound <= plain.cost * units * money * (1 + 1e-9)
    assert method == "prmpa" or result.status == "optimal"


@pytest.mark.parametrize("method", ["exact", "hybrid"])
def test_another_pyomo_solver_can_do_the_proof(method):
    model = gscn.build_model(gscn.generate_network(15, 8, 5, seed=3))
    by_scip = gscn.solve(model, method, solver="scip_direct")
    assert by_scip.status == "optimal"
    assert by_scip.cost == pytest.approx(gscn.solve(model, "exact").cost, rel=1e-4)


@pytest.mark.parametrize("method", METHODS)
def test_with_no_time_there_is_no_design_and_no_claim(method):
    model = gscn.build_model(gscn.generate_network())
    assert gscn.solve(model, method, time_limit=0).status == "no_solution"
    assert model.make["M1"].value is None


def test_with_too_little_time_for_a_proof_hybrid_still_ends_at_the_default_gap(monkeypatch):
    monkeypatch.setattr(warm_proof, "TUNING", warm_proof.Tuning(columns_per_second=1))
    monkeypatch.setattr("gscn_pyomo.runtime.options.DEFAULT_GAP", 0.5)
    network = gscn.generate_network(60, 18, 8, seed=2)
    hybrid, prmpa = (
        gscn.solve(gscn.build_model(network), method, time_limit=100, iterations=20) for method in ("hybrid", "prmpa")
    )
    assert hybrid.status == "optimal"
    assert hybrid.statistics["iterations"] < prmpa.statistics["iterations"] == 20


def test_a_highs_that_ignores_its_limit_is_killed_and_its_design_kept():
    from gscn_pyomo.compiler.compiled import compile_model
    from gscn_pyomo.milp.highs import Request, solve_apart

    network = gscn.generate_network(200, 50, 25).replace(settings={"integer_flows": False})
    program, designs = compile_model(gscn.build_model(network)).layout.program, []
    outcome = solve_apart(Request(program, lambda: 0 if designs else 1e6, 0.0, on_design=designs.append))
    assert outcome.status == "stopped"
    assert outcome.values is designs[0]


@pytest.mark.parametrize(
    "options",
    [
        {"gap": -1},
        {"time_limit": float("nan")},
        {"threads": 0},
        {"iterations": 1.5},
        {"timelimit": 1},
        {"solver": "nope"},
        {"method": "prmap"},
    ],
)
def test_a_bad_option_is_refused(options):
    with pytest.raises(gscn.InputError, match=next(iter(options))):
        gscn.solve(gscn.build_model(two_towns()), **options)


def test_the_cross_check_finds_a_bound_that_a_design_beats():
    checked = gscn.cross_check(gscn.build_model(two_towns(pollution_limit=5)))
    assert (checked.deviation, checked.faults) == (0, [])
    checked.heuristic.lower_bound = 551
    assert "beaten" in checked.faults[0]


def test_the_heuristics_design_warm_starts_pyomos_own_highs(capsys):
    model = gscn.build_model(two_towns(pollution_limit=5))
    pyo.SolverFactory("prmpa").solve(model)
    pyo.SolverFactory("appsi_highs").solve(model, warmstart=True, tee=True)
    assert re.search(r"MIP solution[^\n]*: feasible", capsys.readouterr().out)


def test_with_no_goal_set_the_proof_in_whole_units_is_given_up_and_not_claimed(monkeypatch):
    monkeypatch.setattr(prover, "TUNING", prover.Tuning(whole_unit_seconds=0))
    network = two_towns()
    model = gscn.build_model(network.replace(materials=network.materials.assign(per_product=0.35)))
    result = gscn.solve(model, "exact")
    assert (result.status, result.cost, result.lower_bound) == ("feasible", 411, pytest.approx(410.5))
    assert "Give a gap or a time limit" in result.notes[-1]
    assert gscn.solve(model, "exact", gap=1e-4).status == "optimal"
