"""A file of nodes: each row has an id, and a label or attributes."""

import json
import logging
import os
import re
from collections import Counter
from collections.abc import Iterator
from itertools import chain, islice
from typing import Any, TypeAlias

from infoflow.engine.base.errors import InputError, show
from infoflow.stream.directory.profiles import MAX_ATTRIBUTES, Profiles, profile_of
from infoflow.stream.events.updates import check_id
from infoflow.stream.readers.common.columns import named_ends, plain
from infoflow.stream.readers.common.decoding import MAX_LINE, text_blocks
from infoflow.stream.readers.common.opening import open_input
from infoflow.stream.readers.common.options import BLANKS
from infoflow.stream.readers.common.tally import Tally
from infoflow.stream.readers.files.delimiter import NAMES
from infoflow.stream.readers.files.dialect import DECLARED, is_remark
from infoflow.stream.readers.files.fields import OpenQuoteError, filled, split, split_leniently
from infoflow.stream.readers.files.header import MAX_TITLES

log = logging.getLogger("infoflow")

Line: TypeAlias = tuple[int, str]
Row: TypeAlias = tuple[int, Any, Any, Any]  # its line, the id, the label and the attributes

_IDS = "id", "nodeid", "node", "vertex", "vertexid", "key", "userid", "user", "account"
_LABELS = "label", "name", "displayname", "fullname", "title"
_SAMPLE = 200
_MOST_LINES = 1000  # of one row
_NUMBER_FIRST = re.compile(r"\d+ +[^\s,;|]")
_QUOTED = re.compile(r'"[^"]*"')
_JSON_VALUE = re.compile(r"[^\s,\[\]]")
_HASHTAG = re.compile(r"#\w+[,;|\t]|#\w+ \S+\Z")


def read_nodes(path: str | os.PathLike[str], encoding: str | None = None) -> Profiles:
    """Read the whole file, and then log how it was read."""
    tally = Tally()
    with open_input(path, tally) as opened:
        lines = chain.from_iterable(b.lines() for b in text_blocks(opened.data, encoding, tally))
        try:
            profiles = _profiles(_rows(lines, tally), tally)
        except InputError as error:
            raise InputError(f"{show(opened.name)}, {error.cause}") from None
    log.info("%s: %s", show(opened.name), tally.notice("node"))
    return profiles


def _profiles(rows: Iterator[Row], tally: Tally) -> Profiles:
    profiles: Profiles = {}
    for number, id, label, attributes in rows:
        try:
            if isinstance(id, bool) or not isinstance(id, str | int) or id == "":
                raise InputError("the node's id is missing, or is neither text nor an integer")
            check_id(id := str(id).encode(errors="replace").decode())
            profile = profile_of(label, attributes)
            if profiles.setdefault(id, profile) != profile:
                raise InputError(f"node {show(id)} was described differently before")
        except InputError as error:
            raise InputError(f"line {number}: {error.cause}") from None
    tally.used = len(profiles)
    return profiles


def _is_comment(line: str) -> bool:
    text = line.strip()
    return (is_remark(text) or text.startswith("// ")) and not _HASHTAG.match(text)


def _is_content(line: str) -> bool:
    return bool(line.strip(',;|"\t ')) and not _is_comment(line)


def _rows(lines: Iterator[Line], tally: Tally) -> Iterator[Row]:
    head: list[Line] = []
    sample: list[Line] = []
    for line in lines:
        if head or _is_content(line[1]):
            head.append(line)
            sample += [line] * _is_content(line[1])
        if len(sample) == _SAMPLE:
            break
    if not sample:
        return iter(())
    if re.match(r'\s*(\{\s*("|\Z)|\[\s*(\{|\Z))', sample[0][1]):
        tally.describe("JSON")
        return _objects(chain(head, lines))
    declared = DECLARED.fullmatch(sample[0][1].strip(" "))
    sample = sample[bool(declared) :] or sample
    mark, start, names = _layout(sample, declared[1] if declared else None)
    tally.describe(f"separated by {NAMES.get(mark, show(mark))}")
    tally.skip("above the header", count=sum(number < start for number, _ in sample))
    records = _records((line for line in chain(head, lines) if line[0] >= start), mark)
    if names:
        return _headed(records, names, tally)
    tally.describe("no header, so an id and a label")
    return _bare(records, mark)


