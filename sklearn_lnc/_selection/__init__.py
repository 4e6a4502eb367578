"""The selector, and the scan for triplets.

targets prepares the rows, and marginal says what each candidate tells alone. greedy runs a
criterion, from criteria or pairwise, through the forward loop. Where more picks are wanted than are
significant, shrinkage ranks the rest. gains reports what each pick adds.

A *candidate* is one column, or one group of columns that are kept together.
"""
