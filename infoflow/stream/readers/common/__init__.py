"""What the readers of files, documents and objects share."""
