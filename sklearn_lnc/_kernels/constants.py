"""The numbers that C++ and Python share. constants.hpp states and explains them."""

import re
from pathlib import Path

_HEADER = Path(__file__).with_suffix(".hpp").read_text()
_VALUES = {name: int(value) for name, value in re.findall(r"int (\w+) = (\d+);", _HEADER)}

GRID_WINDOW = _VALUES["GRID_WINDOW"]
MAX_VECTOR_K = _VALUES["MAX_VECTOR_K"]
N_BINS = _VALUES["N_BINS"]
ROWS_TO_A_STEP = _VALUES["ROWS_TO_A_STEP"]
SUM_UNIT = 2.0 ** -_VALUES["SUM_BITS"]
