"""An empty server, files, the token, tabs and restarts, in a real browser."""

import httpx
from playwright.sync_api import expect

from tests.service.hosted import hosted
from tests.service.page.browser import send, teams, texts, visit
from tests.service.server import Server

DROP = """([name, text]) => {
  const dataTransfer = new DataTransfer();
  dataTransfer.items.add(new File([text], name));
  document.body.dispatchEvent(new DragEvent("drop", { dataTransfer, bubbles: true }));
}"""


def test_an_empty_server_says_what_to_do_and_takes_a_dropped_file(browser, api):
    with visit(browser, api.base_url, expected=["400"]) as page:
        empty, notices = page.locator("#empty"), page.locator("#notices")
        expect(empty).to_be_visible()
        expect(empty).to_contain_text(f"--url http://127.0.0.1:{api.base_url.port}")
        page.evaluate(DROP, ["bad.csv", "source,target,weight\na,b,1\nb,c,heavy\n"])
        expect(notices).to_contain_text("bad.csv was refused")
        expect(notices).to_contain_text("heavy")
        page.evaluate(DROP, ["ties.csv", "source,target\na,b\nb,c\n"])
        expect(notices).to_contain_text("Added 2 rows of ties.csv.read 2 rows")
        expect(page.locator("#network")).to_be_visible()
        expect(page.locator("#loads")).to_be_hidden()
        api.update({"op": "remove_node", "u": "b"})
        expect(empty).to_be_visible()


def test_a_seventh_tab_works_and_the_first_stays_current(api, page):
    api.update(*teams("a"))
    for _ in range(6):
        last = page.context.new_page()
        last.goto(page.url)
    expect(texts(last, "#groups")).to_have_count(1)
    send(api, page, *teams("b"))


def test_the_token_is_asked_for_and_kept(browser, tmp_path):
    with (
        hosted(tmp_path, token="sesame") as api,
        visit(browser, api.base_url, expected=["401"]) as page,
    ):
        assert "default-src 'none'" in api.get("/").headers["Content-Security-Policy"]
        assert api.get("/page/absent.js").status_code == api.get("/v1/network").status_code == 401
        page.fill("#token", "wrong")
        page.keyboard.press("Enter")
        expect(page.locator("#token-refused")).to_be_visible()
        page.fill("#token", "sesame")
        page.keyboard.press("Enter")
        expect(page.locator("#empty")).to_be_visible()
        api.headers["Authorization"] = "Bearer sesame"
        send(api, page, *teams("a"))
        page.reload()
        expect(page.locator("#nodes")).to_have_text("4 nodes")


def test_the_page_survives_a_restart_with_other_data_at_the_same_version(browser, tmp_path):
    with hosted(tmp_path / "other") as other:
        other.update(("x", "y"))
    with (
        Server(tmp_path / "first") as server,
        visit(browser, server.url, expected=["net::ERR_"]) as page,
    ):
        body = {"updates": [{"u": "a", "v": "b"}]}
        httpx.post(f"{server.url}/v1/updates", json=body, trust_env=False).raise_for_status()
        expect(texts(page, "#groups")).to_have_text(["a, b"])
        server.kill()
        expect(page.locator("#connection")).to_have_text("reconnecting")
        with Server(tmp_path / "other", port=server.port):
            expect(texts(page, "#groups")).to_have_text(["x, y"])
            expect(page.locator("#connection")).to_have_text("live")
