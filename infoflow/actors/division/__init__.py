"""Atoms that are too large for one shard, solved by several together. `solve` explains how."""
