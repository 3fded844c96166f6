"""Each column of the general tables means what docs/general.md says. Every cost here is worked out by hand."""

import pickle

import pyomo.environ as pyo
import pytest
from general import network, rows, solved

import gscn_pyomo as gscn

pytestmark = pytest.mark.filterwarnings("ignore::gscn_pyomo.InputWarning")

# Ten units go to the shop, for 1 each from Near, or 3 each from Far.
BASE = {
    "sites": "site|Near|Far|Shop",
    "demand": "site,quantity|Shop,10",
    "lanes": "from,to,unit_cost|Near,Shop,1|Far,Shop,3",
}
HEAVY = {"products": "product,weight|Box,2"}
YEARS = {"periods": "period|1|2|3"}
SEASON = {"demand": "site,period,quantity|Shop,1,0|Shop,2,10", "production": "site,capacity|Near,6"}
DEGREE = 6371.0088 * 3.141592653589793 / 180
BAKERY = {
    "sites": "site|Farm|Oven|Shop|Tip",
    "products": "product|Bread|Flour|Crust",
    "demand": "site,product,quantity|Shop,Bread,10",
    "lanes": "from,to,unit_cost|Farm,Oven,1|Oven,Shop,1|Oven,Tip,2|Shop,Tip,3",
    "recipes": "recipe,product,uses,yields|Bread,Flour,2|Bin,Crust,1",
    "production": "site,recipe,unit_cost|Farm,Flour,1|Oven,Bread,5|Tip,Bin,1",
}


def sites(columns, near, far=""):
    return {"sites": f"site,{columns}|Near,{near}|Far,{far}|Shop"}


def lanes(columns, near, far=""):
    return {"lanes": f"from,to,unit_cost,{columns}|Near,Shop,1,{near}|Far,Shop,3,{far}"}


def limit(value):
    return {"settings": {"pollution_limit": value}}


