"""Hierarchies on their way out."""
