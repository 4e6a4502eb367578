"""Nulls, p-values and intervals."""
