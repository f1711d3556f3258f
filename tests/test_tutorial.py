"""docs/tutorial.md, from its first command after the installation to its last line of Python.

A command must print exactly what is shown, where `...` is a port. Notices go to standard error, and
the page shows only the one that matters.
"""

import doctest
import os
import re
import shlex
import signal
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import pytest

from infoflow import Client

PAGE = (Path(__file__).parent.parent / "docs" / "tutorial.md").read_text("utf-8")


def commands():
    for block in re.findall(r"```console\n([^`]*)```", PAGE):
        for example in re.split(r"(?m)^\$ ", block)[1:]:
            command, *shown = example.splitlines()
            words = shlex.split(command)
            yield [sys.executable, "-m", *words] if words[0] == "infoflow" else words, shown


def matches(shown, printed):
    return re.fullmatch(re.escape(shown).replace(r"\.\.\.", r"\d+"), printed.rstrip("\n"))


def test_the_tutorial_runs_as_printed(tmp_path, monkeypatch, interruptible):
    pytest.importorskip("pandas")
    monkeypatch.chdir(tmp_path)
    for name in set(os.environ) - {"INFOFLOW_CACHE_DIR"}:
        if name.startswith("INFOFLOW_"):
            monkeypatch.delenv(name)
    monkeypatch.setenv("INFOFLOW_PORT", "0")
    monkeypatch.setenv("BROWSER", "sh -c 'echo $0 > opened' %s")
    with ExitStack() as stack:
        for words, shown in commands():
            process = subprocess.Popen(
                words, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
            )
            stack.enter_context(process)
            stack.callback(process.terminate)
            if shown[0].startswith("infoflow: "):
                notice = next(line for line in process.stderr if matches(shown[0], line))
                if "serve" in words:
                    url = notice.split()[-1]
                    monkeypatch.setenv("INFOFLOW_URL", url)
                    continue
                shown = shown[1:]
            for line in shown:
                if line == "^C":
                    process.send_signal(signal.SIGINT)
                else:
                    assert matches(line, printed := process.stdout.readline()), (words, printed)
            assert process.stdout.read() == "", words
            assert process.wait() in ((0, 130) if "^C" in shown else (0,)), words
        assert matches("http://127.0.0.1:.../", Path("opened").read_text())

        monkeypatch.setattr(Client.__init__, "__defaults__", (url,))
        text = re.sub(r"(?m)^```.*$", "", PAGE)
        examples = doctest.DocTestParser().get_doctest(text, {}, "tutorial.md", None, 0)
        assert doctest.DocTestRunner().run(examples) == (0, PAGE.count(">>>"))
