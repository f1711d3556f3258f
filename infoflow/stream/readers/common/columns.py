"""Which column is the source, the target, the weight and the time."""

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from infoflow.engine.base.errors import InputError, show
from infoflow.stream.readers.common.options import ColumnsOption

ROLES = ("source", "target", "weight", "time")
_IGNORED = ("", "_", "-", "skip")

# Earlier names win over later ones. All are compared as `plain` spells them.
_PAIRS = [
    tuple(pair.split("/"))
    for pair in """source/target from/to src/dst src/dest src/tgt src/trg src/target
    source/destination source/dest source/sink origin/destination origin/dest sender/receiver
    sender/recipient caller/callee caller/receiver ego/alter parent/child follower/followee
    citing/cited quelle/ziel von/nach von/an origen/destino origem/destino source/cible
    start/end head/tail u/v i/j bait/prey predator/prey consumer/resource regulator/target tf/target
    tf/gene ligand/receptor kinase/substrate drug/target host/pathogen host/parasite
    plant/pollinator buyer/seller lender/borrower payer/payee exporter/importer supplier/customer
    winner/loser mentor/mentee advisor/student follower/followed follower/following
    retweeter/retweeted donor/recipient subject/object""".split()  # noqa: SIM905
]
_NUMBERED = re.compile(r"(.+?)([1a])")
_AFFIXES = re.compile(r"\A(?:node|user)(?=from|to|source|target)|(?<=.)(?:node)?(?:id|name|node)\Z")
_NODE_WORDS = re.compile(
    "node|vertex|id|nodeid|name|user|userid|person|actor|author|character|protein|gene|item|"
    "word|entity|member|player|team|interactor|v|n"
)
_WEIGHTS = (
    ("weight", "weights", "edgeweight", "w", "wt", "gewicht", "poids", "peso"),
    ("value", "count", "strength", "frequency", "freq", "amount", "score", "rating", "anzahl"),
)
_TIMES = (
    ("time", "timestamp", "datetime", "t", "ts", "unixtime", "unixts", "epoch", "zeit"),
    ("date", "datum", "fecha", "when", "createdat", "created", "sentat", "eventtime"),
)


class Columns(NamedTuple):
    """Positions, from 0."""

    source: int
    target: int
    weight: int | None = None
    time: int | None = None

    def describe(self, names: Sequence[str] = ()) -> str:
        """Return the mapping for a notice, as --columns would take it."""
        return "columns " + ",".join(
            f"{role}={label(names, at)}"
            for role, at in zip(ROLES, self, strict=True)
            if at is not None
        )


def label(names: Sequence[str], at: int) -> str:
    """Return a column's name for a message, or its number if it has none."""
    name = names[at] if at < len(names) else ""
    return name if name.isidentifier() and len(name) < 40 else show(name) if name else str(at + 1)


def plain(name: str) -> str:
    """Spell a name without case, punctuation, or a unit in brackets."""
    return re.sub(r"(?<=\w)\s*[(\[][^()\[\]]*[)\]]\s*\Z|[\W_]", "", name.casefold())


def unknown_columns(names: Sequence[str]) -> InputError:
    return InputError(
        f"cannot tell the source and the target among the columns {show(list(names))}; "
        "name them with --columns source=NAME,target=NAME,weight=NAME"
    )


def named_columns(names: Sequence[str]) -> Columns | None:
    """Map a header by its usual names. None if it has no known pair for the ends."""
    ends = named_ends(names)
    if ends is None:
        return None
    free = ["" if at in ends else name for at, name in enumerate(names)]
    return Columns(*ends, weight_column(free), time_column(free))


def named_ends(names: Sequence[str]) -> tuple[int, int] | None:
    exact = [plain(name) for name in names]
    for keys in (exact, [_AFFIXES.sub("", key) for key in exact]):
        numbered = [
            (key, match[1] + {"1": "2", "a": "b"}[match[2]])
            for key in keys
            if (match := _NUMBERED.fullmatch(key)) and _NODE_WORDS.fullmatch(match[1])
        ]
        # "from" and "to", or "start" and "end", may be times beside a better pair.
        for first, second in (_PAIRS[0], *numbered, *_PAIRS[1:]):
            if first in keys and second in keys:
                source = _only(names, keys, (first,), "source")
                return source, _only(names, keys, (second,), "target")
    return None


