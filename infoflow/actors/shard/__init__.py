"""One shard: an engine state that holds some regions."""
