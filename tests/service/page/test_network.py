"""The network and the icicle, in a real browser."""

import random
from fractions import Fraction
from itertools import combinations, pairwise
from math import dist

import pytest
from playwright.sync_api import expect

import infoflow
from tests.service.hosted import until
from tests.service.page.browser import click, downloaded, marks, send, teams, texts, visit
from tests.support import PAPER_EXAMPLE, shared

UNTRACKED = pytest.mark.parametrize("options", [{}])


def by(key, drawn):
    values = {mark[key] for mark in drawn.values()}
    return {frozenset(id for id in drawn if drawn[id][key] == value) for value in values}


def picture(page, canvas):
    script = "canvas => new Promise(requestAnimationFrame).then(() => canvas.toDataURL())"
    return page.locator(canvas).evaluate(script)


@UNTRACKED
def test_a_school_shows_its_classes(api, page):
    path = shared("data/sp-primaryschool.txt.gz")
    page.set_input_files("#file", path)
    drawn = marks(page)
    assert by("colour", drawn) == {group.members for group in infoflow.cluster(path).groups()}
    assert len(by("colour", drawn)) == 10
    spots = [((mark["x"], mark["y"]), mark["colour"]) for mark in drawn.values()]
    nearest = [min((dist(a, b), other) for b, other in spots if b != a)[1] for a, _ in spots]
    assert sum(near == own for near, (_, own) in zip(nearest, spots, strict=True)) > 0.95 * 242


@pytest.mark.parametrize("options", [{}, {"track": True}])
def test_places_and_colours_stay_as_updates_arrive(api, page):
    send(api, page, *teams("a", "b", "c", size=6), ("a0", "b0"), ("b0", "c0"))
    before = marks(page)
    assert len(by("colour", before)) == 3
    send(api, page, ("a1", "b1"), *((f"c{i}", "c6", 4) for i in range(6)))
    after = marks(page)
    assert {id: after[id]["colour"] for id in before} == {id: before[id]["colour"] for id in before}
    assert after["c6"]["colour"] == after["c0"]["colour"]
    # The camera may step back for the new node, which scales all distances alike.
    spots = [{id: (drawn[id]["x"], drawn[id]["y"]) for id in before} for drawn in (before, after)]
    ratios = [
        dist(spots[0][u], spots[0][v]) / dist(spots[1][u], spots[1][v])
        for u, v in combinations(before, 2)
    ]
    assert max(ratios) == pytest.approx(min(ratios))


def test_the_slider_shows_a_cold_solve_after_random_changes(api, page):
    rng, weights = random.Random(1), {}
    for _ in range(2):
        pairs = rng.sample(list(combinations("abcdefghijkl", 2)), 20)
        batch = {pair: rng.choice([0, 0, 0, 1, 2, 7, 20]) for pair in pairs}
        weights |= batch
        send(api, page, *({"op": "set", "u": u, "v": v, "w": w} for (u, v), w in batch.items()))
    cold = infoflow.cluster([(u, v, w) for (u, v), w in weights.items()])
    stops = sorted({0, *cold.critical_values})
    expect(page.locator("#slider")).to_have_attribute("max", str(len(stops) - 1))
    page.select_option("#colour", "cluster")
    for i, threshold in list(enumerate(stops))[1:]:
        page.fill("#slider", str(i))
        assert Fraction(page.input_value("#threshold")) == threshold
        held = {id: mark for id, mark in marks(page).items() if not mark["faded"]}
        assert by("colour", held) == {c.members for c in cold.clusters(threshold)}


def test_thresholds_come_from_the_address_and_are_compared_beyond_floats(browser, api):
    api.update(("a", "b", "900000000000.000001"), ("c", "d", "900000000000.000002"))
    with visit(browser, api.base_url, "/?threshold=900000000000.000001") as page:
        expect(texts(page, "#clusters")).to_have_text(["c, d"])
        page.fill("#threshold", "900000000000")
        expect(texts(page, "#clusters")).to_have_count(2)
        page.fill("#threshold", "1/0")
        expect(page.locator("#threshold")).to_have_attribute("aria-invalid", "true")


@pytest.mark.parametrize("options", [{"half_life": 10, "clock": "event"}])
def test_strengths_fade_under_decay(api, page):
    send(api, page, ("a", "b", 8, 0))
    click(page, "a")
    expect(page.locator("#about")).to_contain_text("strength 8.")
    send(api, page, ("c", "d", 1, 20))
    expect(page.locator("#about")).to_contain_text("strength 2.")


