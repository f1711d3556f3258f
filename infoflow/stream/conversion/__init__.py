"""Giving a data folder other settings."""
