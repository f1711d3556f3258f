"""Print the figures of docs/benchmarks.md, as Markdown."""

import argparse
import logging
import os
from importlib import import_module
from pathlib import Path

from benchmarks.common import MissingDataError, Settings

SUITES = ("updates", "reading", "footprint", "groups", "service", "shards")


def main() -> None:
    shared = Path(os.environ.get("INFOFLOW_SHARED") or Path(__file__).parents[2] / "shared")
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("suites", nargs="*", metavar="SUITE", help=f"of {', '.join(SUITES)}")
    parser.add_argument("--data", type=Path, default=shared / "data", help="the data sets' folder")
    arguments = parser.parse_args()
    if unknown := set(arguments.suites) - set(SUITES):
        parser.error(f"no suite called {unknown.pop()}")
    logging.getLogger("infoflow").setLevel(logging.ERROR)
    for suite in arguments.suites or SUITES:
        try:
            import_module(f"benchmarks.{suite}").run(Settings(arguments.data))
        except MissingDataError as error:
            print(f"Skipped the rest of `{suite}`: {error}\n")


if __name__ == "__main__":
    main()
