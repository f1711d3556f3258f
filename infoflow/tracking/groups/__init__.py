"""Tracked groups. `regroup` explains how they are kept."""
