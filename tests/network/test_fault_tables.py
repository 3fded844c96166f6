"""The network that is solved is the one that was typed, and whatever is left out is named."""

import json
import shutil
import warnings

import pandas as pd
import pytest
from support import ROOT, editable_workbook, saved, table, two_towns

import gscn_pyomo as gscn

TABLES = ROOT / "tests" / "faults" / "tables"
RIGHT = {
    **{"plain": 4250, "merged-cells.xlsx": 4525, "must-open": 4525, "thousands": 4250, "handling-cost": 4650},
    **{"minimum-throughput": 4300, "longer-headers": 4250, "index-column": 4250, "dashes-in-a-matrix": 4500},
    **{"letter-case": 4250, "rebate": 2850},
}

pytestmark = pytest.mark.filterwarnings("ignore::gscn_pyomo.InputWarning")


@pytest.fixture
def read(tmp_path):
    """The plain network, with these files in place of its own."""

    def read_with(**files):
        folder = shutil.copytree(TABLES / "plain", tmp_path / "network", dirs_exist_ok=True)
        for name, text in files.items():
            (folder / f"{name}.csv").write_text(text.replace("|", "\n"), encoding="utf-8")
        return gscn.read_network(folder)

    return read_with


def cost(network):
    return gscn.solve(gscn.build_model(network), "exact").cost


@pytest.mark.parametrize("formulation", [(), ("--formulation", "article")])
@pytest.mark.parametrize("name", RIGHT)
def test_a_network_as_people_type_it_solves_to_its_right_cost(cli, name, formulation):
    assert cli("solve", TABLES / name, "--json", *formulation).json["cost"] == pytest.approx(RIGHT[name])


@pytest.mark.parametrize("name", RIGHT)
def test_it_is_saved_and_read_back_whole(tmp_path, name):
    network = gscn.read_network(saved(gscn.read_network(TABLES / name), tmp_path / "again"))
    assert (cost(network), network.warnings) == (pytest.approx(RIGHT[name]), [])


@pytest.fixture
def workbook(tmp_path):
    return editable_workbook(gscn.read_network(TABLES / "plain"), tmp_path)


def test_merged_names_titles_and_remarks(workbook):
    book, read = workbook
    for first in (2, 6, 10):
        book["delivery_lanes"].merge_cells(f"A{first}:A{first + 3}")
    book["delivery_lanes"].append(["Total", None, 41])
    book["delivery_lanes"].merge_cells("A14:B14")
    sheet = book["warehouses"]
    sheet.insert_rows(2)
    sheet.insert_rows(1)
    sheet["A1"], sheet["C3"], sheet["A7"] = "Warehouses", "EUR", "Rents are before tax"
    for area in ("A1:D1", "A2:A3", "B2:B3", "A7:D7"):
        sheet.merge_cells(area)
    network = read()
    assert cost(network) == 4250
    assert ["Rents are before tax" in warning for warning in network.warnings] == [True]


@pytest.mark.parametrize(
    ("header", "typed"),
    [
        *[(header, 0.9) for header in ("Fixed cost ($000s)", "Fixed cost k€", "FixedCostKUSD", "fixed_cost_000s")],
        *[(header, 0.9) for header in ("Fixed cost in thousands", "Fixed cost (x1000)", "Fixed cost (£'000/year)")],
        *[(header, 0.0009) for header in ("Fixed cost (millions)", "Fixed cost ($M)", "Annual fixed cost, EUR mn")],
        *[(header, 900) for header in ("Fixed cost 2000", "Fixed cost (EUR/month)")],
    ],
)
def test_a_scale_in_a_header_is_applied_and_said(read, header, typed):
    network = read(warehouses=f'warehouse,"{header}"|North,{typed}|Mid,0|South,0')
    assert network.warehouses["fixed_cost"][0] == 900
    assert any(header in note for note in gscn.solve(gscn.build_model(network), "exact").notes) == (typed != 900)


@pytest.mark.parametrize(
    "files",
    [
        {"customers": "customer,Demand (kUnits)|Ash,0.3|Birch,0.25|Cedar,0.2|Dale,0.15"},
        {"warehouses": "warehouse,capacity,fixed_cost|,000s,$000s|North,0.5,0.9|Mid,0.5,0.7|South,0.5,0.8"},
        {"transport_lanes": "Cost per 1000 units,North,Mid,South|Aston,1000,2000,4000|Burly,3000,1500,1000"},
        {"transport_lanes": "Freight in $000s|,North,Mid,South|Aston,.001,.002,.004|Burly,.003,.0015,.001"},
    ],
)
def test_scales_of_quantities_of_rates_and_in_a_row_of_units(read, files):
    assert cost(read(**files)) == pytest.approx(4250)


