"""The queries about one node, or one pair."""

from typing import Annotated, Any

from fastapi import FastAPI, Query, Request, Response

from infoflow.engine.base.errors import show
from infoflow.engine.live.replica import Link
from infoflow.engine.model.snapshot import Snapshot
from infoflow.past.kept import When
from infoflow.results.explanation import explain as explain_pair
from infoflow.results.numerals import approximate
from infoflow.service.http import shapes
from infoflow.service.http.routes.computing import Computer, of_graph
from infoflow.service.http.routes.history import PAST_THREADS, Past, tree_at
from infoflow.service.http.routes.threads import in_thread
from infoflow.service.ingest.limits import Refusal
from infoflow.service.ingest.writer import Writer
from infoflow.stream.events.updates import MAX_ID_BYTES, check_id

Id = Annotated[str, Query(description=f"A node id, of at most {MAX_ID_BYTES:,} bytes.")]


def add_lookups(app: FastAPI, writer: Writer) -> None:
    explainer = Computer(writer.replica, "explanations", of_graph(writer.replica, _explain))

    @app.get("/v1/node", response_model=shapes.Node)
    async def node(request: Request, id: Id, when: Past) -> Response:
        """The clusters that hold a node, innermost first."""

        def query() -> object:
            version, links = _past_chain(writer, when, id) if when else writer.replica.chain(id)
            if not links:
                raise Refusal(404, f"node {show(id)} is not in the graph")
            profile = writer.directory.get(id)
            label = {"label": profile["label"]} if profile and profile["label"] else {}
            clusters = list(map(_describe_link, links))
            return {"version": version, "id": id, **label, "clusters": clusters}

        check_id(id)
        return await in_thread(request, query, PAST_THREADS if when else None)

    @app.get("/v1/level", response_model=shapes.Level)
    async def level(request: Request, u: Id, v: Id, when: Past) -> Response:
        """The level and the weight of two nodes; 0 if either is unknown."""

        def query() -> object:
            if when:
                place, tree = tree_at(writer, when)
                version, level, weight = place.version, tree.level(u, v), None
            else:
                version, level, weight = writer.replica.pair(u, v)
            shown = None if weight is None else str(weight)
            return {"version": version, "u": u, "v": v, "level": str(level), "weight": shown}

        check_id(u)
        check_id(v)
        return await in_thread(request, query, PAST_THREADS if when else None)

    @app.get("/v1/explain", response_model=shapes.Explanation)
    async def explain(request: Request, u: Id, v: Id) -> Response:
        """Two nodes' smallest common cluster, its parts, and the weight between those."""
        check_id(u)
        check_id(v)
        return await explainer.respond(request, (u, v))


def _past_chain(writer: Writer, when: When, node: str) -> tuple[int, list[Link]]:
    place, tree = tree_at(writer, when)
    links, c = [], tree.home_of(node)
    while c >= 0:
        above = tree.ids[tree.parent[c]] if c else None
        links.append(Link(tree.ids[c], above, tree.strengths[c], tree.size[c]))
        c = tree.parent[c]
    return place.version, links


def _explain(tree: Snapshot, pair: tuple[str, str]) -> dict[str, Any]:
    return explain_pair(tree, *pair)


def _describe_link(link: Link) -> dict[str, Any]:
    return link._asdict() | {"strength": approximate(link.strength), "exact": str(link.strength)}
