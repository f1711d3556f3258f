"""`cluster --method`."""

import pytest

from tests.support import small_graph


@pytest.mark.parametrize("format", ["text", "json", "levels"])
@pytest.mark.parametrize("seed", range(4))
def test_both_methods_print_the_same(run, format, seed):
    rows = "".join(f"{u} {v} {w}\n" for u, v, w in small_graph(seed, most=12))
    paper = run("cluster", "-", "--format", format, "--method", "paper", stdin=rows)
    assert paper.code == 0
    assert paper.out == run("cluster", "-", "--format", format, stdin=rows).out
