"""Hierarchies of sources that are no graphs: entropy functions and hypergraphs."""
