"""Bad input exits 2 and names its place and cause."""

import pytest


@pytest.mark.parametrize(
    ("command", "text", "message"),
    [
        ("cluster -", "a b 1\nb c -2\n", "line 2: negative weight"),
        ("cluster -", "# note\n\na c nan\n", "line 3: weight 'nan' is not a finite number"),
        ("replay -", "a b 1\nb c inf\n", "line 2: weight 'inf' is not a finite number"),
        ("cluster -", "a,b,1\na\n", "line 2: expected source target"),
        ("replay -", "a b 1\n# note\na b -2\n", "line 3: "),
        ("replay -", "a b 1e-9\n", "line 1: weight 1e-09 would round to 0 at the resolution"),
        ("replay -", "a b 1e19\n", "line 1: the weight would overflow"),
        ("replay -", "a b 3e18\nb c 3e18\n", "resolution"),
        ("replay - --window 1h", "a b 1 0\nb c 1\n", "line 2: with a window, every row needs"),
        ("replay - --window 1h", "a b -1 0\n", "line 1: a negative weight is refused"),
        ("replay - --window 1h", "a b 1 noon\n", "line 1: time 'noon' is not a number"),
        ("replay - --window soon", "", "not a duration"),
        ("replay - --window 0", "", "not positive"),
        ("replay - --resolution 0", "", "not positive"),
        ("replay - --batch 0", "", "--batch"),
        ("replay - --changes missing/feed", "", "its folder does not exist"),
        ("cluster - --threshold 1/0", "", "--threshold '1/0' is not a number"),
        ("cluster - --format xml", "", "--format"),
        ("cluster - --out .", "", "it is a folder"),
        ("cluster missing.txt", "", "cannot read 'missing.txt'"),
        ("cluster .", "", "cannot read '.'"),
    ],
)
def test_bad_input_is_refused(run, monkeypatch, tmp_path, command, text, message):
    monkeypatch.chdir(tmp_path)
    code, out, err = run(*command.split(), stdin=text)
    assert (code, out) == (2, "")
    assert message in err


@pytest.mark.parametrize("option", ["--out", "--changes"])
def test_the_input_is_never_overwritten(run, tmp_path, option):
    path = tmp_path / "edges.txt"
    path.write_text("a b\n")
    assert run("replay", path, option, path).code == 2
    assert path.read_text() == "a b\n"
