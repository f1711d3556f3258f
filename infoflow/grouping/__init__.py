"""Flat groups, each around a cluster of an exact hierarchy."""
