"""No bound passes plain HiGHS's optimum, on models that combine the compiler's steps. GSCN_CASES sets how many."""

import math
import os

import drawn_models
import numpy as np
import pytest
from faults import models

import gscn_pyomo as gscn
from gscn_pyomo.compiler.compiled import compile_model
from gscn_pyomo.compiler.decomposition.splitting import decompose
from gscn_pyomo.search.bound import LagrangianBound
from gscn_pyomo.search.by_facility.relaxation import NodeBounder
from gscn_pyomo.search.by_facility.scales import sizes_of

CASES = int(os.environ.get("GSCN_CASES", 15))
FIRST = int(os.environ.get("GSCN_FIRST_CASE", 0))
SECONDS = 3
OPTIONS = [{}, {"prover": "tree"}, {"method": "prmpa"}, {"method": "exact"}, {"prover": "highs"}]


def own_bounds(compiled):
    """Each climbs as far as it can. In a solve it stops at the best design, which hides one that is false."""
    layout, bounds = compiled.layout, {}
    if layout.has_network and not layout.program.has_crossed_bounds:
        lagrangian = LagrangianBound(layout, np.zeros(len(layout.role)))
        lagrangian.ascend(400)
        bounds["Lagrangian"] = math.inf if lagrangian.hopeless and layout.finite else lagrangian.bound
        if layout.is_undecided.any() and (split := decompose(layout)):
            bounds["root"] = NodeBounder(split, sizes_of(split)).root(1.0, lambda: 1.0).bound
    return bounds


def check_claims(model, options):
    optimum = drawn_models.highs_optimum(model)
    if optimum is None:
        assert gscn.solve(model, threads=1, **options).status == "infeasible"
        return
    compiled, slack = compile_model(model), 1e-6 * (1 + abs(optimum))
    for name, bound in own_bounds(compiled).items():
        assert bound * abs(compiled.cost_unit) <= optimum * np.sign(compiled.cost_unit) + slack, name
    result = gscn.solve(model, threads=1, time_limit=SECONDS, **options)
    sign = 1 if result.sense == "minimize" else -1
    assert [note for note in result.notes if "dropped" in note or "seemed infeasible" in note] == []
    assert result.verified
    assert sign * (result.cost - optimum) >= -slack
    assert result.lower_bound is None or sign * (result.lower_bound - optimum) <= slack
    should_prove = options.get("method") != "prmpa" and not result.statistics["out_of_time"]
    if should_prove or result.status == "optimal":
        assert (result.status, result.cost) == ("optimal", pytest.approx(optimum, rel=1.01e-4, abs=slack))


@pytest.mark.parametrize("draw", [drawn_models.depots, drawn_models.no_network])
@pytest.mark.parametrize("seed", range(FIRST, FIRST + CASES))
def test_a_drawn_model_gets_its_optimum_and_no_false_bound(draw, seed):
    check_claims(draw(seed), OPTIONS[seed % len(OPTIONS)])


@pytest.mark.parametrize("seed", [20, 406, 2142, 4351, 5365, 6811, 20134, 32399])
def test_a_model_that_needs_each_condition_of_the_bound(seed):
    check_claims(drawn_models.depots(seed), OPTIONS[seed % len(OPTIONS)])


@pytest.mark.parametrize("seed", range(12))
def test_a_customer_may_straddle_a_capacity_and_its_extension(seed):
    check_claims(models.extended_depots(seed), OPTIONS[seed % 3])


def test_a_disjunction_gets_its_optimum():
    result = gscn.solve(models.one_disjunction())
    assert (result.status, result.cost) == ("optimal", pytest.approx(26 / 3))


@pytest.mark.parametrize("seed", range(8))
def test_a_huge_m_opens_nothing_for_free(seed):
    optimum = drawn_models.highs_optimum(drawn_models.depots(seed))
    result = gscn.solve(drawn_models.depots(seed, big_m=1e9), "exact", threads=1, time_limit=SECONDS)
    assert result.status != "optimal" or result.cost == pytest.approx(optimum, rel=1.01e-4)
    assert optimum is None or result.status != "infeasible"
