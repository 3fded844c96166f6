"""Costs are worked out from the description of `two_towns`."""

import math

import pytest
from general import network
from support import saved, two_towns

import gscn_pyomo as gscn


def reasons(tables, **options):
    model = gscn.build_model(tables)
    return gscn.why(model, gscn.solve(model, "exact"), "exact", workers=1, **options).set_index("site")


def test_the_opposite_of_each_decision_is_solved_anew():
    table = reasons(two_towns())
    assert table.loc[["Clean", "South", "North"], "cost_if_opposite"].tolist() == pytest.approx([60, 5, 15])
    assert table.loc[["Clean", "South", "North"], "gap"].tolist() == [0, 0, 0]
    assert table.loc["Dirty", "remark"].startswith("The opposite leaves no feasible design.")
    assert math.isnan(table.loc["South", "cost_if_it_fails"])


def test_a_closed_candidate_says_what_would_change_and_from_when():
    tables = network(
        sites="site,kind,fixed_cost|Near,depot,5|Far,depot,5|A,shop",
        demand="site,period,quantity|A,2027,5|A,2028,5",
        lanes="from,to,unit_cost|Near,A,1|Far,A,1.5",
    )
    assert reasons(tables).loc["Far", "remark"] == "The opposite opens Far from 2028; fixed +5."


def test_a_failure_opens_no_other_site_and_its_fixed_cost_is_still_paid():
    towns = two_towns()
    table = reasons(towns.replace(warehouses=towns.warehouses.assign(fixed_cost=[50, 35])))
    assert table.loc[["North", "South"], "cost_if_it_fails"].tolist() == pytest.approx([20 * 3, 10 * 4])
    assert "Its failure leaves no feasible design." in table.loc["Dirty", "remark"]


def test_a_failure_that_breaks_the_limit_says_so():
    failure = reasons(two_towns(pollution_limit=5)).loc["Clean"]
    assert "the pollution limit is broken" in failure["remark"]
    assert not failure["cost_if_it_fails"] < 0


def test_a_site_that_is_no_decision_can_fail_too():
    tables = network(sites="site|Near|Far|A", demand="site,quantity|A,5", lanes="from,to,unit_cost|Near,A,1|Far,A,3")
    assert reasons(tables).loc["Near", "cost_if_it_fails"] == pytest.approx(10)


def test_the_command_spreads_the_solves_and_reports_them(worker_processes, cli, tmp_path):
    cli("solve", saved(two_towns(), tmp_path / "network"), "--why", "--workers", 2, "--out", tmp_path, "--json")
    assert {row["site"]: row["cost_if_opposite"] for row in cli.json["why"]}["North"] == pytest.approx(15)
    assert "Why this design" in (tmp_path / "report.html").read_text("utf-8")
    assert len(list((tmp_path / "solves").iterdir())) == 5 + 3
