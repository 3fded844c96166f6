"""Each input of tests/faults gives its right answer, or a refusal that names the cause."""

import csv
import os
import signal
import subprocess
import sys

import pyomo.environ as pyo
import pytest
from general import network, solved
from support import EXAMPLE, ROOT, saved, two_towns

import gscn_pyomo as gscn

FAULTS = ROOT / "tests" / "faults"
STUDIES = FAULTS / "studies"

pytestmark = pytest.mark.filterwarnings("ignore::gscn_pyomo.InputWarning")


def cases(folder):
    rows = csv.reader((FAULTS / folder / "cases.csv").read_text().splitlines()[1:])
    return [pytest.param(FAULTS / folder / name, cost, word, id=name) for name, cost, word in rows]


@pytest.mark.parametrize(("path", "cost", "word"), cases("tables") + cases("files"))
def test_an_input_is_solved_at_its_right_cost_or_refused_by_name(cli, path, cost, word):
    cli("solve", path, "--json", "--time-limit", 20)
    if cli.status == 2:
        assert word and word.lower() in cli.err.replace(str(path), "").lower()
    else:
        assert (cli.json["status"], cli.json["cost"]) == ("optimal", pytest.approx(float(cost), rel=1.1e-4))


@pytest.mark.parametrize(
    ("name", "costs"),
    [("one-off-costs", [700, 700]), ("close-in-a-year", [600]), ("plus-fifty", [150]), ("supplier-capacity", [550])],
)
def test_a_what_if_changes_what_it_names(name, costs):
    swept = gscn.sweep(gscn.read_network(STUDIES / name / "network"), STUDIES / name / "what_ifs.csv", workers=1)
    assert swept.table["cost"].tolist()[1:] == pytest.approx(costs)


def test_two_formulations_both_hold(cli):
    both = ["--formulation", "carbon_tax", "--formulation", "single_sourcing"]
    assert cli("solve", STUDIES / "two-formulations" / "network", "--json", *both).json["cost"] == pytest.approx(200)


def test_a_site_is_reported_at_the_size_that_was_built():
    result = gscn.solve(gscn.build_formulation("site_options", gscn.read_network(STUDIES / "site-options" / "network")))
    built = result.sites[result.sites["fixed_cost"] > 0].iloc[0]
    assert built[["capacity", "utilisation", "fixed_cost"]].tolist() == pytest.approx([100, 1, 650])
    assert "other" not in result.costs


def test_both_sides_of_a_comparison_pay_a_term_of_the_users():
    model = gscn.build_model(gscn.read_network(STUDIES / "baseline-own-cost" / "network"))
    model.total_cost.expr += 1000 * sum(model.open.values())
    model.one_site = pyo.Constraint(expr=sum(model.open.values()) <= 1)
    assert gscn.diff(gscn.baseline(model), gscn.solve(model)).saving == pytest.approx(1050)


def test_a_cap_of_the_users_does_not_bind_todays_network():
    model = gscn.build_model(gscn.read_network(STUDIES / "baseline-own-cap" / "network"))
    model.cap = pyo.Constraint(expr=10 * model.flow["D", "C", "road"] + 1.5 * model.flow["D", "C", "rail"] <= 150)
    today = gscn.baseline(model)
    change = gscn.diff(today, gscn.solve(model))
    assert (change.saving, change.avoided) == pytest.approx((-100, 800))
    assert "rules of the new design: cap" in today.notes[-1]


def test_results_never_go_where_another_network_is(cli, tmp_path):
    other = saved(two_towns().to_general(), tmp_path / "other")
    before = (other / "sites.csv").read_bytes()
    assert cli("solve", EXAMPLE, "--out", other).status == 2
    assert (other / "sites.csv").read_bytes() == before


def test_a_folder_holds_only_the_last_runs_results_and_the_users_files(cli, tmp_path):
    path, out = saved(two_towns(), tmp_path / "network"), tmp_path / "out"
    cli("solve", path, "--why", "--workers", 1, "--out", out)
    (out / "notes.csv").write_text("mine")
    assert (out / "why.csv").exists()
    assert cli("solve", path, "--out", out).status == 0
    assert ((out / "why.csv").exists(), (out / "notes.csv").read_text()) == (False, "mine")


def test_a_file_that_another_program_holds_loses_no_design(cli, tmp_path, monkeypatch):
    path, out, replace = saved(two_towns(), tmp_path / "network"), tmp_path / "out", os.replace
    cli("solve", path, "--out", out)

    def held_by_excel(source, target):
        if target.name == "solution.xlsx":
            raise PermissionError(13, "Permission denied")
        replace(source, target)

    monkeypatch.setattr(os, "replace", held_by_excel)
    assert cli("solve", path, "--out", out, "--set", "pollution_limit=5").status == 2
    assert "solution.xlsx: it cannot be replaced" in cli.err
    assert (out / "solution (new).xlsx").exists()
    assert '"cost": 550' in (out / "solution.json").read_text()


