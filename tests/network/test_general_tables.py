"""General tables as people save them, and the article's tables where they go beyond three stages."""

import json
import shutil

import pytest
from general import network, solved
from support import EXAMPLE, GENERAL_EXAMPLE, ROOT, saved, two_towns

import gscn_pyomo as gscn

TABLES = ROOT / "tests" / "faults" / "tables"
PLAIN = {
    "sites": "site,kind|Mill,plant|Ash,shop|Elm,shop",
    "products": "product,weight|Tea,1|Jam,2",
    "periods": "period|2027|2028",
    "demand": "site,product,period,quantity|Ash,Tea,2027,1|Ash,Tea,2028,2|Ash,Jam,2027,3|Elm,Jam,2028,4",
    "lanes": "from,to,unit_cost|plant,shop,10",
}  # it costs 170

pytestmark = pytest.mark.filterwarnings("ignore::gscn_pyomo.InputWarning")


@pytest.fixture
def read(tmp_path):
    def read_with(base=PLAIN, **files):
        folder = tmp_path / "network"
        shutil.rmtree(folder, ignore_errors=True)
        shutil.copytree(base, folder) if not isinstance(base, dict) else folder.mkdir()
        for name, text in ((base if isinstance(base, dict) else {}) | files).items():
            (folder / f"{name}.csv").unlink(missing_ok=True)
            if text is not None:
                (folder / f"{name}.csv").write_text(text.replace("|", "\n"), encoding="utf-8")
        return gscn.read_network(folder)

    return read_with


@pytest.mark.parametrize(
    ("name", "cost"), [("direct-lanes", 2550), ("two-modes", 4000), ("two-tiers", 3350), ("matrix-with-margins", 1100)]
)
def test_tables_beyond_three_stages_solve_to_their_right_cost(cli, tmp_path, name, cost):
    solution = cli("solve", TABLES / name, "--json").json
    assert (solution["format"], solution["cost"], solution["warnings"]) == (2, pytest.approx(cost), [])
    assert solved(gscn.read_network(saved(gscn.read_network(TABLES / name), tmp_path / "n.xlsx"))).cost == cost


@pytest.mark.parametrize(
    ("files", "cost"),
    [
        (
            {"customers": "customer,product,demand|Ash,Tea,100|Ash,Jam,200|Birch,Tea,250|Cedar,Jam,200|Dale,Tea,150"},
            4250,
        ),
        ({"lanes": "from,to,unit_cost|Aston,Ash,1.2|Burly,Dale,1.1"}, 2550),
        (
            {"warehouses": None, "transport_lanes": None, "customers": "customer,demand|Ash,5"}
            | {"delivery_lanes": "plant,customer,cost|Aston,Ash,2"},
            10,
        ),
        (
            {
                "customers": "customer,demand|Ash,5",
                "delivery_lanes": "warehouse,customer,cost,capacity|North,Ash,1,3|Mid,Ash,3,3",
            },
            1600 + 6 + 9,
        ),
    ],
)
def test_other_ways_to_go_beyond(read, files, cost):
    wider = read(TABLES / "plain", **files)
    assert (wider.is_general, solved(wider).cost) == (True, pytest.approx(cost))


def test_a_mode_that_tells_no_lanes_apart_leaves_the_articles_model(read):
    lanes = (TABLES / "two-modes" / "transport_lanes.csv").read_text().replace("Aston,Mid,0.5,rail", "")
    kept = read(TABLES / "plain", transport_lanes=lanes, sites="site,open|North,True")
    assert (kept.is_general, solved(kept).to_dict()["format"], len(kept.warnings)) == (False, 1, 2)


@pytest.mark.parametrize("name", ["must-open", "handling-cost", "minimum-throughput", "rebate"])
def test_convert_keeps_the_optimum(cli, tmp_path, name):
    assert cli("convert", TABLES / name, tmp_path / "new", "--general").status == 0
    assert (tmp_path / "new" / "sites.csv").exists()
    assert solved(gscn.read_network(tmp_path / "new")).cost == pytest.approx(
        solved(gscn.read_network(TABLES / name)).cost
    )


