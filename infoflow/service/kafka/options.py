"""What the user says about Kafka, checked before the server starts."""

import logging
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from infoflow.engine.base.errors import InputError, show
from infoflow.extras import need

_FIELDS = {"source": "u", "target": "v", "weight": "w", "time": "t", "op": "op"}
_DEFAULTS = {
    "group.id": "infoflow",
    "client.id": "infoflow",
    "fetch.wait.max.ms": "100",
    "fetch.queue.backoff.ms": "10",  # librdkafka would rest for a second whenever its queue is full
    "reconnect.backoff.max.ms": "2000",
}
_FIXED = {
    "enable.auto.commit": "false",
    "enable.auto.offset.store": "false",
    "auto.offset.reset": "error",
    "isolation.level": "read_committed",
    "enable.partition.eof": "true",
    "allow.auto.create.topics": "false",
}
_REFUSED = {
    **dict.fromkeys([*_FIXED, "auto.commit.enable"], "reading exactly once depends on it"),
    **dict.fromkeys(["bootstrap.servers", "metadata.broker.list"], "--kafka names the brokers"),
    **dict.fromkeys(["debug", "log_level", "log.queue"], "librdkafka's log may show secrets"),
    "sasl.jaas.config": "it is Java's; give sasl.username and sasl.password",
}


@dataclass(frozen=True)
class Options:
    brokers: str
    topic: str
    skip: bool = False
    fields: dict[str, str] = field(default_factory=dict)  # an update's, to the record's
    gaps: dict[tuple[int, int], str] = field(default_factory=dict)  # by partition and offset
    settings: dict[str, str] = field(default_factory=dict, repr=False)

    def consumer(self, on_error: Callable[[Any], None] = lambda error: None) -> Any:
        # librdkafka quotes settings in its messages, so none of those is ever shown.
        silent = logging.Logger("librdkafka")
        silent.disabled = True
        own = {"bootstrap.servers": self.brokers, "logger": silent, "error_cb": on_error}
        return need("confluent_kafka", "kafka").Consumer(_DEFAULTS | self.settings | _FIXED | own)


def parse_options(
    brokers: str | None,
    topic: str | None,
    config: Path | None,
    skip: bool,
    columns: str | None,
    gaps: Sequence[str],
) -> Options:
    if not brokers:
        raise InputError(
            "--topic, --kafka-config, --on-bad-record, --columns and --kafka-gap need --kafka"
        )
    if not topic:
        raise InputError("--kafka needs --topic")
    if not re.fullmatch(r"[A-Za-z0-9._-]{1,249}", topic):
        raise InputError(f"--topic {show(topic)} is not the name of one topic")
    kafka = need("confluent_kafka", "kafka")
    settings, lines = _read_settings(config) if config else ({}, {})
    fields = _parse_fields(columns) if columns else {}
    options = Options(brokers, topic, skip, fields, dict(map(_parse_gap, gaps)), settings)
    try:
        Options("", topic, settings=settings).consumer().close()  # with no broker to call
    except (kafka.KafkaException, ValueError, TypeError) as error:
        named = set(re.findall(r"[\w.]*\w", str(error)))
        places = "".join(f", line {line}" for key, line in lines.items() if key in named)
        raise InputError(
            f"{config}{places}: librdkafka refuses a setting's name or value, or misses one that "
            "goes with it; its message is withheld, since it may show a secret"
        ) from None
    return options


def _read_settings(path: Path) -> tuple[dict[str, str], dict[str, int]]:
    """Return the settings, and the line of each."""
    try:
        text = path.read_text("utf-8-sig")
    except (OSError, UnicodeError) as error:
        reason = getattr(error, "strerror", "it is not UTF-8")
        raise InputError(f"cannot read --kafka-config {path}: {reason}") from None
    settings, lines = {}, {}
    for number, line in enumerate(map(str.strip, text.split("\n")), 1):
        if not line or line[0] in "#!":
            continue
        key, equals, value = map(str.strip, line.partition("="))
        if not (key and equals):
            raise InputError(f"{path}, line {number}: expected name=value")
        # librdkafka takes a topic's settings with this prefix too.
        if (name := key.removeprefix("topic.")) in _REFUSED:
            if _FIXED.get(name) != value:
                raise InputError(f"{path}, line {number}: leave out {name}; {_REFUSED[name]}")
        else:
            settings[key], lines[key] = value, number
    return settings, lines


def _parse_fields(columns: str) -> dict[str, str]:
    fields = {}
    for pair in columns.split(","):
        role, _, name = map(str.strip, pair.partition("="))
        if role not in _FIELDS or not name or _FIELDS[role] in fields:
            raise InputError(
                f"--columns {show(pair)}: expected ROLE=FIELD, with each of the roles "
                f"{', '.join(_FIELDS)} at most once"
            )
        fields[_FIELDS[role]] = name
    if len({fields.get(own, own) for own in _FIELDS.values()}) < len(_FIELDS):
        raise InputError(f"--columns {show(columns)} gives one field two roles")
    return fields


def _parse_gap(text: str) -> tuple[tuple[int, int], str]:
    if not (found := re.fullmatch(r"([0-9]{1,10}):([0-9]{1,19}):(start|end)", text)):
        raise InputError(f"--kafka-gap {show(text)} is not PARTITION:OFFSET:start or :end")
    return (int(found[1]), int(found[2])), found[3]
