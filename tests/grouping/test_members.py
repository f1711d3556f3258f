"""Groups and rings as containers."""

from itertools import combinations

import pytest

import infoflow
from infoflow.rings.document import describe_rings, read_rings

ROWS = [(str(u), str(v)) for u, v in [*combinations(range(8), 2), *enumerate(range(1, 200))]]


@pytest.mark.parametrize("query", ["groups", "rings"])
def test_a_number_finds_its_text_unless_it_is_another_node(query):
    for rows, expected in (ROWS, True), ([*ROWS, (3, "elsewhere")], False):
        found = next(each for each in getattr(infoflow.cluster(rows), query)() if "3" in each)
        assert (3 in found) == expected
        assert 150 not in found
        assert len(found) == found.size == len(list(found))


def test_a_number_finds_its_text_in_a_ring_from_a_server():
    ring = read_rings(describe_rings(infoflow.cluster(ROWS).rings()))[0]
    assert 3 in ring
    assert 150 not in ring
