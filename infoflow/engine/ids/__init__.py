"""Which cluster carries on which id, and the report of what a batch changed."""
