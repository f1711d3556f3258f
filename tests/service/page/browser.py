"""Chromium on the page, with a record of what the page must never do."""

import shutil
from contextlib import closing, contextmanager

import pytest
from playwright.sync_api import expect, sync_playwright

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
def visit(browser, url, *, expected=(), **options):
    """Yield the page. Chromium logs each failed request; `expected` names those that may fail."""
    url, faults, requests = str(url).rstrip("/"), [], []
    with closing(browser.new_context(**options)) as context:
        page = context.new_page()
        page.on("console", lambda line: line.type == "error" and faults.append(line.text))
        page.on("pageerror", lambda error: faults.append(str(error)))
        page.on("dialog", lambda dialog: (faults.append("a dialog opened"), dialog.dismiss()))
        page.on("request", lambda request: requests.append(request.url))
        page.goto(url)
        yield page
    assert [fault for fault in faults if not any(text in fault for text in expected)] == []
    assert [request for request in requests if not request.startswith(f"{url}/")] == []
