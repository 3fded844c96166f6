"""Baselines, diffs, units and service. Costs are worked out from the description of `two_towns`."""

import json

import openpyxl
import pytest
from general import network
from support import ROOT, saved, two_towns

import gscn_pyomo as gscn
from gscn_pyomo.network.units.labels import Units
from gscn_pyomo.report import amounts

UNITS = {"currency": "€", "quantity_unit": "pallet", "pollution_unit": "kg CO2e"}


def today(**settings):
    """Dirty and South exist: 100 + 45 + 240 + 90 = 475, with a pollution of 180."""
    towns = two_towns(**settings)
    return towns.replace(
        manufacturers=towns.manufacturers.assign(status=["existing", ""]),
        warehouses=towns.warehouses.assign(status=["", "existing"]),
    )


def solved(tables):
    return gscn.solve(gscn.build_model(tables), "exact")


@pytest.mark.parametrize("is_general", [False, True])
def test_the_current_network_has_its_cheapest_flows_and_no_limit(cli, tmp_path, is_general):
    tables = today(pollution_limit=5, **UNITS)
    path = saved(tables.to_general() if is_general else tables, tmp_path / "network")
    solution = cli("solve", path, "--baseline", "current", "--json").json
    assert solution["cost"] == 550
    assert solution["baseline"] == pytest.approx({"cost": 475, "pollution": 180})
    printed = cli("solve", path, "--baseline", "current").out
    assert "The design costs €75 more, but avoids 30 kg CO2e." in printed
    assert "€2,500" in printed  # 75 for 0.03 t


def test_existing_sites_give_a_comparison_unasked(cli, tmp_path):
    path = saved(today(), tmp_path / "network")
    assert cli("solve", path, "--out", tmp_path, "--json").json["baseline"]["cost"] == 475
    assert "<h2>The design saves 15.</h2>" in (tmp_path / "report.html").read_text("utf-8")
    assert (tmp_path / "moved_customers.csv").read_text("utf-8-sig").split()[1:] == [
        "A,South,North,20",
        "B,South,North,10",
    ]
    assert "baseline" not in cli("solve", path, "--out", tmp_path, "--baseline", "none", "--json").json


def test_a_baseline_leaves_the_model_as_it_was():
    model = gscn.build_model(today(pollution_limit=5))
    gscn.solve(model, "exact")
    assert gscn.baseline(model).cost == 475
    assert (model.total_cost(), model.pollution_cap.active, model.open_warehouse["North"].fixed) == (550, True, False)


def test_a_saved_design_is_priced_on_todays_data():
    towns, old = two_towns(), solved(two_towns())
    dearer = towns.replace(delivery_lanes=towns.delivery_lanes.assign(unit_cost=[2, 5, 4, 1]))
    assert gscn.baseline(gscn.build_model(dearer), old).cost == 460 + 20
    smaller = gscn.baseline(gscn.build_model(towns.replace(customers=towns.customers.assign(demand=[10, 10]))), old)
    assert smaller.cost == 150 + 20 * 8 + 10 + 50
    assert "keeps its sites" in smaller.notes[0]


def test_a_current_network_that_cannot_serve_is_named_and_the_design_is_kept(cli, tmp_path):
    tables = today()
    tables = tables.replace(manufacturers=tables.manufacturers.assign(existing=[False, True]))
    assert cli("solve", saved(tables, tmp_path / "network"), "--out", tmp_path).status == 0
    assert "There is no comparison with the baseline, as its sites cannot meet the demand." in cli.out
    assert json.loads((tmp_path / "solution.json").read_text())["cost"] == 460


def test_a_bad_baseline_is_refused_before_the_solve(cli, tmp_path):
    path, old = saved(two_towns(), tmp_path / "network"), tmp_path / "old"
    solved(two_towns()).save(old)
    for flags, message in (
        (["current"], "no site has the status existing or open"),
        ([tmp_path / "none.json"], "none.json"),
        ([old / "solution.json", "--out", old], "would overwrite this input"),
    ):
        assert cli("solve", path, "--baseline", *flags).status == 2
        assert message in cli.err