def with_headers(**renamed):
    files = {path.stem: path.read_text() for path in (TABLES / "plain").iterdir()}
    for old, new in renamed.items():
        files = {name: text.replace(old, new) for name, text in files.items()}
    return files


@pytest.mark.parametrize(
    "renamed",
    [
        {"fixed_cost": "Fixed cost ($000s)", "unit_cost": "Cost ($000s)"},
        {"demand": "Demand (millions)", "capacity": "Capacity (millions)"},
        {"demand": "Demand (M)", "capacity": "Capacity (M)"},
    ],
)
def test_a_scale_that_all_columns_of_a_kind_share_stays(read, renamed):
    network = read(**with_headers(**renamed))
    assert cost(network) == 4250
    assert "so the results have it too" in network.notes[0]


def test_fixed_costs_and_quantities_in_thousands_beside_plain_rates_are_all_applied(read):
    files = with_headers(fixed_cost="Fixed cost ($000s)", demand="Demand (000s)", capacity="Capacity (000s)")
    assert cost(read(**files)) == 4_250_000


def test_an_unclear_scale_is_asked_about(read):
    with pytest.raises(gscn.InputError, match=r"column Demand \(M\): .*thousands, millions or metres"):
        read(**with_headers(demand="Demand (M)"))


@pytest.mark.parametrize(
    ("renamed", "cells"),
    [
        ({"demand": "Annual demand (kg)", "capacity": "Capacity (t/day)"}, ["Annual demand (kg)", "Capacity (t/day)"]),
        ({"fixed_cost": "Fixed cost (per 1000 m2)"}, ["per 1000 m2"]),
    ],
)
def test_units_that_cannot_be_converted_are_named(read, renamed, cells):
    with pytest.raises(gscn.InputError) as raised:
        read(**with_headers(**renamed))
    assert [cell for cell in cells if cell not in str(raised.value)] == []


@pytest.mark.parametrize(
    "header",
    [
        "WarehouseID,MaxCapacity,AnnualFixedCost",
        "DC Code,Total warehouse capacity,Fixed operating cost",
        "Depot No.,Capacity 2027,Yearly fixed cost in EUR",
        "Regional warehouse,Storage capacity,Fixed cost incl. rent",
    ],
)
def test_headers_with_further_words(read, header):
    assert cost(read(warehouses=f"{header}|North,500,900|Mid,500,700|South,500,800")) == 4250


@pytest.mark.parametrize("header", ["", "Unnamed: 0", "index"])
def test_a_saved_index_is_passed_over(read, header):
    network = read(customers=f"{header},customer,demand|0,Ash,300|1,Birch,250|2,Cedar,200|3,Dale,150")
    assert (cost(network), network.warnings) == (4250, [])


@pytest.mark.parametrize("mark", ["-", "x", "X", "n/a", "N/A", "inf", "—"])
def test_a_mark_for_no_lane_in_a_list(read, mark):
    lanes = read(transport_lanes=f"from,to,cost|Aston,North,1|Aston,Mid,{mark}").transport_lanes
    assert lanes["warehouse"].tolist() == ["North"]


def test_names_match_across_case_and_width_unless_that_is_ambiguous(read):
    assert cost(read(transport_lanes=",ＮＯＲＴＨ,mid,South|ASTON,1,2,4|ｂurly,3,1.5,1")) == 4250
    with pytest.raises(gscn.InputError, match='"Ash" could be customer ASH or ash'):
        read(customers="customer,demand|ASH,1|ash,2|Birch,250|Cedar,200|Dale,150")


@pytest.mark.parametrize(
    ("header", "answers", "statuses"),
    [
        ("Must open?", "Y,no,", ["open", "", ""]),
        ("ForceOpen", "0,TRUE,1", ["", "open", "open"]),
        ("Must close", "x,,", ["closed", "", ""]),
        ("Available", "yes,no,", ["", "closed", ""]),
        ("Closed", "2019,never,2021", ["", "", ""]),
    ],
)
def test_a_yes_or_no_column_forces_sites(read, header, answers, statuses):
    rows = "|".join(map(",".join, zip(["North", "Mid", "South"], answers.split(","), strict=True)))
    network = read(warehouses=f"warehouse,{header}|{rows}")
    assert network.warehouses["status"].tolist() == statuses
    assert bool(network.warnings) == (not any(statuses))


def test_orders_that_contradict_each_other_are_refused(read):
    with pytest.raises(gscn.InputError, match="row 2, column Must open: the site is told both"):
        read(warehouses="warehouse,status,Must open|North,closed,yes|Mid,,|South,,")


