"""Reports, opened from disk in a real browser."""

import pytest
from playwright.sync_api import expect

import infoflow
from tests.service.page.browser import MARKUP, teams, texts, visit

ROWS = [*teams("a", "b"), ("a0", "b0", 1)]


@pytest.mark.parametrize(
    "command", [["cluster"], ["cluster", "--groups"], ["replay", "--track", "--threshold", "3"]]
)
def test_a_command_writes_a_report(browser, run, tmp_path, command):
    out, rows = tmp_path / "report.html", "".join(f"{u} {v} {w}\n" for u, v, w in ROWS)
    assert run(*command, "-", "--out", out, stdin=rows).code == 0
    with visit(browser, out.as_uri()) as page:
        page.wait_for_selector("#network[aria-busy=false]")
        expect(texts(page, "#groups")).to_have_count(2)
        expect(texts(page, "#clusters")).to_have_count(2 * ("--threshold" in command))
        expect(page.locator("#add-file")).to_be_hidden()


def test_a_report_of_a_server_has_its_names_as_text(browser, run, api, tmp_path):
    api.update(*ROWS)
    api.post("/v1/nodes", json={"nodes": [{"id": "b1", "label": MARKUP}]})
    out = tmp_path / "report.html"
    assert "--node" in run("query", "--url", api.base_url, "--out", out, "--node", "a0").err
    assert run("query", "--url", api.base_url, "--out", out).code == 0
    with visit(browser, out.as_uri(), "#node=a1&node=b2") as page:
        expect(page.locator("#about")).to_contain_text("2 parts, with a weight of 1 between")
        expect(texts(page, "#ties")).to_have_count(1)
        page.fill("#query", "onerror")
        page.keyboard.press("Enter")
        expect(page.locator("#title")).to_have_text(MARKUP)
        assert page.locator("img").count() == 0


def test_a_large_report_opens_its_groups(browser, tmp_path):
    out = tmp_path / "large.html"
    infoflow.cluster(teams(*(f"t{i}-" for i in range(400)), size=5)).write(out)
    with visit(browser, out.as_uri()) as page:
        expect(page.locator("#caption")).to_contain_text("200 of 400")
        texts(page, "#groups").first.click()
        expect(texts(page, "#members")).to_have_count(5)
        page.goto(f"{out.as_uri()}#open=group:399")
        expect(page.locator("#caption")).to_contain_text("does not hold")


def test_other_files_need_a_format_and_any_hierarchy_has_a_report(tmp_path):
    with pytest.raises(infoflow.InputError, match="give a format"):
        infoflow.cluster(ROWS).write(tmp_path / "x.csv")
    assert list(tmp_path.iterdir()) == []
    sources = infoflow.cluster([]), infoflow.cluster_hypergraph([(1, 2, 3), (1, 2)])
    for hierarchy in sources:
        hierarchy.write(tmp_path / "x.html")
        assert f'"nodes":{len(hierarchy.nodes)},' in (tmp_path / "x.html").read_text("utf-8")
