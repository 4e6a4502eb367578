"""One regression of a target on columns, which selection, wide estimates and tests all use.

The *terms* of a regression are the rows of its design matrix: arrays of shape (n_terms, n_rows),
the transpose of scikit-learn's X. Most are basis functions of one column, or products of them.

basis, candidates    The basis functions of a column, and of a whole table.
recipes              How each term is computed, so that it can be computed for new rows.
ridge, folds, cox    Least squares: growing by a term, cross-validated, and for survival.
nested               Least squares on the first terms, for every number of them at once.
smoother             A curve of one column, for a pair.
one_column           What one column predicts of another, by the means of its nearest rows.
residualizer         The same terms of a condition, taken out of any column. term_kinds has the
                     table of their kinds, with stump and soft_step, and design chooses among them.
evidence, model      Score tests of further terms.
screen, scans        Quick passes that propose terms.
stepwise, forward    The search, and its loop.
crossfit             The model that predicts each row from the others. Its stages are in index and
                     boosting; exact and classes hold the models for thin sums and for labels.
predictors           A block of columns, prepared once for any number of targets.
fitted               What a fit keeps, and its predictions for new rows.
"""
