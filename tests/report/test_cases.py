"""The page with several designs, as a reader uses it. Costs are worked out by hand."""

import pandas as pd
import pytest
from general import network
from playwright.sync_api import expect
from support import table

import gscn_pyomo as gscn
from gscn_pyomo.network.units.labels import Units
from gscn_pyomo.report.pages import book
from gscn_pyomo.study.regret import regret_table

pytestmark = pytest.mark.filterwarnings("ignore::gscn_pyomo.InputWarning")

FUEL = "<img src=x onerror=alert(1)> fuel"
# Each year West costs 10 + 20 × 1 + 10 × 5 = 80, and East 10 + 20 × 3 + 10 × 1.5 = 85. Both cost 55.
TABLES = {
    "sites": "site,kind,status,fixed_cost,opening_cost,latitude,longitude|West,depot,existing,10,,48,2"
    "|East,depot,,10,20,50,20|Paris,shop,,,,46,5|Munich,shop,,,,47,12",
    "demand": "site,product,period,quantity|Paris,Pump,,20|Munich,Pump,2027,10|Munich,Pump,2028,4|Munich,Fan,2028,6",
    "lanes": "from,to,unit_cost,pollution|West,Paris,1,1|West,Munich,5,3|East,Paris,3,2|East,Munich,1.5,4",
}
CASES = table(
    "case table column where value change",
    (FUEL, "lanes", "unit_cost", "from=East", "x4", ""),
    ("Kept", "lanes", "unit_cost", "from=East", "x4", ""),
    ("Kept", "", "", "", "", "keep"),
    ("Typo", "lanes", "unit_cost", "from=Est", "x4", ""),
)


