"""`infoflow demo`."""

import sys
import time
from collections.abc import Hashable, Iterable
from contextlib import suppress
from itertools import groupby
from typing import TYPE_CHECKING

from infoflow.cli.commands.story import THRESHOLD, WINDOW, story

if TYPE_CHECKING:
    from infoflow.service.client.client import Client

_LOOK_EVERY = 15
_PAUSE = 0.08  # the story takes a minute: time enough to open the page


def demo() -> None:
    """Start a server, and watch teams form, merge and split on its live page."""
    from infoflow.cli.commands.scratch import scratch_server
    from infoflow.service.client.client import Client

    with (
        scratch_server("--window", str(WINDOW), "--clock", "event") as url,
        Client(url, token="", wait=5) as client,
    ):
        page = f"{url}/?threshold={THRESHOLD}"
        print(f"Watch it live at {page}", flush=True)
        print("Or ask the server yourself:")
        print(f"  curl '{url}/v1/clusters?threshold={THRESHOLD}'")
        _tell(client)
        print("\nNext, try your own data: infoflow serve, and then infoflow feed FILE", flush=True)
        if sys.stdout.isatty():
            with suppress(KeyboardInterrupt):
                print(f"The page stays at {page} until you press Ctrl-C.", flush=True)
                while True:
                    time.sleep(60)


def _tell(client: "Client") -> None:
    print(f"Messages count for {WINDOW} s. Shown: the clusters above threshold {THRESHOLD}.")
    shown = None
    for second in story():
        if second.news:
            print(f"\n{second.news}")
        client.apply([(u, v, 1, second.time) for u, v in second.messages])
        if second.time % _LOOK_EVERY == _LOOK_EVERY - 1:
            groups = "  ".join(sorted(_name(c.members) for c in client.clusters(THRESHOLD)))
            if groups != shown:
                print(f"  {second.time + 1:4} s  {groups or 'no cluster'}", flush=True)
                shown = groups
        if sys.stdout.isatty():
            time.sleep(_PAUSE)


def _name(members: Iterable[Hashable]) -> str:
    """Write dev1, dev2 and ops1 as [dev12 ops1]."""
    teams = groupby(sorted(map(str, members)), key=lambda person: person[:-1])
    return f"[{' '.join(team + ''.join(p[-1] for p in people) for team, people in teams)}]"
