"""No way of writing a model changes what we claim of it. GSCN_CASES sets how many are tried."""

import itertools
import os

import numpy as np
import pytest
from rewriting import Rows, brute_force, rewrite
from support import METHODS, awkward_network

import gscn_pyomo as gscn

CASES = int(os.environ.get("GSCN_CASES", 12))
MOST_BINARIES = 9
# Fixed flows that leave a supply; a cost variable beside idle sites; a model that presolve empties.
ONCE_WRONG = (817, 2409, 2723, 2317, 2901, 2560)


def small_rows(seed):
    for attempt in itertools.count():
        network = awkward_network(1000 * seed + attempt)
        rows = Rows.of(gscn.build_model(network))
        most = 6 if network.integer_flows else MOST_BINARIES  # in whole units, each setting takes a MILP
        if len(rows.binaries()) <= most and len(network.delivery_lanes):
            return rows


@pytest.mark.parametrize("seed", sorted({*range(CASES), *ONCE_WRONG}))
def test_every_method_agrees_with_brute_force(seed):
    rows = small_rows(seed)
    optimum, best = brute_force(rows)
    applied = rewrite(rows, best, np.random.default_rng(seed))
    for method in METHODS:
        model, told = rows.model(), (method, applied)
        result = gscn.solve(model, method, gap=0, threads=1)
        assert not [note for note in result.notes if "dropped" in note or "reformulation" in note], told
        if optimum is None:
            assert result.status == "infeasible", told
            continue
        assert result.verified, told
        assert gscn.verify(model).feasible
        cost, error = result.cost / rows.factor, 1e-7 * abs(optimum) + 1e-6
        assert cost >= optimum - error, told
        assert result.lower_bound is None or result.lower_bound / rows.factor <= optimum + error, told
        if method != "prmpa" or result.status == "optimal":
            assert (result.status, cost) == ("optimal", pytest.approx(optimum, abs=error)), told