CASES = {
    "free supply": ({}, 10),
    "fixed_cost that is worth it": (sites("fixed_cost", 15), 25),
    "fixed_cost that is not": (sites("fixed_cost", 25), 30),
    "fixed_cost in each period": (sites("fixed_cost", 15) | YEARS, 75),
    "opening_cost once": (sites("opening_cost", 25) | YEARS, 55),
    "a candidate stays open": (sites("fixed_cost", 8) | {"demand": "site,period,quantity|Shop,1,10|Shop,2,0"}, 26),
    "a candidate may open late": (sites("fixed_cost", 8) | {"demand": "site,period,quantity|Shop,1,0|Shop,2,10"}, 18),
    "an existing site closes at once": (sites("status,fixed_cost,closing_cost", "existing,30,4") | YEARS, 94),
    "or stays, to save closing_cost": (sites("status,fixed_cost,closing_cost", "existing,21,9") | YEARS, 93),
    "and never reopens": (
        sites("status,fixed_cost", "existing,8") | {"demand": "site,period,quantity|Shop,1,0|Shop,2,10"},
        26,
    ),
    "status open pays no opening": (sites("status,fixed_cost,opening_cost", "", "open,7,100") | YEARS, 51),
    "status closed": (sites("status", "closed"), 30),
    "capacity by weight": (sites("capacity", 12) | HEAVY, 6 * 2 + 4 * 6),
    "min_throughput that cannot be met": (sites("min_throughput", 11), 30),
    "min_throughput by weight": (sites("status,min_throughput", "", "open,8") | HEAVY, 6 * 2 + 4 * 6),
    "handling_cost by weight": (sites("handling_cost", 0.5) | HEAVY, 30),
    "site pollution by weight, limit by units": (sites("pollution", 1, 0) | HEAVY | limit(1), 5 * 2 + 5 * 6),
    "fixed_pollution": (sites("fixed_pollution,pollution", "4,1", "0,0") | limit(1), 6 + 4 * 3),
    "a closed site stops what weighs nothing": (sites("fixed_cost", 5, 7) | {"products": "product,weight|Air,0"}, 5),
    "storage and holding_cost by weight": (sites("storage,holding_cost", "8,0.25") | SEASON | HEAVY, 20 + 2),
    "unlimited storage": (sites("storage,holding_cost,fixed_cost", "unlimited,1,2") | SEASON, 10 + 4 + 4),
    "too little storage": (sites("storage", 7) | SEASON | HEAVY, None),
    "production cost and capacity by runs": (
        {"production": "site,unit_cost,capacity|Near,1,4|Far,2"} | HEAVY,
        4 * 3 + 6 * 8,
    ),
    "production pollution": ({"production": "site,pollution|Near,4|Far,0"} | limit(1), 2.5 + 7.5 * 3),
    "the limit holds in each period": (
        {"demand": "site,period,quantity|Shop,1,10|Shop,2,20"} | lanes("pollution,capacity", "2,10", 0) | limit(1),
        (5 + 15) + (10 + 30),
    ),
    "unmet_cost": ({"demand": "site,quantity,unmet_cost|Shop,10,2"} | sites("capacity", 4), 4 + 12),
    "an unmet_cost of 0": ({"demand": "site,quantity,unmet_cost|Shop,10,0"}, 0),
    "a row without a period fills in": ({"demand": "site,period,quantity|Shop,,10|Shop,2,1"} | YEARS, 21),
    "distance": (lanes("cost_per_km,distance", "0.01,50"), 15),
    "great circle": (
        {"sites": "site,latitude,longitude|Near,0,1|Far,0,9|Shop,0,0"} | lanes("cost_per_km", 0.01),
        10 + 0.1 * DEGREE,
    ),
    "max_km": (lanes("distance,max_km", "51,50", "50,50"), 30),
    "pollution_per_km": (lanes("distance,pollution_per_km", "100,0.02", "100,0") | limit(1), 5 + 15),
    "lane capacity over all products": (
        lanes("capacity", 12)
        | {"products": "product,weight|A,1|B,2", "demand": "site,product,quantity|Shop,A,10|Shop,B,5"},
        12 + 8 * 3,
    ),
    "modes run side by side": (
        {"lanes": "from,to,mode,unit_cost,capacity|Near,Shop,rail,1,4|Near,Shop,road,2"},
        4 + 12,
    ),
    "a site overrules a kind": (
        {
            "sites": "site,kind|Near,depot|Far,depot|Shop",
            "lanes": "from,to,unit_cost|depot,Shop,2|Near,Shop,5|Far,Shop,4",
        },
        40,
    ),
    "a dash takes a lane away": (
        sites("kind,handling_cost", "depot", "depot,1") | {"lanes": "from,to,unit_cost|depot,Shop,2|Near,Shop,-"},
        30,
    ),
    "a product overrules none": (
        {
            "lanes": "from,to,product,unit_cost|Near,Shop,,1|Near,Shop,B,4",
            "demand": "site,product,quantity|Shop,A,10|Shop,B,1",
        },
        14,
    ),
    "a customer passes goods on": (
        {"demand": "site,quantity|Shop,10|Far,2", "lanes": "from,to,unit_cost|Near,Shop,1|Shop,Far,1"},
        14,
    ),
    "whole units": (sites("capacity", 6.5) | {"settings": {"integer_flows": True}}, 6 + 12),
    "fractions by default": (sites("capacity", 6.5), 6.5 + 10.5),
    "a recipe": (BAKERY, 20 * 2 + 10 * 6),
    "another yield": (
        BAKERY | {"recipes": "recipe,product,uses,yields|Bread,Flour,2|Bread,Bread,,4|Bin,Crust,1"},
        32.5,
    ),
    "a byproduct is disposed of": (BAKERY | {"recipes": BAKERY["recipes"] + "|Bread,Crust,,0.5"}, 100 + 5 * 3),
    "or left in stock after the last period": (
        BAKERY
        | {
            "recipes": BAKERY["recipes"] + "|Bread,Crust,,0.5",
            "sites": "site,storage,holding_cost|Farm|Oven,3,1|Shop|Tip",
        },
        100 + 3 + 2 * 3,
    ),
    "returns must leave": (
        BAKERY
        | {"demand": "site,product,quantity,returns_as,return_share|Shop,Bread,10,Crust,0.2"}
        | {"sites": "site,storage,fixed_cost|Farm|Oven|Shop,50|Tip,,7"},
        100 + 2 * 4 + 7,
    ),
    "a sale needs no capacity at the site": (
        BAKERY
        | {"sites": "site,fixed_cost|Farm|Oven,9|Shop|Tip", "recipes": "recipe,product,uses|Bread,Flour,2|Sell,Bread,1"}
        | {"production": "site,recipe,unit_cost,capacity|Farm,Flour,1|Oven,Bread,5|Tip,Sell,-12,500"},
        109 - 500,
    ),
}


