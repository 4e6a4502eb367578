"""The selectors, and the scans for pairs and triplets.

targets prepares the rows, and marginal says what each candidate tells alone. greedy runs a
criterion, from criteria or pairwise, through the forward loop. Where more picks are wanted than are
significant, shrinkage ranks the rest. gains says what each pick adds, and report what became
of every column, with the help of covers and leaks.

label_means gives a column of many labels its terms. On long tables, trees revises the picks.

cross_validated chooses the number of picks. splits makes the folds, and path picks in one of them.
Either held_out scores those picks by our ridge, or own_model by the user's model, and counts reads
the number off that curve.

Without a target, redundancy drops columns that repeat another, and sources those that several
predict. relationships describes the strongest pairs, with patterns for their shape. triplets scans
for synergies, with derived for a column that two others determine.

A *candidate* is one column, or one group of columns that are kept together.
"""
