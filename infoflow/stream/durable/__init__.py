"""The data folder: the log, checkpoints, and the change feed."""
