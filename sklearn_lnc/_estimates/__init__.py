"""The estimate that suits the columns at hand: of many pairs, or of one joint sample."""
