import random

import pytest

from infoflow.stream.readers import numbering


@pytest.mark.parametrize("odd", ["", "a\0", "\ud800", 7])
@pytest.mark.parametrize("bits", [3, 20])
@pytest.mark.parametrize("stem", ["", "eight by", "x" * 15, "x" * 24])
def test_the_cache_agrees_with_a_dict(monkeypatch, bits, odd, stem):
    monkeypatch.setattr(numbering, "_SLOT_BITS", bits)
    rng, nodes, expected = random.Random(bits), numbering.Numbering(), {}
    for run in range(4):
        names = [stem + "".join(rng.choices("0aé", k=rng.randint(1, 9))) for _ in range(5000)]
        names += [odd] * (run == 2)
        numbers = [expected.setdefault(name, len(expected)) for name in names]
        assert nodes.number(names).tolist() == numbers
    assert nodes.names == list(expected)
