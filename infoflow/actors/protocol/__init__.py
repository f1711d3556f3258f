"""The messages between the coordinator and its shards, and what both sides share."""
