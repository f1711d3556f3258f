"""Data folders that the released commit wrote open whole, and go on as they would have there."""

import json
import shutil
from pathlib import Path

import pytest

from tests.released import asking
from tests.service.server import Server

FOLDERS = Path(__file__).parent / "folders"


def cut_to(released, answer):
    """Return an answer without the fields that were added since."""
    if isinstance(released, dict) and isinstance(answer, dict):
        return {name: cut_to(released[name], answer[name]) for name in released if name in answer}
    if isinstance(released, list) and isinstance(answer, list) and len(released) == len(answer):
        return list(map(cut_to, released, answer))
    return answer


@pytest.mark.parametrize("name", ["stopped", "killed", "windowed", "wall-clock"])
def test_a_released_folder_gives_the_released_answers(tmp_path, name):
    released = json.loads((FOLDERS / f"{name}.json").read_text())
    before, after = released["before"], released["after"]
    with Server(shutil.copytree(FOLDERS / name, tmp_path / name), *released["options"]) as server:
        with asking.client(server) as api:
            assert cut_to(before, asking.state(api)) == before
            for body, answer in released["exchanges"]:
                assert cut_to(answer, asking.post(api, body)) == answer
        server.restart()  # the log now holds entries of both formats
        with asking.client(server) as api:
            assert cut_to(after, asking.state(api)) == after
        assert server.log().count("from format 1 to") == 1
