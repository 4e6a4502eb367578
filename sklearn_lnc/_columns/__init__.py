"""Ranks, ties and copied rows."""
