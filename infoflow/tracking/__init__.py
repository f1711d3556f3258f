"""Groups and rings that are kept current by local work, and the events that tell of them."""
