"""Records the released commit: its surface, and folders that it wrote with the answers it gave.

What is recorded is a promise, so never record it again to make a test pass. To record more, run
this from the repository's root, with a checkout of the released commit first on the path:

    PYTHONPATH=CHECKOUT:. python -P -m tests.released.record
"""

import json
import random
import shutil
import subprocess
import tempfile
from pathlib import Path

import infoflow
from tests.released import asking, surface
from tests.service.server import Server

COMMIT = "c43c3be"
HERE = Path(__file__).parent
LAUNCHER = ("-P", "-m", "infoflow")
# Each folder's options, and how its server ends. A kill leaves a log after the checkpoint.
FOLDERS = {
    "stopped": (["--resolution", "1/1000"], Server.stop),
    "killed": ([], Server.kill),
    "windowed": (["--window", "6", "--clock", "event"], Server.kill),
    "wall-clock": (["--window", "36500d"], Server.kill),
}
NODES = [*range(1, 12), "007", "é ü", "a/b"]


def requests(name):
    """Return what fills a folder, and what is sent to it after a restart."""
    rng = random.Random(name)

    def update(time):
        u, v = rng.sample(rng.choice([NODES[:5], NODES[5:10], NODES[9:], NODES]), 2)
        made = {"u": u, "v": v, "w": rng.choice([1, 2, 3, 0.25, "7/2"])}
        if name == "windowed":
            return made | {"t": time - rng.choice([0, 0, 0.5, 2, 9])}
        if name == "wall-clock":
            return made
        return made | {"op": rng.choice(["add"] * 8 + ["set", "remove"])}

    def body(sequence, producer="mail", more=()):
        updates = [update(100 + sequence) for _ in range(7)]
        updates += [{"u": 1, "v": 2, "t": 100 + sequence if name == "windowed" else None}, *more]
        return {"producer": producer, "sequence": sequence, "updates": updates}

    refused = body(9, more=[{"u": "x", "v": "y", "w": -1}])
    leaving = [] if "--window" in FOLDERS[name][0] else [{"u": 11, "op": "remove_node"}]
    filling = [body(1, "chat"), *map(body, range(1, 9)), refused, body(9, more=leaving), body(10)]
    return filling, [body(1, "chat"), body(10), body(12), body(11), body(12), body(13)]


def record_folder(name, scratch):
    options, end = FOLDERS[name]
    filling, later = requests(name)
    with Server(scratch / name, *options, "--checkpoint-every", "7", launcher=LAUNCHER) as server:
        with asking.client(server) as api:
            for body in filling:
                asking.post(api, body)
            before = asking.state(api)
        end(server)
        shutil.copytree(scratch / name, HERE / "folders" / name)
        server.restart()
        with asking.client(server) as api:
            assert asking.state(api) == before
            exchanges = [[body, asking.post(api, body)] for body in later]
            after = asking.state(api)
    answers = {"options": options, "before": before, "exchanges": exchanges, "after": after}
    (HERE / "folders" / f"{name}.json").write_text(json.dumps(answers) + "\n")


def record_surface(scratch):
    with Server(scratch / "empty", launcher=LAUNCHER) as server, asking.client(server) as api:
        parts = {
            "python": surface.python(),
            "commands": surface.commands(),
            "routes": surface.routes(api),
        }
        for part, lines in parts.items():
            (HERE / f"{part}.txt").write_text("\n".join(sorted(set(lines))) + "\n", "utf-8")


if __name__ == "__main__":
    checkout = Path(infoflow.__file__).parent
    head = subprocess.check_output(["git", "rev-parse", "HEAD"], cwd=checkout, text=True)
    assert head.startswith(COMMIT), f"{checkout} is not the released commit"
    with tempfile.TemporaryDirectory() as temporary:
        record_surface(Path(temporary))
        for missing in [name for name in FOLDERS if not (HERE / "folders" / name).exists()]:
            record_folder(missing, Path(temporary))
