"""The public estimators, scores and scans: each checks its input, then calls the formulas."""
