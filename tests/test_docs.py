"""What the documentation promises: its examples and its links."""

import doctest
import re
import shlex
from pathlib import Path

import pytest

import infoflow.api

ROOT = Path(__file__).parent.parent
PAGES = [*sorted(ROOT.glob("*.md")), *sorted(ROOT.glob("docs/*.md"))]
TUTORIAL = ROOT / "docs" / "tutorial.md"  # it needs a server, and has a test of its own
SESSION = re.compile(r"```console\n\$ printf '(.*)' \| infoflow (.*)\n([^`]*)```")


@pytest.mark.parametrize(
    "page",
    [p for p in PAGES if ">>>" in p.read_text("utf-8") and p != TUTORIAL],
    ids=lambda page: page.name,
)
def test_the_examples_of_a_page_run(page):
    text = re.sub(r"(?m)^```.*$", "", page.read_text("utf-8"))
    examples = doctest.DocTestParser().get_doctest(text, {}, page.name, str(page), 0)
    failed, attempted = doctest.DocTestRunner().run(examples)
    assert attempted
    assert not failed


@pytest.mark.parametrize("module", [infoflow.api.engine, infoflow.api.hierarchy])
def test_the_examples_of_the_api_run(module):
    failed, attempted = doctest.testmod(module)
    assert attempted
    assert not failed


@pytest.mark.parametrize(
    ("rows", "arguments", "shown"),
    [example for page in PAGES for example in SESSION.findall(page.read_text("utf-8"))],
    ids=lambda text: text[:40],
)
def test_a_command_prints_what_its_page_shows(run, rows, arguments, shown):
    outcome = run(*shlex.split(arguments), stdin=rows.replace("\\n", "\n"))
    assert outcome.code == 0
    assert "".join(outcome.out.split()) == "".join(shown.split())  # pages wrap long lines


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!\w+:)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            titles = re.findall(r"(?m)^#+ (.*)", target.read_text("utf-8").lower())
            assert anchor in [re.sub(r"[^\w -]", "", title).replace(" ", "-") for title in titles]
