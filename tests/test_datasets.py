import numpy as np
import pytest
from cases import truths
from numpy.testing import assert_array_equal

from sklearn_lnc.datasets import RELATIONSHIPS, make_relationship


@pytest.mark.parametrize("noise", [1, 0.1, 1e-7])
def test_the_line_has_a_closed_form(noise):
    assert make_relationship("line", 5, noise)[2] == pytest.approx(
        noise / 2 - np.log(noise), abs=1e-3
    )


def test_thin_curves_have_closed_forms():
    # The entropies of the square of a uniform variable, and of the arcsine law.
    for name, entropy in [("parabola", np.log(2) - 1), ("sine_high", np.log(np.pi / 4))]:
        assert make_relationship(name, 5, 1e-7)[2] == pytest.approx(entropy + np.log(1e7), abs=3e-3)


@pytest.mark.parametrize("name", RELATIONSHIPS)
def test_the_truth_agrees_with_a_histogram(name):
    _, y, truth = make_relationship(name, 400_000, 0.1, random_state=0)
    density, edges = np.histogram(y, 1100, range=(-0.05, 1.05), density=True)
    entropy = -np.sum(density * np.log(density + 1e-300) * np.diff(edges))
    assert truth == pytest.approx(entropy - np.log(0.1), abs=0.01)


def test_arguments():
    assert len(RELATIONSHIPS) == 21
    assert_array_equal(*(make_relationship("spike", 9, 0.1, 3)[1] for _ in range(2)))
    assert make_relationship("line", 9, 0)[2] == np.inf
    for arguments in [("circle",), ("line", 0), ("line", 9, -1)]:
        with pytest.raises(ValueError, match="parameter must be"):
            make_relationship(*arguments)


def test_the_quadratures_of_the_benchmarks(rng):
    normal = truths.curves(rng, 5, [np.positive], 1e-6, "normal")[2]
    assert normal == pytest.approx(np.log(1e6) - 0.5 * np.log(2 * np.pi * np.e), abs=3e-3)
    assert truths.ring(rng, 5, 1)[2] == pytest.approx(np.log(np.pi) - 1, abs=1e-3)
    assert truths.sum_of_powers(rng, 5, 2, 1, 1e-4)[2] == pytest.approx(0.5 + np.log(1e4), abs=1e-3)
