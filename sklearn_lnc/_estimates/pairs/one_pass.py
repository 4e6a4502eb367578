"""The default score of many pairs in one compiled pass, which releases the GIL.

It does what the stages in scores.py do, with the same numbers, and a test holds the two equal.
"""

from functools import lru_cache, partial
from typing import Any

from ... import _kernels
from ..._columns.prepared import Columns
from ..._columns.spreading import draws_for, turns_for
from ..._correction.blocks import default_flattening
from ..._correction.classes import CLASS_RULES
from ..._correction.pair import fits_the_kernels, kernel_options
from ..._correction.rules import RULES
from ..._correction.screen import SCREEN_RULES
from ..._correction.ties import TIE_RULES
from ..._formulas.ksg import bound_for
from ..._typing import Floats, Ints
from .weak import BLEND_RULES, smooth_basis


def has_one_pass(k: int) -> bool:
    """Tell whether the pass was compiled, and holds so many neighbours."""
    return _kernels.score_pairs is not None and fits_the_kernels(bound_for(k))


def scores_in_one_pass(
    first: Columns, second: Columns, pairs: Ints, k: int, seed: int, n_samples: int, min_rows: int
) -> tuple[Floats, Ints, Floats]:
    """Return each pair's score, complete rows, and smoothness of shape (2, n_pairs).

    Pairs of two labels need no neighbours, and are left at 0.
    """
    assert _kernels.score_pairs is not None
    settings = _settings(k, n_samples, min_rows)
    lots = partial(draws_for, seed, 2), partial(turns_for, seed)
    return _kernels.score_pairs(first, second, pairs, smooth_basis(), settings, *lots)


@lru_cache(maxsize=64)
def _settings(k: int, n_samples: int, min_rows: int) -> dict[str, Any]:
    numeric = {
        "correction": RULES._asdict(),
        "flattening": kernel_options(default_flattening(k, 2, seed=0)),
        "screen": SCREEN_RULES,
        "ties": TIE_RULES,
        "classes": CLASS_RULES,
        "min_rows": min_rows,
    }
    return {"numeric": numeric, "blend": BLEND_RULES, "k": k, "n_samples": n_samples}
