"""Models in files of their own: MPS, LP and Python."""

import gzip
import json
import subprocess
import sysconfig

import pytest
from support import ROOT

# Two sites cost 3 each and hold 10; a demand of 14 needs both, so the best is 6 + 10 * 1 + 4 * 2 = 24.
MPS = """NAME two
ROWS
 N cost
 E demand
 L room_A
 L room_B
COLUMNS
    MARKER 'MARKER' 'INTORG'
    open_Orléans cost 3 room_A -10
    open_(B,_1) cost 3 room_B -10
    MARKER 'MARKER' 'INTEND'
    ship_A cost 1 demand 1
    ship_A room_A 1
    ship_B cost 2 demand 1
    ship_B room_B 1
RHS
    RHS demand 14
BOUNDS
 BV BND open_Orléans
 BV BND open_(B,_1)
ENDATA
"""
LP = """minimize
 cost: 3 open_Orléans + 3 open_(B,_1) + ship_A + 2 ship_B
subject to
 demand: ship_A + ship_B = 14
 room: ship_A - 10 open_Orléans <= 0
 room: ship_B - 10 open_(B,_1) <= 0
binary
 open_Orléans open_(B,_1)
end
"""
EXAMPLES = ROOT / "examples"


def written(folder, name, content):
    (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return folder / name


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("model.mps", MPS),
        ("model.lp", LP),
        ("MODEL.MPS", MPS.replace("\n", "\r\n").encode("utf-16")),
        ("model.lp", LP.encode("utf-8-sig")),
        ("model.mps.gz", gzip.compress(MPS.encode())),
    ],
)
def test_a_matrix_file_is_solved_saved_and_verified_under_its_own_names(cli, tmp_path, name, content):
    path = written(tmp_path, name, content)
    solution = cli("solve", path, "--json", "--method", "exact", "--out", tmp_path / "out").json
    assert (solution["status"], solution["cost"]) == ("optimal", 24)
    assert solution["variables"] == {"open_Orléans": 1, "open_(B,_1)": 1, "ship_A": 10, "ship_B": 4}
    assert cli("verify", path, tmp_path / "out" / "solution.json").status == 0


def test_pulp_says_that_it_maximises_only_in_a_comment(cli, tmp_path):
    solution = cli("solve", written(tmp_path, "model.mps", "*SENSE:Maximize\n" + MPS), "--json").json
    assert (solution["sense"], solution["cost"]) == ("maximize", 6 + 4 * 1 + 10 * 2)


@pytest.mark.parametrize(("most", "cost"), [(20, 24), (9, 25)])
def test_a_semi_continuous_variable_is_zero_or_within_its_range(cli, tmp_path, most, cost):
    """Each unit that A does not ship costs 1 more from B."""
    content = MPS.replace("ENDATA", f" SC BND ship_A {most}\n LO BND ship_A 3\nENDATA")
    assert cli("solve", written(tmp_path, "a.mps", content), "--json").json["cost"] == cost


def test_a_warning_of_the_reader_reaches_the_solution(cli, tmp_path):
    path = written(tmp_path, "model.lp", LP.replace("ship_A + ship_B =", "0.5 ship_A + 0.5 ship_A + ship_B ="))
    solution = cli("solve", path, "--json").json
    assert solution["cost"] == 24
    assert solution["warnings"][0].startswith("model.lp, row 4: variable `ship_A` appears more than once")


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.mps", MPS.replace("cost 2 ", "cost 2,5 "), "a.mps, row 14: Illegal coefficient (2,5)"),
        ("a.mps", MPS.replace("RHS\n", "    ship_B room_B 7\nRHS\n"), "would be lost"),
        ("a.mps", MPS.replace("COLUMNS", "LAZYCONS\n L late\nCOLUMNS"), "a.mps, row 7: LAZYCONS is not a section"),
        ("a.mps", MPS[: MPS.index("BOUNDS")], "a.mps, row 17: it ends without ENDATA"),
        ("a.mps.gz", b"not packed", "a.mps.gz: this is not a whole gzip file"),
        ("a.lp", LP.replace("ship_B = 14", "ship_B + 2 = 14"), "a.lp, row 4: a constant on the left-hand side"),
        ("a.lp", LP.replace("2 ship_B", "[ ship_B^2 ] / 2"), "a.lp: its objective is quadratic"),
        ("a.lp", LP.replace("end", "sos\n s: S1:: ship_A:1 ship_B:2\nend"), "a.lp, row 9: SOS"),
        ("a.lp", "site,capacity\n", "a.lp, row 1"),
        ("a.py", "import math\nmodel = 1 / 0\n", "a.py, line 2: ZeroDivisionError"),
        ("a.py", "raise SystemExit(0)\n", "a.py, line 1: SystemExit"),
        ("a.py", "model = 5\n", "a.py: it must leave a Pyomo model under the name `model`"),
    ],
)
def test_a_file_that_cannot_be_read_whole_is_refused_by_name(cli, tmp_path, name, content, message):
    assert cli("solve", written(tmp_path, name, content)).status == 2
    assert message in cli.err


def test_what_needs_tables_says_so(cli, tmp_path):
    path = written(tmp_path, "a.lp", LP)
    assert "gscn front needs a network's tables" in cli("front", path).err
    assert "--set is for a network's tables" in cli("solve", path, "--set", "pollution_limit=1").err
    assert "pyomo solve --solver=hybrid clinics.py" in cli("solve", EXAMPLES / "clinics.py").err


@pytest.mark.parametrize("ending", ["mps", "lp"])
def test_a_script_and_its_export_have_one_optimum_and_one_network(cli, tmp_path, ending):
    """Leeds and Bristol, with 15 of London's 70 from Leeds: 1600 + 660 + 292.5 + 112.5 + 75 + 520."""
    script, exported = EXAMPLES / "warehouses.py", tmp_path / f"model.{ending}"
    assert cli("export", script, exported).status == 0
    for path in (script, exported):
        assert cli("solve", path, "--json").json["cost"] == pytest.approx(3260)
        assert "Sites: rented (3)\nFlows: sent (12)" in cli("explain", path).out


def test_the_pyomo_command_finds_the_solver_takes_its_options_and_saves_the_design(tmp_path):
    """Ash takes Cedar and Dale takes Birch and Elm, as 80 places allow no nearer: 30 * 15 + 25 * 35 + 20 * 8."""
    command = [f"{sysconfig.get_path('scripts')}/pyomo", "solve", "--solver=hybrid", "--json"]
    command += ["--solver-options=time_limit=60 seed=1", EXAMPLES / "clinics.py", EXAMPLES / "clinics.dat"]
    ran = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=300)
    assert ran.returncode == 0, ran.stdout + ran.stderr
    solution = json.loads((tmp_path / "results.json").read_text())["Solution"][1]
    assert solution["Objective"]["travel"]["Value"] == pytest.approx(1485)
    assert solution["Variable"]["treats[Dale,Birch]"] == {"Value": 1}
