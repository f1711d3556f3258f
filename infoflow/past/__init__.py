"""The past: kept versions, and what can be asked of them."""
