"""Files as people save them give the clean file's network, or a message that names the cause."""

import csv
import io
import zipfile

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import editable_workbook, saved, table, two_towns

import gscn_pyomo as gscn
from gscn_pyomo.network import limits

pytestmark = pytest.mark.filterwarnings("ignore::gscn_pyomo.InputWarning")


def assert_same(one, other):
    usual = {"integer_flows": True}
    assert usual | one.settings | {"currency": None} == usual | other.settings | {"currency": None}
    for name, frame in one.tables().items():
        pd.testing.assert_frame_equal(frame, getattr(other, name))


@pytest.fixture
def folder(tmp_path):
    return saved(two_towns(pollution_limit=5), tmp_path / "network")


def read_with(folder, name, content, **options):
    (folder / f"{name}.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
    return gscn.read_network(folder, **options)


def problems_with(folder, name, content):
    with pytest.raises(gscn.InputError) as caught:
        read_with(folder, name, content)
    return str(caught.value)


WAREHOUSES = "warehouse,capacity,fixed_cost\nNorth,3000,1250.5\nSouth,,45\n"


@pytest.mark.parametrize(
    "content",
    [
        WAREHOUSES.encode("utf-8-sig"),
        WAREHOUSES.replace(",", "\t").encode("utf-16"),
        WAREHOUSES.encode("utf-16-le"),
        WAREHOUSES.replace("\n", "\r"),
        "sep=;\nwarehouse;capacity;fixed_cost\nNorth;3.000;1.250,5\nSouth;;45\n",
        "DC;Capacity (units/month);Fixed cost [€]\nNorth;3\u00a0000;1 250,50 €\nSouth;;45 €\n".encode("cp1252"),
        'Depot Name, CAPACITY ,fixed-cost USD,Notes\n North ,"3,000","$1,250.50",big\nSouth,unlimited,$45,\n',
        "Our warehouses\nExported today,,\n\n"
        + WAREHOUSES.replace("\nSouth", "\n,,\n\nSouth")
        + "Total,3000,1295.5\n,,\n",
        WAREHOUSES + ",3000,1295.5\n",
        f"```csv\n{WAREHOUSES}```\n",
        WAREHOUSES.replace("\nNorth", "\n,units,EUR\nNorth"),
        "fixed_cost|warehouse|capacity\n1.2505e3|North|3000.0\n45|South|\n",
    ],
)
def test_a_table_as_people_save_it(folder, content):
    assert_same(read_with(folder, "warehouses", WAREHOUSES), read_with(folder, "warehouses", content))


@pytest.mark.parametrize("corner", ["", "Cost per unit", "warehouse", "from \\ to"])
def test_a_matrix_where_blank_is_no_lane_and_zero_a_free_one(folder, corner):
    lanes = read_with(
        folder, "delivery_lanes", f"Freight 2026\n\n{corner},A,B,Total\nNorth,0,,0\nSouth,4,1.5,5.5\nTotal,4,1.5,5.5\n"
    )
    assert lanes.delivery_lanes.values[:, :3].tolist() == [["North", "A", 0], ["South", "A", 4], ["South", "B", 1.5]]


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("customers", "customer,demand\nA,-2\nB,1\n", "customers.csv, row 2, column demand: -2.0 is negative"),
        ("customers", "customer,demand\nA,2\nB,\n", "row 3, column demand: the number is missing"),
        ("customers", "customer,demand\nA,2\nB,n/a\n", '"n/a" is not a number'),
        ("customers", "customer,demand\nA,2\nB,NaN\n", '"NaN" is not a number'),
        ("customers", "customer,demand\nA,2\nB,inf\n", "out of range"),
        ("customers", "customer,demand\nA,2.5\nB,1\n", "not a whole number"),
        ("customers", "customer,demand\nA,2\nB,1\nA,3\n", 'row 4, column customer: "A" is a duplicate of row 2'),
        ("customers", "customer,demnad\nA,2\nB,1\n", 'Did you mean "demand"'),
        ("customers", "customer;demand\nA;1.200\nB;1\n", '"1.200" is ambiguous'),
        ("customers", "customer,demand\nA,1,200\nB,1\n", "row 2, column 3: the row has more fields"),
        ("customers", "", "customers.csv, row 1: it is empty"),
        ("customers", "customer,demand\n", "no rows"),
        ("warehouses", "warehouse,capacty\nNorth,1\nSouth,2\n", 'Did you mean "capacity"'),
        ("warehouses", "warehouse,Spare capacity\nNorth,1\nSouth,2\n", "warehouses,Spare capacity,"),
        ("warehouses", "warehouse,capacity,Capacity\nNorth,1,2\nSouth,2,3\n", "both mean capacity"),
        ("warehouses", "warehouse,fixed_cost\nNorth,$1\nSouth,2 €\n", "two currencies"),
        ("warehouses", "warehouse,status\nNorth,maybe\nSouth,\n", '"maybe" is not a status'),
        (
            "delivery_lanes",
            "warehouse,customer,unit_cost\nNorht,A,1\n",
            'no warehouse is called "Norht". Did you mean "North"?',
        ),
        ("delivery_lanes", ",A,B\nNorth,1,tbc\n", 'row 2, column B: "tbc" is not a number'),
        ("delivery_lanes", "North,A,1\nNorth,B,1\n", "no header row"),
        ("supply_lanes", "supplier,manufacturer,unit_cost,material\nMill,Dirty,1,\nMill,Dirty,2,steel\n", "duplicate"),
        ("settings", "setting,value\npolution_limit,4\n", 'row 2: unknown setting "polution_limit"'),
        ("settings", "setting,value\ninteger_flows,perhaps\n", "neither true nor false"),
    ],
)
def test_a_fault_is_named_with_its_place(folder, name, content, message):
    assert message in problems_with(folder, name, content)