def _layout(sample: list[Line], declared: str | None) -> tuple[str, int, list[str]]:
    """Return the delimiter, the table's first line, and its header if it has one."""
    marks = Counter(_first_mark(line) for _, line in sample)
    mark = declared or max(NAMES, key=marks.__getitem__)
    widest = 0
    for number, line in sample[: MAX_TITLES + 1]:
        names = filled(split_leniently(line, mark))
        keys = set(map(plain, names))
        has_id, has_label = not keys.isdisjoint(_IDS), not keys.isdisjoint(_LABELS)
        if not has_id and named_ends(names):
            raise InputError(f"line {number}: this is the header of edges, not of nodes")
        # Below rows that are as wide, one such word is a label that happens to be it.
        on_top = len(names) > max(widest, 1) and not any(map(str.isdigit, keys))
        if (has_id and has_label) or (on_top and (has_id or has_label)):
            return mark, number, names
        widest = max(widest, len(names))
    return mark, sample[0][0], []


def _first_mark(line: str) -> str:
    """A label may hold any delimiter, and an id seldom one other than a blank."""
    text = _QUOTED.sub("x", line).strip(" ")
    found = re.search("[;,|\t]", text)
    if "\t" in text.strip() and not re.search("[;,|]\t", text):
        return "\t"
    if not found or _NUMBER_FIRST.match(text):
        return BLANKS
    return found[0]


def _records(lines: Iterator[Line], mark: str) -> Iterator[tuple[int, list[str]]]:
    for number, line in lines:
        if not _is_content(line):
            continue
        more = islice(lines, _MOST_LINES)
        while True:
            try:
                yield number, filled(split(line, mark))
                break
            except InputError as error:
                following = next(more, None) if isinstance(error, OpenQuoteError) else None
                if following is None or len(line) > MAX_LINE:
                    raise InputError(f"line {number}: {error.cause}") from None
                line += "\n" + following[1]


def _roles(names: list[str]) -> tuple[int | None, int | None]:
    """Return the places of the id and of the label."""
    keys = list(map(plain, names))
    id, label = (
        next((keys.index(key) for key in usual if key in keys), None) for usual in (_IDS, _LABELS)
    )
    return id, label


def _headed(
    records: Iterator[tuple[int, list[str]]], names: list[str], tally: Tally
) -> Iterator[Row]:
    id, label = _roles(names)
    if id is None:
        id = next(at for at, name in enumerate(names) if name)  # pandas' index has no name
    label = None if label == id else label
    others = [at for at, name in enumerate(names) if name and at not in (id, label)]
    tally.describe(f"id from {show(names[id])}")
    if label is not None:
        tally.describe(f"label from {show(names[label])}")
    if others[MAX_ATTRIBUTES:]:
        tally.describe(f"only the first {MAX_ATTRIBUTES} of {len(others)} attributes")
    for number, fields in records:
        if len(fields) > len(names):
            cause = f"{len(fields)} fields, but the header has {len(names)}; quote the text"
            raise InputError(f"line {number}: {cause}")
        if fields and fields != names:
            fields += [""] * (len(names) - len(fields))
            attributes = {names[at]: fields[at] for at in others[:MAX_ATTRIBUTES]}
            yield number, fields[id], None if label is None else fields[label], attributes


def _bare(records: Iterator[tuple[int, list[str]]], mark: str) -> Iterator[Row]:
    for number, fields in records:
        if mark == BLANKS:
            fields[1:] = [" ".join(fields[1:])]
        id, label, *rest = *fields, "", ""
        yield number, id, label, {f"column {at}": text for at, text in enumerate(rest, 3)}


def _objects(lines: Iterator[Line]) -> Iterator[Row]:
    """The objects may stand in a list, and take several lines each."""
    first = next(lines)
    text = "\n".join("" if _is_comment(line) else line for _, line in chain([first], lines))
    number, start, end, decode = first[0], 0, 0, json.JSONDecoder().raw_decode
    while following := _JSON_VALUE.search(text, end):
        number += text.count("\n", start, following.start())
        try:
            found, end = decode(text, start := following.start())
        except (ValueError, RecursionError):
            found = None
        if not isinstance(found, dict):
            raise InputError(f"line {number}: expected a JSON object, with a node's id and label")
        names = list(found)
        id, label = (None if at is None else found.pop(names[at]) for at in _roles(names))
        inner = found.pop("attributes") if isinstance(found.get("attributes"), dict) else {}
        yield number, id, str(label) if type(label) in (int, float) else label, found | inner
