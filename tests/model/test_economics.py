"""Each column of real costs and rules, on a network that can be worked out by hand."""

import pytest
from general import network, solved

import gscn_pyomo as gscn

pytestmark = pytest.mark.filterwarnings("ignore::gscn_pyomo.InputWarning")

ONE = {"sites": "site|A|C", "demand": "site,quantity|C,50", "lanes": "from,to,unit_cost|A,C,1"}
TWO = ONE | {"sites": "site|A|B|C", "lanes": "from,to,unit_cost|A,C,1|B,C,2"}
YEARS = {"demand": "site,period,quantity|C,2027,10|C,2028,20|C,2029,40"}
PAIR = {"demand": "site,product,quantity|C,P,15|C,Q,15", "products": "product,value,family|P,100,cold|Q,200,dry"}
MADE = {"production": "site,unit_cost,pollution|A,1,5|B,2,1"}
ON_CURVE = {"lanes": "from,to,cost_curve|A,C,K"}


def curve(kind, *bands):
    return {"curves": "|".join(["curve,kind,from,rate,charge", *(f"K,{kind},{band}" for band in bands)])}


CASES = {
    # Periods and money
    "discount_rate": (ONE | YEARS, {"discount_rate": 0.25}, 10 + 20 / 1.25 + 40 / 1.25**2),
    "discount_factor": (ONE | YEARS | {"periods": "period,discount_factor|2027,1|2028,0.5|2029,0.25"}, {}, 30),
    "opening is discounted from when it is paid": (
        TWO | YEARS | {"sites": "site,opening_cost,capacity|A,,20|B,100,|C"},
        {"discount_rate": 1},
        10 + 20 / 2 + (20 + 40 + 100) / 4,
    ),
    "the setting fills the blank carbon prices": (
        ONE | YEARS | {"lanes": "from,to,pollution|A,C,1", "periods": "period,carbon_price|2027,|2028,0|2029,3"},
        {"carbon_price": 2},
        20 + 0 + 120,
    ),
    "a year's cap": (TWO | YEARS | MADE | {"periods": "period,emissions_cap|2027|2028|2029,120"}, {}, 140 + 20 * 2),
    "a year's limit replaces the setting": (
        TWO | YEARS | MADE | {"periods": "period,pollution_limit|2027,5|2028,5|2029,"},
        {"pollution_limit": 1},
        60 + 160,
    ),
    "a candidate closes again, for good": (
        TWO
        | {
            "sites": "site,fixed_cost,closing_cost|A,30,5|B|C",
            "demand": "site,period,quantity|C,1,50|C,2,0|C,3,0|C,4,45",
        },
        {},
        (50 + 30 + 5) + 90,
    ),
    # Which rows hold
    "a label beats a kind": (
        {
            "sites": "site,kind,region|A,plant|C,shop,West|D,shop,East",
            "demand": "site,quantity|C,10|D,1",
            "lanes": "from,to,unit_cost|plant,shop,1|plant,Region: west,3",
        },
        {},
        31,
    ),
    "a label of products": (ONE | PAIR | {"lanes": "from,to,product,unit_cost|A,C,,1|A,C,family:cold,3"}, {}, 60),
    "a later range beats a wider one": (
        ONE | YEARS | {"lanes": "from,to,period,unit_cost|A,C,,1|A,C,2028..,2|A,C,2029..2035,3"},
        {},
        10 + 40 + 120,
    ),
    "a lane that exists only then": (TWO | YEARS | {"lanes": "from,to,period,unit_cost|A,C,2028,1|B,C,,2"}, {}, 120),
    "a lane's capacity in one year": (
        TWO | YEARS | {"lanes": "from,to,period,unit_cost,capacity|A,C,,1,|A,C,2029,,15|B,C,,2"},
        {},
        70 + 25,
    ),
    "a site's blank cells are inherited": (
        ONE | YEARS | {"sites": "site,period,fixed_cost,handling_cost|A,,100,1|A,2029,0|C"},
        {},
        200 + 140,
    ),
    "a site that exists only then": (TWO | YEARS | {"sites": "site,period|A,..2028|B|C"}, {}, 30 + 80),
    "a site that is closed from a year on": (
        TWO | YEARS | {"sites": "site,period,status,closing_cost|A,,existing,7|A,2029,closed|B|C"},
        {},
        30 + 7 + 80,
    ),
    "production by kind, and by year": (
        TWO | YEARS | {"sites": "site,kind|A,plant|B,plant|C", "production": "site,period,unit_cost|plant,,1|A,2029,9"},
        {},
        60 + 120,
    ),
    "zones": (
        {
            "sites": "site,kind|A,plant|C,shop|D,shop",
            "demand": "site,quantity|C,10|D,1",
            "lanes": "from,to,distance,min_km,max_km,unit_cost|plant,shop,,,100,1|plant,shop,,100,,5|A,C,100|A,D,101",
        },
        {},
        15,
    ),
    # Curves
    "all units": (ONE | ON_CURVE | curve("all units", "0,3", "40,2,7"), {}, 107),
    "the cheaper band on a boundary": (ONE | ON_CURVE | curve("all units", "0,3", "50,2"), {}, 100),
    "a staircase": (ONE | ON_CURVE | curve("all units", "0,,10", "20,,30", "50,,90"), {}, 30),
    "incremental": (ONE | ON_CURVE | curve("incremental", "0,3,1", "40,2,7"), {}, 1 + 120 + 7 + 20),
    "rising rates": (ONE | ON_CURVE | curve("incremental", "0,1", "40,2"), {}, 60),
    "weight breaks": (ONE | ON_CURVE | curve("weight breaks", "0,3", "60,2", "100,1.1"), {}, 110),
    "nothing costs nothing": (
        TWO | {"lanes": "from,to,unit_cost,cost_curve|A,C,1|B,C,,K"} | curve("all units", "0,,99"),
        {},
        50,
    ),
    "a discount may pay for a surplus": (
        ONE | {"sites": "site,storage|A,99|C", "production": "site,cost_curve|A,K"} | curve("all units", "0,3", "60,2"),
        {},
        120 + 50,
    ),
    "a site's curve adds to its costs": (
        ONE | {"sites": "site,handling_cost,cost_curve|A,1,K|C"} | curve("incremental", "0,2", "10,1"),
        {},
        50 + 50 + 60,
    ),
    "a rate for each km": (
        ONE
        | {
            "lanes": "from,to,distance,cost_curve|A,C,10,K",
            "curves": "curve,kind,from,rate,rate_per_km|K,all units,0,1,0.5",
        },
        {},
        300,
    ),
    # Lanes
    "a curve is for one shipment": (
        ONE | ON_CURVE | {"sites": "site,shipments|A|C,5"} | curve("all units", "0,3", "40,2"),
        {},
        150,
    ),
    "whole loads": (ONE | {"lanes": "from,to,load_size,cost_per_load|A,C,24,100"}, {}, 300),
    "whole loads for each shipment": (
        ONE | {"lanes": "from,to,load_size,cost_per_load,shipments|A,C,24,100,2"},
        {},
        400,
    ),
    "part loads": (ONE | {"lanes": "from,to,load_size,cost_per_load,whole_loads|A,C,20,100,no"}, {}, 250),
    "loads by the km": (
        ONE | {"lanes": "from,to,distance,load_size,cost_per_load_km,pollution_per_load_km|A,C,10,24,2,1"},
        {"carbon_price": 1},
        60 + 30,
    ),
    "products share their loads": (
        ONE | PAIR | {"lanes": "from,to,product,unit_cost,load_size,cost_per_load|A,C,,,30,100|A,C,P,1"},
        {},
        115,
    ),
    "unless one has its own": (
        ONE | PAIR | {"lanes": "from,to,product,load_size,cost_per_load,fixed_cost|A,C,,30,100,7|A,C,P,20"},
        {},
        207,
    ),
    "min_charge on rates": (ONE | {"lanes": "from,to,unit_cost,min_charge,shipments|A,C,1,20,5"}, {}, 100),
    "min_charge on a curve": (
        ONE | {"lanes": "from,to,cost_curve,min_charge|A,C,K,120"} | curve("all units", "0,3", "40,2"),
        {},
        120,
    ),
    "min_charge on all together": (
        ONE
        | {"lanes": "from,to,unit_cost,cost_curve,load_size,cost_per_load,min_charge|A,C,1,K,30,10,125"}
        | curve("all units", "0,1"),
        {},
        125,
    ),
    "no min_charge on a lane that is not used": (
        TWO | {"lanes": "from,to,unit_cost,min_charge|A,C,1,500|B,C,2"},
        {},
        100,
    ),
    "a lane's fixed cost, in each period of use": (
        TWO | YEARS | {"lanes": "from,to,unit_cost,fixed_cost|A,C,1,15|B,C,2"},
        {},
        20 + 35 + 55,
    ),
    "a lane's minimum": (TWO | YEARS | {"lanes": "from,to,unit_cost,min_quantity|A,C,1,30|B,C,2"}, {}, 60 + 40),
    "goods in transit": (ONE | PAIR | {"lanes": "from,to,transit_days|A,C,73"}, {"holding_rate": "10%"}, 4500 * 0.02),
    # Sites, options and production
    "the smallest size that fits": (
        ONE | {"options": "site,option,capacity,fixed_cost|A,S,30,5|A,M,60,8|A,L,,20"},
        {},
        58,
    ),
    "an expansion": (
        ONE | YEARS | {"options": "site,option,capacity,fixed_cost,opening_cost|A,S,20,10,3|A,L,40,50,4"},
        {},
        70 + 70 + 7,
    ),
    "never back": (
        ONE
        | {
            "demand": "site,period,quantity|C,1,40|C,2,10",
            "options": "site,option,capacity,fixed_cost|A,S,20,10|A,L,40,50",
        },
        {},
        150,
    ),
    "an existing site has paid for its first": (
        ONE
        | YEARS
        | {"sites": "site,status|A,existing|C", "options": "site,option,capacity,opening_cost|A,S,20,999|A,L,40,4"},
        {},
        74,
    ),
    "an option's rates": (
        ONE
        | YEARS
        | {"sites": "site,handling_cost|A,3|C", "options": "site,option,handling_cost,fixed_cost|A,hand|A,robot,1,50"},
        {},
        70 + 90 + 90,
    ),
    "an option's closing cost": (
        TWO
        | {
            "sites": "site,status,fixed_cost,closing_cost|A,existing,999,5|B|C",
            "options": "site,option,closing_cost|A,old,8|A,new",
        },
        {},
        108,
    ),
    "a run that needs an option": (
        ONE
        | YEARS
        | {
            "sites": "site,status|A,existing|C",
            "options": "site,option,opening_cost|A,gas|A,electric,25",
            "production": "site,option,period,unit_cost|A,gas,,2|A,electric,,3|A,electric,2029,1",
        },
        {},
        70 + 60 + 25 + 40,
    ),
    "a run's fixed cost and minimum": (
        TWO | YEARS | {"production": "site,unit_cost,fixed_cost,min_quantity|A,0,5,15|B,0"},
        {},
        20 + 25 + 45,
    ),
    "single_source": (
        TWO
        | PAIR
        | {"sites": "site,single_source|A|B|C,yes", "lanes": "from,to,product,unit_cost|A,C,P,1|A,C,Q,4|B,C,,2"},
        {},
        60,
    ),
    "safety stock at its own throughput": (ONE | {"sites": "site,safety_stock_cost,safety_stock_at|A,30,50|C"}, {}, 80),
    "a local product never travels": (
        {
            "sites": "site|A|B|C",
            "products": "product,local|P|Power,yes",
            "recipes": "recipe,product,uses|P,Power,2",
            "production": "site,recipe,unit_cost|A,P,1|A,Power,3|B,Power,0.1",
            "demand": "site,product,quantity|C,P,10",
            "lanes": "from,to,unit_cost|A,C,0|B,A,0",
        },
        {},
        70,
    ),
    "initial and minimum stock": (
        ONE
        | YEARS
        | {"sites": "site,storage,holding_cost|A|C,30,0.5", "stock": "site,period,initial,minimum|C,,12,|C,2029,,4"},
        {},
        62 + 1 + 2,
    ),
    "duties": (
        TWO | PAIR | {"sites": "site,country|A,X|B,Y|C,Y", "duties": "from,to,rate,product|X,,0.008|X,Y,0.001,Q"},
        {},
        15 * 1.8 + 15 * 1.2,
    ),
    # Rules
    "a count of sites": (
        {
            "sites": "site,kind|A,depot|B,depot|C|D",
            "demand": "site,quantity|C,10|D,10",
            "lanes": "from,to,unit_cost|A,C,1|A,D,3|B,C,4|B,D,1",
            "rules": "measure,site,at_most|open,depot,1",
        },
        {},
        40,
    ),
    "a share of the flow": (TWO | {"rules": "measure,from,to,at_most|flow,A,C,60%"}, {}, 70),
    "within a distance": (
        TWO
        | {
            "lanes": "from,to,unit_cost,distance|A,C,1,500|B,C,2,100",
            "rules": "measure,to,within_km,at_least|flow,C,100,20%",
        },
        {},
        60,
    ),
    "for each product": (TWO | PAIR | {"rules": "measure,from,each,at_most|flow,A,product,10"}, {}, 40),
    "in some periods": (TWO | YEARS | {"rules": "measure,from,period,at_least|flow,B,2028..,5"}, {}, 80),
    "over all periods": (TWO | YEARS | MADE | {"rules": "measure,site,period,at_most|runs,A,total,45"}, {}, 90 + 100),
    "a site's pollution": (TWO | MADE | {"rules": "measure,site,at_most|pollution,A,100"}, {}, 40 + 120),
    "the pollution of loads": (
        TWO
        | {
            "lanes": "from,to,mode,unit_cost,distance,load_size,pollution_per_load_km,pollution"
            "|A,C,road,1,10,20,1|B,C,rail,2,,,,0"
        }
        | {"rules": "measure,mode,at_most|pollution,road,25"},
        {},
        60,
    ),
    "a budget": (
        TWO | {"sites": "site,opening_cost|A,10|B|C", "rules": "measure,at_most|investment,9"},
        {"discount_rate": 0.5},
        100,
    ),
    "a penalty": (TWO | {"rules": "measure,from,at_most,penalty|flow,A,10,0.5"}, {}, 70),
}


