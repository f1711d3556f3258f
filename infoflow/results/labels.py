"""Node ids as text, in formats that cannot hold every character."""

import re
from collections import Counter

from infoflow.engine.base.errors import InputError, show
from infoflow.engine.model.snapshot import Snapshot


def labels(tree: Snapshot) -> list[str]:
    """Return the ids as text, refusing two that a file could not tell apart, such as 1 and "1"."""
    texts = [str(name) for name in tree.graph.names]
    if len(set(texts)) < len(texts):
        twice = Counter(texts).most_common(1)[0][0]
        raise InputError(f"two nodes would both be written as {show(twice)}; rename one")
    return texts


class Escape:
    r"""Writes what matches `forbidden` as \uXXXX.

    So it does with a backslash that would read as such an escape, which makes it reversible.
    """

    def __init__(self, forbidden: str) -> None:
        self._pattern = re.compile(rf"{forbidden}|[\ud800-\udfff]|\\(?=u[0-9a-f]{{4}})")

    def __call__(self, text: str) -> str:
        return self._pattern.sub(lambda found: f"\\u{ord(found[0]):04x}", text)
