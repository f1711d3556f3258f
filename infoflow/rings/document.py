"""Rings as JSON, and as text that fits a screen."""

from fractions import Fraction
from typing import Any

from infoflow.results.numerals import approximate, brief
from infoflow.results.summary import counted, some, table
from infoflow.rings.ring import Ring

_EXACT = {"strength": "exact", "inside": "exact_inside", "outside": "exact_outside"}


def describe_rings(rings: list[Ring]) -> dict[str, Any]:
    return {"rings": list(map(_describe, rings))}


def _describe(ring: Ring) -> dict[str, Any]:
    entry: dict[str, Any] = {} if ring.id is None else {"id": ring.id}
    entry |= {"members": sorted(ring.members, key=str), "size": ring.size, "score": ring.score}
    for name, exact in _EXACT.items():
        entry |= {name: approximate(getattr(ring, name)), exact: str(getattr(ring, name))}
    return entry | {"ties": ring.ties, "expected": ring.expected}


def read_rings(document: dict[str, Any]) -> list[Ring]:
    """Invert `describe_rings`."""
    return [
        Ring(
            frozenset(entry["members"]),
            entry["score"],
            strength=Fraction(entry["exact"]),
            inside=Fraction(entry["exact_inside"]),
            outside=Fraction(entry["exact_outside"]),
            ties=entry["ties"],
            expected=entry["expected"],
            id=entry.get("id"),
        )
        for entry in document["rings"]
    ]


def summarize_rings(document: dict[str, Any]) -> str:
    rows = [
        [
            f"{entry['score']:.2f}",
            str(entry["size"]),
            *(brief(Fraction(entry[exact])) for exact in _EXACT.values()),
            some(entry["members"]),
        ]
        for entry in document["rings"]
    ]
    lines = [counted(len(rows), "ring") + ", most suspicious first" * (len(rows) > 1)]
    lines += table(["score", "size", *_EXACT, "members"], rows, ragged=True) if rows else []
    return "\n".join(lines) + "\n"
