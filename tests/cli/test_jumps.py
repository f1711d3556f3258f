"""One wrong date in `replay`."""

import pytest
import typer
from typer.testing import CliRunner

from infoflow.cli.commands.replay import replay


@pytest.fixture
def run(tmp_path, caplog):
    def run(times, *options):
        app = typer.Typer()
        app.command()(replay)
        (file := tmp_path / "e.csv").write_text(
            "u,v,w,t\n" + "".join(f"a,b,1,{t}\n" for t in times)
        )
        result = CliRunner().invoke(app, [str(file), "--window", "1h", *options])
        return f"{caplog.text}{result.stderr}{result.exception}"

    return run


@pytest.mark.parametrize("batch", ["1", "2", "1000"])
def test_the_wrong_row_is_named_and_no_honest_gap(run, batch):
    said = run([1, 9000, 9001, 873001, 9002, 9003], "--batch", batch)
    assert "line 5 moved the clock 10d ahead, to 873001" in said


def test_a_limit_refuses_or_skips(run):
    times = [900000, 1, 2, 900000, 3]
    assert "line 2: time 900000" in run(times, "--max-jump", "1d")
    said = run(times, "--max-jump", "1d", "--skip-bad-rows")
    assert "skipped 2 rows dated" in said
    assert "late" not in said


def test_a_real_gap_is_not_skipped(run):
    said = run([1, 2, 3, *range(900000, 900020)], "--max-jump", "1d", "--skip-bad-rows")
    assert "line 5: " in said
    assert "in succession" in said
