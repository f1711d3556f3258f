"""The kernel cache's names, and runs that start with an empty cache."""

import os
import random
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import infoflow
from infoflow.engine.base.jit.cache import digest_of, source_of
from infoflow.engine.base.jit.twins import OPTIONS, callees
from infoflow.engine.live.batch import apply_batch


def test_an_edit_to_anything_that_a_kernel_uses_renames_its_cache(tmp_path):
    package = shutil.copytree(Path(infoflow.__file__).parent, tmp_path / "copy")
    kernels = [apply_batch.__wrapped__]
    for caller in kernels:
        kernels += [f for f in set(callees(caller).values()) if f not in kernels]
    used = {f.__module__.removeprefix("infoflow.") for f in kernels if f in OPTIONS}
    used |= {"engine.base.arrays", "engine.base.rows", "engine.tree.state"}
    used |= {"engine.base.jit.instructions"}

    def digest_after_editing(module):
        with source_of(module, package).open("a") as source:
            source.write("# edited\n")
        return digest_of("engine.live.batch", package)

    digests = [digest_of("engine.live.batch", package), *map(digest_after_editing, used)]
    assert len(set(digests)) == len(digests) > 20
    assert digest_after_editing("cli.main") == digests[-1]


@pytest.mark.parametrize(
    "command", ["cluster -", "cluster - --groups", "replay - --batch 3 --changes - --check"]
)
def test_a_small_first_run_compiles_nothing_and_gives_the_same_answer(tmp_path, run, command):
    rng = random.Random(1)
    rows = "".join(f"{rng.randrange(20)} {rng.randrange(20)} {w % 7 + 1}\n" for w in range(60))
    first = subprocess.run(
        [sys.executable, "-m", "infoflow", *command.split()],
        input=rows,
        env=os.environ | {"INFOFLOW_CACHE_DIR": str(tmp_path)},
        capture_output=True,
        text=True,
        check=True,
    )
    assert first.stdout == run(*command.split(), stdin=rows).out != ""
    assert not list(tmp_path.rglob("*.*"))
