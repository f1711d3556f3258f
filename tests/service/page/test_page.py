"""The page at /, in a real browser."""

import random
from fractions import Fraction
from itertools import combinations

import httpx
import pytest
from playwright.sync_api import expect

import infoflow
from tests.service.hosted import hosted, until
from tests.service.page.browser import chromium, visit
from tests.service.server import Server

PAPER = [(1, 2, 1), (2, 3, 1), (1, 3, 5)]
TEAMS = [(f"{t}{u}", f"{t}{v}", 4) for t in "ab" for u, v in combinations(range(4), 2)]
MARKUP = "<img src=x onerror=alert(1)>"


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


@pytest.fixture
def api(tmp_path):
    with hosted(tmp_path) as api:
        yield api


@pytest.fixture
def page(browser, api):
    with visit(browser, api.base_url) as page:
        expect(page.locator("#connection")).to_have_text("live")
        yield page


def send(api, page, *rows):
    version = api.update(*rows).raise_for_status().json()["version"]
    expect(page.locator("#version")).to_have_text(f"version {version}")


def sets(page, section):
    script = "rows => rows.map(row => [...row.querySelectorAll('bdi')].map(id => id.textContent))"
    return {frozenset(ids) for ids in page.locator(f"{section} li").evaluate_all(script)}


def picture(page):
    script = "canvas => new Promise(requestAnimationFrame).then(() => canvas.toDataURL())"
    return page.locator("#icicle").evaluate(script)


def test_the_empty_state_gives_way_to_updates(api, page):
    expect(page.locator("#empty")).to_be_visible()
    expect(page.locator("#empty")).to_contain_text(f"--url http://127.0.0.1:{api.base_url.port}")
    send(api, page, *PAPER)
    expect(page.locator("#empty")).to_be_hidden()
    expect(page.locator("#clusters .head")).to_have_text("3 nodes, strength 2")
    expect(page.locator("#shards")).to_have_text("Shard 0: 3 edges")
    before = picture(page)
    send(api, page, (2, 4, 1))
    assert picture(page) != before
    expect(page.locator("#rate")).not_to_have_text("0 updates/s")
    send(api, page, *({"op": "remove_node", "u": node} for node in (1, 2, 3)))
    expect(page.locator("#empty")).to_be_visible()


def test_the_slider_shows_a_cold_solve_after_random_changes(api, page):
    rng, weights = random.Random(1), {}
    for _ in range(4):
        pairs = rng.sample(list(combinations("abcdefghijkl", 2)), 20)
        batch = {pair: rng.choice([0, 0, 0, 1, 2, 7, 20]) for pair in pairs}
        weights |= batch
        send(api, page, *({"op": "set", "u": u, "v": v, "w": w} for (u, v), w in batch.items()))
        cold = infoflow.cluster([(u, v, w) for (u, v), w in weights.items()])
        stops = sorted({0, *cold.critical_values})
        expect(page.locator("#slider")).to_have_attribute("max", str(len(stops) - 1))
        for i, threshold in reversed(list(enumerate(stops))):
            page.fill("#slider", str(i))
            assert Fraction(page.input_value("#threshold")) == threshold
            assert sets(page, "#clusters") == {c.members for c in cold.clusters(threshold)}


def test_thresholds_are_compared_beyond_floats(api, page):
    send(api, page, ("a", "b", "900000000000.000001"), ("c", "d", "900000000000.000002"))
    for threshold, clusters in [("0", ["ab", "cd"]), ("1", ["cd"]), ("2", [])]:
        page.fill("#threshold", f"900000000000.00000{threshold}")
        assert sets(page, "#clusters") == set(map(frozenset, clusters))
    page.fill("#threshold", "1/0")
    expect(page.locator("#threshold")).to_have_attribute("aria-invalid", "true")


def test_groups_merges_and_splits(api, page):
    send(api, page, *TEAMS, ("a0", "b0", 1))
    expect(page.locator("#groups-note")).to_contain_text("2 groups at version 1")
    assert sets(page, "#groups") == {frozenset(f"{t}{i}" for i in range(4)) for t in "ab"}
    page.fill("#threshold", "3")
    latest = page.locator("#news li").first
    send(api, page, ("a0", "b0", 5))
    expect(latest).to_contain_text("merged into [a0, a1 +6]")
    send(api, page, ("a0", "b0", -5))
    expect(latest).to_contain_text("[a0, a1 +6] split into")