@pytest.mark.parametrize("name", CASES)
def test_a_column_means_what_it_says(name, tmp_path):
    changes, cost = CASES[name]
    typed = network(**(BASE | changes))
    gscn.write_network(typed, tmp_path / "again")
    assert solved(gscn.read_network(tmp_path / "again")).cost == (None if cost is None else pytest.approx(cost))


def test_an_edit_spells_out_only_what_the_network_has():
    model = gscn.build_model(network(**BASE | sites("fixed_cost", 1)))
    model.flow["Near", "Shop"].setub(4)
    model.demand["Shop"] = 12
    assert gscn.solve(model, "exact").cost == pytest.approx(1 + 4 + 8 * 3)
    model = gscn.build_model(network(**BASE | sites("fixed_cost", 1) | YEARS | HEAVY))
    model.open["Near", "2"].fix(0)
    model.lane_cost["Far", "Shop", "Box"] = 5
    assert gscn.solve(pickle.loads(pickle.dumps(model)), "exact").cost == pytest.approx(50 + 50 + 21)


def test_a_derived_limit_follows_the_demand():
    model = gscn.build_model(network(**BASE | sites("fixed_cost", 1)))
    model.demand["Shop"] = 1000
    assert gscn.solve(model, "exact").cost == pytest.approx(1001)


def test_cost_and_pollution_are_traced_to_each_customer():
    """Flour reaches the oven for 2 and pollutes 1. Bread takes two, and the oven's 30 is shared over 15 sent."""
    result = solved(
        network(
            sites="site,fixed_cost|Farm|Oven,30|Shop|Cafe|Tip",
            products=BAKERY["products"],
            recipes=BAKERY["recipes"],
            production="site,recipe,unit_cost,pollution|Farm,Flour,1,1|Oven,Bread,5,3|Tip,Bin,1,2",
            demand="site,product,quantity,returns_as,return_share|Shop,Bread,10,Crust,0.2|Cafe,Bread,5",
            lanes="from,to,unit_cost,pollution|Farm,Oven,1|Oven,Shop,1|Oven,Cafe,4,1|Shop,Tip,3",
        )
    )
    served = result.tables()["cost_to_serve"].set_index("customer")
    assert served["cost_per_unit"].to_dict() == pytest.approx({"Shop": 12 + 0.2 * 4, "Cafe": 15})
    assert served["pollution_per_unit"].to_dict() == pytest.approx({"Shop": 5 + 0.2 * 2, "Cafe": 6})
    by_product = result.tables()["by_product"].set_index("product")["cost"].to_dict()
    assert by_product == pytest.approx({"": 30, "Flour": 60, "Bread": 75 + 30, "Crust": 8})


TWO_SHOPS = {
    "sites": "site,kind,capacity,fixed_cost,pollution|Near,depot,12,2,2|Far,depot,40,,0|Shop|Cafe",
    "demand": "site,product,quantity|Shop,A,6|Shop,B,4|Cafe,A,5",
    "lanes": "from,to,unit_cost|Near,Shop,1|Near,Cafe,1|Far,Shop,3|Far,Cafe,4",
    "periods": "period|1|2",
}  # in each period Near sends 12 for 14, and Far 3 to the shop for 9


