"""Opening a report in headless Chromium, with no network."""

import io
import shutil
from contextlib import contextmanager

import numpy as np
from PIL import Image

from tests.support import missing


@contextmanager
def chromium():
    if not (program := shutil.which("chromium")):
        missing("chromium on the PATH")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=program, args=["--host-resolver-rules=MAP * ~NOTFOUND"])


@contextmanager
def opened(browser, path):
    """The page, once its map is drawn. Any error in it, or request from it, fails."""
    page, faults = browser.new_page(viewport={"width": 1150, "height": 1100}), []
    page.on("pageerror", faults.append)
    page.on("console", lambda message: message.type == "error" and faults.append(message.text))
    page.on(
        "request",
        lambda request: request.url.startswith(("file:", "data:", "blob:")) or faults.append(request.url),
    )
    page.goto(path.as_uri())
    page.frames[-1].wait_for_selector(".atlas[data-ready]")
    yield page
    page.close()
    assert faults == []


def pixels(page):
    """The map as it is seen, as (rows, columns, RGB)."""
    return np.asarray(Image.open(io.BytesIO(page.locator(".canvas").screenshot())).convert("RGB")).astype(int)
