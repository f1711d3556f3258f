"""The checker itself: it must refuse what is wrong."""

import numpy as np
import pytest

import infoflow
from infoflow.engine.live.graph import Image
from infoflow.engine.tree.image import EdgeImage, TreeImage
from tests.engine.checks import graph_of, stream
from tests.engine.invariants import check_image, check_state

pytestmark = pytest.mark.quick


def test_a_wrong_tree_with_a_valid_preflow_is_refused():
    """In the path 0-1-2 with weights 1 and 3, a preflow with the pivot 0 hides the dense {1, 2}."""

    def path(weights, shares):
        tree = TreeImage(*map(np.array, ([0, 1, 2], [1, 1, 1], [-1, 0], [0, 2], [1, 1], [0, 1])))
        edges = EdgeImage(*map(np.array, ([0, 1], [1, 2], weights, shares)))
        return Image([0, 1, 2], tree, edges, 1, 2, 3)

    check_image(path([2, 2], [0, 0]))
    with pytest.raises(AssertionError, match="no atom"):
        check_image(path([1, 3], [0, 1]))


FIELDS = {
    "items": "size digest children own p heavy vertex",
    "atoms": "weight",
    "vertices": "held count item",
    "edges": "weight pair",
    "ends": "share next previous vertex slot",
}


@pytest.mark.parametrize(("array", "field"), [(a, f) for a in FIELDS for f in FIELDS[a].split()])
def test_a_damaged_field_is_noticed(array, field):
    engine = infoflow.Engine()
    engine.apply(next(stream(3, 30, 0))[0])
    graph = graph_of(engine)
    check_state(graph)
    vertex = graph.state.ends["vertex"][0]
    owner = graph.state.items["parent"][graph.state.vertices["item"][vertex]]
    place = {"items": owner, "atoms": owner, "vertices": vertex}.get(array, 0)
    getattr(graph.state, array)[field][place] += 1
    with pytest.raises(AssertionError):
        check_state(graph)
