import re
import zipfile

import pytest
from support import ROOT, python

import gscn_pyomo as gscn
from gscn_pyomo.cli.parser import build_parser

DOCS = "\n".join(path.read_text("utf-8") for path in [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))])


@pytest.mark.parametrize(
    ("example", "printed"),
    [
        ("warehouses", "optimal: 3,260.00"),
        ("model_in_pyomo", "Verified: True"),
        ("cross_check", "Neither contradicts"),
        ("warm_start", "1e-06: feasible"),
    ],
)
def test_an_example_runs(example, printed, tmp_path):
    ran = python(ROOT / "examples" / f"{example}.py", cwd=tmp_path)
    assert ran.returncode == 0, ran.stderr
    assert printed in ran.stdout


def test_the_readmes_first_python_example_is_the_one_that_runs():
    first = re.search(r"```python\n(.*?)```", DOCS, re.DOTALL)[1]
    assert (ROOT / "examples" / "warehouses.py").read_text("utf-8").endswith(first)


def test_every_public_name_loads_and_is_in_the_docs():
    for name in gscn.__all__:
        assert getattr(gscn, name).__name__ in (name, "Any")
        assert f"`{name}" in (ROOT / "docs" / "api.md").read_text("utf-8")


def test_every_flag_is_in_the_docs_and_every_command_in_the_docs_parses():
    parser = build_parser()
    for command in parser._subparsers._group_actions[0].choices.values():
        assert [flag for flag in re.findall(r"--[a-z-]{3,}", command.format_usage()) if flag not in DOCS] == []
    commands = re.findall(r"^gscn ([^\n#\[]+)(?:#.*)?$", DOCS, re.MULTILINE)
    assert len(commands) > 10
    for command in commands:
        assert parser.parse_args(command.split()).command == command.split()[0]


def test_the_kernels_import_neither_pyomo_nor_pandas():
    code = "import sys, gscn_pyomo.kernels.predators.tuned_loop, gscn_pyomo.kernels.published.loop"
    code += "; print({'pyomo', 'pandas'} & set(sys.modules))"
    assert python("-c", code).stdout == "set()\n"


def test_the_wheel_holds_the_formulations_the_example_and_the_page(tmp_path):
    built = python("-m", "build", "--wheel", "--no-isolation", "--outdir", tmp_path, ROOT)
    assert built.returncode == 0, built.stderr
    zipfile.ZipFile(next(tmp_path.glob("*.whl"))).extractall(tmp_path)
    assert python("-m", "gscn_pyomo", "init", "network", cwd=tmp_path).returncode == 0
    solved = python(
        "-m",
        "gscn_pyomo",
        "solve",
        "network",
        "--formulation",
        "carbon_tax",
        "--method",
        "exact",
        "--out",
        "out",
        cwd=tmp_path,
    )
    assert solved.returncode == 0, solved.stderr
    assert str(tmp_path) in python("-c", "import gscn_pyomo; print(gscn_pyomo.__file__)", cwd=tmp_path).stdout
    assert (tmp_path / "out" / "report.html").exists()


def test_no_folder_of_code_has_more_than_twenty_files():
    folders = {path.parent for top in ("gscn_pyomo", "tests", "benchmarks") for path in (ROOT / top).rglob("*.py")}
    assert [folder for folder in folders if sum(path.is_file() for path in folder.iterdir()) > 20] == []


def test_nothing_above_the_model_asks_which_kind_of_tables_it_has():
    asking = {
        path.relative_to(ROOT).parts[1]
        for path in ROOT.glob("gscn_pyomo/**/*.py")
        if "is_general" in path.read_text("utf-8")
    }
    assert asking == {"model", "network"}
