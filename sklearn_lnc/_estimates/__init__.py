"""Which formula serves a question. Each folder has a map of its own files.

pairs/           One column against another. Every other estimate ends in this one.
blocks/          Several columns against a target, and total correlations.
chain/           The chain rule, on which blocks rely for many columns.
conditions/      Any of those, given a condition Z.
related/         Rows that come in groups or in time, whether declared or not.

problem          Reads a table and a target, and hands the features out in batches.
batch, scorers   Score one batch of features. feature_scores holds the result.
feature_groups, matrix, targets, weights, imitation
                 Groups of features, all pairs, several targets, weighted rows, and scikit-learn's
                 own numbers.
estimate         What a route is, and what it returns.
measures         The neighbour estimate of any measure, in a few dimensions.
garrote, scales  Shrinking what chance explains, and units other than nats.

The *pointwise* information of a row is its share of an estimate, which is their mean.
"""
