"""Print the figures of docs/benchmarks.md, as Markdown."""

import argparse
import logging
import os
from pathlib import Path

from benchmarks.common import Settings, run_suite
from benchmarks.speed import PARTS

SUITES = (
    "speed",
    "churn",
    "updates",
    "reading",
    "footprint",
    "groups",
    "rings",
    "tracking",
    "alerts",
    "past",
    "aging",
    "service",
    "kafka",
    "standby",
    "page",
    "shards",
    "atoms",
)


def main() -> None:
    shared = Path(os.environ.get("INFOFLOW_SHARED") or Path(__file__).parents[2] / "shared")
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    choices = f"of {', '.join(SUITES)}; or a part of speed: {', '.join(PARTS)}"
    parser.add_argument("suites", nargs="*", metavar="SUITE", help=choices)
    parser.add_argument("--data", type=Path, default=shared / "data", help="the data sets' folder")
    parser.add_argument("--peer-python", type=Path, metavar="PATH", help="one with pspartition")
    parser.add_argument("--plot", type=Path, metavar="FILE", help="draw time against size here")
    arguments = parser.parse_args()
    if unknown := set(arguments.suites) - {*SUITES, *PARTS}:
        parser.error(f"no suite called {unknown.pop()}")
    logging.getLogger("infoflow").setLevel(logging.ERROR)
    for suite in arguments.suites or SUITES[:-1]:  # `shards` ends with the last
        run_suite(suite, Settings(arguments.data, arguments.peer_python, arguments.plot))


if __name__ == "__main__":
    main()
