"""Running shards on Ray. No other package imports it."""
