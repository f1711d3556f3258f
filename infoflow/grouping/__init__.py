"""Flat groups, cut from an exact hierarchy."""
