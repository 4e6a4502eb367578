"""The selectors, and the scan for triplets.

targets prepares the rows, and marginal says what each candidate tells alone. greedy runs a
criterion, from criteria or pairwise, through the forward loop. Where more picks are wanted than are
significant, shrinkage ranks the rest. gains says what each pick adds, and report what became
of every column, with the help of covers and leaks.

To choose the number of picks, splits makes the folds, path runs one of them, and held_out turns
their predictions into a curve and a count.

Without a target, redundancy drops columns that repeat others, and triplets scans for synergies,
with derived for a column that two others determine.

A *candidate* is one column, or one group of columns that are kept together.
"""
