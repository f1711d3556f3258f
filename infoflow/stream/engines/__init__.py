"""The protocol that the service drives, and the embedded engine."""