@pytest.mark.parametrize(
    ("formulation", "parameters", "cost"),
    [
        ("carbon_tax", {"carbon_price": 1.25}, 2 * (2 + 5 * 3.5 + 30)),
        ("cap_and_trade", {"allowance": 50, "buy_price": 0.5}, 46 - 1),
        ("emissions_cap", {"emissions_cap": 20}, 2 * (2 + 5 + 30)),
        ("single_sourcing", {}, 2 * (2 + 10 + 20)),
        ("site_limit", {"max_warehouses": 1}, 2 * 50),
        ("site_limit", {"max_sites": 2, "site_kind": "depot"}, 46),
        ("site_options", {"sizes": [1, 2], "size_costs": [1, 3]}, 2 * (6 + 15)),
        ("service_level", {"service_level": 0.8}, 2 * 14),
        ("unmet_demand", {"unmet_penalty": 2}, 2 * (14 + 6)),
        ("demand_cases", {"case_scales": [0.8, 2], "case_weights": [0.5, 0.5]}, 2 * (2 + 6 + (12 + 54) / 2)),
    ],
)
def test_a_formulation_serves_general_tables(formulation, parameters, cost):
    model = gscn.build_formulation(formulation, network(**TWO_SHOPS), **parameters)
    result = gscn.solve(model, "prmpa")
    again = gscn.solve(model, "exact", start=result)
    assert [result.cost, again.trace[0][1], again.cost] == pytest.approx([cost] * 3)
    assert "Flows, heaviest first" in result.to_html()


def test_what_needs_the_articles_shape_says_so():
    with pytest.raises(gscn.InputError, match="article formulation needs the article's tables"):
        gscn.build_formulation("article", network(**BASE))
    with pytest.raises(AttributeError, match="no warehouses table"):
        print(network(**BASE).warehouses)


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        (BAKERY | {"production": "site,recipe|Farm,Flour"}, 'Nothing makes "Bread", and 10 units of it are ordered.'),
        (BAKERY | {"production": "site,recipe|Oven,Bread"}, 'nothing supplies "Flour" at "Oven"; 10 units'),
        (BAKERY | {"lanes": "from,to|Farm,Oven"}, 'No lane brings "Bread" from where it can be had to "Shop" (10).'),
        (BAKERY | {"sites": "site,status|Farm|Oven,closed|Shop|Tip"}, 'Every site that makes "Bread" is closed'),
        (
            BAKERY | {"recipes": "recipe,product,yields|Bread,Crust,1", "production": "site,recipe|Oven,Bread"},
            'nowhere to go for "Crust" at "Oven"',
        ),
        (
            sites("storage", 7) | SEASON | HEAVY,
            "In 2, the capacities leave 0.5 of a demand of 10 short, even with stock.",
        ),
        (
            BAKERY | {"demand": "site,product,quantity,returns_as,return_share|Shop,Bread,10,Flour,0.2"},
            '2 returns of "Flour" have nowhere to go, as no lane leads to a site that takes them: "Shop" (2).',
        ),
        (
            {"demand": "site,period,quantity|Shop,1,2|Shop,2,10"} | lanes("pollution,capacity", "1,4", 2) | limit(1.5),
            "in every period is 1.6, above the limit of 1.5 (pollution_cap). It is reached in 2.",
        ),
    ],
)
def test_infeasibility_is_told_in_products_and_periods(changes, reason, cli, tmp_path):
    typed = network(**(BASE | changes))
    result = solved(typed, "hybrid")
    assert result.status == "infeasible"
    assert reason in " ".join(result.reasons)
    if "pollution_cap" not in reason:
        gscn.write_network(typed, tmp_path / "network")
        assert (cli("validate", tmp_path / "network").status, reason in cli.err) == (3, True)


def test_a_users_own_rule_is_named_in_a_conflict():
    model = gscn.build_model(network(**BASE))
    model.nothing_moves = pyo.Constraint(expr=model.sent["Near"] + model.sent["Far"] <= 9)
    assert "nothing_moves cannot hold" in gscn.solve(model).reasons[0]


def test_fronts_and_sweeps():
    typed = network(**TWO_SHOPS)
    by_pollution = gscn.front(typed, points=3, workers=1).table
    assert by_pollution["cost"].iloc[[0, -1]].tolist() == pytest.approx([46, 100], rel=1e-4)
    assert by_pollution["sites"].iloc[-1] == "closes Near from 1"
    by_service = gscn.front(typed, "service", points=5, workers=1).table.set_index("service")["cost"]
    assert by_service.iloc[-2:].tolist() == pytest.approx([28, 46])
    what_ifs = rows("case,change,target,value|a,demand,2,x2|b,close,Near|c,capacity,depot,20|d,demand,product:B,1")
    costs = gscn.sweep(typed, what_ifs, workers=1).table["cost"].tolist()
    assert costs == pytest.approx([46, 23 + 68, 100, 34, 28])
