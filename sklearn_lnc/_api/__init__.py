"""Estimators, scores and scans: what users call."""
