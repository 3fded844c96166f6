"""Each rewriting keeps the optimum, and paths never pass it. GSCN_CASES sets how many models are drawn."""

import math
import os
import random

import drawn_models
import numpy as np
import pandas as pd
import pytest
from drawn_models import best_values, optimum_of
from mixed_networks import Case

import gscn_pyomo as gscn
from benchmarks.models import rate_cards
from benchmarks.models.spellings import SPELLINGS, respelt
from gscn_pyomo.compiler.compiled import compile_model
from gscn_pyomo.compiler.extraction import extract
from gscn_pyomo.compiler.paths import find_paths
from gscn_pyomo.compiler.presolving import blocks
from gscn_pyomo.compiler.presolving.bands import copy_flows_by_band
from gscn_pyomo.compiler.presolving.curves import straighten_curves
from gscn_pyomo.compiler.presolving.histories import list_histories
from gscn_pyomo.compiler.presolving.joint_capacities import add_joint_capacities
from gscn_pyomo.compiler.presolving.sums import name_sums

CASES = int(os.environ.get("GSCN_CASES", 9))
REWRITINGS = (name_sums, straighten_curves, add_joint_capacities, copy_flows_by_band, list_histories)
pytestmark = pytest.mark.filterwarnings("ignore::gscn_pyomo.InputWarning")


def checked_rewritings(model):
    """Those that act on it."""
    program, acting = extract(model).program, set()
    values = best_values(program)
    for rewrite in REWRITINGS:
        if program.has_crossed_bounds or (rewriting := rewrite(program)) is None:
            continue
        acting.add(rewrite)
        new, best = rewriting.program, best_values(rewriting.program)
        assert (best is None) == (values is None), rewrite
        if values is not None:
            optimum = pytest.approx(program.objective(values), rel=1e-6, abs=1e-4)
            for each, design in ((new, best), (new, rewriting.forward(values)), (program, rewriting.backward(best))):
                activity = each.rows.dot(design)
                assert np.maximum(each.row_lower - activity, activity - each.row_upper).max() < 1e-3, rewrite
                assert each.objective(design) == optimum, rewrite
        program, values = new, best
    return acting


def region(seed, periods=1, products=1, curve=False, sizes=False, fuels=False, min_charge=False):
    """Two plants, three depots and five shops. Without sizes, nothing has a capacity."""
    draw, years = random.Random(seed), list(range(2030, 2030 + periods))
    plants, depots, shops, goods = ["P", "Q"], ["U", "V", "W"], list("ABCDE"), ["tea", "rum"][:products]
    sites = [{"site": each, "kind": "plant", "fixed_cost": draw.randint(100, 900)} for each in plants]
    sites = [each | {"capacity": draw.randint(250, 400)} if fuels else each for each in sites]
    sites += [{"site": each, "kind": "depot", "fixed_cost": draw.randint(50, 300)} for each in depots]
    sites = [each | {"cost_curve": "bulk"} if curve and each["kind"] == "depot" else each for each in sites]
    pairs = [(a, b) for a in plants for b in depots] + [(a, b) for a in depots for b in shops]
    options = [
        (each, size, n * 70, n * draw.randint(40, 90), None)
        for each in depots * sizes
        for n, size in enumerate("SL", 1)
    ]
    options += [
        (each, fuel, None, None, cost) for each in plants * fuels for fuel, cost in (("gas", None), ("electric", 60))
    ]
    tables = {
        "sites": sites + [{"site": each, "kind": "customer"} for each in shops],
        "demand": [
            {"site": shop, "product": good, "period": year, "quantity": draw.randint(5, 20 + 5 * n)}
            for shop in shops
            for good in goods
            for n, year in enumerate(years)
        ],
        "lanes": [
            {"from": a, "to": b, "unit_cost": draw.randint(1, 9), "min_charge": 40 * min_charge} for a, b in pairs
        ],
        "production": [
            {"site": plant, "recipe": good + kind, "unit_cost": draw.randint(1, 4)}
            | ({"option": fuel} if fuels else {})
            for plant in plants
            for good in goods
            for fuel, kind in (("gas", ""), ("electric", " e"))[: 1 + fuels]
        ],
        "recipes": [{"recipe": good + " e", "product": good, "yields": 1} for good in goods * fuels],
        "options": [
            dict(zip(("site", "option", "capacity", "fixed_cost", "opening_cost"), each, strict=True))
            for each in options
        ],
        "curves": [
            {"curve": "bulk", "kind": ("incremental", "all units")[seed % 2], "from": start, "rate": rate}
            for start, rate in ((0, 6), (25, 4), (55, 1)) * curve
        ],
    }
    return gscn.build_model(gscn.Network(**{name: pd.DataFrame(rows) for name, rows in tables.items() if rows}))


