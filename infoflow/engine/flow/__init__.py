"""Maximum flow, and nothing of clusters."""
