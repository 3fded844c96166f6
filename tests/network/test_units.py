"""The same network, typed in any units, has the same optimum."""

import datetime

import pytest
from general import solved
from hypothesis import given, settings
from hypothesis import strategies as st
from support import editable_workbook

import gscn_pyomo as gscn

KG = {"kg": 1, "t": 1000, "lb": 0.45359237, "cwt": 45.359237}
KM = {"km": 1, "miles": 1.609344, "metres": 0.001}
CO2 = {"g CO2e": 0.001, "kg CO2e": 1, "t CO2e": 1000}
MONEY = {"$": 1, "cents": 0.01, "USD": 1}
YEARS = {"year": 1, "month": 1 / 12, "week": 1 / 52}

pytestmark = pytest.mark.filterwarnings("ignore::gscn_pyomo.InputWarning")


def units(table):
    return st.sampled_from(list(table))


def read(folder, **files):
    for name, text in files.items():
        (folder / f"{name}.csv").write_text(text.replace("|", "\n"))
    return gscn.read_network(folder)


@settings(max_examples=30)
@given(
    held=units(KG),
    paid=units(KG),
    far=units(KM),
    dirt=units(CO2),
    money=units(MONEY),
    rent=units(YEARS),
    made=units(YEARS),
)
def test_every_column_is_brought_into_one_unit(tmp_path_factory, held, paid, far, dirt, money, rent, made):
    """Near can send 6,000 of the 10,000 kg, over 100 km. Far sends the rest, over 300 km."""
    capacity, fixed = 6000 / KG[held] * YEARS[made], 120 * YEARS[rent]
    rate, emitted = 0.002 * KG[paid] / MONEY[money], 0.5 * KG[paid] / CO2[dirt]
    network = read(
        tmp_path_factory.mktemp("case"),
        sites=f"site,Capacity ({held}/{made}),Fixed cost ($/{rent})|Near,{capacity:.12f},{fixed:.12f}|Far,,0|Shop,,0",
        demand="site,Demand (kg/year)|Shop,10000",
        lanes=f"from,to,Distance ({far}),Cost ({money}/{paid}/km),CO2 ({dirt}/{paid})"
        + "".join(
            f"|{site},Shop,{km / KM[far]:.12f},{rate:.12f},{emitted:.14f}" for site, km in (("Near", 100), ("Far", 300))
        ),
        settings="setting,value|pollution_unit,kg CO2e",
    )
    result = solved(network)
    assert (result.cost, result.pollution["total"]) == pytest.approx((120 + 1200 + 2400, 5000))


PLAIN = {"sites": "site|Mill|Shop", "demand": "site,quantity|Shop,10"}


def test_a_column_of_money_that_is_not_used_is_refused_until_the_columns_table_settles_it(tmp_path):
    lanes = "from,to,Toll (EUR),Phone|Mill,Shop,3,555"
    with pytest.raises(gscn.InputError, match="Toll.*columns"):
        read(tmp_path, **PLAIN, lanes=lanes)
    for means, cost in (("unit_cost", 30), ("ignore", 0)):
        assert solved(read(tmp_path, columns=f"table,header,means|lanes,Toll (EUR),{means}")).cost == cost


def test_dates_in_a_workbook_name_their_periods_plainly(tmp_path):
    typed = read(tmp_path, **PLAIN, lanes="from,to,unit_cost|Mill,Shop,1", periods="period|a|b")
    (tmp_path / "book").mkdir()
    book, read_back = editable_workbook(typed, tmp_path / "book")
    book["periods"]["A2"], book["periods"]["A3"] = datetime.datetime(2027, 1, 1), datetime.datetime(2028, 1, 1)
    assert read_back().periods["period"].tolist() == ["2027-01-01", "2028-01-01"]
