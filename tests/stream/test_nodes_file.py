"""Files of nodes."""

import gzip

import pytest

from infoflow import InputError
from infoflow.stream.readers.nodes import read_nodes


def read(tmp_path, data):
    (tmp_path / "nodes").write_bytes(data.encode() if isinstance(data, str) else data)
    return read_nodes(tmp_path / "nodes")


@pytest.mark.parametrize(
    "data",
    [
        'Id,Label\n1,"Lee, Zoë"\n2,Name\n',
        '1,"Lee, Zoë"\n2,Name\n',
        "1 Lee, Zoë\n2 Name\n",
        "# people\n1\tLee, Zoë\n2\tName\n".encode("utf-16"),
        "Staff;\r\n;\r\nName;ID\r\nLee, Zoë;1\r\nName;2\r\n".encode("cp1252"),
        "sep=;\n1;Lee, Zoë\n2;Name",
        ',id,name\n0,1,"Lee, Zoë"\n1,2,Name\n',
        gzip.compress(
            '// all\n{"id":1,"label":"Lee, Zoë"}\n{"id":"2","name":"Name"}'.encode(), mtime=0
        ),
        '[\n {\n "id": 1,\n "label": "Lee, Zoë"\n },\n {"id": 2, "label": "Name"}\n]',
    ],
)
def test_every_spelling_gives_the_same_labels(tmp_path, data):
    assert read(tmp_path, data) == {
        "1": {"label": "Lee, Zoë", "attributes": {}},
        "2": {"label": "Name", "attributes": {}},
    }


@pytest.mark.parametrize(
    "data",
    [
        'id,team,note\n007,=1+1,"a\nb"\n',
        '{"id": "007", "team": "=1+1", "attributes": {"note": "a\\nb"}}',
    ],
)
def test_other_columns_are_attributes_and_stay_text(tmp_path, data):
    attributes = {"team": "=1+1", "note": "a\nb"}
    assert read(tmp_path, data) == {"007": {"label": None, "attributes": attributes}}


@pytest.mark.parametrize(
    ("data", "error"),
    [
        ("id,label\n1,Lee, Zoë\n", "line 2: 3 fields"),
        ("1 a\n\n1 b\n", "line 3: node '1' was described differently"),
        ('id,label\n1,"a\n2,b\n', "line 2: malformed CSV"),
        ("source,target\na,b\n", "line 1: this is the header of edges"),
        ('{"id": 1}\n\n{"label": "a"}\n', "line 3: the node's id is missing"),
        ('{"id": 1}\n{"id": 2,}\n', "line 2: expected a JSON object"),
        ('{"id": 1, "a": NaN}', "line 1: attribute 'a'"),
    ],
)
def test_a_fault_names_its_line(tmp_path, data, error):
    with pytest.raises(InputError, match=error):
        read(tmp_path, data)