@pytest.mark.parametrize("offer", [{"price": -9.0, "capacity": 70.0}, {"min_throughput": 90.0}])
def test_convert_keeps_a_purchase_beyond_the_recipe(offer):
    article = two_towns()
    article = article.replace(suppliers=article.suppliers.assign(**offer))
    assert solved(article.to_general()).cost == pytest.approx(solved(article).cost)


@pytest.mark.parametrize(
    "files",
    [
        {"demand": "site,product,2027,2028|Ash,Tea,1,2|Ash,Jam,3,|Elm,Jam,,4"},
        {
            "demand": "Sales plan|Customer,SKU,Demand 2027,Demand 2028,Total"
            "|Ash,Tea,1,2,3|Ash,Jam,3,-,3|Elm,Jam,,4,4|Total,,4,6,10"
        },
        {"demand": "site;period;Tea;jam|Ash;2027;1,0;3|Ash;2028;2;|Elm;2028;;4"},
        {"demand": ",Tea,Jam|Ash,1.5,1.5|Elm,,2"},
        {"demand": "site,product,2027,2028|Ash,Tea,1,2|Ash,Jam,3,|Elm,Jam,,4", "periods": None},
        {"demand": "site,Tea,Jam|Ash,3,6|Elm,,8", "periods": None, "products": None},
        {"lanes": "Freight,Ash,Elm|Mill,10,10"},
        {"lanes": "from,to,Cost (EUR/tkm),Distance (km)|plant,shop,0.5,20"},
        {"lanes": "from,to,Cost per mile,Distance (km)|plant,shop,1,16.09344"},
        {"lanes": "from,to,Cost per 100 units|PLANT,Shop,1000"},
    ],
)
def test_other_layouts_of_the_same_network(read, files):
    assert solved(read(**files)).cost == pytest.approx(170)


def test_the_headers_of_the_commercial_tools(read):
    typed = read(
        {
            "Facilities": "FacilityName,FixedOperatingCost,FixedStartupCost,ThroughputCapacity|Mill,5,20,8|Barn|Ash",
            "Products": "ProductName,UnitWeight|Tea,2",
            "Periods": "PeriodName|Q1|Q2",
            "CustomerDemand": "CustomerName,ProductName,PeriodName,Quantity|Ash,Tea,Q1,5|Ash,Tea,Q2,4",
            "TransportationPolicies": "OriginName,DestinationName,ProductName,ModeName,UnitCost"
            "|Mill,Ash,Tea,Rail,1|Barn,Ash,,Road,9",
        }
    )
    assert (solved(typed).cost, typed.warnings) == (pytest.approx(20 + 10 + 16 + 18), [])


