"""Information among many columns, as a sum of one link for each column.

routes      Tries the chain after each change of variables, and scores new rows.
rule        The order of the columns, and the sum.
links       The ordered table of the kinds of link.
thorough    The dearest kind, which models a column, and the fits that are kept for new rows.
views       Columns as the terms of a linear model.
parents     The pairs that links can lean on.
frames      The changes of variables.
surfaces    The parts of a block that must not count twice.
"""
