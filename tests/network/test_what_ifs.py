"""An edit gives the network that one would get by spelling every cell out, and changing those that it means."""

import itertools

import numpy as np
import pytest
from general import network, solved, written
from support import table, two_towns

import gscn_pyomo as gscn

pytestmark = pytest.mark.filterwarnings("ignore::gscn_pyomo.InputWarning")

PLANTS, SHOPS, PRODUCTS, YEARS = ("A", "B"), ("C", "D"), ("Pump", "Fan"), ("2027", "2028", "2029")
MEANS = {"plant": PLANTS, "shop": SHOPS, "region:West": ("A", "C"), "region:East": ("B", "D")}
MEANS |= {"2028..": YEARS[1:], "..2028": YEARS[:2], "family:Air": ("Fan",)}
TABLES = {
    "sites": "site,kind,region,fixed_cost|A,plant,West,10|B,plant,East,10|C,shop,West|D,shop,East",
    "products": "product,family|Pump,Water|Fan,Air",
    "periods": "period|2027|2028|2029",
    "demand": "site,product,quantity|C,Pump,10|C,Fan,20|D,Pump,30|D,Fan,40",
    "production": "site,recipe,period,unit_cost|plant,Pump,,5|plant,Fan,,6|B,Fan,,7|B,Fan,2029,8",
    "lanes": "from,to,mode,product,period,unit_cost|plant,shop,road,,,1|plant,shop,rail,,,2|plant,shop,road,Fan,,3"
    "|A,C,road,,,4|B,D,rail,Pump,2028..,5|A,D,rail,Fan,,-",
}
# By table: the view's rows, their cell, and what each of their keys may be selected by.
SELECTORS = {
    "lanes": ("flows", "unit_cost", {"from": "origin", "to": "destination", "mode": "mode", "product": "product"}),
    "production": ("runs", "unit_cost", {"site": "site", "recipe": "recipe"}),
    "demand": ("orders", "quantity", {"site": "site", "product": "product"}),
    "sites": ("sites", "fixed_cost", {"site": "site"}),
}


def edited(base, *edits):
    return gscn.what_if(base, table("table column where value", *edits))


def cells(base, name):
    rows, column, keys = SELECTORS[name]
    own = [row for row in getattr(gscn.view_of(gscn.build_model(base)), rows) if getattr(row, "is_available", True)]
    return {
        tuple(getattr(row, field) for field in (*keys.values(), "period")): (
            row.demand.value if name == "demand" else getattr(row, column)
        )
        for row in own
    }


@pytest.fixture(scope="module")
def base():
    return network(**TABLES)


@pytest.mark.parametrize(("name", "seed"), list(itertools.product(SELECTORS, range(8))))
def test_an_edit_changes_the_cells_that_it_means_and_no_others(base, name, seed):
    random, (_, column, keys), before = np.random.default_rng(seed), SELECTORS[name], cells(base, name)
    aim, conditions = list(before)[random.integers(len(before) // (1 + (name == "sites")))], {}
    for key, own in zip((*keys, "period"), aim, strict=True):
        if random.random() < 0.55:
            conditions[key] = random.choice([own, *(word for word, members in MEANS.items() if own in members)])
    value, change = [("+20%", lambda x: 1.2 * x), ("=9", lambda x: 9), ("x2", lambda x: 2 * x)][seed % 3]

    def is_meant(row):
        named = dict(zip((*keys, "period"), row, strict=True))
        return all(named[key] in MEANS.get(text, [text]) for key, text in conditions.items())

    removes = name == "lanes" and seed % 4 == 3 and not all(map(is_meant, before))
    where = "; ".join(f"{key}={text}" for key, text in conditions.items())
    after = cells(edited(base, (name, "", where, "remove") if removes else (name, column, where, value)), name)
    expected = {row: change(cell) if is_meant(row) else cell for row, cell in before.items()}
    assert after == pytest.approx({row: cell for row, cell in expected.items() if not (removes and is_meant(row))})


@pytest.mark.parametrize(
    ("value", "cell"),
    [("+20%", 12), ("-20%", 8), ("20%", 12), ("x1.2", 12), ("+50", 60), ("=-50", -50), ("50", 50), ("x1,5", 15)],
)
def test_each_kind_of_value(base, value, cell):
    assert edited(base, ("Sites", "Fixed cost", "site=A", value)).sites["fixed_cost"].tolist() == [cell, 10, 0, 0]


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (("sites", "fixed_cost", "", "-50"), '"-50" may lower the number or set it'),
        (("lanes", "cost_per_km", "", "+20%"), "it touches nothing, as there is no number in cost_per_km"),
        (("demand", "quantity", "site=A", "x2"), "it touches nothing, as no row of demand fits"),
        (("settings", "carbon_price", "", "+20%"), "it touches nothing"),
        (("lanes", "unit_cost", "mode=raod", "1"), 'Did you mean "road"?'),
        (("lanes", "unit_cost", "period=2040", "1"), 'no period is called "2040"'),
        (("lanes", "unit_cost", "road", "1"), '"road" is no condition'),
        (("lanes", "colour", "", "1"), 'lanes has no column called "colour"'),
        (("lanse", "unit_cost", "", "1"), 'Did you mean "lanes"?'),
        (("lanes", "duty_rate", "", "25%"), "Write =25% or +25%"),
        (("lanes", "unit_cost", "", "remove"), "leave the column blank"),
        (("production", "", "", "remove"), "goods would then come free"),
        (("sites", "capacity", "site=A", "=-5"), "is negative"),
        (("sites", "capacity", "site=A", "lots"), "not a clear value"),
    ],
)
def test_a_faulty_edit_gets_its_row_and_its_cause(base, edit, message):
    with pytest.raises(gscn.InputError, match="what_ifs, row 0: ") as refused:
        edited(base, edit)
    assert message in str(refused.value)


