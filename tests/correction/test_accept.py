import numpy as np
import pytest

from sklearn_lnc._correction.accept import Offer, accepted_rows

IS_OUTLIER = np.arange(100) < 10


@pytest.mark.parametrize(
    ("of_inliers", "of_outliers", "n_accepted"),
    [(0.14, 0.14, 0), (0.16, 0.16, 100), (1, -1, 100), (1, -20, 90), (-1, 1, 10)],
)
def test_a_gain_must_pass_the_margin_times_the_root_of_the_rows(
    of_inliers, of_outliers, n_accepted
):
    gains = np.where(IS_OUTLIER, of_outliers, of_inliers)
    offer = Offer(gains, gains, np.ones(100, dtype=bool), IS_OUTLIER, 100)
    assert accepted_rows(offer, margin=1.5, chance_gain=0).sum() == n_accepted


def test_held_out_rows_follow_and_do_not_vote():
    gains = np.where(np.arange(100) < 50, 1.0, -100)
    offer = Offer(gains, gains, np.ones(100, dtype=bool), IS_OUTLIER, 50)
    assert accepted_rows(offer, margin=1.5, chance_gain=0).all()
