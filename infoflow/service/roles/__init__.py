"""A server as the primary or a standby, and the answers that wait for a copy."""
