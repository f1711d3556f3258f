"""Chromium on the page, with a record of what the page must never do."""

import csv
import shutil
from contextlib import closing, contextmanager
from itertools import combinations

import pytest
from playwright.sync_api import expect, sync_playwright

MARKUP = "</script><img src=x onerror=alert(1)>"
_QUIET = (
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
)


@contextmanager
def chromium():
    path = shutil.which("chromium") or shutil.which("chromium-browser")
    if not path:
        pytest.skip("the page's tests need chromium on PATH")
    expect.set_options(timeout=30_000)
    with (
        sync_playwright() as playwright,
        closing(playwright.chromium.launch(executable_path=path, args=_QUIET)) as browser,
    ):
        yield browser


@contextmanager
def visit(browser, url, view="", *, expected=(), **options):
    """Yield the page. Chromium logs each failed request; `expected` names those that may fail."""
    url, faults, requests = str(url).rstrip("/"), [], []
    with closing(browser.new_context(**options)) as context:
        page = context.new_page()
        page.on("console", lambda line: line.type == "error" and faults.append(line.text))
        page.on("pageerror", lambda error: faults.append(str(error)))
        page.on("dialog", lambda dialog: (faults.append("a dialog opened"), dialog.dismiss()))
        page.on("request", lambda request: requests.append(request.url))
        page.goto(url + view)
        yield page
    assert [fault for fault in faults if not any(text in fault for text in expected)] == []
    assert [x for x in requests if x.split("#")[0] != url and not x.startswith(f"{url}/")] == []


def teams(*names, size=4, weight=4):
    return [(f"{t}{u}", f"{t}{v}", weight) for t in names for u, v in combinations(range(size), 2)]


def send(api, page, *rows):
    """Return once the picture has them."""
    version = api.update(*rows).raise_for_status().json()["version"]
    expect(page.locator("#caption")).to_contain_text(f"Version {version}.")


def marks(page):
    """Return what is drawn, by id, once it has come to rest."""
    page.wait_for_selector("#network[aria-busy=false]")
    script = """async () => (await import("./page/main.js")).network.scene.view.marks.map(
        ({ id, x, y, colour, dim, faded }) => ({ id, x, y, colour, dim, faded }))"""
    return {mark["id"]: mark for mark in page.evaluate(script)}


def click(page, id, *modifiers):
    mark = marks(page)[id]
    page.click("#network", position={"x": mark["x"], "y": mark["y"]}, modifiers=modifiers)


def texts(page, section):
    return page.locator(f"{section} li bdi")


def downloaded(page, button):
    with page.expect_download() as download:
        page.click(button)
    with download.value.path().open(encoding="utf-8", newline="") as lines:
        return list(csv.DictReader(lines))
