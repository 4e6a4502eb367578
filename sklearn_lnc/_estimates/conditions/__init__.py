"""Information given a condition Z.

conditional     The entry for two blocks.
given           The entry for many features, which share the work on the target and on Z.
condition       What Z predicts of each side, and the residuals.
routes          The ordered table of ways to estimate.
residual_pair   A sharper lower bound for a pair.
small_groups    A Z of groups that are too small for neighbours.
triples         Many pairs given one column, in one call.
"""
