"""The coordinator: it routes updates, mends boundaries, and merges the trees."""
