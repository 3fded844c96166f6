"""Every command on a small network that has each kind of real cost."""

import json

import highspy
import pandas as pd
import pytest
from support import ROOT

import gscn_pyomo as gscn

PINNED = ROOT / "tests" / "format_3"
NETWORK = PINNED / "network"
SAVED = json.loads((PINNED / "solution.json").read_text("utf-8"))
OPTIMUM = pytest.approx(SAVED["cost"], rel=2e-4)


def test_the_pinned_solution_opens_whole():
    again = gscn.baseline(gscn.build_model(gscn.read_network(NETWORK)), SAVED).to_dict()
    assert again["costs"] == pytest.approx(SAVED["costs"])
    assert (again["format"], again["open"], again["loads"]) == (3, SAVED["open"], SAVED["loads"])


@pytest.mark.parametrize("change", [{"loads": 1}, {"option": "electric"}])
def test_verify_notices_other_loads_and_options(cli, tmp_path, change):
    rows = "loads" if "loads" in change else "open"
    edited = [row | change if "Works" in row.values() else row for row in SAVED[rows]]
    (path := tmp_path / "solution.json").write_text(json.dumps(SAVED | {rows: edited}))
    assert cli("verify", NETWORK, path).status != 0


def test_solve_prices_each_decision_and_leaves_no_cost_as_other(cli, tmp_path):
    solution = cli("solve", NETWORK, "--why", "--out", tmp_path, "--json").json
    assert (solution["status"], solution["cost"]) == ("optimal", OPTIMUM)
    assert "other" not in solution["costs"]
    assert pd.read_csv(tmp_path / "cost_to_serve.csv")["cost"].sum() == OPTIMUM
    assert cli("solve", NETWORK, "--start", tmp_path / "solution.json", "--json").json["cost"] == OPTIMUM


def test_the_heuristic_passes_the_check(cli):
    assert [cli(command, NETWORK).status for command in ("validate", "explain", "check")] == [0, 0, 0]


@pytest.mark.parametrize("name", ["model.lp", "model.mps"])
def test_an_export_has_the_same_optimum(cli, tmp_path, name):
    cli("export", NETWORK, tmp_path / name)
    highs = highspy.Highs()
    highs.silent()
    highs.readModel(str(tmp_path / name))
    highs.run()
    assert highs.getObjectiveValue() == OPTIMUM


def test_a_workbook_and_a_clone_are_the_same_network(cli, tmp_path):
    cli("convert", NETWORK, tmp_path / "book.xlsx")
    assert gscn.solve(gscn.build_model(gscn.read_network(tmp_path / "book.xlsx")).clone()).cost == OPTIMUM


def test_a_front_trades_cost_for_pollution(cli, tmp_path):
    assert cli("front", NETWORK, "--points", 3, "--method", "exact", "--out", tmp_path).status == 0
    costs = pd.read_csv(tmp_path / "front.csv")["cost"]
    assert (costs.min(), costs.max() > costs.min()) == (OPTIMUM, True)


def test_what_ifs_take_labels_and_reach_options(cli, tmp_path):
    lines = ["case,change,target,value", "East,demand,country:Eastland,x0", "Shut,close,country:Westland,"]
    (cases := tmp_path / "cases.csv").write_text("\n".join([*lines, "Tight,capacity,depot,-90%"]))
    cli("sweep", NETWORK, cases, "--method", "exact", "--out", tmp_path / "out")
    found = pd.read_csv(tmp_path / "out" / "sweep.csv").set_index("case")
    assert found["cost"]["East"] < SAVED["cost"]
    assert found["status"][["Shut", "Tight"]].tolist() == ["infeasible"] * 2


def test_a_generated_network_has_real_costs(cli, tmp_path):
    sizes = ["--customers", 3, "--warehouses", 2, "--manufacturers", 2, "--materials", 1]
    cli("generate", tmp_path / "made-up", "--economics", *sizes)
    solution = cli("solve", tmp_path / "made-up", "--json").json
    assert solution["status"] == "optimal"
    assert {"loads", "freight_curve", "carbon"} <= set(solution["costs"])
    assert {row["option"] for row in solution["open"]} <= {"small", "medium", "large", "gas", "electric"}
