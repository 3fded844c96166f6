"""A history of shipments as demand and as the baseline, against sums that are worked out by hand."""

import datetime

import numpy as np
import pandas as pd
import pytest
from general import rows, written
from support import ROOT

import gscn_pyomo as gscn
from gscn_pyomo.network import limits

pytestmark = pytest.mark.filterwarnings("ignore::gscn_pyomo.InputWarning")

# A unit costs 1 from the plant to a depot, and 1 for each km from there. East would serve both for 40 + 50 + 50 + 30.
TABLES = {
    "sites": "site,kind,fixed_cost,x,y|Plant,plant,,0,0|West,depot,100,0,0|East,depot,40,10,0",
    "lanes": "from,to,unit_cost,cost_per_km|plant,depot,1,|depot,customer,,1",
    "history": "from,to,quantity,date,cost,x,y|West,A,15,2026-01-20,150,9,0|West,A,5,2026-01-20,60,9,0"
    "|West,B,10,2026-06-30,120,11,0|East,B,20,2026-12-01,25,11,0",
}


def read(tmp_path, settings=None, **tables):
    return gscn.read_network(written(tmp_path, **(TABLES | tables)), settings=settings)


def demand(network):
    return {"/".join(filter(None, keys)): quantity for *keys, quantity in network.demand.iloc[:, :4].to_numpy()}


def refusal(tmp_path, settings=None, **tables):
    with pytest.raises(gscn.InputError) as refused:
        read(tmp_path, settings, **tables)
    return str(refused.value)


def test_the_baseline_is_what_happened_and_comes_in_steps(cli, tmp_path):
    solved = cli("solve", written(tmp_path / "in", **TABLES), "--json").json
    assert solved["cost"] == 40 + 50 + 50
    assert solved["baseline"] | {"pollution": 0} == {
        "cost": 140 + 50 + (20 * 9 + 10 * 11 + 20),
        "paid": 355,
        "rerouted": 140 + 50 + 50,
        "pollution": 0,
    }


def test_the_report_shows_where_the_rates_miss_what_was_paid(tmp_path):
    result = gscn.solve(model := gscn.build_model(read(tmp_path)))
    result.baseline = gscn.baseline(model, "history")
    tables = result.tables()
    assert tables["steps"][["freight", "cost"]].to_numpy().tolist() == [[355, 545], [310, 500], [50, 240], [50, 140]]
    by_site = tables["paid_against_rates"].set_index("site")
    assert by_site.loc[["West", "East"], ["paid", "at_rates"]].to_numpy().tolist() == [[330, 290], [25, 20]]
    assert not any(variable.fixed for variable in model.flow.values())


@pytest.mark.parametrize(
    ("length", "expected"),
    [
        ("all", {"A": 20, "B": 30}),
        ("year", {"A/2026": 20, "B/2026": 30}),
        ("quarter", {"A/2026-Q1": 20, "B/2026-Q2": 10, "B/2026-Q4": 20}),
        ("month", {"A/2026-01": 20, "B/2026-06": 10, "B/2026-12": 20}),
    ],
)
def test_demand_is_summed_by_period_and_shipments_are_dates(tmp_path, length, expected):
    network = read(tmp_path, {"period_length": length})
    assert demand(network) == expected
    model = gscn.build_model(network)
    shipments = {flow.destination: flow.shipments for flow in gscn.view_of(model).flows}
    assert (shipments["A"], shipments["B"]) == (1, 2 if len(expected) == 2 else 1)
    assert gscn.baseline(model, "history").cost == 140 * max(len(network.periods), 1) + 360