@pytest.mark.parametrize(("tables", "settings", "cost"), CASES.values(), ids=CASES)
def test_a_column_means_what_it_says(tables, settings, cost, tmp_path):
    result = solved(given := network(settings, **tables))
    assert (result.status, result.cost, result.to_dict()["format"]) == ("optimal", pytest.approx(cost), 3)
    assert "other" not in result.costs
    assert result.variables == {}
    assert result.tables()["cost_to_serve"]["cost"].sum() == pytest.approx(cost)

    gscn.write_network(given, tmp_path)
    again = gscn.baseline(gscn.build_model(gscn.read_network(tmp_path)), result)
    assert (again.method, again.cost) == ("as saved", pytest.approx(cost))


FAULTS = {
    "bands out of order": (
        ONE | ON_CURVE | curve("all units", "0,3", "40,2", "30,1"),
        "curves, row 2, column from: the bands",
    ),
    "no first band": (ONE | ON_CURVE | curve("all units", "5,3"), "starts at 5"),
    "an unknown kind of curve": (ONE | ON_CURVE | curve("steep", "0,3"), '"steep" is no kind'),
    "an unknown curve": (ONE | ON_CURVE, 'lanes, row 0, column cost_curve: no curve is called "K"'),
    "curves that nothing names": (ONE | curve("all units", "0,3"), 'no cost_curve names "K"'),
    "an unknown option": (ONE | {"production": "site,option|A,gas"}, '"A" has no option "gas"'),
    "an unknown period": (ONE | YEARS | {"lanes": "from,to,period|A,C,2031.."}, 'no period lies in "2031.."'),
    "an unknown label": (ONE | {"lanes": "from,to|A,region:West"}, 'is called "region:West"'),
    "a tie": (
        ONE | YEARS | {"sites": "site,period,fixed_cost|A,2027..2028,1|A,2028..2029,2|C"},
        'sites, row 1, column fixed_cost: this row and sites, row 0 both hold for "A" / "2028"',
    ),
    "loads of no size": (ONE | {"lanes": "from,to,cost_per_load|A,C,100"}, "Give a load_size"),
    "a rule that selects nothing": (
        ONE | {"rules": "measure,from,at_most|flow,C,5"},
        "rules, row 0: the rule selects nothing",
    ),
    "a rule with no bound": (ONE | {"rules": "measure,from|flow,A"}, "the rule has no bound"),
    "a share of sites": (ONE | {"rules": "measure,site,at_most|open,A,50%"}, "a share is of a flow"),
    "a duty with no value": (
        ONE | {"sites": "site,country|A,X|C,Y", "duties": "from,to,rate|X,Y,0.1"},
        "duties, row 0, column rate: it goes by value",
    ),
    "a duty and no country": (
        ONE | PAIR | {"sites": "site,country|A,X|C", "duties": "from,rate|X,0.1"},
        "sites, row 1, column country",
    ),
    "a minimum stock with no storage": (ONE | {"stock": "site,minimum|C,5"}, "the site has no storage"),
    "half a safety stock": (ONE | {"sites": "site,safety_stock_cost|A,30|C"}, "Give both"),
}