def test_all_problems_are_reported_at_once(folder):
    (folder / "settings.csv").rename(folder / "setings.csv")
    (folder / "transport_lanes.csv").unlink()
    (folder / "warehouses.csv").write_text("warehouse,capacity\nNorth,-1\nSouth,x\n")
    assert len(problems_with(folder, "customers", "customer,demand\nA,0.5\nB,1\n").splitlines()) == 5


def test_the_decimal_option_settles_an_ambiguous_number(folder):
    assert read_with(folder, "customers", "customer;demand\nA;1.200\nB;1\n", decimal=",").customers["demand"][0] == 1200


@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        *[(name, "cp1252") for name in ("São Paulo", "Köln", "Besançon €")],
        *[("Новосибирск", "cp1251"), ("さいたま市の物流センター", "cp932"), ("上海仓库", "gb18030")],
    ],
)
def test_a_legacy_code_page_is_inferred_and_said(folder, name, encoding):
    with pytest.warns(gscn.InputWarning, match=encoding):
        network = read_with(folder, "customers", f"customer,demand\nA,1\nB,2\n{name},0\n".encode(encoding))
    assert network.customers["customer"][2] == name


def test_a_code_page_can_be_named(folder):
    content = "customer,demand\nA,1\nB,2\nŁódź,0\n".encode("cp1250")
    assert "--encoding" in read_with(folder, "customers", content).warnings[0]
    assert read_with(folder, "customers", content, encoding="cp1250").customers["customer"][2] == "Łódź"


def test_a_customer_that_is_really_called_total_is_kept(folder):
    assert len(read_with(folder, "customers", "customer,demand\nA,20\nB,10\nTotal,7\n").customers) == 3


odd_names = st.sampled_from(
    ["NA", "007", "1.0", "São Paulo", "=SUM(A1)", "'=x", "-1", "a,b", 'say "hi"', "nan", "TRUE", "a;b", "x\ny"]
)


@settings(max_examples=25)
@given(
    names=st.lists(odd_names, min_size=2, max_size=2, unique=True),
    suffix=st.sampled_from(["", ".xlsx"]),
    seed=st.integers(0, 99),
)
def test_a_network_comes_back_as_written(tmp_path_factory, names, suffix, seed):
    network = gscn.generate_network(3, 2, 2, seed=seed)
    network = network.replace(
        **{key: frame.replace({"W1": names[0], "C1": names[1]}) for key, frame in network.tables().items()}
    )
    assert_same(network, gscn.read_network(saved(network, tmp_path_factory.mktemp("case") / f"network{suffix}")))


