"""`infoflow demo`."""

import sys
import time
from collections.abc import Hashable, Iterable
from itertools import groupby

from infoflow.cli.story import THRESHOLD, WINDOW, story

_LOOK_EVERY = 15
_PAUSE = 0.015


def demo() -> None:
    """Watch teams form, merge and split in a generated stream of messages."""
    from infoflow.api import Engine

    engine = Engine(window=WINDOW)
    print(f"Messages count for {WINDOW} s. Shown: the clusters above threshold {THRESHOLD}.")
    shown = None
    for second in story():
        if second.news:
            print(f"\n{second.news}")
        engine.apply([(u, v, 1, second.time) for u, v in second.messages])
        if second.time % _LOOK_EVERY == _LOOK_EVERY - 1:
            groups = "  ".join(sorted(_name(c.members) for c in engine.clusters(THRESHOLD)))
            if groups != shown:
                print(f"  {second.time + 1:4} s  {groups or 'no cluster'}", flush=True)
                shown = groups
        if sys.stdout.isatty():
            time.sleep(_PAUSE)
    print("\nNext, try your own data: infoflow replay FILE --window 7d")


def _name(members: Iterable[Hashable]) -> str:
    """Write dev1, dev2 and ops1 as [dev12 ops1]."""
    teams = groupby(sorted(map(str, members)), key=lambda person: person[:-1])
    return f"[{' '.join(team + ''.join(p[-1] for p in people) for team, people in teams)}]"
