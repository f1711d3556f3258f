"""Updates as numbers, rows and batches, and the window that expires them."""
