"""Bringing the live state up to date after weights change."""