def weight_column(names: Sequence[str]) -> int | None:
    """Return the position of the usual name for a weight. Stop if two are as likely."""
    return _best(names, _WEIGHTS, "weight")


def time_column(names: Sequence[str]) -> int | None:
    """Return the position of the most usual name for a time."""
    keys = [plain(name) for name in names]
    return next((keys.index(name) for rank in _TIMES for name in rank if name in keys), None)


def time_columns(names: Sequence[str]) -> list[int]:
    """Return the positions of all the usual names for a time."""
    return [at for at, name in enumerate(names) if any(plain(name) in rank for rank in _TIMES)]


def _best(names: Sequence[str], ranks: Sequence[Sequence[str]], role: str) -> int | None:
    keys = [plain(name) for name in names]
    return next((_only(names, keys, rank, role) for rank in ranks if set(rank) & set(keys)), None)


def _only(names: Sequence[str], keys: list[str], wanted: Sequence[str], role: str) -> int:
    first, *others = (at for at, key in enumerate(keys) if key in wanted)
    if others:
        raise InputError(
            f"both {show(names[first])} and {show(names[others[0]])} could be the {role}; "
            "choose with --columns, such as source=1,target=2,weight=3"
        )
    return first


def told_roles(told: ColumnsOption) -> dict[str, str | int]:
    """Parse --columns into each role's name, or its number from 1.

    It lists the roles in the file's order (`time,_,source,target`), or assigns them
    (`source=Caller,target=2`).
    """
    pairs: list[tuple[str, str | int]]
    if isinstance(told, Mapping):
        pairs = list(told.items())
    elif isinstance(told, str | Sequence):
        items = told.split(",") if isinstance(told, str) else [str(item or "") for item in told]
        split = [item.partition("=") for item in items]
        pairs = [(r, name.strip() if eq else at) for at, (r, eq, name) in enumerate(split, 1)]
    else:
        raise InputError(f"--columns {show(told)} is not a list of columns")
    roles: dict[str, str | int] = {}
    for word, column in pairs:
        role = str(word).strip().lower()
        if role in _IGNORED:
            continue
        if role not in ROLES or role in roles:
            raise InputError(
                f"--columns has {show(word)}, but takes each of {', '.join(ROLES)} at most once: "
                "in the file's order with _ for other columns, or as source=NAME,target=NAME"
            )
        roles[role] = column
    return roles


def told_columns(told: ColumnsOption, names: Sequence[str] = ()) -> Columns:
    """Map by --columns. With the ends left out, the header's usual names give the rest."""
    found = {role: _position(column, names) for role, column in told_roles(told).items()}
    if len(set(found.values())) < len(found):
        raise InputError("--columns gives one column two roles")
    if "source" not in found and "target" not in found:
        free = ["" if at in found.values() else name for at, name in enumerate(names)]
        if ends := named_ends(free):
            weight = found["weight"] if "weight" in found else weight_column(free)
            return Columns(*ends, weight, found.get("time", time_column(free)))
    if "source" not in found or "target" not in found:
        raise InputError("--columns must give both source and target")
    return Columns(**found)


def _position(column: str | int, names: Sequence[str]) -> int:
    if isinstance(column, str):
        if column in names:
            return names.index(column)
        alike = [at for at, name in enumerate(names) if plain(name) == plain(column)]
        if len(alike) == 1:
            return alike[0]
    number = str(column)
    if re.fullmatch("[1-9][0-9]{0,5}", number) and (not names or int(number) <= len(names)):
        return int(number) - 1
    among = f"the columns are {show(list(names))}" if names else "there is no header"
    raise InputError(f"--columns asks for the column {show(column)}, but {among}")
