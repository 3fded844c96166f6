import json
import os
import signal
import subprocess
import sys

import highspy
import pytest
from support import EXAMPLE, ROOT, python, saved, two_towns

import gscn_pyomo as gscn

CONTRACT_KEYS = "format status method cost lower_bound gap verified costs pollution seconds trace suppliers"
CONTRACT_KEYS += " manufacturers warehouses supply transport delivery"


@pytest.fixture
def network(tmp_path):
    return saved(two_towns(pollution_limit=5), tmp_path / "network")


def test_json_has_the_contracts_shape(cli, network):
    solution = cli("solve", network, "--json").json
    assert list(solution)[:17] == CONTRACT_KEYS.split()
    assert (cli.status, solution["status"], solution["method"], solution["cost"]) == (0, "optimal", "hybrid", 550)
    assert solution["pollution"] == {"total": 150, "per_product": 5, "limit": 5}
    assert solution["suppliers"] == [{"supplier": "Mill", "material": "steel"}]
    assert solution["delivery"][0] == {"warehouse": "North", "customer": "A", "quantity": 20}
    assert solution["trace"][-1][1] == 550


@pytest.mark.parametrize(
    ("flags", "status", "message"),
    [
        (["--set", "pollution_limit=1"], 3, "lowest pollution"),
        (["--time-limit", "0"], 4, "No design was found in time"),
        (["--set", "polution_limit=1"], 2, 'Did you mean "pollution_limit"'),
        (["--set", "colour=red"], 2, 'no setting is called "colour"'),
        (["--set", "pollution_limit=low"], 2, '"low" is not a number'),
        (["--gap", "-1"], 2, "gap must be"),
        (["--start", "nowhere.json"], 2, "nowhere.json"),
        (["--format", "orlib"], 2, "expected a file"),
    ],
)
def test_exit_statuses(cli, network, flags, status, message):
    assert cli("solve", network, "--json", *flags).status == status
    assert message in cli.err
    assert cli.out == "" if status == 2 else cli.json["cost"] is None


def test_check_prints_how_far_apart_they_are(cli, network):
    assert cli("check", network).status == 0
    assert "0.0000%" in cli.out
    assert cli("check", network, "--set", "pollution_limit=1").status == 3


@pytest.mark.parametrize(
    ("tamper", "status", "message"),
    [
        (lambda s: None, 0, "costs 550.00"),
        (lambda s: s.pop("production"), 0, "costs 550.00"),
        (lambda s: s["delivery"][0].update(quantity=19), 1, "demand_met[A] is violated by 1"),
        (lambda s: s["warehouses"].clear(), 1, "warehouse_limit[North] is violated by 30"),
        (lambda s: s.update(cost=500), 1, "claims a cost of 500"),
        (lambda s: s["delivery"].append({"warehouse": "X", "customer": "A", "quantity": 1}), 1, "not in this model"),
        (lambda s: s["delivery"][0].update(quantity="many"), 2, '"delivery", row 1'),
        (lambda s: s.update(format=99), 2, "format 99"),
    ],
)
def test_verify_finds_what_was_tampered_with(cli, network, tmp_path, tamper, status, message):
    solution = cli("solve", network, "--json").json
    tamper(solution)
    (tmp_path / "solution.json").write_text(json.dumps(solution))
    assert cli("verify", network, tmp_path / "solution.json").status == status
    assert message in cli.out + cli.err


def test_files_in_format_1_still_open(cli):
    kept = ROOT / "tests" / "format_1"
    for network in (kept / "network", kept / "network.xlsx"):
        assert cli("verify", network, kept / "solution.json").status == 0
        assert "costs 550.00" in cli.out


def test_start_resumes_from_a_saved_design(cli, network, tmp_path):
    cli("solve", network, "--out", tmp_path)
    resumed = cli("solve", network, "--set", "pollution_limit=6", "--start", tmp_path / "solution.json", "--json").json
    assert [resumed["trace"][0][1], resumed["cost"]] == [550, 460]


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()}


