"""What comes in beside updates: `/v1/nodes` and `/v1/files`."""

import asyncio
from functools import partial
from typing import Annotated, Any

from fastapi import Depends, FastAPI, Query, Request, Response
from pydantic import BaseModel, Field

from infoflow.service.http.request_shapes import file_body, nodes_body
from infoflow.service.http.routes.updates import notices_of
from infoflow.service.http.shapes import Versioned
from infoflow.service.ingest.intake import Intake
from infoflow.service.ingest.limits import Limits
from infoflow.service.ingest.profiles import decode_profiles, store_profiles
from infoflow.service.ingest.uploads import blaming, read_upload
from infoflow.service.ingest.wire import answer, is_msgpack
from infoflow.service.ingest.writer import Writer
from infoflow.stream.directory.profiles import Value
from infoflow.stream.readers.common.options import ReadOptions


class Profile(BaseModel):
    id: str
    label: str | None
    attributes: dict[str, Value]


class Profiles(Versioned):
    revision: int
    nodes: list[Profile] = Field(description="Those that have a label or an attribute.")


class Named(Versioned):
    revision: int
    changed: int


class Fed(Versioned):
    rows: int
    notices: list[str]


async def _reading(
    input_format: str | None = None,
    columns: str | None = None,
    header: bool | None = None,
    delimiter: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    day_first: bool | None = None,
    time_unit: str | None = None,
    comments: bool | None = None,
    bipartite: bool | None = None,
    skip_bad_rows: bool = False,
) -> ReadOptions:
    return ReadOptions(**locals())


def add_inputs(app: FastAPI, writer: Writer, intake: Intake, limits: Limits) -> None:
    directory = writer.directory

    def respond(request: Request, **content: Any) -> Response:
        return answer(request.headers, {"version": writer.replica.status().version, **content})

    @app.get("/v1/nodes", response_model=Profiles)
    async def nodes(request: Request, id: Annotated[list[str], Query()]) -> Response:
        """The labels and attributes of some nodes."""
        revision = directory.revision
        found = [{"id": each, **known} for each in id if (known := directory.get(each))]
        return respond(request, revision=revision, nodes=found)

    @app.post("/v1/nodes", response_model=Named, openapi_extra=nodes_body(limits))
    async def name_nodes(request: Request) -> Response:
        """Replace labels and attributes, whole or not at all. A node with neither loses its own."""
        packed = is_msgpack(request.headers.get("content-type", ""))
        decode = partial(decode_profiles, packed=packed, most=limits.updates)
        async with intake.decoded(request, decode) as profiles:
            changed = await asyncio.wrap_future(writer.call(partial(store_profiles, profiles)))
        return respond(request, revision=directory.revision, changed=changed)

    @app.post("/v1/files", response_model=Fed, openapi_extra=file_body())
    async def files(
        request: Request, options: Annotated[ReadOptions, Depends(_reading)], name: str = "upload"
    ) -> Response:
        """Add the rows of a file as one batch, whole or not at all."""
        read = partial(read_upload, name, options, writer.settings, limits)
        async with intake.decoded(request, read, may_expand=True) as (batch, places, notices):
            if not len(batch.rows):
                return respond(request, rows=0, notices=notices)
            with blaming(places):
                receipt = await asyncio.wrap_future(writer.submit(batch))
        notices += notices_of(receipt, writer.settings)
        return respond(request, version=receipt.version, rows=len(batch.rows), notices=notices)