def test_diff_compares_two_saved_designs(cli, tmp_path):
    solved(two_towns(**UNITS)).save(tmp_path / "old")
    solved(two_towns(pollution_limit=5, **UNITS)).save(tmp_path / "new")
    old, new = (tmp_path / name / "solution.json" for name in ("old", "new"))
    changes = cli("diff", old, new, "--json", "--out", tmp_path).json
    assert changes == {"cost": [460, 550], "pollution": [180, 150], "opened": ["Clean"], "closed": []}
    assert "costs €90 more, but avoids 30 kg CO2e" in (tmp_path / "diff.html").read_text("utf-8")
    assert (gscn.diff(old, new).abatement_cost, gscn.diff(new, old).closed) == (pytest.approx(3000), ["Clean"])


def test_diff_refuses_other_units_and_damaged_totals():
    euros, dollars = (solved(two_towns(currency=sign)).to_dict() for sign in "€$")
    with pytest.raises(gscn.InputError, match='currency is "€" in the old'):
        gscn.diff(euros, dollars)
    with pytest.raises(gscn.InputError, match='"pollution" is not as a solve writes it'):
        gscn.diff(euros, euros | {"pollution": {"total": "much"}})


@pytest.mark.parametrize(
    "path", sorted(ROOT.glob("tests/format_*/**/*solution*.json")), ids=lambda path: path.parent.name
)
def test_a_released_solution_does_not_differ_from_itself(path):
    changes = gscn.diff(path, path)
    assert (changes.saving, changes.opened, changes.closed, len(changes.moved)) == (0, [], [], 0)


def test_units_stand_in_the_summary_the_page_and_the_workbook(tmp_path):
    result = solved(two_towns(**UNITS))
    result.save(tmp_path)
    assert "460.00 €" in str(result)
    assert "6.000 kg CO2e per pallet" in str(result)
    assert ">cost per unit (€/pallet)<" in result.to_html()
    headers = [cell.value for cell in openpyxl.load_workbook(tmp_path / "solution.xlsx")["delivery_flows"][1]]
    assert headers[2:] == ["quantity (pallet)", "freight (€)", "pollution (kg CO2e)"]


@pytest.mark.parametrize(
    ("value", "currency", "shown"),
    [
        (999_600, "€", "€1 million"),
        (-12_345, "US$", "-US$12,300"),
        (4.567e9, "SEK", "4.57 billion SEK"),
        (0.5, "", "0.5"),
    ],
)
def test_money_is_rounded_as_people_read_it(value, currency, shown):
    assert amounts.money(value, Units(money=currency)) == shown


def test_much_pollution_is_shown_in_tonnes():
    assert amounts.pollution(38_249_000, Units(pollution="kg CO2e")) == "38,200 t CO2e"
    assert amounts.pollution(38_249_000, Units(pollution="points")) == "38.2 million points"


def on_the_equator(**settings):
    """A degree is 111.2 km. West is cheaper, and 111 km from A (6 units) and 556 km from B (4); East is 111 from B."""
    return network(
        settings,
        sites="site,kind,fixed_cost,latitude,longitude|West,depot,1,0,0|East,depot,50,0,6|A,shop,,0,1|B,shop,,0,5",
        demand="site,quantity|A,6|B,4",
        lanes="from,to,unit_cost|West,shop,1|East,shop,2",
    )


def test_service_is_the_share_of_demand_within_each_distance():
    shares = solved(on_the_equator()).tables()["service_by_distance"].set_index("within_km")["design_share"]
    assert shares[[100, 150, 500, 750]].tolist() == pytest.approx([0, 0.6, 0.6, 1])


@pytest.mark.parametrize(
    ("settings", "cost"),
    [
        ({"service_share": 0.6}, 11),
        ({"service_share": 0.9}, 51 + 7 + 2 * 3),
        ({"service_km": 600}, 11),
        ({"service_km": 600, "detour_factor": 1.2}, 51 + 7 + 2 * 3),
        ({"service_km": 100}, None),
    ],
)
def test_the_service_formulation_requires_it(settings, cost):
    assert gscn.solve(gscn.build_formulation("service_distance", on_the_equator(**settings)), "exact").cost == cost


def test_the_service_formulation_takes_the_articles_tables():
    towns = two_towns()
    with pytest.raises(gscn.InputError, match='the distance from "North" to "A" is unknown'):
        gscn.build_formulation("service_distance", towns)
    placed = {name: getattr(towns, name).assign(latitude=0, longitude=[0, 9]) for name in ("warehouses", "customers")}
    model = gscn.build_formulation("service_distance", towns.replace(**placed))
    assert gscn.solve(model, "exact").cost == 100 + 95 + 240 + 30
