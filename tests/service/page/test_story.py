"""Names, events, the past, the address and downloads, in a real browser."""

from itertools import product

from playwright.sync_api import expect

from tests.service.page.browser import MARKUP, downloaded, marks, send, teams, texts, visit


def name(api, *nodes):
    api.post("/v1/nodes", json={"nodes": nodes}).raise_for_status()


def test_a_merge_is_told_and_the_timeline_leads_back_before_it(browser, api, page):
    name(api, {"id": "b0", "label": "Bea"})
    api.update(*teams("a"), *teams("b", size=3))
    send(api, page, *((f"a{u}", f"b{v}", 4) for u, v in product(range(4), range(3))))
    merge = texts(page, "#events").filter(has_text="merged")
    expect(merge).to_have_text("group 2 (Bea, b1 and b2) merged into group 1, now of 7")
    merge.click()
    expect(texts(page, "#members")).to_have_text(["Bea", "b1", "b2"])
    expect(texts(page, "#ties")).to_have_count(3)
    assert "merged" in [row["kind"] for row in downloaded(page, "#events .csv")]
    page.click("#timeline")
    expect(page.locator("#past")).to_contain_text("no edges")
    expect(texts(page, "#groups")).to_have_count(2)
    expect(merge).to_have_count(0)
    page.click("#groups li button >> nth=1")
    page.fill("#threshold", "7/2")
    page.click("#show-icicle")
    page.wait_for_url("**view=hierarchy*")
    with visit(browser, api.base_url, "/#" + page.url.split("#")[1]) as other:
        expect(other.locator("#title")).to_have_text("Bea, b1 +1")
        expect(other.locator("#past")).to_be_visible()
        expect(other.locator("#icicle")).to_be_visible()
        expect(other.locator("#threshold")).to_have_value("7/2")
        other.click("#now")
        expect(texts(other, "#groups")).to_have_count(1)


def test_a_version_that_is_not_kept_gives_way_to_the_present(browser, api):
    api.update(*teams("a"))
    with visit(browser, api.base_url, "/#version=9", expected=["400"]) as page:
        expect(page.locator("#notices")).to_contain_text("cannot be shown")
        assert len(marks(page)) == 4


def test_a_ring_is_listed_and_search_finds_labels_attributes_and_groups(api, page):
    api.update(*((i, i + 1) for i in range(50)))
    send(api, page, *teams("r", size=5, weight=1), ("r0", 7))
    name(api, {"id": "r3", "label": "Rita", "attributes": {"city": "Oslo"}})
    texts(page, "#rings").click()
    expect(texts(page, "#members")).to_contain_text(["Rita"])
    assert {id for id, mark in marks(page).items() if not mark["dim"]} == {
        f"r{i}" for i in range(5)
    }
    page.fill("#query", "oslo")
    expect(texts(page, "#matches")).to_have_text(["Rita", "Rita, r0 +3"])
    texts(page, "#matches").first.click()
    expect(page.locator("#about")).to_contain_text("city: Oslo")
    page.select_option("#colour", label="city")
    expect(page.locator("#legend")).to_have_text("Oslo")
    page.fill("#query", "nobody")
    expect(page.locator("#no-match")).to_be_visible()


def test_text_stays_text_on_a_dark_phone_and_in_csv(api, page):
    page.set_viewport_size({"width": 320, "height": 640})
    page.emulate_media(color_scheme="dark")
    overflow = "document.documentElement.scrollWidth - innerWidth"
    assert page.evaluate(overflow) <= 0
    name(api, {"id": "=1+1", "label": '@a,"b"', "attributes": {"+x": "-y", "id": 3}})
    send(api, page, (MARKUP, "w" * 1000), (MARKUP, "__proto__"), ("__proto__", "=1+1"))
    page.fill("#query", "ONERROR")
    texts(page, "#matches").first.click()
    expect(page.locator("#title")).to_have_text(MARKUP)
    expect(page.locator("#events")).to_contain_text(MARKUP)
    assert page.locator("img").count() == 0
    assert page.evaluate(overflow) <= 0
    rows = {row["id"]: row for row in downloaded(page, "#nodes-csv")}
    assert set(rows) == {MARKUP, "w" * 1000, "__proto__", "'=1+1"}
    assert [rows["'=1+1"][key] for key in ("label", "'+x", "attribute id")] == [
        *('\'@a,"b"', "'-y", "3")
    ]
    expect(page.locator("html")).to_have_css("color-scheme", "dark")
    page.click("#theme")
    expect(page.locator("html")).to_have_css("color-scheme", "light")
