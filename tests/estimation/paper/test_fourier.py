"""Section 5's ratio of Fourier sums, and its Cauchy limit."""

import numpy as np
import pytest
from scipy import stats

import she
from she.estimation.paper.fourier import cauchy_scale, mode_ratio, ratio_limit

MODEL, TIMES = she.HeatEquation(0.5, 2.0, "dirichlet"), np.array([0.2, 0.6])


@pytest.mark.parametrize("k", [1, 3])
def test_limit_and_scale_match_the_covariance(k):
    n = 100
    x = np.linspace(0, np.pi, n + 1)
    wave = np.sin(k * x)
    (a, b), (_, c) = (
        [wave @ MODEL.covariance(t, x[:, None], s, x) @ wave for s in TIMES] for t in TIMES
    )
    # A ratio of centred normal variables is Cauchy, with this centre and scale.
    assert b / a == pytest.approx(ratio_limit(0.5, TIMES, k), rel=1e-6)
    assert n**2 * np.sqrt(a * c - b * b) / a == pytest.approx(cauchy_scale(0.5, TIMES, k), rel=5e-3)


def test_simulated_errors_are_cauchy_and_not_normal():
    u = MODEL.simulate(TIMES, np.linspace(0, np.pi, 201), paths=4000, rng=1).u
    errors = 200**2 * (mode_ratio(u, 2) - ratio_limit(0.5, TIMES, 2)) / cauchy_scale(0.5, TIMES, 2)
    assert stats.kstest(errors, "cauchy").pvalue > 1e-5
    assert stats.kstest(errors, stats.norm(scale=1 / stats.norm.ppf(0.75)).cdf).pvalue < 1e-5


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: mode_ratio(np.ones((3, 9))), "shape"),
        (lambda: mode_ratio(np.ones((2, 9)), 8), "less than N = 8"),
        (lambda: mode_ratio(np.zeros((2, 9))), "some of mode 1"),
        (lambda: ratio_limit(0.5, [0, 1]), "two positive times"),
        (lambda: cauchy_scale(-1, [1, 2]), "theta must be positive"),
    ],
)
def test_bad_arguments(call, message):
    with pytest.raises(ValueError, match=message):
        call()
