"""Solve a graph with pspartition. This file runs alone, under that package's Python 3.7."""

import json
import sys
import time

from pspartition import PsPartition

if __name__ == "__main__":
    solver = PsPartition(*json.load(sys.stdin))
    started = time.perf_counter()
    solver.run("psp_i")
    json.dump([time.perf_counter() - started, list(solver.get_critical_values())], sys.stdout)
