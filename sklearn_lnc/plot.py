"""Plots, as Display classes in scikit-learn's manner. They need matplotlib."""

from ._plots.lags import LagDisplay
from ._plots.pair import PairDisplay
from ._plots.relationships import RelationshipsDisplay
from ._plots.scores import MatrixDisplay, ScoresDisplay
from ._plots.selection import HeldOutDisplay, ReportDisplay, SelectionDisplay

__all__ = [
    "HeldOutDisplay",
    "LagDisplay",
    "MatrixDisplay",
    "PairDisplay",
    "RelationshipsDisplay",
    "ReportDisplay",
    "ScoresDisplay",
    "SelectionDisplay",
]

for _name in __all__:  # pickles then name the public path
    globals()[_name].__module__ = __name__
