"""`infoflow view`, and the files of `infoflow demo --write`."""

import signal
import subprocess
import sys
from contextlib import contextmanager

import pytest

from infoflow import Client
from infoflow.cli.common.playing import fitting_window, in_order, steps
from infoflow.stream.events.rows import Places, Rows

pytestmark = pytest.mark.usefixtures("interruptible")


@contextmanager
def viewing(path, *options):
    command = [sys.executable, "-m", "infoflow", "view", path, "--no-open", "--duration", "0"]
    with subprocess.Popen([*command, *options], stdout=subprocess.PIPE, text=True) as process:
        try:
            said = ""
            while "Ctrl-C" not in said:
                said += next(process.stdout)
            with Client(said.split("The page is at ")[1].split()[0], token="", wait=0) as client:
                yield client, said
                process.send_signal(signal.SIGINT)
                assert process.wait() == 0
                with pytest.raises(ConnectionError):
                    client.profile("a")
        finally:
            process.terminate()


def test_a_file_without_times_is_shown_whole_with_its_labels(tmp_path):
    (tmp_path / "edges").write_text("2;a;b\n3;b;c\n")
    (tmp_path / "nodes").write_text("a Ann Lee\n")
    options = "--columns", "weight,source,target", "--nodes", tmp_path / "nodes"
    with viewing(tmp_path / "edges", *options) as (client, said):
        assert "Playing" not in said
        assert (client.weight("b", "c"), client.profile("a")["label"]) == (3, "Ann Lee")


def test_times_are_played_in_order_and_date_the_past(tmp_path):
    (tmp_path / "edges").write_text("u,v,time\nc,d,30\na,b,0\nb,c,20\na,b,10\n")
    with viewing(tmp_path / "edges", "--window", "none") as (client, said):
        assert "with no window" in said
        assert [sorted(client.at(time=t).nodes) for t in (10, 25)] == [list("ab"), list("abc")]


def timed(seconds):
    count, times = len(seconds), [second * 10**6 for second in seconds]
    return Rows(["a"] * count, ["b"] * count, [(1, 1)] * count, times, Places("line", range(count)))


def test_the_window_reaches_back_over_a_quiet_tail():
    assert fitting_window(timed(range(900))) == "5m"
    assert fitting_window(timed([*range(900), 3000])) == "41m"
    assert fitting_window(timed(range(15))) is None


def test_the_steps_hold_every_row_once_and_cut_no_moment():
    seconds = [i * 7919 % 301 for i in range(1000)]
    parts = [part.times for _, part in steps(in_order(timed(seconds)))]
    assert [t // 10**6 for part in parts for t in part] == sorted(seconds)
    assert sum(len(set(part)) for part in parts) == 301


def test_the_story_overwrites_nothing_else(run, tmp_path):
    (tmp_path / "people.csv").write_text("mine")
    assert run("demo", "--write", tmp_path).code == 2
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]