def test_a_run_that_fails_leaves_earlier_results_whole(cli, network, tmp_path, monkeypatch):
    out = tmp_path / "out"
    cli("solve", network, "--out", out)
    before = contents(out)
    assert {"solution.json", "solution.xlsx", "report.html", "delivery_flows.csv"} <= set(before)
    assert cli("solve", network, "--out", out, "--set", "pollution_limit=1").status == 3
    assert json.loads((out / "last_failure.json").read_text())["status"] == "infeasible"

    def disk_full(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("gscn_pyomo.report.saving.write_workbook", disk_full)
    assert cli("solve", network, "--out", out, "--set", "pollution_limit=6").status == 2
    assert before.items() <= contents(out).items()


def test_input_is_never_overwritten(cli, network, tmp_path):
    workbook = saved(two_towns(), tmp_path / "solution.xlsx")
    before = contents(network), workbook.read_bytes()
    for command in (
        ("solve", workbook, "--out", tmp_path),
        ("init", network),
        ("convert", network, workbook),
        ("generate", network),
    ):
        assert cli(*command).status == 2
    assert before == (contents(network), workbook.read_bytes())


@pytest.mark.parametrize("target", ["template", "template.xlsx"])
def test_the_template_is_the_example_and_its_limit_binds(cli, tmp_path, target):
    assert cli("init", tmp_path / target).status == cli("validate", tmp_path / target).status == 0
    solution = cli("solve", tmp_path / target, "--json").json
    assert solution["cost"] == pytest.approx(cli("solve", EXAMPLE, "--json").json["cost"], rel=1e-4)
    assert solution["pollution"]["per_product"] == pytest.approx(solution["pollution"]["limit"], rel=1e-4)


def test_generate_is_seeded(cli, tmp_path):
    for name, seed in (("a", 1), ("b", 1), ("c", 2)):
        cli("generate", tmp_path / name, "--customers", 12, "--lanes-per-customer", 2, "--tightness", 1, "--seed", seed)
    assert contents(tmp_path / "a") == contents(tmp_path / "b") != contents(tmp_path / "c")
    assert cli("solve", tmp_path / "c").status == 0


@pytest.mark.parametrize("suffix", ["lp", "mps"])
@pytest.mark.parametrize(("limit", "cost"), [(5, 550), (None, 460)])
def test_an_export_solves_to_the_same_cost_with_readable_names(cli, tmp_path, suffix, limit, cost):
    network = two_towns(pollution_limit=limit)
    renamed = {name: table.replace({"A": "São Paulo", "B": "Sao-Paulo"}) for name, table in network.tables().items()}
    assert (
        cli("export", saved(network.replace(**renamed), tmp_path / "network"), tmp_path / f"model.{suffix}").status == 0
    )
    highs = highspy.Highs()
    highs.silent()
    highs.readModel(str(tmp_path / f"model.{suffix}"))
    highs.run()
    assert highs.getObjectiveValue() == pytest.approx(cost)
    assert "deliver(North,Sao_Paulo)" in highs.getLp().col_names_


def test_help_loads_nothing_heavy_and_a_solve_no_study():
    loaded = (
        "; print(*sorted({'pyomo', 'pandas', 'numpy', 'numba', 'pymoo', 'sklearn', 'distributed'} & set(sys.modules)))"
    )
    assert (
        python("-c", "import sys; from gscn_pyomo.cli.main import build_parser; build_parser()" + loaded).stdout == "\n"
    )
    solve = f"import sys; from gscn_pyomo.cli.main import main; sys.argv[1:] = 'solve', {str(EXAMPLE)!r}; main()"
    assert python("-c", solve + loaded).stdout.splitlines()[-1] == "numba numpy pandas pyomo"


@pytest.mark.parametrize("command", [("solve", "--method", "exact"), ("validate",), ("explain",)])
def test_only_a_search_loads_numba(command):
    arguments = [command[0], str(EXAMPLE), *command[1:]]
    code = f"import sys; from gscn_pyomo.cli.main import main; sys.argv[1:] = {arguments}; print(main(), end=' ')"
    assert python("-c", code + "; print('numba' in sys.modules)").stdout.splitlines()[-1] == "0 False"


@pytest.mark.skipif(sys.platform == "win32", reason="it needs a pseudo-terminal")
@pytest.mark.parametrize("method", ["hybrid", "exact"])
def test_a_terminal_shows_progress_and_ctrl_c_returns_the_best_design(tmp_path, method):
    network = saved(gscn.generate_network(200, 50, 25), tmp_path / "network")
    screen, terminal = os.openpty()
    command = [sys.executable, "-m", "gscn_pyomo", "solve", network, "--json", "--gap", "0", "--method", method]
    with subprocess.Popen(
        command,
        stdout=subprocess.PIPE,
        stderr=terminal,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
    ) as process:
        os.close(terminal)
        shown = b""
        while b"%" not in shown:
            shown += os.read(screen, 1000)
        process.send_signal(signal.SIGINT)
        solution = json.loads(process.communicate(timeout=60)[0])
    os.close(screen)
    assert b"best" in shown
    assert (process.returncode, solution["status"], solution["verified"], solution["interrupted"]) == (
        0,
        "feasible",
        True,
        True,
    )
