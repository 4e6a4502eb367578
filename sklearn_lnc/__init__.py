"""Fast mutual information for scikit-learn that stays accurate on strong relationships."""

from . import datasets, exceptions, plot
from ._api.calibrator import AlphaCalibrator
from ._api.estimators import KNNMutualInfo, KSGMutualInfo, LNCMutualInfo
from ._api.matrix import mutual_info_matrix
from ._api.measures import conditional_mutual_info, entropy
from ._api.redundancy import RedundancyThreshold
from ._api.relationships import find_relationships
from ._api.scores import mutual_info_classif, mutual_info_regression
from ._api.selector import MutualInfoSelector
from ._api.selector_cv import MutualInfoSelectorCV
from ._api.series import lagged_mutual_info, transfer_entropy, transfer_entropy_test
from ._api.significance import mutual_info_interval, mutual_info_test
from ._api.synergy import find_synergies

__version__ = "0.1.0"

__all__ = [
    "AlphaCalibrator",
    "KNNMutualInfo",
    "KSGMutualInfo",
    "LNCMutualInfo",
    "MutualInfoSelector",
    "MutualInfoSelectorCV",
    "RedundancyThreshold",
    "conditional_mutual_info",
    "datasets",
    "entropy",
    "exceptions",
    "find_relationships",
    "find_synergies",
    "lagged_mutual_info",
    "mutual_info_classif",
    "mutual_info_interval",
    "mutual_info_matrix",
    "mutual_info_regression",
    "mutual_info_test",
    "plot",
    "transfer_entropy",
    "transfer_entropy_test",
]

# Pickles then name the public path, and private modules stay free to move.
for _public in (AlphaCalibrator, KNNMutualInfo, KSGMutualInfo, LNCMutualInfo):
    _public.__module__ = __name__
for _selector in (MutualInfoSelector, MutualInfoSelectorCV, RedundancyThreshold):
    _selector.__module__ = __name__
for _scorer in (mutual_info_classif, mutual_info_regression, mutual_info_test):
    _scorer.__module__ = __name__
