"""Rings that are kept current by local searches. docs/rings.md describes the method."""
