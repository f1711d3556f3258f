"""Keeping shards alive on hosts that come and go, unseen by the coordinator."""