@pytest.mark.parametrize("formulation", ["article", "demand_cases"])
def test_handling_and_minimums_in_every_tier(formulation):
    """Clean must make 12 once open. The mill sells at least 70, and each tier charges for what leaves it."""
    network = two_towns(pollution_limit=5)
    network = network.replace(
        suppliers=network.suppliers.assign(handling_cost=0.5, min_throughput=70, pollution=0),
        manufacturers=network.manufacturers.assign(handling_cost=[1, 2], min_throughput=[0, 12], pollution=[6, 3]),
        warehouses=network.warehouses.assign(handling_cost=0.1),
    )
    cases = {"case_scales": [1, 1]} if formulation == "demand_cases" else {}
    result = gscn.solve(gscn.build_formulation(formulation, network, **cases))
    handling = 35 + 18 + 24 + 3
    assert result.cost == pytest.approx(460 + 60 + 12 * 3 + 10 + handling)
    if cases:
        assert result.costs["handling"] == pytest.approx(handling)
        assert result.tables()["cost_to_serve"]["cost"].sum() == pytest.approx(result.cost)
        assert result.tables()["stages"]["cost"].sum() == pytest.approx(result.cost)


def test_a_grant_and_an_accountants_brackets(read):
    assert read(warehouses="warehouse,fixed_cost|North,($50)|Mid,-7|South,0").warehouses["fixed_cost"][0] == -50


def test_a_purchase_that_earns_money_needs_a_limit():
    network = two_towns()
    with pytest.raises(gscn.InputError, match="earns money"):
        network.replace(suppliers=network.suppliers.assign(price=-1))
    assert cost(network.replace(suppliers=network.suppliers.assign(price=-1, capacity=100))) == 460 - 60 - 100


def test_all_that_is_left_out_is_named_in_the_json_and_at_the_top_of_the_report(cli, read, tmp_path):
    read(
        customers="Budget,40|customer,demand,<b>Region</b>,|Ash,300,East,a|Birch,250,,|Cedar,200,,|Dale,150,,",
        settings="setting,value|colour,red",
        promotions="week,uplift|1,2",
        empty="",
    )
    (tmp_path / "network" / "more.xlsx").write_bytes(b"PK")
    (tmp_path / "network" / "README.md").write_text("Made up.")
    cli("solve", tmp_path / "network", "--out", tmp_path / "out")
    warned = json.loads((tmp_path / "out" / "solution.json").read_text())["warnings"]
    names = ["promotions.csv", "more.xlsx", "Budget", "<b>Region</b>", "column D", "colour"]
    assert [sum(name in text for text in warned) for name in names] == [1] * len(warned)
    assert cli.err.count("warning:") == len(names)
    top = (tmp_path / "out" / "report.html").read_text("utf-8").split('class="cards"')[0]
    assert "promotions.csv" in top
    assert "&lt;b&gt;Region" in top


def test_a_sheet_with_data_and_cells_beside_a_table_are_named(workbook):
    book, read = workbook
    book.create_sheet("Blank")
    book.create_sheet("Scratch")["C5"] = 12
    book["customers"]["F3"] = 99
    assert [text.split(":")[0] for text in read().warnings] == [
        "network.xlsx, sheet Scratch",
        "network.xlsx, sheet customers, row 1, column F",
    ]


def test_warnings_reach_the_result_in_python_whatever_the_filters():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        network = two_towns()
        network = network.replace(customers=network.customers.assign(region="East")).replace()
        model = gscn.build_model(network)
    assert ["region" in warning for warning in gscn.solve(model).warnings] == [True]


def test_no_error_cites_lanes_that_come_from_coordinates():
    network = two_towns()
    placed = {name: getattr(network, name).assign(latitude=1, longitude=2) for name in ("suppliers", "manufacturers")}
    placed["suppliers"]["material"] = "iron"
    placed["manufacturers"] = pd.concat([placed["manufacturers"]] * 2, ignore_index=True)
    with pytest.raises(gscn.InputError) as caught:
        network.replace(settings={"supply_cost_per_km": 1}, supply_lanes=None, **placed)
    assert [problem.split(",")[0] for problem in caught.value.problems] == ["suppliers", *["manufacturers"] * 2]


def test_a_fault_in_a_benchmark_file_or_a_what_if_is_placed_by_name(tmp_path):
    (tmp_path / "cap.txt").write_text("2 1\n10 5\n-3 7\n4 8 40\n")
    with pytest.raises(gscn.InputError, match='cap.txt, warehouse "W2", column capacity'):
        gscn.read_network(tmp_path / "cap.txt")
    swept = gscn.sweep(two_towns(), table("case change target value", ("less", "demand", "B", "=-5")), workers=1)
    assert 'customers, customer "B", column demand' in swept.cases["less"]["error"]
