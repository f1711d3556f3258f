"""The page: its files, bounded views of a graph for it, and the report that embeds both."""
