"""Groups and rings, as a few bars."""

from collections.abc import Hashable, Mapping
from fractions import Fraction
from heapq import nsmallest

from infoflow.results.notebook.markup import ROW, box, colour, figure, text
from infoflow.results.numerals import brief
from infoflow.results.summary import counted, printable, some

_GROUPS = 15
_MEMBERS, _LONGEST_ID = 40, 30
_LEFT, _LENGTH = 90, 220


def groups_html(groups: Mapping[int, frozenset[Hashable]], ungrouped: int) -> str:
    """Take the members by id, largest first."""
    shown = list(groups.items())[:_GROUPS]
    shapes = []
    for row, (id, members) in enumerate(shown):
        words = f"{len(members):,}: {some(members)}"
        shapes += _bar(row, f"group {id}", len(members) / len(shown[0][1]), words)
    grouped = counted(sum(map(len, groups.values())), "node")
    title = f"{counted(len(groups), 'group')} of {grouped}, and {ungrouped:,} in none"
    more = len(groups) - len(shown)
    note = f"and {more:,} more; to_frame() lists all" if more else ""
    return figure(title, shapes, ROW * len(shown), note)


def ring_html(
    members: frozenset[Hashable], score: float, inside: Fraction, outside: Fraction
) -> str:
    most = max(inside, outside) or 1
    shapes = [
        *_bar(0, "inside", float(inside / most), f"{brief(inside)} among the members"),
        *_bar(1, "outside", float(outside / most), f"{brief(outside)} to all other nodes"),
    ]
    names = [
        printable(name if len(name) <= _LONGEST_ID else f"{name[: _LONGEST_ID - 3]}...")
        for name in nsmallest(_MEMBERS, map(str, members))
    ]
    more = f", and {len(members) - len(names):,} more" * (len(members) > len(names))
    title = f"A ring of {len(members):,}, with a score of {score:.3g}"
    return figure(title, shapes, 2 * ROW, ", ".join(names) + more)


def _bar(row: int, name: str, share: float, words: str) -> list[str]:
    middle = (row + 0.5) * ROW
    return [
        text(_LEFT - 8, middle, name, "end"),
        box(_LEFT, row * ROW + 3, share * _LENGTH, ROW - 6, colour(0), name),
        text(_LEFT + share * _LENGTH + 8, middle, words),
    ]
