"""Small sets of nodes that are far more tied among themselves than their degrees explain."""
