"""The one estimate of a pair of columns.

scores     Many pairs in one call, each by the formula for its kinds of column.
one_pass   The same for the default method, in one compiled pass.
weak       The smooth estimate that steadies a weak score.
curves     The fitted curve that sharpens a noisy one.
held_out   The same estimate row by row, also for new rows.
"""