@pytest.mark.parametrize(("tables", "message"), FAULTS.values(), ids=FAULTS)
def test_bad_input_gets_its_row_and_cause(tables, message):
    with pytest.raises(gscn.InputError) as error:
        network(**tables)
    assert message in str(error.value)


@pytest.mark.parametrize("share", [0.1, 0.13, 0.3, 0.8, 1.3, 4.0, 19.0])
def test_safety_stock_is_within_a_percent_of_the_square_root(share):
    result = solved(network(**ONE | {"sites": f"site,safety_stock_cost,safety_stock_at|A,30,{50 / share}|C"}))
    assert 0.99 <= result.costs["safety_stock"] / (30 * share**0.5) <= 1 + 1e-9


def test_bands_that_a_lane_cannot_reach_are_left_out_and_so_its_demand_cannot_rise():
    model = gscn.build_model(network(**ONE | ON_CURVE | curve("all units", "0,3", "40,2", "60,1")))
    assert len(model.lane_band) == 2
    model.demand["C"] = 45
    assert gscn.solve(model).cost == pytest.approx(90)
    with pytest.raises(gscn.ModelError, match=r"demand\[C\] cannot rise above 50"):
        model.demand["C"] = 70


def test_each_demand_case_has_the_bands_that_it_reaches():
    given = network(**ONE | ON_CURVE | curve("all units", "0,3", "40,2", "60,1"))
    assert gscn.solve(gscn.build_formulation("demand_cases", given, case_scales=[0.5, 2])).cost == pytest.approx(87.5)


