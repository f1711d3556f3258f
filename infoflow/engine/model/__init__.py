"""What callers get: graphs, clusters, hierarchies and their changes. No kernel is here."""
