"""Checked, prepared columns: the one way in for every table."""
