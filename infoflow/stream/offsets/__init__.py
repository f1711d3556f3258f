"""How far each partition of a topic has been read."""
