"""Two kinds of node, such as users and movies, whose ids may coincide."""

import logging
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

from infoflow.engine.base.errors import InputError, show
from infoflow.stream.events.columns import Column
from infoflow.stream.events.rows import Rows
from infoflow.stream.events.tables import Table
from infoflow.stream.events.updates import MAX_ID_BYTES, check_id
from infoflow.stream.readers.common.columns import Columns, named_ends, plain

log = logging.getLogger("infoflow")

_KINDS = re.compile(
    "user|customer|author|actor|student|member|person|patient|"
    "movie|film|item|product|paper|book|song|artist|course|group|tag|event|doctor"
)
_SAME_KIND = re.compile("friend|follow|contact|manager|parent|neighbo|other|partner")


def two_sided(runs: Iterable[Rows]) -> Iterator[Rows]:
    """Keep sources and targets apart, by the prefixes that KONECT's bipartite files get too."""
    for rows in runs:
        if len(rows.nodes):
            raise InputError(
                "--bipartite applies to rows of edges, but this input declares its nodes, "
                "and so tells them apart already"
            )
        sources, targets = _named("left", rows.sources), _named("right", rows.targets)
        for names in (sources, targets):
            if max(map(len, names), default=0) > MAX_ID_BYTES // 4:
                for at, name in enumerate(names):
                    try:
                        check_id(name)
                    except InputError as error:
                        raise rows.places.blame(at, error.cause) from None
        yield replace(rows, sources=sources, targets=targets)


def two_sided_table(table: Table) -> Table:
    """Do the same to updates by column. A missing id stays missing, for the engine to refuse."""
    ends = []
    for side, column in (("left", table.u), ("right", table.v)):
        codes, ids = column.coded()
        pairs = zip(ids, _named(side, ids), strict=True)
        ends.append(
            Column(codes, [old if old is None or old != old else new for old, new in pairs])
        )
    return replace(table, u=ends[0], v=ends[1])


def _named(side: str, ids: Iterable[object]) -> list[str]:
    return [f"{side}:{name}" for name in ids]


def notice_two_kinds(names: Sequence[str], columns: Columns) -> None:
    """Warn if the headings of the ends, such as userId and movieId, name different things."""
    ends = [names[at] for at in columns[:2] if at < len(names)]
    keys = list(map(plain, ends))
    first, second, *_ = *(re.sub(r"\d|id\d*\Z", "", key) for key in keys), "", ""
    if first in second or second in first or _SAME_KIND.search(f"{first} {second}"):
        return
    ids = all(key.endswith("id") for key in keys) and named_ends(ends) is None
    if ids or (_KINDS.fullmatch(first) and _KINDS.fullmatch(second)):
        log.warning(
            "%s and %s look like two kinds of node, but an id in both columns is one node; "
            "--bipartite keeps them apart, and --no-bipartite says that they are one kind",
            *map(show, ends),
        )