@settings(max_examples=25)
@given(
    delimiter=st.sampled_from(",;\t"),
    comma=st.booleans(),
    encoding=st.sampled_from(["utf-8", "utf-16"]),
    title=st.booleans(),
)
def test_every_table_in_any_dialect(tmp_path_factory, delimiter, comma, encoding, title):
    network = gscn.generate_network(4, 3, 2)
    folder = saved(network, tmp_path_factory.mktemp("case"))
    for path in list(folder.iterdir()):
        rows, text = list(csv.reader(io.StringIO(path.read_text()))), io.StringIO()
        rows = [
            [cell.upper() + " " for cell in rows[0]],
            *([cell.replace(".", "," if comma else ".") for cell in row] for row in rows[1:]),
        ]
        csv.writer(text, delimiter=delimiter).writerows([["Plan"], []] * title + rows)
        path.unlink()
        (folder / path.name.replace("_", " ").upper()).write_bytes(text.getvalue().encode(encoding))
    assert_same(network, gscn.read_network(folder))


@pytest.fixture
def workbook(tmp_path):
    return editable_workbook(two_towns(), tmp_path)


def test_names_that_excel_made_numbers_still_match(workbook):
    book, read = workbook
    book["customers"]["A2"], book["customers"]["A3"] = "007", "1.0"
    for row, number in enumerate([7, 1, 7, 1], 2):
        book["delivery_lanes"].cell(row, 2, number)
    book["customers"].title = " Clients "
    book["warehouses"].insert_rows(1, 2)
    book["warehouses"].insert_cols(1)
    assert read().delivery_lanes["customer"].tolist() == ["007", "1.0"] * 2


@pytest.mark.parametrize(
    ("value", "message"),
    [("=10*3", "the formula has no saved value"), ("#REF!", "not a number"), (True, "not a number")],
)
def test_a_cell_without_a_number_is_not_taken_for_an_unlimited_capacity(workbook, value, message):
    book, read = workbook
    book["warehouses"]["B3"] = value
    with pytest.raises(gscn.InputError, match=f"network.xlsx, sheet warehouses, row 3, column capacity: .*{message}"):
        read()


def test_a_workbook_that_unpacks_past_the_limit_is_refused_unread(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "MOST_FILE_BYTES", 1_000_000)
    with zipfile.ZipFile(tmp_path / "big.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/worksheets/sheet1.xml", b" " * 5_000_000)
    with pytest.raises(gscn.InputError, match="unpacks to 5,000,000 bytes"):
        gscn.read_network(tmp_path / "big.xlsx")


def test_too_many_rows_are_refused(folder, monkeypatch):
    monkeypatch.setattr(limits, "MOST_LANES", 50)
    assert "over the limit of 50 rows" in problems_with(folder, "customers", "customer,demand\n" + "A,1\n" * 60)


def test_lanes_come_from_coordinates():
    network = two_towns()
    tables = network.tables() | {
        "warehouses": network.warehouses.assign(latitude=[0, 60], longitude=0),
        "customers": network.customers.assign(latitude=[0, 61], longitude=[1, 0]),
        "delivery_lanes": None,
    }
    placed = gscn.Network(
        settings={"delivery_cost_per_km": 2, "delivery_pollution_per_km": 0.5, "delivery_max_km": 500}, **tables
    )
    degree = 40_030.2 / 360  # the mean circumference
    assert placed.delivery_lanes.values.tolist() == [
        [w, c, pytest.approx(2 * degree, rel=1e-5), pytest.approx(degree / 2, rel=1e-5)]
        for w, c in (("North", "A"), ("South", "B"))
    ]
    assert len(placed.replace(settings={"delivery_max_km": None}).delivery_lanes) == 4


def test_dataframes_get_the_same_checks():
    with pytest.raises(gscn.InputError, match="customers, row 1, column demand: -1 is negative"):
        two_towns().replace(customers=table("customer demand", ("A", 1), ("B", -1)))


@pytest.mark.parametrize(
    ("text", "cost"),
    [
        ("2 2\n10 5\ncapacity 7\n4 8 40\n8 80 16\n", 5 + 7 + 8 + 16),
        ("1 2 1\n5\n9 100\n1 2\n9 10\n9 20\n7\n3\n", 100 + 20 + 5 * 5),
    ],
)
def test_the_public_formats_are_told_apart_and_read(tmp_path, text, cost):
    (tmp_path / "file.txt").write_text(text)
    stated = {"capacity": 10} if "capacity" in text else {}
    assert gscn.solve(gscn.build_model(gscn.read_network(tmp_path / "file.txt", settings=stated))).cost == cost
    (tmp_path / "file.txt").write_text(text[:-3].replace("capacity", "10"))
    with pytest.raises(gscn.InputError, match="Is the file whole"):
        gscn.read_network(tmp_path / "file.txt")
