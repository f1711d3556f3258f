"""The body of `POST /v1/nodes`, and how profiles get into the ledger."""

import msgspec

from infoflow.engine.base.errors import InputError
from infoflow.service.ingest.limits import Refusal
from infoflow.stream.directory.profiles import Profiles, Value, profile_of
from infoflow.stream.durable.ledger import Ledger
from infoflow.stream.events.updates import check_id

_MAX_MESSAGE = 200


class _Node(msgspec.Struct, forbid_unknown_fields=True, gc=False):
    id: str | int
    label: str | None = None
    attributes: dict[str, Value | None] | None = None

    def __post_init__(self) -> None:
        check_id(str(self.id))  # being Python, this also lets other threads take a turn


class _Body(msgspec.Struct, forbid_unknown_fields=True):
    nodes: list[_Node]


def decode_profiles(data: bytearray, packed: bool, most: int) -> Profiles:
    decode = msgspec.msgpack.decode if packed else msgspec.json.decode
    try:
        nodes = decode(data, type=_Body).nodes
    except (msgspec.DecodeError, UnicodeError, RecursionError) as error:
        raise InputError(f"the body is no list of nodes: {str(error)[:_MAX_MESSAGE]}") from None
    if len(nodes) > most:
        raise Refusal(413, f"the request is over the limit of {most:,} nodes (--max-updates)")
    profiles: Profiles = {}
    for index, node in enumerate(nodes):
        try:
            profiles[str(node.id)] = profile_of(node.label, node.attributes)
        except InputError as error:
            raise InputError(error.cause, index) from None
    return profiles


def store_profiles(profiles: Profiles, ledger: Ledger) -> int:
    """Log those that change something as one note, and return their number."""
    if news := ledger.directory.news(profiles):
        ledger.note(nodes=news)
    return len(news)
