"""P-values and intervals.

There is one test, in permutation: the largest of a few statistics, against its draws from a null.
A design, in designs, chooses the statistics and the null for independent rows, groups or a series.
Before that, adjustment takes any condition out of both sides, with the one ``Residualizer``, and
misfit looks for what that has missed. pvalues runs a table's features through all this, and
row_order warns of a design that was not declared. interval has the confidence intervals, from
the halves and quarters of the rows that halving makes.
"""
