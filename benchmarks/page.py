"""The page in Chromium: how soon it draws, how smooth it stays, and what it costs ingest."""

import random
import shutil
import subprocess
import sys
import time
from collections.abc import Iterator, Sequence
from itertools import takewhile
from typing import Any

import msgpack
from playwright.sync_api import Browser, Page, sync_playwright

import infoflow
from benchmarks.common import MissingDataError, Settings, duration, seconds, table
from benchmarks.serving import Server, send, serving
from infoflow.stream.readers.collect import collect
from infoflow.stream.readers.reader import read_rows

# The seconds of a turn. Two span several renewals of the picture, and at least one of the largest.
GRAPHS = {"sp-primaryschool": 5, "email-enron": 7, "com-dblp": 18}
_BATCH = 20
_COUNT_TASKS = """() => {
  window.longest = 0;
  const note = (list) => list.getEntries().forEach((x) => longest = Math.max(longest, x.duration));
  new PerformanceObserver(note).observe({ type: "longtask" });
}"""


def _draw(page: Page, url: str) -> None:
    page.goto(url)
    page.wait_for_selector("#network[aria-busy]", timeout=120_000)
    page.evaluate("() => new Promise(requestAnimationFrame)")


def _bodies(pairs: Sequence[tuple[Any, Any]]) -> Iterator[bytes]:
    """Add to some edges and take it back, so that every turn meets the same graph."""
    rng = random.Random(1)
    while True:
        batch = rng.sample(pairs, _BATCH)
        for w in 1, -1:
            yield msgpack.packb({"updates": [{"u": u, "v": v, "w": w} for u, v in batch]})


def _rate(server: Server, bodies: Iterator[bytes], span: float) -> float:
    with infoflow.Client(server.url) as client:
        before, end = client.version, time.monotonic() + span
        timely = (next(bodies) for _ in takewhile(lambda t: t < end, iter(time.monotonic, None)))
        spent = seconds(lambda: send(server, timely))
        return _BATCH * (client.version - before) / spent


def row(browser: Browser, settings: Settings, name: str) -> Sequence[str]:
    path = settings.path(name)
    graph = collect(read_rows(path))
    ends = ([str(graph.names[x]) for x in column.tolist()] for column in (graph.u, graph.v))
    bodies = _bodies(list(zip(*ends, strict=True)))
    with serving() as server, browser.new_page() as page:
        feed = [sys.executable, "-m", "infoflow", "feed", str(path), "--url", server.url]
        subprocess.run(feed, check=True, capture_output=True)
        before = _rate(server, bodies, GRAPHS[name])
        first = seconds(lambda: _draw(page, server.url))
        page.evaluate(_COUNT_TASKS)
        watched = _rate(server, bodies, 2 * GRAPHS[name])
        longest = page.evaluate("longest")
        page.goto("about:blank")
        rates = (before + _rate(server, bodies, GRAPHS[name])) / 2, watched
    stall = f"{longest:.0f} ms" if longest else "under 50 ms"
    loss = f"{1 - rates[1] / rates[0]:.0%}"
    return name, duration(first), stall, *(f"{rate:,.0f}" for rate in rates), loss


def run(settings: Settings) -> None:
    if not (path := shutil.which("chromium") or shutil.which("chromium-browser")):
        raise MissingDataError("chromium is not on PATH")
    with sync_playwright() as playwright, playwright.chromium.launch(executable_path=path) as b:
        header = "graph | first picture | longest pause | updates/s alone | with a page | loss"
        table("Page", header, (row(b, settings, name) for name in GRAPHS))
