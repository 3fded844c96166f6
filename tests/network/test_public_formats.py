"""The benchmark formats, on made-up files, against the models that their literature writes."""

import numpy as np
import pytest

import gscn_pyomo as gscn
from benchmarks import sources
from benchmarks.models import outsiders

# Three sites, and four customers. Split demand costs 50, as the two cheap sites then suffice.
SINGLE = "3 4\n9 9 30\n10 10 60\n5 5 5 3\n5 10 10\n10 5 10\n5 10 10\n9 3 9\n"
PMED = "5 5 2\n1 2 9\n2 3 4\n3 4 7\n4 5 2\n2 1 1\n"  # the last line replaces the first


def written(folder, text):
    (folder / "file.txt").write_text(text)
    return folder / "file.txt"


def optimum(model):
    return gscn.solve(model, gap=0).cost


def mauri_text(seed, plants=3, warehouses=4, customers=5, products=2):
    random = np.random.default_rng(seed)

    def sites(count):
        return np.c_[random.integers(20, 45, (count, products)), random.integers(50, 300, count)]

    parts = [[plants, warehouses, customers, products], random.integers(1, 12, (customers, products)), sites(plants)]
    parts += [random.integers(1, 9, products * plants * warehouses), sites(warehouses)]
    parts += [random.integers(1, 9, products * warehouses * customers)]
    return "\n".join(" ".join(map(str, np.ravel(part))) for part in parts)


@pytest.mark.parametrize("is_named", [True, False])
@pytest.mark.parametrize(
    ("format", "text"),
    [("single", SINGLE), ("pmed", PMED), *(("mauri", mauri_text(seed)) for seed in range(3))],
    ids=lambda value: value[:6],
)
def test_a_file_has_the_optimum_of_its_literatures_model(format, text, is_named, tmp_path):
    path = written(tmp_path, text)
    network = gscn.read_network(path, format if is_named else None)
    assert optimum(gscn.build_model(network)) == pytest.approx(optimum(outsiders.FAMILIES[format](path, "shares")))


@pytest.mark.parametrize(
    ("text", "flags", "cost"),
    [
        (SINGLE, [], 98),
        (SINGLE, ["--formulation", "single_sourcing"], 98),
        (SINGLE, ["--set", "formulation="], 39),
        (PMED, ["--format", "pmed"], 7),
        (PMED, ["--set", "max_warehouses=3"], 3),
    ],
)
def test_the_command_honours_the_rule_that_a_format_implies(text, flags, cost, cli, tmp_path):
    ran = cli("solve", written(tmp_path, text), *flags, "--json")
    assert (ran.status, ran.json["cost"], "warning" in ran.err) == (0, pytest.approx(cost), False)


def test_the_rule_is_saved_with_the_network_and_holds_beside_another_formulation(tmp_path):
    gscn.write_network(gscn.read_network(written(tmp_path, PMED)).to_general(), tmp_path / "tables")
    network = gscn.read_network(tmp_path / "tables")
    assert optimum(gscn.build_model(network)) == 7
    assert optimum(gscn.build_formulation("carbon_tax", network)) == 7


@pytest.mark.parametrize(
    ("text", "format", "message"),
    [
        (PMED.replace("3 4 7", "3 6 7"), "pmed", "file.txt, row 4: an edge needs two nodes from 1 to 5"),
        (PMED.replace("3 4 7", "3 4 -7"), None, "file.txt, row 4: an edge needs"),
        ("9000 1 2\n1 2 3\n", "pmed", "file.txt, row 1: 9,000 nodes are over the limit"),
        (SINGLE[:-3], "single", "holds 23 numbers, but by its first line, single needs 24"),
        (mauri_text(0)[:-2], None, "by its first line, mauri needs"),
        ("", "mauri", "row 1 does not give the sizes"),
    ],
    ids=lambda value: str(value)[:12],
)
def test_a_faulty_file_is_refused_with_its_cause(text, format, message, tmp_path):
    with pytest.raises(gscn.InputError, match=message):
        gscn.read_network(written(tmp_path, text), format)


def test_a_total_that_the_limits_by_product_keep_slack_is_no_side_constraint(tmp_path):
    model = gscn.build_model(gscn.read_network(written(tmp_path, mauri_text(0, plants=7, customers=9))))
    assert gscn.explain(model).side_constraints == {}
    model.demand_growth = 0.3  # which shrinks each site's total
    assert "throughput_limit" in gscn.explain(model).side_constraints


def test_the_benchmarks_find_files_where_their_sources_keep_them(tmp_path, monkeypatch):
    monkeypatch.setattr(sources, "PUBLIC", tmp_path)
    monkeypatch.setattr(sources, "UNPACKED", tmp_path / "unpacked")
    yang = tmp_path / "OR-Datasets/Facility-Location/SSCFLP/formatted/Lib_4/p6"
    yang.parent.mkdir(parents=True)
    yang.touch()
    (tmp_path / "capa.txt").write_text("1 1\ncapacity 5\n3 7\n")
    assert (sources.path_of("single/yang-6"), sources.path_of("pmed/pmed1")) == (yang, None)
    assert sources.path_of("orlib/capa-8000").read_text() == "1 1\n8000 5\n3 7\n"
    assert len(gscn.read_network(sources.path_of("green/c30-a")).customers) == 30
