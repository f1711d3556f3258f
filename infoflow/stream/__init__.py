"""Updates on their way in: validation, file readers and windows."""
