"""Where a command's result goes."""

import os
import subprocess
import sys


def test_a_reader_that_leaves_early_is_no_failure():
    reader, writer = os.pipe()
    os.close(reader)
    with open(writer, "wb") as closed:
        done = subprocess.run(
            [sys.executable, "-m", "infoflow", "cluster", "-", "--method", "paper"],
            input="a b 1\n",
            stdout=closed,
            stderr=subprocess.PIPE,
            text=True,
        )
    assert done.returncode == 0
    assert "pipe" not in done.stderr.lower()
