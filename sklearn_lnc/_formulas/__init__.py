"""The estimators as pure functions of prepared columns.

Most return one term for each row, whose mean is the estimate. ``groups`` lists the columns of
each variable: the estimate is their total correlation, which for two is the mutual information.
"""
