"""The HTTP service, its single writer, and its client."""
