"""gscn app, started as a user starts it, and used in a browser."""

import contextlib
import http.client
import re
import signal
import subprocess
import sys
from urllib.parse import urlsplit

import psutil
import pytest
from general import written
from playwright.sync_api import expect
from test_cases import TABLES, pointer_on, rows_under

import gscn_pyomo as gscn
from gscn_pyomo import InputError
from gscn_pyomo.app.kept import KeptCases
from gscn_pyomo.app.workshop import Workshop
from gscn_pyomo.model.library import Formulation

NAME = "=<b>No</b> East"


@contextlib.contextmanager
def running(folder, *flags):
    command = [sys.executable, "-m", "gscn_pyomo", "app", str(folder), "--no-browser", *flags]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            yield process, re.search(r"http://\S+", process.stdout.readline())[0]
        finally:
            process.send_signal(signal.SIGINT)
    assert process.returncode == 0


def status_of(link, path, method="GET", body=None, **headers):
    address = urlsplit(link)
    with contextlib.closing(http.client.HTTPConnection(address.hostname, address.port, timeout=20)) as connection:
        connection.request(method, path.format(address.query), body, headers)
        answer = connection.getresponse()
        return answer.status, answer.read().decode()


def test_a_workshop_tries_keeps_and_remembers_what_ifs(cli, tmp_path, open_page):
    folder = written(tmp_path / "towns", **TABLES)
    before = {path: path.read_bytes() for path in folder.iterdir()}
    with running(folder, "--method", "exact") as (process, link):
        page = open_page(link)
        expect(page.locator("#cost")).to_have_text("130.00")
        page.mouse.click(*pointer_on(page, "East", "East"))
        page.get_by_role("button", name="Force closed").click()
        expect(page.locator("#cost")).to_have_text("160.00")
        expect(page.locator("#progress")).to_contain_text("Verified design: 160, gap 0.000%")

        for label, text in {"Table": "demand", "Column": "quantity", "Where": "site=Pariss", "Value": "+50%"}.items():
            page.locator("#typing").get_by_label(label).fill(text)
        page.get_by_role("button", name="Try it").click()
        expect(page.locator("#fault")).to_contain_text('Did you mean "Paris"?')
        expect(page.locator("#edits li")).to_have_count(1)
        page.locator("#typing").get_by_label("Where").fill("site=Paris")
        page.get_by_role("button", name="Try it").click()
        expect(page.locator("#cost")).to_have_text("180.00")
        page.locator("#carbon-price").fill("0.5")
        expect(page.locator("#cost")).to_have_text("240.00")

        page.get_by_label("Name of this case").fill(NAME)
        page.get_by_role("button", name="Keep").click()
        expect(page.locator("#changes h2")).to_contain_text(NAME)
        page.locator("#carbon-cap").fill("80")
        expect(page.locator("#progress")).to_contain_text("Infeasible")
        page.select_option("#kept", NAME)
        expect(page.locator("#cost")).to_have_text("240.00")
        assert [row[0] for row in rows_under(page, "Cases")] == ["Today", "Recommended", NAME]
        assert page.locator("main b").count() == 0
        page.close()

        listening = [each.laddr.ip for each in psutil.Process(process.pid).net_connections() if each.status == "LISTEN"]
        assert listening == ["127.0.0.1"]
        assert status_of(link, "/state?{}")[0] == 200
        assert [status_of(link, path)[0] for path in ("/", "/state", "/book?token=wrong")] == [403] * 3
        assert status_of(link, "/state?{}", Host="elsewhere.example")[0] == 403
        assert status_of(link, "/stop?{}", "POST", "{}", Origin="http://elsewhere.example")[0] == 403
        assert status_of(link, "/sites.csv?{}")[0] == 404
        for body in ("[", '{"edits": [{"value": 1}]}', '{"edits": "x.csv"}', " " * 100_001):
            assert "fault" in status_of(link, "/edits?{}", "POST", body)[1]

    assert {path: path.read_bytes() for path in folder.iterdir()} == before
    cases = cli("sweep", folder, tmp_path / "towns-what-ifs.csv", "--method", "exact", "--json").json["cases"]
    assert [(case["case"], case["cost"]) for case in cases] == [("as it is", 130), (NAME, 240)]
    again = Workshop(gscn.read_network(folder), Formulation(), "exact", {}, KeptCases.beside(folder, None))
    assert again.state()["kept"] == [NAME]


def test_a_design_improves_as_one_watches_and_stays_when_the_search_is_stopped(tmp_path, open_page):
    gscn.write_network(gscn.generate_network(120, 20, 3, economics=True, seed=1), tmp_path / "large")
    with running(tmp_path / "large", "--gap", "0", "--threads", "1", "--time-limit", "600") as (_, link):
        page = open_page(link)
        expect(page.locator("#progress")).to_contain_text(re.compile(r"Searching on.* gap "), timeout=60_000)
        first = page.inner_text("#cost")
        expect(page.locator("#cost")).not_to_have_text(first, timeout=60_000)
        page.get_by_role("button", name="Stop").click()
        expect(page.locator("#progress")).to_contain_text(re.compile(r"Stopped. Verified design.* gap \d"))
        expect(page.get_by_role("button", name="Stop")).to_be_disabled()
        assert float(page.inner_text("#cost").replace(",", "")) < float(first.replace(",", ""))
        page.close()


def test_kept_cases_are_read_after_a_spreadsheet_has_saved_them(tmp_path):
    (tmp_path / "mine.csv").write_text("Case;Table;Column;Where;Value\r\nA;demand;quantity;;x2\r\n", "utf-16")
    assert list(map(str, KeptCases(tmp_path / "mine.csv").read()["A"])) == ["demand quantity x2"]


def test_cases_are_never_kept_among_the_tables_or_in_a_file_that_would_lose_by_it(tmp_path):
    folder = written(tmp_path / "towns", **TABLES)
    with pytest.raises(InputError, match="outside the network's own tables"):
        KeptCases.beside(folder, folder / "what_ifs.csv")
    written(tmp_path, mine="case,table,column,value,remark|A,demand,quantity,x2,from the board")
    with pytest.raises(InputError, match="which keeping a case would lose"):
        KeptCases.beside(folder, tmp_path / "mine.csv").read()
