"""The speed of solves and updates, part by part."""

from benchmarks.common import Settings, run_suite

PARTS = ("cold", "growth", "peer", "events", "batches")


def run(settings: Settings) -> None:
    for part in PARTS:
        run_suite(part, settings)