def test_two_nodes_are_explained_and_the_icicle_shares_the_selection(api, page):
    send(api, page, *PAPER_EXAMPLE)
    click(page, "1")
    with page.expect_response("**/v1/explain*"):
        click(page, "2", "Shift")
    expect(page.locator("#about")).to_contain_text("3 nodes and strength 2")
    expect(page.locator("#about")).to_contain_text("2 parts, with a weight of 2 between")
    expect(texts(page, "#ties")).to_have_text(["1 – 2", "2 – 3"])
    page.click("#show-icicle")
    height = page.locator("#icicle").bounding_box()["height"]
    page.click("#icicle", position={"x": 100, "y": height * 0.6})
    expect(page.locator("#about")).to_have_text("2 nodes, strength 5.")
    page.click("#show-network")
    assert by("dim", marks(page)) == {frozenset("13"), frozenset("2")}


def test_the_keyboard_reaches_both_pictures(api, page):
    send(api, page, *PAPER_EXAMPLE)
    marks(page)
    page.press("#network", "ArrowRight")
    page.keyboard.press("Enter")
    expect(page.locator("#title")).to_have_text("1")
    page.press("#actions button >> nth=-1", "Enter")
    for key in "/", "3", "Enter":
        page.keyboard.press(key)
    expect(page.locator("#title")).to_have_text("Why 1 and 3 are together")
    page.press("#network", "Escape")
    expect(page.locator("#details")).to_be_hidden()
    page.press("#show-icicle", "Enter")
    for about in "3 nodes, strength 2.", "2 nodes, strength 5.":
        page.press("#icicle", "ArrowDown")
        expect(page.locator("#about")).to_have_text(about)
    whole = picture(page, "#icicle")
    page.keyboard.press("Enter")
    assert picture(page, "#icicle") != whole
    page.keyboard.press("Escape")
    assert picture(page, "#icicle") == whole


def test_the_wheel_zooms_and_a_drag_moves_a_node(api, page):
    send(api, page, *teams("a", "b"), ("a0", "b0"))
    before = marks(page)
    page.hover("#network")
    page.mouse.wheel(0, -100)
    until(lambda: marks(page) != before)
    page.click("#zoom-all")
    assert marks(page) == before
    page.hover("#network", position={key: before["a0"][key] for key in "xy"})
    page.mouse.down()
    page.mouse.move(200, 200, steps=2)
    page.mouse.up()
    assert [id for id, mark in marks(page).items() if mark != before[id]] == ["a0"]


def test_an_icicle_label_lies_on_its_own_band(api, page):
    send(api, page, *((i, i + 1, i + 1) for i in range(100)), ("x", "y", 40))
    page.evaluate("""() => {
      const [pen, calls] = [CanvasRenderingContext2D.prototype, (window.calls = [])];
      const write = pen.fillText;
      pen.fillText = function (...given) { calls.push(given); write.apply(this, given); };
    }""")
    page.click("#show-icicle")
    page.click("#zoom-in")
    page.click("#zoom-in")
    page.evaluate("calls.length = 0")
    page.click("#zoom-in")
    picture(page, "#icicle")
    labels = [call for call in page.evaluate("calls") if call[0].endswith(" nodes")]
    assert len(labels) > 3
    for text, x, y in labels[-4:]:
        page.hover("#icicle", position={"x": x, "y": y})
        assert page.get_attribute("#icicle", "title").startswith(f"{text},")


@UNTRACKED
def test_a_large_graph_opens_as_a_map_of_its_groups(api, page):
    names = [f"t{i}-" for i in range(220)]
    ring = [(f"{a}0", f"{b}1") for a, b in pairwise(names)]
    send(api, page, *teams(*names, size=8), *ring)
    expect(page.locator("#caption")).to_contain_text("200 of 220, with 1,600 of 1,760 nodes")
    click(page, 7)
    expect(page.locator("#about")).to_have_text("Group 7: 8 nodes.")
    members = [row["id"] for row in downloaded(page, "#members .csv")]
    assert len({id.split("-")[0] for id in members}) == 1
    assert len(marks(page)) == 10
    page.go_back()
    expect(page.locator("#caption")).to_contain_text("Each disc is a group")
    page.fill("#query", "t219-5")
    page.keyboard.press("Enter")
    expect(page.locator("#title")).to_have_text("t219-5")
    page.click("#back")
    page.click("#show-icicle")
    page.press("#icicle", "ArrowDown")
    page.click("#actions button")
    expect(page.locator("#caption")).to_contain_text("400 best-connected of 1,760 nodes")
