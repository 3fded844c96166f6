import os
import re
from itertools import combinations

import numpy as np
import pytest
from general import network
from support import GENERAL_EXAMPLE

import gscn_pyomo as gscn
from gscn_pyomo.report.figures import land

LAPTOP, PHONE = 1280, 390
POINT = 4 / 3  # pixels
TRACES = "document.getElementById('map').data"
chromium_only = pytest.mark.skipif(
    os.environ.get("GSCN_BROWSER") == "firefox", reason="Playwright neither prints nor downloads in a stock Firefox"
)


def saved_report(tables, folder, **options):
    model = gscn.build_model(tables)
    result = gscn.solve(model, **options)
    if tables.is_general and (tables.sites["status"] == "existing").any():
        result.baseline = gscn.baseline(model)
    result.save(folder)
    return result, folder / "report.html"


@pytest.fixture(scope="module")
def heat_pumps(tmp_path_factory):
    return saved_report(gscn.read_network(GENERAL_EXAMPLE), tmp_path_factory.mktemp("report"), gap=0.01)


def lane_ends(page):
    paths = page.eval_on_selector_all("#map .lanes", "all => all.map(path => path.getAttribute('d')).join('')")
    return [float(x) for x in re.findall(r"[ML]([^,]+),", paths)]


def lanes_drawn(page):
    return len(lane_ends(page)) / 2


def sites_drawn(page, state):
    hovers = page.evaluate(f"{TRACES}.filter(t => t.meta === '{state}').flatMap(t => t.text)")
    return {hover.split(f" ({state})")[0] for hover in hovers}


def lanes_of(flows):
    return len(flows.drop_duplicates(["from", "to", "mode"]))


def overlapping_labels(page):
    boxes = page.eval_on_selector_all("#map .annotation", "all => all.map(a => a.getBoundingClientRect().toJSON())")
    assert len(boxes) > 5
    return [
        (a, b)
        for a, b in combinations(boxes, 2)
        if a["left"] < b["right"] and b["left"] < a["right"] and a["top"] < b["bottom"] and b["top"] < a["bottom"]
    ]


def assert_fits(page, width):
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    assert overlapping_labels(page) == []


def test_the_page_fits_a_phone_and_no_labels_overlap(heat_pumps, open_page):
    assert_fits(open_page(heat_pumps[1], PHONE), PHONE)


def test_the_map_filters_steps_and_switches(heat_pumps, open_page):
    (result, path), flows = heat_pumps, heat_pumps[0].flows
    page, changes = open_page(path, LAPTOP), gscn.diff(result.baseline, result)
    assert_fits(page, LAPTOP)
    assert lanes_drawn(page) == lanes_of(flows)
    assert sites_drawn(page, "new") == set(changes.opened) != set()
    assert sites_drawn(page, "closing") == set(changes.closed) != set()

    page.select_option("#map-product", label="Old pump")
    assert lanes_drawn(page) == lanes_of(flows[flows["product"] == "Old pump"])
    page.select_option("#map-product", label="All products")
    page.select_option("#map-mode", label="rail")
    page.get_by_label("Next period").click()
    assert lanes_drawn(page) == lanes_of(flows[(flows["mode"] == "rail") & (flows["period"] == "2027")])
    page.select_option("#map-mode", label="All modes")
    page.get_by_label("Baseline").check()
    assert lanes_drawn(page) == lanes_of(result.baseline.flows.query("period == '2027'"))
    assert sites_drawn(page, "new") == set()


def test_the_lanes_stay_with_the_sites_as_the_map_is_dragged_and_zoomed(heat_pumps, open_page):
    def extent(selector):
        boxes = [each.bounding_box() for each in page.locator(selector).all()]
        return min(box["y"] for box in boxes), max(box["y"] + box["height"] for box in boxes)

    page = open_page(heat_pumps[1])
    page.locator("#map").hover()
    first = extent("#map .lanes")
    page.mouse.down()
    page.mouse.move(600, page.locator("#map").bounding_box()["y"] + 330, steps=4)
    assert first != extent("#map .lanes") == pytest.approx(extent("#map .point"), abs=6)
    page.mouse.up()
    page.locator("#map").get_by_label("Zoom out").click()
    assert extent("#map .lanes") == pytest.approx(extent("#map .point"), abs=6)


