"""The commands of docs/service.md, run as they are written against a real server."""

import json
import re
import shutil
import subprocess
from pathlib import Path

import httpx
import pytest

from tests.service.server import Server

PAGE = (Path(__file__).parents[3] / "docs" / "service.md").read_text("utf-8")
CURL_TIMED_OUT = 28


def needs(tool):
    return pytest.mark.skipif(not shutil.which(tool), reason=f"{tool} is not installed")


def examples():
    """Yield each command and its output. A command goes on over lines indented by four."""
    for block in re.findall(r"```console\n([^`]*)```", PAGE):
        for example in re.split(r"(?m)^\$ ", block)[1:]:
            yield re.split(r"\n(?!    )", example, maxsplit=1)


def meaning(output):
    """Return the output without regard to its spacing, or to the order of JSON keys."""
    text = re.sub(r"(?m)^:.*", "", output)  # comments of the feed
    before, brace, rest = text.partition("{")
    return (before.split(), json.loads(brace + rest)) if '":' in rest else text.split()


def shell(command, folder, **variables):
    tools = {
        str(Path(found).parent) for t in ("curl", "sqlite3", "cp") if (found := shutil.which(t))
    }
    env = {"PATH": ":".join(tools), "HOME": str(folder), **variables}
    return subprocess.run(
        command, shell=True, cwd=folder, env=env, capture_output=True, text=True, timeout=60
    )


@needs("curl")
def test_every_curl_example_prints_what_the_page_shows(tmp_path):
    found = list(examples())
    assert len(found) == PAGE.count("$ curl") > 0
    with Server(tmp_path / "data") as server:
        for command, shown in found:
            done = shell(command, tmp_path, URL=server.url)
            assert done.returncode == (CURL_TIMED_OUT if "--max-time" in command else 0), command
            assert meaning(done.stdout) == meaning(shown), command


def send(server, sequence):
    updates = [{"u": i, "v": (i * sequence + 1) % 11, "w": sequence} for i in range(sequence + 3)]
    body = {"updates": updates, "producer": "p", "sequence": sequence}
    return httpx.post(f"{server.url}/v1/updates", json=body, timeout=60, trust_env=False).json()


def hierarchy(server):
    return httpx.get(f"{server.url}/v1/hierarchy", timeout=60, trust_env=False).json()


@needs("sqlite3")
def test_a_backup_of_a_running_server_is_restored_as_the_page_says(tmp_path):
    section = PAGE.split("### Backup and restore")[1].split("###")[0]
    back_up, restore = re.findall(r"```sh\n([^`]*)```", section)
    with Server(tmp_path / "infoflow-data", "--checkpoint-every", "3") as server:
        for sequence in range(1, 6):  # a checkpoint, and two entries after it
            send(server, sequence)
        shell(back_up, tmp_path).check_returncode()
        at_backup = hierarchy(server)
        for sequence in (6, 7):
            send(server, sequence)
        at_end = hierarchy(server)
    assert (at_backup["version"], at_end["version"]) == (5, 7)
    shell(restore, tmp_path).check_returncode()
    with Server(tmp_path / "restored") as server:
        assert hierarchy(server) == at_backup
        assert send(server, 8)["expected"] == 6
        assert [send(server, sequence)["applied"] for sequence in (5, 6, 7)] == [False, True, True]
        assert hierarchy(server) == at_end