@pytest.mark.parametrize("seed", range(max(CASES // 6, 2)))
@pytest.mark.parametrize(
    ("traits", "expected"),
    [
        ({"curve": True, "sizes": True}, {copy_flows_by_band, list_histories}),
        ({"periods": 3, "sizes": True}, {list_histories}),
        ({"periods": 2, "products": 2, "fuels": True}, {add_joint_capacities, list_histories}),
        ({"products": 2, "min_charge": True}, {name_sums, straighten_curves}),
    ],
)
def test_each_acts_where_it_should(traits, expected, seed, monkeypatch):
    monkeypatch.setattr(blocks, "MOST_TERMS", 5)
    assert checked_rewritings(region(seed, **traits)) >= expected


@pytest.mark.parametrize("draw", ["tables", "depots"])
@pytest.mark.parametrize("seed", range(CASES))
def test_drawn_models_keep_their_optimum(draw, seed, monkeypatch):
    monkeypatch.setattr(blocks, "MOST_TERMS", (5, 9, 64)[seed // 3 % 3])
    if draw == "tables":
        model = respelt(gscn.build_model(Case(seed).network(is_whole=seed % 2 == 0)), list(SPELLINGS)[seed % 3])
    else:
        model = drawn_models.depots(seed)
    checked_rewritings(model)


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_a_rate_card_is_found_in_any_spelling(spelling, tmp_path):
    rate_cards.write_tables(tmp_path, depots=12, customers=50, products=2, seed=1)
    model = gscn.build_model(gscn.read_network(tmp_path))
    ours, theirs = compile_model(model).steps.curves, compile_model(respelt(model, spelling)).steps.curves
    assert len(theirs.link) == len(ours.link) > 100
    weight = np.maximum.reduceat(ours.high, np.searchsorted(ours.curve, np.arange(len(ours.link))))
    for times in (0.1, 0.45, 0.99):
        assert theirs.cost(weight * times) == pytest.approx(ours.cost(weight * times), rel=1e-6)


@pytest.mark.parametrize("seed", range(CASES))
def test_paths_give_the_optimum_where_nothing_has_a_capacity(seed):
    layout = compile_model(region(seed, periods=1 + seed % 3, products=1 + seed % 2)).layout
    paths, optimum = find_paths(layout), optimum_of(layout.program)
    assert optimum_of(paths.program(99)) == pytest.approx(optimum)
    assert optimum_of(paths.program(2)) <= optimum + 1e-6


@pytest.mark.parametrize("seed", range(5 * CASES))
def test_paths_never_pass_the_optimum(seed):
    layout = compile_model(drawn_models.depots(seed) if seed % 4 else region(seed, 2, sizes=True)).layout
    paths = find_paths(layout) if layout.has_network and not layout.program.has_crossed_bounds else None
    bound = optimum_of(paths.program(1 + seed % 7)) if paths else -math.inf
    optimum = optimum_of(layout.program)
    assert bound <= optimum + 1e-6 * (1 + abs(optimum))
