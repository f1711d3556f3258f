"""Whose history a data folder holds."""
