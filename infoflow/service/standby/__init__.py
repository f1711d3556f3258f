"""A standby: shipping the log of the primary, and following it."""
