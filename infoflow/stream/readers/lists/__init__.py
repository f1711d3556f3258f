"""Formats whose lines are not edges, though they can look it: lists of neighbours, and matrices."""