@pytest.mark.skipif(sys.platform == "win32", reason="it sends signals")
@pytest.mark.parametrize("name", ["SIGTERM", "SIGHUP"])
def test_a_solve_that_is_told_to_end_in_a_terminal_saves_its_design(tmp_path, name):
    path, number = saved(gscn.generate_network(200, 50, 25), tmp_path / "network"), getattr(signal, name)
    screen, terminal = os.openpty()
    command = [sys.executable, "-m", "gscn_pyomo", "solve", path, "--gap", "0", "--out", tmp_path / "out"]
    with subprocess.Popen(
        command, stdout=subprocess.DEVNULL, stderr=terminal, preexec_fn=lambda: signal.signal(number, signal.SIG_DFL)
    ) as process:
        os.close(terminal)
        shown = b""
        while b"%" not in shown:
            shown += os.read(screen, 1000)
        process.send_signal(number)
        assert process.wait(60) == 0
    os.close(screen)
    assert '"interrupted": true' in (tmp_path / "out" / "solution.json").read_text()


def test_with_no_time_limit_the_command_ends_by_itself_and_says_how_to_go_on(cli, tmp_path, monkeypatch):
    monkeypatch.setattr("gscn_pyomo.cli.inputs.PATIENCE", 0.2)
    path = saved(gscn.generate_network(300, 60, 30), tmp_path / "network")
    solution = cli("solve", path, "--json", "--gap", 0).json
    assert (solution["status"], "stalled" in solution["stopped"]) == ("feasible", True)
    assert "--time-limit" in cli.err


def test_a_header_in_grams_is_converted_to_the_unit_of_the_settings(tmp_path):
    files = {
        "sites": "site|Mill|Shop",
        "demand": "site,Quantity (t)|Shop,2",
        "lanes": "from,to,unit_cost,Distance (km),CO2 (g/tkm)|Mill,Shop,1,100,50",
        "settings": "setting,value|pollution_unit,kg",
    }
    for name, text in files.items():
        (tmp_path / f"{name}.csv").write_text(text.replace("|", "\n"))
    assert solved(gscn.read_network(tmp_path)).pollution["total"] == pytest.approx(10)


def test_variables_outside_the_solved_block_keep_their_values_if_nothing_is_loaded():
    model = pyo.ConcreteModel()
    model.outside, model.inner = pyo.Var(bounds=(0, 9), initialize=7), pyo.Block()
    model.inner.x = pyo.Var(domain=pyo.Binary, initialize=0)
    model.inner.need = pyo.Constraint(expr=model.inner.x + model.outside >= 2)
    model.inner.cost = pyo.Objective(expr=model.inner.x + 2 * model.outside)
    pyo.SolverFactory("hybrid").solve(model.inner, load_solutions=False)
    assert (model.outside.value, model.inner.x.value) == (7, 0)


@pytest.mark.parametrize("suffix", ["lp", "mps"])
def test_names_that_a_format_reserves_survive_an_export(cli, tmp_path, suffix):
    model = pyo.ConcreteModel()
    names = ["1x", "end", "free", "st", "inf", "e1", "bounds", "RHS"]
    for name in names:
        model.add_component(name, pyo.Var(bounds=(1, 5)))
    variables = list(model.component_data_objects(pyo.Var))
    model.add_component("subject", pyo.Constraint(expr=sum(variables) >= 10))
    model.add_component("min", pyo.Objective(expr=sum((n + 1) * x for n, x in enumerate(variables))))
    gscn.export_model(model, tmp_path / f"model.{suffix}")
    assert cli("solve", tmp_path / f"model.{suffix}", "--json").json["cost"] == pytest.approx(38)


def test_a_spreadsheets_error_is_no_name():
    with pytest.raises(gscn.InputError, match="#N/A is a spreadsheet's error"):
        network(sites="site|#N/A|Shop", demand="site,quantity|Shop,1", lanes="from,to,unit_cost|#N/A,Shop,1")


def test_two_designs_at_one_limit_avoid_nothing():
    old = gscn.solve(gscn.build_model(two_towns(pollution_limit=5))).to_dict()
    new = old | {"cost": 600, "pollution": old["pollution"] | {"total": 149.999}}
    change = gscn.diff(old, new)
    assert (change.avoided, change.abatement_cost) == (0, None)