@chromium_only
def test_the_map_is_saved_as_a_picture_and_on_paper_every_figure_fits_and_keeps_its_marks(heat_pumps, open_page):
    page = open_page(heat_pumps[1])
    with page.expect_download() as saving:
        page.get_by_label("Save as a picture").click()
    assert saving.value.path().stat().st_size > 100_000

    links = page.locator(".sankey-link").count()
    page.emulate_media(media="print")
    sheet = page.locator("main").bounding_box()
    for part in page.locator(".figure, table").all():
        box = part.bounding_box()
        assert sheet["x"] <= box["x"] < box["x"] + box["width"] <= sheet["x"] + sheet["width"] + 1
    assert page.locator(".sankey-link").count() == links > 0
    pixels = """all => all.map(text => {
        const {a, b} = text.getScreenCTM();
        return parseFloat(getComputedStyle(text).fontSize) * Math.hypot(a, b);
    })"""
    assert min(page.locator(".figure text:visible").evaluate_all(pixels)) >= 7 * POINT
    assert overlapping_labels(page) == []


def test_a_network_across_the_date_line_is_drawn_in_one_piece(tmp_path, open_page):
    pacific = network(
        sites="site,latitude,longitude|Auckland,-36.8,174.8|Suva,-18.1,178.4|Apia,-13.8,-171.8",
        demand="site,quantity|Suva,1|Apia,2",
        lanes="from,to,cost_per_km|Auckland,Suva,1|Auckland,Apia,1",
    )
    page = open_page(saved_report(pacific, tmp_path)[1])
    assert sorted(set(lane_ends(page))) == pytest.approx([174.8, 178.4, 188.2])
    assert set(page.locator("#map .annotation").all_text_contents()) == {"Auckland", "Suva", "Apia"}


@pytest.mark.parametrize(
    ("latitude", "longitude", "is_land"),
    [(46.8, 2.5, True), (45.5, -5, False), (67, 178, True), (67, 182, True), (20, 180, False), (-13.6, 187.6, True)],
)
def test_land_is_where_the_atlas_has_it(latitude, longitude, is_land):
    x, y = longitude, float(land.northing(np.array(latitude)))
    outline = land.land(land.fitted(np.array([x - 3, x + 3]), np.array([y - 3, y + 3])))
    (x0, y0), (x1, y1) = outline[:-1].T, outline[1:].T
    with np.errstate(all="ignore"):
        crossings = ((x0 > x) != (x1 > x)) & (y < y0 + (x - x0) / (x1 - x0) * (y1 - y0))
    assert crossings.sum() % 2 == is_land


def test_the_line_between_kansas_and_nebraska_is_drawn():
    y = float(land.northing(np.array(40.0)))
    points = land.state_lines(land.fitted(np.array([-102.0, -96.0]), np.array([y - 2, y + 2])))
    assert (np.abs(points - (-98.5, y)) < (1.5, 0.02)).all(axis=1).any()


def test_five_thousand_customers_take_few_elements_and_under_ten_megabytes(tmp_path, open_page):
    large = gscn.generate_network(5000, 40, 10, lanes_per_customer=3)
    result, path = saved_report(large, tmp_path, method="prmpa", gap=0.05)
    assert path.stat().st_size < 10e6
    page = open_page(path)
    assert lanes_drawn(page) >= len(result.delivery) >= 5000
    assert page.locator("#map path").count() < 200
    assert overlapping_labels(page) == []
    assert page.locator("#flows .sankey-node").count() <= 4 * 24
    assert page.locator("#customers .point").count() == 5000


def test_users_text_stays_text_in_the_map_the_changes_and_the_units(tmp_path, open_page):
    old, new, mode, unit = "</script><script>alert(1)</script>", "<b>N</b>", "<img src=x onerror=alert(2)>", "<i>u</i>"
    hostile = network(
        dict.fromkeys(("currency", "quantity_unit", "pollution_unit"), unit),
        sites=f"site,status,fixed_cost,latitude,longitude|{old},existing,9,50,0|{new},,1,51,4|=1+1,,,49,8",
        demand="site,quantity|=1+1,3",
        lanes=f"from,to,mode,unit_cost,pollution|{old},=1+1,{mode},1,2|{new},=1+1,rail,1,1",
    )
    page = open_page(saved_report(hostile, tmp_path)[1])
    assert page.inner_text("#changes h2") == f"The design saves 8 {unit}, and avoids 3 {unit}."
    assert page.locator("#changes dd span").all_inner_texts() == [new, old]
    assert new in page.locator("#map .annotation").all_text_contents()
    assert mode in page.inner_text("#map-legend")
    assert f"Change ({unit})" in page.locator("#cost-by-part .xtitle").all_text_contents()
    assert page.locator("main img, main b, main script").count() == 0
    assert f"'=1+1,{old},{new}" in (tmp_path / "moved_customers.csv").read_text("utf-8")
