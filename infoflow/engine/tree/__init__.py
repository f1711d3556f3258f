"""The live state: the tree, the edges, and the ways to find things in them."""
