import pytest

from infoflow.past import recorder


@pytest.fixture(autouse=True)
def small_blocks(monkeypatch):
    """Let short streams fill many blocks and whole trees."""
    monkeypatch.setattr(recorder, "_BLOCK_WEIGHT", 40)
    monkeypatch.setattr(recorder, "_TREE_WEIGHT", 2)
