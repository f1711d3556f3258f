#!/usr/bin/env python
"""await_workers.py HOST:PORT COUNT: give the workers a minute to join.

Shards are spread over the workers present when the server starts, so the first would get them all.
"""

import logging
import sys
import time

import ray

PATIENCE = 60


def workers() -> int:
    return sum(node["Alive"] and "CPU" in node["Resources"] for node in ray.nodes())


def main(address: str, count: str) -> None:
    deadline = time.monotonic() + PATIENCE
    with ray.init(address, log_to_driver=False, logging_level=logging.ERROR):
        while workers() < int(count) and time.monotonic() < deadline:
            time.sleep(0.2)
        print(f"{workers()} of {count} workers have joined", file=sys.stderr)


if __name__ == "__main__":
    main(*sys.argv[1:])