@pytest.mark.parametrize(
    ("files", "message"),
    [
        (
            {"lanes": "from,to|plant,shopp"},
            'lanes.csv, row 2, column to: no site or kind is called "shopp". Did you mean "shop"?',
        ),
        (
            {"lanes": "from,to,unit_cost|plant,Ash,1|Mill,shop,2"},
            'lanes.csv, row 3, column from: this row and lanes.csv, row 2 both hold the lane from "Mill" to "Ash"',
        ),
        ({"lanes": "from,to,unit_cost|plant,shop,1|plant,shop,2"}, "this row and lanes.csv, row 2"),
        ({"lanes": "from,to,cost_per_km|plant,shop,1"}, 'lanes.csv, row 2, column distance: "Mill" has no coordinates'),
        ({"lanes": "from,to,unit_cost|plant,shop,1|shop,shop,-1"}, "lanes.csv, row 3: a cycle earns money without end"),
        ({"lanes": None}, "lanes: this table is missing"),
        ({"demand": "site,quantity|Ash,5"}, "demand.csv, row 2, column product: the product is missing"),
        (
            {"demand": "site,product,quantity|Ash,Tea,5|Ash,tea,6"},
            'row 3, column site: "Ash" / "Tea" is a duplicate of row 2',
        ),
        (
            {"demand": "site,product,2027,2082|Ash,Tea,1,2"},
            'demand.csv, row 2, column 2082: no period is called "2082"',
        ),
        (
            {"demand": "site,product,2027,2028|Ash,Tea,1,2|Elm,Tea,3,lots|Ash,Jam,1,1"},
            'row 3, column 2028: "lots" is not a number',
        ),
        (
            {"demand": "site,product,quantity,return_share|Ash,Tea,5,0.1"},
            "row 2, column returns_as: the product is missing",
        ),
        ({"sites": "site,kind,status|Mill,plant,maybe|Ash,shop|Elm,shop"}, "Write existing, open or closed"),
        (
            {"production": "site,recipe|Mill,Tee"},
            'production.csv, row 2, column recipe: no recipe or product is called "Tee"',
        ),
        (
            {
                "recipes": "recipe,product,uses|Sell,Tea,1",
                "production": "site,recipe,unit_cost|Mill,Tea,2|Mill,Sell,-3",
            },
            'production.csv, row 3: a cycle earns money without end, 1 for each unit here: running "Tea" at "Mill"',
        ),
        (
            {
                "sites": "site,kind,fixed_cost|Mill,plant,1|Ash,shop|Elm,shop",
                "production": "site,recipe|Mill,Tea|Mill,Jam",
            }
            | {"recipes": "recipe,product,uses|Tea,Jam,1|Jam,Tea,1"},
            "sites.csv, row 2, column capacity: the site may open or close, and no limit on it follows",
        ),
    ],
)
def test_a_fault_is_placed(read, files, message):
    with pytest.raises(gscn.InputError) as raised:
        read(**files)
    assert message in str(raised.value)


def test_a_fault_beside_the_periods_is_reported_once_in_its_own_column(read):
    with pytest.raises(gscn.InputError) as raised:
        read(demand="site,product,2027,2028|Ash,Tee,1,2")
    assert raised.value.problems == [
        'demand.csv, row 2, column product: no product is called "Tee". Did you mean "Tea"?'
    ]


@pytest.mark.parametrize("max_km", ["", "5000"])
def test_too_many_lanes_are_counted_and_not_made(max_km, monkeypatch):
    sites = "site,kind,latitude,longitude|" + "|".join(f"S{n},town,{n % 20},{n % 17}" for n in range(4000))
    monkeypatch.setattr("gscn_pyomo.network.general.lanes.joined", pytest.fail)
    with pytest.raises(gscn.InputError, match="16,000,000 lanes, over the limit of 10,000,000"):
        network(sites=sites, demand="site,quantity|S1,1", lanes=f"from,to,max_km|town,town,{max_km}")


@pytest.fixture(scope="module")
def optimum_of_the_template():
    return gscn.solve(gscn.build_model(gscn.read_network(GENERAL_EXAMPLE)), gap=0.01).cost


def test_every_command_takes_the_template(cli, tmp_path, optimum_of_the_template):
    path, out = tmp_path / "book.xlsx", tmp_path / "out"
    assert cli("init", tmp_path / "folder", "--general").status == 0
    assert cli("validate", tmp_path / "folder").out == cli("validate", GENERAL_EXAMPLE).out
    assert [cli(*command).status for command in (["init", path, "--general"], ["validate", path])] == [0, 0]
    assert "pollution_cap (3)" in cli("explain", path).out
    solution = cli("solve", path, "--gap", 0.01, "--baseline", "none", "--out", out, "--json").json
    assert solution["cost"] == pytest.approx(optimum_of_the_template, rel=0.01)
    assert {row["mode"] for row in solution["flows"]} == {"road", "rail"}
    assert cli("verify", path, out / "solution.json").status == 0
    solution["flows"][0]["quantity"] += 1
    (out / "wrong.json").write_text(json.dumps(solution))
    assert (cli("verify", path, out / "wrong.json").status, "balance[" in cli.out) == (1, True)
    assert (cli("verify", EXAMPLE, out / "solution.json").status, "for general tables" in cli.err) == (2, True)
    assert cli("export", path, tmp_path / "model.mps").status == 0
    exported = cli("solve", tmp_path / "model.mps", "--gap", 0.01, "--json").json
    assert exported["cost"] == pytest.approx(solution["cost"], rel=0.01)


