import os
import shutil

import pytest
from playwright.sync_api import sync_playwright

FIREFOX = os.environ.get("GSCN_BROWSER") == "firefox"


@pytest.fixture(scope="module")
def open_page():
    """Opens a file or a workshop's link. It must draw every figure, and ask nothing of any other address."""
    names = ("firefox", "firefox-esr") if FIREFOX else ("chromium", "chromium-browser", "google-chrome")
    if (program := next(filter(None, map(shutil.which, names)), None)) is None:
        pytest.skip(f"{names[0]} is not installed")
    faults, pages = [], []
    with sync_playwright() as playwright:
        if FIREFOX:
            browser = playwright.firefox.launch(channel="moz-firefox", executable_path=program)
        else:
            browser = playwright.chromium.launch(executable_path=program, args=["--disable-gpu", "--disable-quic"])

        def opened(path, width=1280):
            while pages:
                pages.pop().context.close()
            link = path if isinstance(path, str) else path.as_uri()
            own = ("data:", "blob:", link.partition("?")[0])
            pages.append(page := browser.new_context(viewport={"width": width, "height": 800}).new_page())
            page.on("console", lambda message: faults.append(message.text) if message.type == "error" else None)
            page.on("pageerror", lambda error: faults.append(error.message))
            page.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
            page.on("request", lambda request: None if request.url.startswith(own) else faults.append(request.url))
            page.goto(link)
            page.locator("body[aria-busy=false]").wait_for()
            drawn = (
                "all => all.filter(each => !each.querySelector('.point, .sankey-node, .js-line')).map(each => each.id)"
            )
            assert page.locator(".figure").evaluate_all(drawn) == faults == []
            return page

        yield opened
        browser.close()
    assert faults == []
