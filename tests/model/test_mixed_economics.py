"""Random small networks that mix the real costs, against brute force and a pricing that uses no model."""

import math

import pytest
from mixed_networks import YEARS, Case

import gscn_pyomo as gscn

pytestmark = pytest.mark.filterwarnings("ignore::gscn_pyomo.InputWarning")


@pytest.mark.parametrize("seed", range(10))
def test_the_optimum_is_that_of_brute_force_and_the_flows_cost_what_is_said(seed):
    case, is_whole = Case(seed), seed % 3 > 0
    best = case.whole_optimum()
    result = gscn.solve(gscn.build_model(case.network(is_whole)), "hybrid" if seed % 2 else "exact", gap=1e-9)
    if result.cost is None:
        assert (result.status, best) == ("infeasible", math.inf)
        return
    plan = {year: dict.fromkeys(case.lanes, 0.0) for year in YEARS}
    for row in result.to_dict()["flows"]:
        plan[row["period"]][row["from"], row["to"]] += row["quantity"]
    assert result.cost == pytest.approx(case.price(list(plan.values())), rel=1e-5)
    assert result.cost == pytest.approx(best, rel=1e-5) if is_whole else result.cost <= best * (1 + 1e-5)
