import pytest
from playwright.sync_api import expect

from infoflow.past.shelf import FOREVER
from tests.service.hosted import hosted
from tests.service.page.browser import chromium, visit


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


@pytest.fixture
def options():
    return {"track": True, "history": FOREVER}


@pytest.fixture
def api(tmp_path, options):
    with hosted(tmp_path / "data", **options) as api:
        yield api


@pytest.fixture
def page(browser, api):
    with visit(browser, api.base_url) as page:
        expect(page.locator("#connection")).to_have_text("live")
        yield page
