"""What a notebook shows."""

from itertools import combinations
from xml.etree import ElementTree

import infoflow

HOSTILE = "<script>&\"'\0"


def parts(shown):
    elements = list(ElementTree.fromstring(shown._repr_html_()).iter())
    tags = [element.tag.rpartition("}")[2] for element in elements]
    assert set(tags) <= {"div", "b", "svg", "rect", "title", "text"}
    return tags, " ".join(element.text or "" for element in elements)


def test_every_display_is_static_and_keeps_text_as_text():
    engine = infoflow.Engine()
    assert "svg" not in parts(engine)[0]
    engine.apply([(i, i + 1, 1) for i in range(60)])
    engine.apply([(u, v, 5) for u, v in combinations([HOSTILE, "p", "q", "r", "s"], 2)])
    for shown in engine, engine.hierarchy(), engine.groups(), engine.rings()[0]:
        assert "<script>&\"'\\x00" in parts(shown)[1]
    assert "5 nodes, strength 12.5" in parts(engine)[1]
    assert "50 among the members" in parts(engine.rings()[0])[1]


def test_a_deep_or_wide_tree_is_drawn_with_few_boxes():
    deep = infoflow.cluster([(i, i + 1, i + 1) for i in range(1500)])
    wide = infoflow.cluster([(2 * i, 2 * i + 1, i + 1) for i in range(1500)])
    for shown in deep, wide, wide.groups():
        assert 0 < parts(shown)[0].count("rect") < 200
