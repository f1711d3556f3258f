"""Arrays, errors, fractions, and how kernels are compiled."""
