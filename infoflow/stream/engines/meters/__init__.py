"""Meters: what a weight counts as in an engine's unit, which may change from batch to batch."""
