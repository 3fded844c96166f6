"""Sites anywhere against SciPy's minimiser on every partition, and merged customers against the unmerged."""

import itertools

import numpy as np
import pandas as pd
import pytest
from general import network, solved, written
from scipy.optimize import minimize
from support import BENCHMARKS, needs_benchmarks

import gscn_pyomo as gscn
from gscn_pyomo.network.geography import great_circle_km

pytestmark = pytest.mark.filterwarnings("ignore::gscn_pyomo.InputWarning")


def places(points, weights, axes=("x", "y")):
    names = [f"C{number}" for number in range(len(points))]
    sites = pd.DataFrame(points, columns=list(axes)).assign(site=names)
    return gscn.Network(sites=sites, demand=pd.DataFrame({"site": names, "quantity": weights}))


@pytest.mark.parametrize("seed", range(4))
def test_one_and_two_sites_are_as_good_as_on_any_partition(seed):
    random, is_round = np.random.default_rng(seed), seed % 2
    points, weights = random.uniform((40, 160), (70, 200), (5, 2)), random.integers(1, 9, 5)
    points[:, 1] = (points[:, 1] + 180) % 360 - 180 if is_round else points[:, 1]  # across the date line

    def least(members):
        def cost(site):
            own = points[members]
            return weights[members] @ (great_circle_km(site, own) if is_round else np.hypot(*(own - site).T))

        return min((minimize(cost, start, method="Nelder-Mead").fun for start in points[members][:2]), default=0)

    halves = [np.array([True, *each]) for each in itertools.product([True, False], repeat=4)]
    located = gscn.locate(places(points, weights, ("latitude", "longitude") if is_round else "xy"), [1, 2, 5, 6])
    found = [design["weighted_distance"] for design in located.to_dict()["designs"]]
    assert found[:2] == pytest.approx([least(halves[0]), min(least(each) + least(~each) for each in halves)], rel=1e-4)
    assert found[2:] == pytest.approx([0, 0], abs=1e-3)


@needs_benchmarks
def test_ten_sites_for_p654_reach_the_best_known_sum():
    points = np.loadtxt(BENCHMARKS / "weber" / "p654.txt")
    best = pd.read_csv(BENCHMARKS / "weber" / "reference.csv", index_col="sites")["best_known"][10]
    assert gscn.locate(places(points[:, :2], points[:, 2]), 10).table["weighted_distance"][0] <= 1.0001 * best


def test_open_sites_stay_and_weight_counts(cli, tmp_path):
    tables = {
        "sites": "site,status,x,y|Old,open,0,0|A,,1,0|B,,10,0|C,,12,0",
        "products": "product,weight|Light,1|Heavy,10",
        "demand": "site,product,quantity|A,Light,1|B,Light,5|C,Heavy,1",
    }
    designs = cli("locate", written(tmp_path, **tables), "--sites", "1..2", "--json").json["designs"]
    assert [site["x"] for design in designs for site in design["sites"]] == pytest.approx([0, 0, 12], abs=1e-4)
    assert [design["weighted_distance"] for design in designs] == pytest.approx([171, 11], abs=1e-4)
    assert cli("solve", tmp_path).status == 2 and "lanes: this table is missing" in cli.err
    assert cli("locate", tmp_path, "--sites", "0").status == 2


def test_candidates_have_todays_costs_and_an_edited_copy_is_never_replaced(cli, tmp_path):
    tables = {
        "sites": "site,kind,status,fixed_cost,x,y|Old,depot,existing,7,0,0|A,shop,,,100,0",
        "demand": "site,quantity|A,2",
        "lanes": "from,to,cost_per_km|depot,shop,1",
    }
    command = ("locate", written(tmp_path / "in", **tables), "--sites", 1, "--out", tmp_path / "out")
    cli(*command)
    assert cli("solve", tmp_path / "out" / "network", "--json").json["cost"] == 7
    (edited := tmp_path / "out" / "network" / "sites.csv").write_text("mine")
    cli(*command)
    assert edited.read_text() == "mine" and (tmp_path / "out" / "network-2" / "sites.csv").exists()


# Merged, each pair lies on its depot. Unmerged, each shop is 1 away, and pays the minimum for both its shipments.
PAIRS = {
    "sites": "site,kind,fixed_cost,postcode,shipments,x,y|West,depot,5,,,0,0|East,depot,5,,,100,0|Far,depot,5,,,50,90"
    "|A,shop,,1067,2,0,1|B,shop,,01069,2,0,-1|C,shop,,80331,2,100,1|D,shop,,80333,2,100,-1",
    "demand": "site,quantity|A,10|B,10|C,10|D,10",
    "lanes": "from,to,cost_per_km,min_charge|depot,shop,1,3",
}


@pytest.mark.parametrize("by", [2, "postcode:3"])
def test_a_design_for_merged_customers_is_priced_on_the_real_ones(by, cli, tmp_path):
    found = cli("solve", written(tmp_path / "in", **PAIRS), "--merge", by, "--json", "--out", tmp_path / "out").json
    assert found["merging"] == {"customers": 4, "merged_into": 2, "merged_cost": 10 + 8 * 3, "error": -0.32}
    assert (found["cost"], found["status"], found["lower_bound"]) == (solved(network(**PAIRS)).cost, "feasible", None)
    assert cli("verify", tmp_path / "in", tmp_path / "out" / "solution.json").status == 0


def test_customers_with_other_terms_or_their_own_lanes_are_not_merged():
    own = {"demand": "site,quantity,unmet_cost|A,10,0.1|B,10|C,10|D,10", "lanes": PAIRS["lanes"] + "|East,D,2,3"}
    assert gscn.solve_merged(network(**PAIRS | own), 1, "exact").merging["merged_into"] == 3
