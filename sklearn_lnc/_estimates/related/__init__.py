"""Scores that hold in units, or at times, that were not seen.

rows           The entry, through which every function scores its features.
thinning       Keeps related rows from being neighbours, and discounts what chance explains.
guard          Looks for units where none were declared, with other_values.
temporal       Lags and transfer entropy.
"""
