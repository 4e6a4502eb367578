"""Formulas: from neighbourhoods to information, in nats."""
