"""The information between two blocks, and within one.

joint         The entry for two blocks.
routes        The ordered table of ways to estimate. model_routes has those that predict a column.
sample        The fits that several routes share.
neighbours    The estimate on the few dimensions that a route ends in.
summaries     What a fit keeps, to score new rows.
total         The entry for a total correlation, and for an entropy.
"""