@pytest.fixture(scope="module")
def swept(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sweep")
    return gscn.sweep(network(**TABLES), CASES, "exact", out=folder, workers=1), folder / "sweep.html"


def rows_under(page, heading):
    own = page.locator("section", has=page.get_by_role("heading", name=heading, exact=True)).locator(".tabulator-row")
    own.first.wait_for()
    return own.evaluate_all(
        "all => all.map(row => [...row.querySelectorAll('.tabulator-cell')].map(c => c.textContent))"
    )


def details(page):
    return page.locator("#details tr").evaluate_all("all => all.map(row => [...row.cells].map(c => c.textContent))")


def pointer_on(page, site, other, share=0.0):
    """At a site, or that share of the way to another."""
    page.locator("#map").scroll_into_view_if_needed()
    at = "id => {const site = current.plan.sites.get(id); return pixelOf(byId('map').layout, site.x, site.y)}"
    (x, y), (to_x, to_y), box = page.evaluate(at, site), page.evaluate(at, other), page.locator("#map").bounding_box()
    return box["x"] + x + share * (to_x - x), box["y"] + y + share * (to_y - y)


def test_each_design_is_tried_in_each_future(swept):
    costs = swept[0].table.set_index("case")["cost"].dropna().to_dict()
    assert costs == {"as it is": 130, FUEL: 160, "Kept": 2 * 90 + 20}
    regret = swept[0].regret.set_index(["design", "case"])["regret"].to_dict()
    assert regret == {("as it is", "as it is"): 0, ("as it is", FUEL): 40, (FUEL, "as it is"): 30, (FUEL, FUEL): 0}
    assert swept[0].always_open == ["West"]


def test_a_difference_that_the_gaps_could_hide_is_marked():
    def design(cost, bound):
        return {
            "format": 2,
            "status": "feasible",
            "cost": cost,
            "lower_bound": bound,
            "open": [],
            "flows": [],
            "runs": [],
        }

    assert "within the gaps" in str(gscn.diff(design(100, 99), design(102, 99.5)))
    assert "within the gaps" not in str(gscn.diff(design(100, 90), design(102, 101)))


def test_a_reader_compares_the_cases_and_turns_to_one(swept, open_page):
    page = open_page(swept[1])
    assert "2 periods, 2027 to 2028 · made on 20" in page.inner_text("#about")
    assert [row[:3] for row in rows_under(page, "Cases")] == [
        ["Today", "160", "+23.08%"],
        ["Recommended", "130", ""],
        [FUEL, "160", "+23.08%"],
        ["Kept", "200", "+53.85%"],
        ["Typo", "", "failed"],
    ]
    changed = {row[0]: row[1:] for row in rows_under(page, "What each case changes")}
    assert changed[FUEL] == ["lanes unit_cost x4 where from=East", "Closes East from 2027."]
    assert 'no site, kind or label is called "Est"' in changed["Typo"][1]
    assert rows_under(page, "Sites in each case")[1] == ["East", "", "open", "", "open"]
    assert rows_under(page, "Regret")[-1] == ["The worst of these", "40", "30"]
    opening = page.inner_text("#changes")
    assert "saves 30" in opening and "Against today" in opening and "2027 to 2028" in opening

    page.get_by_text(FUEL).first.click()
    expect(page.locator("#changes h2")).to_have_text(f'"{FUEL}" costs 30 more, but avoids 20 of pollution.')
    page.get_by_label("Changes").check()
    assert [page.locator(f"#map .lanes.{each}").count() for each in ("added", "dropped", "kept")] == [1, 1, 1]
    assert rows_under(page, "Customers that move") == [["Munich", "East", "West", "20"]]
    page.select_option("#against", label="Kept")
    expect(page.locator("#changes h2")).to_contain_text("saves 40")
    page.select_option("#design", label="Typo")
    expect(page.locator("#lead")).to_contain_text("It could not be solved")
    assert page.locator("main img").count() == 0


def test_any_two_of_many_designs_can_be_compared(swept, tmp_path, open_page, monkeypatch):
    monkeypatch.setattr(book, "MOST_FOR_ALL_PAIRS", 2)
    swept[0].save(tmp_path)
    page = open_page(tmp_path / "sweep.html")
    page.select_option("#against", label="Kept")
    expect(page.locator("#changes")).to_contain_text('Against "Kept", which has')
    expect(page.locator("#changes")).to_contain_text("200.00")
    page.select_option("#against", label=FUEL)
    page.select_option("#design", label="Today")
    expect(page.locator("#changes h2")).to_contain_text(FUEL)
    assert page.locator("main img").count() == 0 and page.locator("#cost").count() == 1


def test_a_small_regret_is_not_shown_as_none():
    regret = pd.DataFrame({"design": "A", "case": ["A", "B"], "status": "optimal", "regret": [0.0, 0.4]})
    assert regret_table(regret, Units()).rows["design 1"].tolist() == ["0.000", "0.400", "0.400"]


def test_a_click_opens_details_under_the_filters_and_tables_sort(swept, open_page):
    page = open_page(swept[1])
    page.mouse.move(*pointer_on(page, "East", "Munich", 0.5))
    expect(page.locator("#lane-tip")).to_have_text("East to Munich20")
    page.mouse.click(*pointer_on(page, "East", "Munich", 0.5))
    assert ["Fan", "2028", "6", "0", "9", "24"] in details(page)
    page.wait_for_function("byId('map').layout.width === byId('map').clientWidth")
    page.mouse.click(*pointer_on(page, "Munich", "Munich"))
    expect(page.locator("#details h2")).to_have_text("Munich (shop)")
    page.select_option("#map-product", label="Pump")
    page.select_option("#map-period", label="2028")
    assert details(page)[1] == ["Pump", "2028", "4", "2.5", "4"]  # 1.5, and a tenth of East's rent
    assert [row[0] for row in rows_under(page, "Customers, dearest to serve first")] == ["Munich", "Paris"]
    page.locator("section", has_text="dearest to serve").get_by_text("Cost per unit").first.click()
    assert [row[0] for row in rows_under(page, "Customers, dearest to serve first")] == ["Paris", "Munich"]


def test_the_totals_of_a_period_say_what_stock_carries_into_the_next(tmp_path, open_page):
    made_early = network(
        sites="site,kind,storage|Mill,plant,9|Shop,shop",
        production="site,recipe,period,unit_cost|Mill,Tea,2027,1|Mill,Tea,2028,9",
        demand="site,product,period,quantity|Shop,Tea,2027,2|Shop,Tea,2028,3",
        lanes="from,to,unit_cost|Mill,Shop,10",
    )
    gscn.solve(gscn.build_model(made_early)).save(tmp_path)
    totals = rows_under(open_page(tmp_path / "report.html"), "Totals for each period")
    assert [list(map(float, row[:4])) for row in totals] == [[2027, 25, -3, 22], [2028, 30, 3, 33]]


def test_a_point_of_a_front_says_what_it_is_and_opens_its_design(tmp_path, open_page):
    gscn.front(network(**TABLES), points=2, method="exact", out=tmp_path, workers=1)
    page = open_page(tmp_path / "front.html")
    box = page.locator("#front .point").nth(1).bounding_box()
    page.mouse.move(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2)
    expect(page.locator("#front .hovertext")).to_contain_text("Point 2: 160pollution 1.667closes East")
    page.mouse.down()
    page.mouse.up()
    expect(page.locator("#cost")).to_have_text("160.00")


def test_two_saved_designs_have_a_map_too(swept, tmp_path, open_page):
    gscn.diff(swept[0].cases["as it is"], swept[0].cases[FUEL]).save(tmp_path)
    page = open_page(tmp_path / "diff.html")
    page.get_by_label("Changes").check()
    assert page.locator("#map .lanes.dropped").count() == 1


def test_the_page_of_locate_has_a_map_for_each_count(tmp_path, open_page):
    towns = network(sites="site,x,y|A,0,0|<b>B</b>,10,0|C,0,20", demand="site,quantity|A,5|<b>B</b>,1|C,2")
    gscn.locate(towns, [1, 2], within=15, out=tmp_path)
    page = open_page(tmp_path / "locate.html")
    assert [row[:2] + row[3:] for row in rows_under(page, "Each count")][0] == ["1", "50.000", "75.0%", "Near A"]
    assert page.inner_text("#distance") == "10.00"
    page.select_option("#design", label="1 site")
    expect(page.locator("#distance")).to_have_text("50.00")
    assert "<b>B</b>" in page.locator("#map .annotation").all_text_contents()
