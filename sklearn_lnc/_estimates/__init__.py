"""Which formula serves a pair, a block, a condition, related rows, weights or lags.

The *pointwise* information of a row is its share of an estimate, which is their mean.

Each feature against a target: problem reads the tables, batch and related decide how to score a few
features, scorers and given do so, and feature_scores holds the result. pairs, weak and curves are
the estimate of one pair, and held_out_pair judges it on new rows. thinning serves related rows, and
guard, with other_values, looks for those where none were declared. weights, temporal, targets and
matrix add one case each.

Whole blocks: joint and conditional each run through an ordered table of routes, joint_routes and
conditional_routes. A route returns an Estimate. A joint one also holds a summary, which scores new
rows. joint_sample holds the fits that routes share, and model_routes predict one column. neighbours
and measures estimate on the few dimensions that a route ends in.

Many columns: chain_rule sums one link for each column. links has the kinds of link, views turns
columns into terms for them, and parents finds the pairs to lean on. frames changes the variables,
and surfaces finds the parts that must not count twice. chain_routes tries these in turn for two
blocks, and total for a total correlation or an entropy. feature_groups scores groups of features.
"""
