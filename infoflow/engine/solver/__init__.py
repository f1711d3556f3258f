"""A graph in, atoms out."""
