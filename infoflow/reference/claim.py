"""Reading the JSON document of a hierarchy. Only its form is checked here, not its truth."""

import json
import re
from collections.abc import Hashable
from fractions import Fraction
from typing import Any, NamedTuple

from infoflow.engine.base.errors import InputError, show

_EXACT = re.compile(r"-?\d{1,1000}(/[1-9]\d{0,999})?", re.ASCII)
_INSTEAD = "pass the output of --format json, without --threshold"


class Listed(NamedTuple):
    id: int
    parent: int | None
    strength: float
    exact: Fraction
    size: int
    members: list[Hashable]


class Claim(NamedTuple):
    nodes: int
    edges: int
    unit: Fraction
    critical_values: list[Fraction]
    clusters: list[Listed]


def parse_claim(data: bytes | str) -> Claim:
    try:
        document = json.loads(data)
    except RecursionError:
        raise InputError(f"the result is nested too deeply; {_INSTEAD}") from None
    except ValueError as error:
        raise InputError(f"the result is not JSON ({error}); {_INSTEAD}") from None
    if type(document) is dict and "affinity" in document:
        raise InputError(
            "the result holds flat groups, and only a whole hierarchy can be proved; "
            "make it again without --groups"
        )
    where = "the result"
    claim = Claim(
        _field(document, "nodes", where, "an integer", int),
        _field(document, "edges", where, "an integer", int),
        _exact(_field(document, "unit", where, "text", str), f"{where}: unit"),
        [
            _exact(value, f"{where}: critical value")
            for value in _field(document, "critical_values", where, "a list", list)
        ],
        [
            _listed(entry, f"{where}: clusters[{i}]")
            for i, entry in enumerate(_field(document, "clusters", where, "a list", list))
        ],
    )
    if claim.unit <= 0:
        raise InputError(f"{where}: unit {show(document['unit'])} is not positive")
    return claim


def _listed(entry: Any, where: str) -> Listed:
    members = _field(entry, "members", where, "a list", list)
    for member in members:
        if type(member) not in (str, int):
            raise InputError(f"{where}: member {show(member)} is not a node id")
    return Listed(
        _field(entry, "id", where, "an integer", int),
        _field(entry, "parent", where, "an integer or null", int, type(None)),
        _field(entry, "strength", where, "a number", float, int),
        _exact(_field(entry, "exact", where, "text", str), f"{where}: exact"),
        _field(entry, "size", where, "an integer", int),
        list(map(str, members)),
    )


def _field(entry: Any, name: str, where: str, expected: str, *types: type) -> Any:
    if type(entry) is not dict or name not in entry:
        raise InputError(f"{where} has no field {name!r}; {_INSTEAD}")
    if type(entry[name]) not in types:
        raise InputError(f"{where}: {name} {show(entry[name])} is not {expected}")
    return entry[name]


def _exact(value: object, what: str) -> Fraction:
    if not isinstance(value, str) or not _EXACT.fullmatch(value):
        raise InputError(f'{what} {show(value)} is not an exact number such as "5" or "7/2"')
    return Fraction(value)


def looks_like_one_threshold(claim: Claim) -> bool:
    """Such a result has complete, unnested clusters, and critical values that none of them has."""
    ids = {c.id for c in claim.clusters}
    flat = all(c.parent not in ids and c.size == len(c.members) for c in claim.clusters)
    return flat and not {c.exact for c in claim.clusters}.issuperset(claim.critical_values)
