"""The page as one file, with its data inside."""

import json
import re
from base64 import b64encode
from collections.abc import Hashable, Iterable, Mapping, Sequence
from fractions import Fraction
from graphlib import TopologicalSorter
from hashlib import sha256
from itertools import islice
from pathlib import Path
from typing import Any

from infoflow.engine.model.snapshot import Snapshot
from infoflow.page import views
from infoflow.page.naming import Names
from infoflow.page.regrouping import Ids, thorough
from infoflow.page.scene import Scene, groups_by_node
from infoflow.page.story import RINGS, tell
from infoflow.results.labels import labels
from infoflow.results.selection import Selection
from infoflow.rings.request import MIN_SIZE, RingRequest
from infoflow.rings.ring import Ring

STATIC = Path(__file__).with_name("static")
_PARTS_BYTES = 6 << 20  # of the groups and rings that can be opened in a large graph
_IMPORT = re.compile(r'^import (\{[^}]*\}) from "\./(\w+)\.js";$', re.MULTILINE)
_EXPORT = re.compile(r"^export ((?:async )?(?:function|class|const) ([\w$]+))", re.MULTILINE)
_LINKED = re.compile(r'  <(?:link|script)[^>]* (?:href|src)="page/([^"]+)".*\n')


def is_report(path: str | Path) -> bool:
    return Path(path).suffix.lower() in (".html", ".htm")


def report_of(tree: Snapshot, selection: Selection | None, **given: Any) -> str:
    """Return a report that opens on a selection: its groups, or its threshold."""
    if selection and selection.affinity:
        given["groups"] = selection.members().values()
    return render_report(tree, threshold=selection.threshold if selection else None, **given)


def render_report(
    tree: Snapshot,
    *,
    groups: Mapping[Hashable, int] | Iterable[Iterable[Hashable]] | None = None,
    rings: Sequence[Ring] | None = None,
    names: Names | None = None,
    threshold: Fraction | None = None,
    threads: int | None = None,
) -> str:
    """Return HTML that needs no server and makes no request. The tree should have its edges.

    `groups` are sets of nodes, or a positive id for each node. They and the `rings` are found if
    they are not given. `names` gives a node's `label` and `attributes`.
    """
    graph, names = tree.graph, {} if names is None else names
    labels(tree)  # refuses ids that read alike
    if groups is None:
        group = Ids().pass_on(graph, thorough(graph, threads))
    elif isinstance(groups, Mapping):
        group = groups_by_node(graph, groups)
    else:
        group = groups_by_node(graph, {x: id for id, xs in enumerate(groups, 1) for x in xs})
    if rings is None:
        rings = RingRequest(RINGS, MIN_SIZE).find(tree, threads) if len(graph.u) else []
    scene = Scene(tree, group, names)
    story = tell(scene, rings)
    listed = {told["key"]: ring for told, ring in zip(story["rings"], rings, strict=True)}
    data = {
        "overview": views.overview(scene),
        "parts": {} if views.is_small(scene) else _parts(scene, listed),
        "story": story,
        "threshold": None if threshold is None else str(threshold),
    }
    return _page(_json(data))


def _parts(scene: Scene, rings: Mapping[str, Ring]) -> dict[str, Any]:
    parts, room = {}, _PARTS_BYTES
    largest = set(islice(scene.spans, views.GROUPS))
    for key in [*rings, *(f"group:{id}" for id in islice(scene.spans, views.GROUPS))]:
        part = views.part(scene, views.find_members(scene, key, rings.get(key, ())))
        part["groups"] = [group for group in part["groups"] if group["id"] not in largest]
        if (room := room - len(_json(part))) < 0:
            break
        parts[key] = part
    return parts


def _json(data: object) -> str:
    """Without a `<`, no text can end the element that holds it."""
    return json.dumps(data, separators=(",", ":"), default=str).replace("<", "\\u003c")


def _page(data: str) -> str:
    template = _read("index.html")
    vendored = [name for name in _LINKED.findall(template) if name.startswith("vendor/")]
    licences = dict.fromkeys(_read(name.replace(".min.js", ".LICENSE")) for name in vendored)
    script = "\n".join([*(f"/*\n{x}*/" for x in licences), *map(_read, vendored), _bundle()])
    style = _read("style.css")
    policy = (
        f"default-src 'none'; script-src {_hash(script)}; style-src {_hash(style)}; img-src data:; "
        "base-uri 'none'; form-action 'none'; require-trusted-types-for 'script'"
    )
    icon = b64encode(_read("icon.svg").encode()).decode()
    head, body = _LINKED.sub("", template).removesuffix("</body>\n</html>\n").split("</head>")
    return (
        f'{head}  <meta http-equiv="Content-Security-Policy" content="{policy}">\n'
        f'  <link rel="icon" href="data:image/svg+xml;base64,{icon}">\n'
        f"  <style>{style}</style>\n</head>{body}"
        f'<script type="application/json" id="embedded">{data}</script>\n'
        f"<script>{script}</script>\n</body>\n</html>\n"
    )


def _bundle() -> str:
    """Join the modules into one script, each in a scope of its own, after those it imports."""
    sources = {path.stem: _read(path.name) for path in sorted(STATIC.glob("*.js"))}
    needs = {name: [x for _, x in _IMPORT.findall(text)] for name, text in sources.items()}
    lines = [";const modules = {};"]
    for name in TopologicalSorter(needs).static_order():
        exported = ", ".join(found for _, found in _EXPORT.findall(sources[name]))
        body = _EXPORT.sub(r"\1", _IMPORT.sub(r"const \1 = modules.\2;", sources[name]))
        lines.append(f'modules.{name} = (() => {{"use strict";\n{body}return {{{exported}}};}})();')
    return "\n".join(lines)


def _read(name: str) -> str:
    return (STATIC / name).read_text("utf-8")


def _hash(text: str) -> str:
    return f"'sha256-{b64encode(sha256(text.encode()).digest()).decode()}'"
