"""The labels and attributes of nodes."""
