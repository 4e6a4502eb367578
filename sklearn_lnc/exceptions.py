"""The classes of this package's warnings, for use in warning filters."""

__all__ = ["AccuracyWarning", "DataWarning"]


class DataWarning(UserWarning):
    """The table was read in a way that you should know of."""


class AccuracyWarning(UserWarning):
    """This estimate may be off."""
