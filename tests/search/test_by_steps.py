"""Straight costs are a relaxation, and the search by steps claims nothing false. GSCN_CASES sets how many."""

import os

import drawn_models
import pytest
from mixed_networks import Case
from scipy.optimize import Bounds, LinearConstraint, milp

import gscn_pyomo as gscn
from gscn_pyomo.compiler import compiled
from gscn_pyomo.compiler.steps import finding
from gscn_pyomo.runtime.state import SolveState
from gscn_pyomo.search.by_steps.prices import TruePrices

CASES = int(os.environ.get("GSCN_CASES", 8))
pytestmark = pytest.mark.filterwarnings("ignore::gscn_pyomo.InputWarning")


@pytest.fixture(autouse=True)
def small_models_have_steps(monkeypatch):
    monkeypatch.setattr(compiled, "FEWEST_COLUMNS", 0)
    monkeypatch.setattr(finding, "FEWEST_CHARGES", 1)


def with_real_costs(seed):
    return gscn.build_model(Case(seed).network(is_whole=seed % 2 == 0))


def optimum_of(program):
    rows = LinearConstraint(program.rows.matrix(len(program.cost)), program.row_lower, program.row_upper)
    bounds, options = Bounds(program.lower, program.upper), {"mip_rel_gap": 0}
    found = milp(program.cost, constraints=rows, bounds=bounds, integrality=program.integer, options=options)
    return program.objective(found.x)


def test_loads_and_bands_are_found():
    model = gscn.build_model(gscn.generate_network(5, 3, 2, economics=True))
    steps = compiled.compile_model(model).steps
    assert len(steps.loads.column) >= len(model.loads) > 0
    assert len(steps.curves.link) == len(model.lane_bands_add_up) > 0


@pytest.mark.parametrize("draw", [with_real_costs, drawn_models.depots])
@pytest.mark.parametrize("seed", range(CASES))
def test_no_bound_passes_the_optimum(draw, seed):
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
        assert optimum_of(prices.relaxed) <= optimum_of(prices.program) + slack
