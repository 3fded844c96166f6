import csv
import json

import numpy as np
import openpyxl
import pytest
from support import EXAMPLE, saved, two_towns

import gscn_pyomo as gscn
from gscn_pyomo.report.solution_json import plain

HOSTILE = {
    "North": "</script><script>alert(1)</script>",
    "Dirty": "=SUM(A1)",
    "Clean": "[bold]\x1b[2J",
    "A": "<b>A</b>",
}


def figures(page):
    return [figure.get_attribute("id") for figure in page.locator(".figure").all()]


def test_the_report_works_offline_and_shows_the_numbers_of_solution_json(cli, tmp_path, open_page):
    cli("solve", EXAMPLE, "--out", tmp_path)
    page, solution = open_page(tmp_path / "report.html"), json.loads((tmp_path / "solution.json").read_text())
    assert figures(page) == [
        "map",
        "service-distance",
        "flows",
        "cost-by-stage",
        "pollution-by-stage",
        "utilisation",
        "customers",
        "convergence",
    ]
    assert page.inner_text("#cost") == f"{solution['cost']:,.2f}"
    assert page.inner_text("#gap") == f"{solution['gap']:.3%}"
    assert page.inner_text("#pollution") == f"{solution['pollution']['per_product']:,.3f}"
    assert page.inner_text("#price") == f"{solution['pollution_price']:,.2f}"
    assert set(solution["warehouses"] + solution["manufacturers"]) <= set(page.locator("#sites span").all_inner_texts())
    for key, total in (("cost", solution["cost"]), ("pollution", solution["pollution"]["total"])):
        assert sum(page.evaluate(f"document.getElementById('{key}-by-stage').data[0].x")) == pytest.approx(total)

    # No button leads out of the page.
    labels = page.locator(".modebar-btn").evaluate_all("all => all.map(each => each.getAttribute('data-title'))")
    assert labels
    assert [
        label for label in labels if any(word in label.lower() for word in ("share", "cloud", "studio", "plotly"))
    ] == []
    assert page.locator("a[href^='http']").count() == 0
    assert "default-src 'none'" in page.get_attribute("meta[http-equiv='Content-Security-Policy']", "content")


def test_names_stay_text_everywhere(cli, tmp_path, open_page):
    network = two_towns(pollution_limit=5)
    network = network.replace(**{name: table.replace(HOSTILE) for name, table in network.tables().items()})
    cli("solve", saved(network, tmp_path / "network"), "--out", tmp_path)
    assert "=SUM(A1), [bold]\\x1b[2J" in cli.out
    page = open_page(tmp_path / "report.html")
    assert "map" not in figures(page)
    assert HOSTILE["North"] in page.inner_text("#sites")
    assert {HOSTILE["North"], HOSTILE["A"]} <= set(page.locator("#flows .node-label").all_text_contents())
    cell = openpyxl.load_workbook(tmp_path / "solution.xlsx")["production"]["A2"]
    assert (cell.value, cell.data_type) == ("=SUM(A1)", "s")
    assert list(csv.reader((tmp_path / "production.csv").read_text().splitlines()))[1][0] == "'=SUM(A1)"
    assert "<script>" not in gscn.solve(gscn.build_model(network))._repr_html_()


def test_cost_to_serve_shares_out_every_cost():
    served = gscn.solve(gscn.build_model(two_towns())).tables()["cost_to_serve"]
    assert served["cost_per_unit"].tolist() == pytest.approx([5 + 8 + 1, 5 + 8 + 5])
    assert served["pollution_per_unit"].tolist() == pytest.approx([6, 6])


@pytest.mark.parametrize(
    ("name", "settings"), [("article", {}), ("demand_cases", {}), ("unmet_demand", {"unmet_penalty": 1})]
)
def test_other_formulations_are_reported_too(tmp_path, name, settings):
    result = gscn.solve(gscn.build_formulation(name, two_towns(), **settings))
    result.save(tmp_path)
    assert f">{result.cost:,.2f}<" in (tmp_path / "report.html").read_text("utf-8")
    assert name == "article" or result.tables()["stages"]["cost"].sum() == pytest.approx(result.cost)


def test_the_page_of_a_comparison_draws(cli, tmp_path, open_page):
    cli("compare", EXAMPLE, "--runs", 1, "--algorithms", "prmpa", "tabu", "--iterations", 2, "--out", tmp_path)
    assert figures(open_page(tmp_path / "comparison.html")) == ["convergence"]


def test_arrays_become_plain_lists_with_null_for_what_is_not_finite():
    arrays = {"points": np.array([[1.5, np.nan], [-np.inf, 2]], np.float32), "counts": np.array([1, 2])}
    assert json.dumps(plain(arrays)) == '{"points": [[1.5, null], [null, 2.0]], "counts": [1, 2]}'