def test_a_site_that_is_removed_takes_its_rows_with_it(base):
    assert {origin for origin, *_ in cells(edited(base, ("sites", "", "site=B", "remove")), "lanes")} == {"A"}


def test_products_that_share_a_truck_still_do_after_a_split():
    shared = network(**TABLES | {"lanes": "from,to,load_size,cost_per_load|plant,shop,100,50"})
    dearer = edited(shared, ("lanes", "cost_per_load", "to=C; period=2029", "x2"))
    assert solved(dearer).cost == solved(shared).cost + 50
    with pytest.raises(gscn.InputError, match="several products share this cost_per_load"):
        edited(shared, ("lanes", "cost_per_load", "product=Fan", "x2"))


def test_lanes_are_selected_by_a_distance_that_follows_from_their_places():
    line = network(
        {"cost_per_km": 1}, sites="site,kind,x,y|A,plant,0,0|C,shop,3,0|D,shop,9,0", demand="site,quantity|C,1|D,1",
        lanes="from,to|plant,shop",
    )  # fmt: skip
    assert solved(edited(line, ("lanes", "cost_per_km", "distance>5", "+50%"))).cost == 3 + 13.5


@pytest.mark.parametrize(
    ("edit", "cost"),
    [
        (("delivery_lanes", "unit_cost", "from=North; customer=B", "+1"), 465),
        (("warehouses", "status", "site=North", "closed"), 475),
        (("demand", "quantity", "", "-50%"), 305),
        (("suppliers", "price", "", "x2"), 520),
        (("settings", "pollution_limit", "", "5"), 550),
        (("lanes", "unit_cost", "from=manufacturer", "x2"), 490),
        (("sites", "fixed_cost", "kind=warehouse", "0"), 370),
    ],
)
@pytest.mark.parametrize("is_general", [False, True])
def test_either_kind_of_table_takes_the_names_of_both(edit, cost, is_general):
    assert solved(edited(two_towns().to_general() if is_general else two_towns(), edit)).cost == cost


def test_a_networks_own_what_ifs_are_saved_with_it_and_swept(cli, tmp_path):
    what_ifs = "Scenario,Table,Column,Where,Value|Dear,production,unit_cost,,+100%|Dear,sites,fixed_cost,,=-5"
    gscn.write_network(
        gscn.read_network(written(tmp_path / "typed", **TABLES, what_ifs=what_ifs)), tmp_path / "saved.xlsx"
    )
    same = edited(network(**TABLES), ("production", "unit_cost", "", "x2"), ("sites", "fixed_cost", "", "=-5"))
    cases = cli("sweep", tmp_path / "saved.xlsx", "--method", "exact", "--json").json["cases"]
    assert [(case["case"], case["cost"]) for case in cases][1:] == [("Dear", solved(same).cost)]
