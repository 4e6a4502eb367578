"""The compiled kernels. Their twins, in the folder of that name, document them.

Each folder has the C++ headers of one job, and the wrappers that check and unpack their arrays.
"""

import numpy as np

from libc.stdint cimport int16_t, int32_t, int64_t, uint8_t
from libcpp.memory cimport unique_ptr
from libcpp.vector cimport vector

include "common/wrappers.pxi"
include "columns/wrappers.pxi"
include "search/wrappers.pxi"
include "flatten/wrappers.pxi"
include "models/wrappers.pxi"
include "scores/wrappers.pxi"