def test_search_slider_and_icicle_by_keyboard(api, page):
    send(api, page, *PAPER)
    selected, press = page.locator("#selection .head"), page.keyboard.press
    for _ in range(4):
        press("Tab")
    press("ArrowDown")
    expect(selected).to_have_text("3 nodes, strength 2")
    press("ArrowDown")
    expect(selected).to_have_text("2 nodes, strength 5")
    whole = picture(page)
    press("Enter")
    assert picture(page) != whole
    press("Escape")
    assert picture(page) == whole
    for key in "Tab", "Tab", "ArrowRight":
        press(key)
    assert sets(page, "#clusters") == {frozenset("13")}
    for key in "Tab", "2", "Enter":
        press(key)
    expect(page.locator("#found")).to_contain_text("2 is in no cluster")
    expect(selected).to_have_text("3 nodes, strength 2")
    press("x")
    expect(page.locator("#no-match")).to_be_visible()


def test_a_click_selects_the_cluster_under_it(api, page):
    send(api, page, *PAPER)
    height = page.locator("#icicle").bounding_box()["height"]
    page.click("#icicle", position={"x": 100, "y": height * 0.6})
    assert sets(page, "#selection") == {frozenset("13")}


def test_the_wheel_zooms_and_a_drag_pans(api, page):
    send(api, page, *TEAMS, ("a0", "b0", 1))
    whole = picture(page)
    page.hover("#icicle")
    page.keyboard.down("Control")
    page.mouse.wheel(0, -100)
    until(lambda: picture(page) != whole)
    page.keyboard.up("Control")
    zoomed = picture(page)
    page.mouse.down()
    page.mouse.move(200, 200, steps=3)
    page.mouse.up()
    assert picture(page) not in (whole, zoomed)
    page.click("#zoom-all")
    assert picture(page) == whole


def test_ids_stay_text_and_fit_a_phone(api, page):
    page.set_viewport_size({"width": 320, "height": 640})
    overflow = "document.documentElement.scrollWidth - innerWidth"
    assert page.evaluate(overflow) <= 0
    send(api, page, (MARKUP, "w" * 1000, 2), (MARKUP, "__proto__", 2), ("w" * 1000, "__proto__", 2))
    page.fill("#query", "ONERROR")
    page.get_by_role("button", name=MARKUP).click()
    expect(page.locator("#found")).to_contain_text(MARKUP)
    for section in "#clusters", "#selection", "#groups":
        expect(page.locator(section)).to_contain_text(MARKUP)
    expect(page.locator("#news")).to_contain_text(MARKUP[:20])
    assert page.locator("img").count() == 0
    assert page.evaluate(overflow) <= 0


def test_an_onion_thousands_deep_has_bounded_lists(api, page):
    send(api, page, *((i, i + 1, i + 1) for i in range(3000)))
    expect(page.locator("#slider")).to_have_attribute("max", "3000")
    expect(page.locator("#clusters li .more")).to_have_text("2,989 more")
    page.click("#clusters li .more")
    expect(page.locator("#clusters bdi")).to_have_count(48)


def test_the_token_is_asked_for_and_kept(browser, tmp_path):
    with (
        hosted(tmp_path, token="sesame") as api,
        visit(browser, api.base_url, expected=["401"]) as page,
    ):
        assert "default-src 'none'" in api.get("/").headers["Content-Security-Policy"]
        assert api.get("/page/absent.js").status_code == 401
        page.fill("#token", "wrong")
        page.keyboard.press("Enter")
        expect(page.locator("#token-refused")).to_be_visible()
        page.fill("#token", "sesame")
        page.keyboard.press("Enter")
        expect(page.locator("#empty")).to_be_visible()
        api.headers["Authorization"] = "Bearer sesame"
        send(api, page, *PAPER)
        page.reload()
        expect(page.locator("#nodes")).to_have_text("3 nodes")


def test_a_version_that_is_gone_loads_the_hierarchy_again(browser, api):
    with visit(browser, api.base_url, expected=["410"]) as page:
        until(lambda: api.metric("infoflow_readers") == 1)

        def gone(route):
            api.update(*PAPER)
            route.fulfill(status=410, json={"error": "too old"})

        page.route("**/v1/changes*", gone, times=1)
        page.reload()
        expect(page.locator("#nodes")).to_have_text("3 nodes")


def test_the_page_survives_a_restart_and_other_state(browser, tmp_path):
    def post(server, u, v):
        body = {"updates": [{"u": u, "v": v}]}
        httpx.post(f"{server.url}/v1/updates", json=body, trust_env=False).raise_for_status()

    with hosted(tmp_path / "other") as other:
        other.update(("x", "y"))
        other.update(("y", "z"))
    with (
        Server(tmp_path / "first") as server,
        visit(browser, server.url, expected=["net::ERR_"]) as page,
    ):
        members = page.locator("#clusters bdi")
        post(server, "a", "b")
        expect(members).to_have_text(["a", "b"])
        server.kill()
        expect(page.locator("#connection")).to_have_text("reconnecting")
        server.restart()
        post(server, "b", "c")
        expect(members).to_have_text(["a", "b", "c"])
        server.kill()
        with Server(tmp_path / "other", port=server.port):  # at the same version
            expect(members).to_have_text(["x", "y", "z"])
