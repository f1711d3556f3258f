"""How each kind of document starts. No reader, and so no optional library, is imported for this."""

import json
import re

from infoflow.stream.readers.common.head import Head

_HEAD = 4096
_GML_PAIR = r'[a-z]\w*\s+(?:"[^"]*"|[-+.\d]+)\s+'
_XML_ROOT = r"(?s:\s|<\?.*?\?>|<!--.*?-->)*+<(?:!DOCTYPE\s+|\w+:)?{}[\s>/]"
_ONLY_COMMENTS = r'(?:\s|[%#].*+)*+\Z|\s*<[?!]|\s*Creator\s+"'
_LISTS = re.compile(r'"(?:nodes|links|edges)"\s*:\s*\[')


def _named(head: Head, *suffixes: str) -> bool:
    """The name decides for a file whose opening comments fill the head."""
    return head.suffix in suffixes and bool(head.text.strip()) and head.starts(_ONLY_COMMENTS)


def parquet(head: Head) -> bool:
    return head.data.startswith(b"PAR1\x15") or (head.data[:4] == b"PAR1" and b"\0" in head.data)


def workbook(head: Head) -> bool:
    return head.data.startswith(b"PK\x03\x04")  # any other archive has been unpacked


def matrix_market(head: Head) -> bool:
    return head.starts(r"\s*%+ ?MatrixMarket[ \t]+(?:matrix|vector)\b")


def pajek(head: Head) -> bool:
    return (
        head.starts(
            r"(?:\s|[%#].*+|\*network\b.*+)*+\*vertices[ \t]+\d+(?:[ \t]+\d+)?[ \t]*(?:%.*)?$"
        )
        or head.starts(r"(?:\s|%.*+)*+\*network\b.*+\s*\Z")  # a live pipe may have sent no more
        or _named(head, "paj")
        # Edge lists have this suffix too, but not such comments.
        or (_named(head, "net") and len(head.data) >= _HEAD and head.starts(r"\s*%"))
    )


def gexf(head: Head) -> bool:
    return head.starts(_XML_ROOT.format("gexf")) or (
        _named(head, "gexf") and not head.starts(_XML_ROOT.format("graphml"))
    )


def graphml(head: Head) -> bool:
    """Take any other XML too, since the reader names what that is."""
    return head.starts(_XML_ROOT.format("graphml") + r"|\s*<\?xml\s") or _named(head, "graphml")


def gml(head: Head) -> bool:
    return (
        head.starts(rf"(?:\s|#.*+|{_GML_PAIR})*+graph\s*\[\s*(?:#|\]\s*\Z|[a-z]\w*[\s\[\"]|\Z)")
        # A live pipe may have sent no more.
        or head.starts(r'\s*(?-i:Creator)[ \t]+"[^"]*"\s*(?:graph\s*)?\Z|\s*graph\s*\Z')
        or _named(head, "gml")
    )


def node_link(head: Head) -> bool:
    """An object with lists of nodes and links, unless it is but the first of JSON Lines."""
    if not head.starts(r'\s*\{\s*(?:"|\Z)'):
        return False
    first, _, rest = head.long_text.lstrip().partition("\n")
    if first.strip() == "{":
        return True
    if not _LISTS.search(first) and not re.search(r'\A\{\s*"(?:directed|multigraph)"', first):
        return False
    try:
        keys = json.loads(first).keys()
    except (ValueError, RecursionError):
        return True
    return not rest.strip() and bool(keys & {"links", "edges", "elements"})


def dot(head: Head) -> bool:
    comments = r"(?:\s|//.*+|#.*+|(?s:/\*.*?\*/))*+"
    name = r'(?:\s+(?:\w+|"[^"]*"))?'
    return head.starts(rf"{comments}(?:strict\s+)?(?:di)?graph{name}\s*\{{(?!'|\}}\s*\S)")
