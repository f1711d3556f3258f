from contextlib import closing

import confluent_kafka
import pytest

from infoflow.engine.base.errors import InputError
from infoflow.service.kafka import survey
from infoflow.service.kafka.options import parse_options
from tests.service.broker import Broker
from tests.service.hosted import until


def parsed(folder, text, brokers="127.0.0.1:1"):
    (folder / "settings").write_text(f"# a comment\n{text}\n")
    return parse_options(brokers, "edges", folder / "settings", False, None, ())


@pytest.mark.parametrize(
    "text",
    [
        "hunter2",
        "hunter2=x",
        "security.protocol=hunter2",
        "session.timeout.ms=hunter2",
        "ssl.key.location=/hunter2\nsecurity.protocol=SSL",
        "sasl.jaas.config=password=hunter2",
        "debug=all",
        "enable.auto.commit=true",
        "topic.auto.offset.reset=latest",
        "isolation.level=read_uncommitted",
    ],
)
def test_a_bad_setting_is_refused_by_its_line_and_never_shown(tmp_path, capfd, text):
    with pytest.raises(InputError, match=r"line [23]") as caught:
        parsed(tmp_path, text)
    assert "hunter2" not in str(caught.value) + "".join(capfd.readouterr())


def test_a_failing_login_shows_no_secret(tmp_path, capfd, caplog, monkeypatch):
    monkeypatch.setattr(survey, "_PATIENCE_SECONDS", 0.5)
    text = "security.protocol=SASL_PLAINTEXT\nsasl.mechanism=PLAIN\n"
    with Broker() as broker:
        text += "sasl.username=hunter2\nsasl.password=hunter2"
        options = parsed(tmp_path, text, broker.address)
        with closing(survey.Survey(options)) as asking:
            until(lambda: "(" in asking.trouble)
    assert "hunter2" not in f"{asking.trouble}{options}{caplog.text}{capfd.readouterr()}"


def test_only_committed_transactions_are_asked_for(tmp_path, monkeypatch):
    options = parsed(tmp_path, "isolation.level=read_committed\ngroup.id = mine")
    monkeypatch.setattr(confluent_kafka, "Consumer", dict)
    assert options.consumer()["isolation.level"] == "read_committed"
    assert options.consumer()["group.id"] == "mine"


@pytest.mark.parametrize(
    ("brokers", "topic", "columns", "gaps", "cause"),
    [
        (None, "t", None, (), "need --kafka"),
        ("b", None, None, (), "needs --topic"),
        ("b", "t,u", None, (), "one topic"),
        ("b", "t", "source,target", (), "ROLE=FIELD"),
        ("b", "t", "source=v", (), "two roles"),
        ("b", "t", None, ["1:2"], "PARTITION:OFFSET"),
    ],
)
def test_bad_options_are_named(brokers, topic, columns, gaps, cause):
    with pytest.raises(InputError, match=cause):
        parse_options(brokers, topic, None, False, columns, gaps)
