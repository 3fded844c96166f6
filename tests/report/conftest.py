import shutil

import pytest
from playwright.sync_api import sync_playwright


@pytest.fixture(scope="module")
def open_page():
    """Opens a page with the network off. It must draw every figure, and ask for nothing."""
    chromium = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if chromium is None:
        pytest.skip("Chromium is not installed")
    faults = []
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=["--disable-gpu", "--disable-quic"])

        def opened(path, width=1280):
            page = browser.new_context(offline=True, viewport={"width": width, "height": 800}).new_page()
            page.on("console", lambda message: faults.append(message.text) if message.type == "error" else None)
            page.on("pageerror", faults.append)
            page.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
            page.on("request", lambda request: faults.append(request.url) if request.url.startswith("http") else None)
            page.goto(path.as_uri())
            for figure in page.locator(".figure").all():
                figure.locator(".point, .sankey-node, .js-line").first.wait_for(state="attached")
            if page.locator("#map").count():
                page.locator("#map .annotation").first.wait_for(state="attached")
            assert faults == []
            return page

        yield opened
        browser.close()
    assert faults == []
