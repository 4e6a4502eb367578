"""The kernels in NumPy and SciPy: the reference for the compiled ones, and their stand-in."""

from .clustering import *  # noqa: F403
from .columns import *  # noqa: F403
from .counts import *  # noqa: F403
from .fits import *  # noqa: F403
from .neighbours import *  # noqa: F403
from .smooth import *  # noqa: F403
from .units import *  # noqa: F403
