"""Real costs as carriers and other tools print them, and in the article's tables."""

import pytest
from general import solved

import gscn_pyomo as gscn

pytestmark = pytest.mark.filterwarnings("ignore::gscn_pyomo.InputWarning")

TO_THREE = {
    "sites": "site|A|Near|Far|Tiny",
    "demand": "site,quantity|Near,450|Far,1200|Tiny,10",
    "lanes": "from,to,distance,cost_curve|A,Near,100,LTL|A,Far,250,LTL|A,Tiny,20,LTL",
    "settings": "setting,value|weight_unit,kg",
}
# Near is billed as 500 kg, and Tiny pays the minimum.
CARD = 500 * 0.4 + 1200 * 0.5 + 35
ONE = {"sites": "site|A|C", "demand": "site,quantity|C,50", "products": "product,value|P,100"}
STAGES = {
    "manufacturers": "manufacturer,capacity,fixed_cost|M,100,10",
    "warehouses": "warehouse,capacity,fixed_cost|W,100,20",
    "customers": "customer,demand|C,50",
    "transport_lanes": "manufacturer,warehouse,unit_cost|M,W,1",
    "delivery_lanes": "warehouse,customer,unit_cost|W,C,2",
}


@pytest.fixture
def read(tmp_path):
    def read(tables):
        for name, text in tables.items():
            (tmp_path / f"{name}.csv").write_text(text.replace("|", "\n") + "\n", "utf-8")
        return gscn.read_network(tmp_path)

    return read


@pytest.mark.parametrize(
    "card",
    [
        "Zone,Min,0 kg,500 kg,1000 kg|0-100 km,35,0.5,0.4,0.3|101-300 km,45,0.7,0.6,0.5",
        "Tariff 2027|km,Minimum charge,up to 500,500-1000,over 1000|up to 100,35,0.5,0.4,0.3|up to 300,45,0.7,0.6,0.5",
        "From km,To km,MC,<500,500+,1000+|0,100,35,0.5,0.4,0.3|100,300,45,0.7,0.6,0.5",
        "Rates per 100 kg|Distance,Min,0,0.5 t,1 t|0-100 km,35,50,40,30|over 100 km,45,70,60,50",
    ],
)
def test_a_rate_card_is_read_as_it_is_printed(read, card):
    assert solved(read(TO_THREE | {"rate card LTL": card})).cost == pytest.approx(CARD)


def test_a_rate_card_survives_saving(read, tmp_path):
    card = "Zone,Min,0,500,1000|0-100,35,0.5,0.4,0.3|100-300,45,0.7,0.6,0.5"
    gscn.write_network(read(TO_THREE | {"rate card LTL": card}), tmp_path / "again")
    assert solved(gscn.read_network(tmp_path / "again")).cost == pytest.approx(CARD)


@pytest.mark.parametrize(
    ("card", "message"),
    [
        ("Zone,0,500|North,1,0.5|South,2,1", 'row 2: "North" is no zone'),
        ("Zone,0,500,Fuel|0-300,1,0.5,3", "column Fuel: this is neither a weight break"),
        ("Zone,0,500|0-300,1,call", "row 2, under 500"),
    ],
)
def test_a_bad_rate_card_gets_its_cell(read, card, message):
    with pytest.raises(gscn.InputError, match=message):
        read(TO_THREE | {"rate card LTL": card})


@pytest.mark.parametrize(
    ("tables", "cost"),
    [
        ({"lanes": "OriginName,DestinationName,AverageShipmentSize,cost_per_load|A,C,20,10"}, 30),
        ({"lanes": "OriginName,DestinationName,UnitCost,MinimumCharge|A,C,1,80"}, 80),
        ({"lanes": "OriginName,DestinationName,UnitCost,DutyRate|A,C,1,4%"}, 250),
        ({"lanes": "from,to,UnitCost,TransportTime|A,C,1,73", "settings": "setting,value|holding_rate,10%"}, 150),
        ({"lanes": "from,to,pollution|A,C,2", "settings": "setting,value|CO2Cost,3"}, 300),
    ],
)
def test_the_commercial_tools_headers_are_read(read, tables, cost):
    assert solved(read(ONE | tables)).cost == pytest.approx(cost)


@pytest.mark.parametrize(
    ("tables", "cost"),
    [
        ({"transport_lanes": "manufacturer,warehouse,load_size,cost_per_load|M,W,20,10"}, 30 + 30 + 100),
        ({"delivery_lanes": "warehouse,customer,unit_cost,min_charge|W,C,2,130"}, 30 + 50 + 130),
        ({"options": "site,option,capacity,fixed_cost|W,small,40,5|W,medium,60,12|W,large,100,20"}, 22 + 150),
        (
            {
                "warehouses": "warehouse,capacity,fixed_cost,cost_curve|W,100,20,K",
                "curves": "curve,kind,from,rate|K,incremental,0,2|K,incremental,30,1",
            },
            180 + 80,
        ),
        ({"rules": "measure,from,at_most,penalty|flow,warehouse,40,3"}, 180 + 30),
    ],
)
def test_the_articles_tables_take_real_costs(read, tables, cost):
    network = read(STAGES | tables)
    assert (network.is_general, solved(network).cost) == (True, pytest.approx(cost))


def test_published_factors_follow_the_mode_and_the_load(read):
    def pollution(mode, load=""):
        lanes = f"from,to,mode,distance,load_size,unit_cost|A,C,{mode},100,{load},1"
        settings = "setting,value|emission_factors,yes|weight_unit,t|pollution_unit,kg CO2e"
        return solved(read(ONE | {"lanes": lanes, "settings": settings})).to_dict()["pollution"]["total"]

    by_mode = [pollution(mode) for mode in ("ocean", "intermodal", "FTL", "LTL", "parcel")]
    assert by_mode == sorted(set(by_mode))
    assert pollution("FTL", 20) == pytest.approx(100 * (3 * 0.64659 + 50 * 0.02363), rel=1e-3)