@pytest.mark.parametrize("seed", range(12))
def test_any_spelling_of_the_dates_gives_the_same_months(tmp_path, seed):
    spelling = ["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%y", "%m/%d/%y %I:%M %p", "%d-%b-%y", '"%B %d, %Y"']
    spelling = [*spelling, "%Y%m%d", "%y-%m-%d", "%Y-%m-%dT%H:%M:%SZ", '"%a, %d %b %Y"', ""][seed]
    days = [
        datetime.datetime(2026, 1, 1) + datetime.timedelta(int(n)) for n in np.random.default_rng(seed).choice(365, 30)
    ]
    typed = [f"{day:{spelling}}" if spelling else (day - datetime.datetime(1899, 12, 30)).days for day in days]
    history = "from,to,quantity,date,x,y" + "".join(f"|West,A,1,{day},9,0" for day in typed)
    expected = pd.Series([f"A/{day:%Y-%m}" for day in days]).value_counts().to_dict()
    assert demand(read(tmp_path, {"period_length": "month"}, history=history)) == expected


@pytest.mark.parametrize(
    ("dates", "message"),
    [
        (["01/02/2026", "03/04/2026"], 'row 2, column date: "01/02/2026" is ambiguous: it may be 01 February 2026 or'),
        (["13/02/2026", "14/02/2026", "02/15/2026"], 'row 4, column date: "02/15/2026" is no date with the day first'),
        (["2026-01-05", "2026-02-30"], 'row 3, column date: "2026-02-30" is not a date'),
    ],
)
def test_a_date_in_doubt_is_an_error(tmp_path, dates, message):
    assert message in refusal(
        tmp_path, history="from,to,quantity,date,x,y" + "".join(f"|West,A,1,{d},9,0" for d in dates)
    )


def test_a_setting_or_the_header_settles_the_order_of_day_and_month(tmp_path):
    history, by_month = "from,to,quantity,{},x,y|West,A,1,01/02/2026,9,0", {"period_length": "month"}
    assert demand(read(tmp_path, by_month | {"date_order": "month first"}, history=history.format("date"))) == {
        "A/2026-01": 1
    }
    assert demand(read(tmp_path, by_month, history=history.format("Date (dd/mm/yyyy)"))) == {"A/2026-02": 1}


def test_what_is_left_out_is_counted_shown_and_saved(tmp_path):
    history = (
        "from,to,quantity,cost,Order Status,x,y|West,A,20,9,Shipped,9,0|West,A,-3,1,,9,0|A,West,4,2,,,"
        "|,A,,,Cancelled,9,0|West,A,7,,VOID,9,0|West,Samples,6,5,,,|West,A,1,1,,,"
    )
    network = read(tmp_path / "in", history=history)
    gscn.write_network(network, tmp_path / "saved")
    for each in (network, gscn.read_network(tmp_path / "saved")):
        assert demand(each) == {"A": 21}
        told = " ".join(each.warnings)
        assert "(returns): 2 rows, with a quantity of 7 and a cost of 3" in told
        assert "no quantity): 2 rows, with a quantity of 7" in told
        assert "(no place): 1 row, with a quantity of 6 and a cost of 5" in told
        assert gscn.baseline(gscn.build_model(each), "history").paid == 10


@pytest.mark.parametrize("typed", ["-2.5", "(2.5)", "2.5-"])
def test_a_negative_quantity_in_any_spelling_is_a_return(tmp_path, typed):
    history = read(tmp_path, history=TABLES["history"] + f"|East,B,{typed},2026-12-02,1,11,0").history
    assert history["quantity"][history["status"] == "return"].tolist() == [-2.5]


def test_a_lane_or_a_site_that_the_tables_lack_is_named(tmp_path):
    lanes = "from,to,unit_cost,cost_per_km,max_km|plant,depot,1,,|depot,customer,,1,10"
    assert 'history.csv, row 4, column from: the tables have no lane from "West" to "B"' in refusal(
        tmp_path, lanes=lanes
    )
    assert 'no site is called "Wets". Did you mean "West"?' in refusal(tmp_path, history="from,to,quantity|Wets,A,1")
    by_road = "from,to,mode,unit_cost|plant,depot,road,1|depot,customer,road,1"
    assert 'to "A" by "air"' in refusal(tmp_path, lanes=by_road, history="from,to,mode,quantity|West,A,air,1")