def test_an_infeasible_network_names_the_cap_or_the_rule_and_how_far_off_it_is():
    capped = solved(network(**TWO | YEARS | MADE | {"periods": "period,emissions_cap|2027|2028|2029,25"}))
    assert capped.reasons == [
        "The emissions_cap cannot be met in 2029: it asks for at most 25, and the nearest design misses that by 15."
    ]
    torn = solved(network(**TWO | {"rules": "rule,measure,from,at_least|Loyal,flow,A,80%|Local,flow,B,15"}))
    assert 'The rule "Loyal" cannot be met: it asks for at least 80%' in torn.reasons[0]
    assert torn.reasons[0].endswith("by 5 in weight.")
    assert torn.reasons[1] == 'There would be a design without "Local".'


def test_a_rule_that_binds_says_what_slack_would_save():
    assert solved(network(**TWO | {"rules": "measure,from,at_most|flow,A,10"})).rules["saving"].tolist() == [1]
    result = gscn.solve(model := gscn.build_model(network(**CASES["a count of sites"][0])))
    gscn.price_rules(model, result)
    assert result.rules["saving"].tolist() == [20]
    assert gscn.solve(model).cost == 40


def test_results_have_costs_as_paid_options_scopes_and_the_payback():
    model = gscn.build_model(
        network(
            {"discount_rate": 0.25},
            **ONE | YEARS | {"sites": "site,status|A,existing|C", "lanes": "from,to,load_size,pollution|A,C,25,1"},
            options="site,option,opening_cost|A,gas|A,electric,40",
            production="site,recipe,option,unit_cost,pollution,scope|A,P,gas,3,9|A,Q,electric,1,2,Scope 2",
            recipes="recipe,product,yields|Q,P,1",
            products="product|P",
        )
    )
    result = gscn.solve(model)
    result.baseline = gscn.baseline(model)
    saved, tables = result.to_dict(), result.tables()
    assert [row["option"] for row in saved["open"]] == ["electric"] * 3
    assert saved["loads"][-1] == {"from": "A", "to": "C", "mode": None, "period": "2029", "shipments": 1, "loads": 2}
    assert tables["loads"]["fill_rate"].tolist() == [0.4, 0.8, 0.8]
    assert [saved["pollution"][f"scope_{n}"] for n in (1, 2, 3)] == [0, 140, 70]
    assert tables["costs_by_period"].iloc[-1].tolist() == ["2029", "production", 40, pytest.approx(25.6)]
    assert "Changes" in str(result) and "A to electric in 2027" in str(result)
    assert "1.5 years" in str(result)  # 40 once, against 20 saved in the first year and 40 in the second
    assert "Pollution by scope" in result.to_html()
