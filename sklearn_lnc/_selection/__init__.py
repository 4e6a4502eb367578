"""Searches for the best features, and for triplets."""