def test_what_a_network_does_not_name_is_null(cli):
    solution = cli("solve", TABLES / "two-tiers", "--json").json
    assert {row["period"] for row in solution["open"]} == {None}
    assert {(row["mode"], row["product"], row["period"]) for row in solution["flows"]} == {(None, None, None)}


@pytest.mark.parametrize("sizes", [{"tightness": 1}, {"materials": 0, "lanes_per_customer": 1}, {"periods": 1}])
def test_a_generated_network_is_feasible(sizes):
    made = gscn.generate_network(6, 3, 2, **({"products": 2, "periods": 2} | sizes))
    assert (made.is_general, made.warnings, solved(made).status) == (True, [], "optimal")


def test_users_text_stays_text(tmp_path):
    name = "=<img src=x onerror=alert(1)>"
    typed = network(
        sites=f"site,kind,fixed_cost,storage,latitude,longitude|{name},{name}k,1,9,1,1|Shop,,,,2,2",
        demand=f"site,product,period,quantity|Shop,{name},{name},1|Shop,{name}2,{name}2,9",
        production=f"site,recipe,capacity|{name},{name}|{name},{name}2,5",
        lanes=f"from,to,mode,unit_cost,capacity|{name},Shop,{name},1,5|{name},Shop,road,2",
    )
    solved(typed).save(tmp_path)
    page = (tmp_path / "report.html").read_text("utf-8")
    assert "onerror=alert" in page
    assert "<img src=x" not in page
    assert "u003cimg src=x" not in page
    for table in tmp_path.glob("*.csv"):
        assert not any(
            cell.startswith("=") for line in table.read_text("utf-8-sig").splitlines() for cell in line.split(",")
        )


@pytest.mark.parametrize("folder", ["format_2", "format_3", "format_3/with_history"])
def test_files_of_each_format_still_open(cli, folder):
    pinned = ROOT / "tests" / folder
    assert cli("verify", pinned / "network", pinned / "solution.json").status == 0


def test_a_kind_with_a_full_stop_is_the_same_kind_and_another_without_lanes_is_named(read):
    assert read(sites=PLAIN["sites"] + "|Forge,Plant.").sites["kind"].tolist() == ["plant", "shop", "shop", "plant"]
    assert "no lane leads to or from Forge" in read(sites=PLAIN["sites"] + "|Forge,smithy").warnings[0]


def test_a_return_without_a_share_is_refused(read):
    with pytest.raises(gscn.InputError, match="row 3, column returns_as: no row has a return_share"):
        read(demand="site,product,quantity,returns_as|Ash,Tea,1,|Elm,Jam,2,Tea")


def test_an_input_with_no_amount_is_not_taken_to_be_none(read):
    made = {"production": "site,recipe,unit_cost|Mill,Tea,1|Mill,Jam,1"}
    with pytest.raises(gscn.InputError, match="recipes.csv, row 3: this row neither uses nor yields"):
        read(**made, recipes="recipe,product,uses,yields|Jam,Jam,,1|Jam,Tea,,")
    assert (
        gscn.solve(gscn.build_model(read(**made, recipes="recipe,product,uses,yields|Jam,Jam,,1|Jam,Tea,0,"))).cost
        == 180
    )