@pytest.mark.parametrize(
    ("tables", "cost"),
    [
        ({"demand": "site,quantity|A,10|B,40"}, 140 + 50 + 90 + (110 + 20 + 10)),
        (
            {"sites": "site,kind,fixed_cost,capacity,x,y|Plant,plant,,,0,0|West,depot,100,25,0,0|East,depot,40,,10,0"},
            500,
        ),
        ({"history": TABLES["history"] + "|Plant,West,35,2026-01-01,35,,"}, 500),
        ({"history": "from,to,quantity,x,y|West,A,20,9,0"}, 100 + 20 + 180),
    ],
    ids=["another demand", "over capacity", "inbound that does not match", "a site that it does not use"],
)
def test_a_history_that_does_not_fit_is_still_priced(tmp_path, tables, cost):
    assert gscn.baseline(gscn.build_model(read(tmp_path, **tables)), "history").cost == pytest.approx(cost)


def test_a_rent_for_each_month_is_brought_to_the_time_that_the_history_spans(tmp_path):
    sites = TABLES["sites"].replace("fixed_cost", "Fixed cost per month")
    assert read(tmp_path, sites=sites).sites["fixed_cost"].max() == 1200
    half = "from,to,quantity,date,x,y|West,A,1,2026-01-20,9,0|West,A,1,2026-06-20,9,0"
    assert "the history spans 152 days. Set period_length" in refusal(tmp_path, sites=sites, history=half)


def test_an_export_is_placed_by_its_zip_codes(tmp_path):
    pytest.importorskip("zipcodes")
    network = read(
        tmp_path,
        sites="site,kind,state,zip|Depot,warehouse,Ohio,43217",
        lanes="from,to,cost_per_km|warehouse,customer,1",
        history="Order No,Ship From,Origin Zip,Customer,Ship To Zip,County,Weight (lb)"
        "|1,DEPOT,43217,Acme,2134,Suffolk,5|2,Depot,43217,ACME,02134-1001,Suffolk,6|3,Depot,43217,Acme,60601,Cook,7"
        "|4,Depot,43217,,99501,,8|5,Depot,43217,Lost,00000,,9",
    )
    assert demand(network) == {"Acme (02134)": 11, "Acme (60601)": 7, "99501": 8}
    boston = network.sites.set_index("site").loc["Acme (02134)", ["latitude", "longitude"]]
    assert boston.tolist() == pytest.approx([42.35, -71.13], abs=0.03)
    assert 'history.csv, row 6: no postcode in US is "00000"' in " ".join(network.warnings)


def test_the_articles_tables_take_a_history_too(tmp_path):
    tables = {
        "warehouses": "warehouse,fixed_cost,latitude,longitude|West,100,0,0|East,40,0,1",
        "history": "from,to,quantity,latitude,longitude|West,A,2.5,0,1",
    }
    model = gscn.build_model(gscn.read_network(written(tmp_path, **tables), settings={"delivery_cost_per_km": 1}))
    assert gscn.solve(model).cost == 40
    assert gscn.baseline(model, "history").cost == pytest.approx(100 + 2.5 * 111.195, abs=0.01)


def test_dataframes_give_the_same_and_a_changed_network_keeps_its_history():
    tables = {name: rows(text) for name, text in TABLES.items()}
    tables["history"]["date"] = pd.to_datetime(tables["history"]["date"])
    network = gscn.Network(**tables).replace(settings={"pollution_limit": 5})
    assert demand(network) == {"A": 20, "B": 30}
    assert gscn.baseline(gscn.build_model(network), "history").cost == 500


def test_a_saved_history_and_its_what_ifs_still_open():
    pinned = gscn.read_network(ROOT / "tests" / "format_3" / "with_history" / "network")
    today = gscn.baseline(gscn.build_model(pinned))
    assert (today.cost, today.paid, pinned.history["rows_summed"].sum()) == (500, 355, 5)
    assert gscn.sweep(pinned, workers=1).table["cost"].tolist() == pytest.approx([140, 150])


def test_a_history_past_the_limit_is_refused_before_it_is_read(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "MOST_CELLS", 25)
    assert "history.csv: over the limit of 25 cells" in refusal(tmp_path)
