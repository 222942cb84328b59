"""Weighted sums of chi-squares against SciPy's chi-square, closed forms and quadrature."""

import mpmath as mp
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, stats

from she.theory.quadratic_form import SquaredLength, spectrum

PROBABILITIES = np.array([1e-7, 1e-3, 0.025, 0.3, 0.5, 0.975, 1 - 1e-6])


@pytest.mark.parametrize("n", [1, 2, 3, 5, 8, 10, 11, 12, 14, 30, 500])
def test_equal_weights_give_the_chi_square(n):
    law, exact = SquaredLength(3e-7 * np.eye(n)), stats.chi2(n, scale=3e-7)
    v = exact.ppf(PROBABILITIES)
    np.testing.assert_allclose(law.cdf(v), PROBABILITIES, atol=2e-12, rtol=0)
    np.testing.assert_allclose(law.pdf(v), exact.pdf(v), rtol=1e-5)
    np.testing.assert_allclose(law.ppf(PROBABILITIES), v, rtol=1e-6)
    assert [law.mean(), law.std()] == pytest.approx([exact.mean(), exact.std()], abs=0, rel=1e-9)
    assert law.cumulant(3) / law.std() ** 3 == pytest.approx(exact.stats("s"))
    assert law.cumulant(4) / law.var() ** 2 == pytest.approx(exact.stats("k"))
    assert law.stein_bound() == pytest.approx(np.sqrt(8 / n))


@settings(max_examples=30, derandomize=True, deadline=None)
@given(ratio=st.floats(0.01, 0.97), pairs=st.integers(1, 30))
def test_paired_weights_give_a_sum_of_exponentials(ratio, pairs):
    weights = ratio ** np.arange(pairs)
    law = SquaredLength(np.diag(np.repeat(weights, 2)))
    v = law.mean() * np.array([0.01, 0.2, 0.7, 1, 1.5, 4, 12])
    with mp.workdps(80):
        exact = [mp.mpf(w) for w in weights]
        shares = [mp.fprod(a / (a - b) for b in exact if b != a) for a in exact]
        tails = [mp.fdot(shares, [mp.exp(-x / (2 * a)) for a in exact]) for x in v]
    np.testing.assert_allclose(law.cdf(v), 1 - np.array(tails, float), atol=1e-11, rtol=0)


@pytest.mark.parametrize("n", [1, 2, 3, 7, 40, 400])
@pytest.mark.parametrize("stretch", [1, 0.8])
def test_distances_match_those_of_the_chi_square(n, stretch):
    law, exact = SquaredLength(np.eye(n)), stats.chi2(n)
    normal = stats.norm(n, stretch * exact.std())
    v = np.append(np.geomspace(1e-12, 1e-3), np.linspace(1e-3, n + 12 * exact.std(), 50_001))
    gap = np.concatenate([[0, -normal.cdf(0)], exact.cdf(v) - normal.cdf(v), [0]])
    scale = None if stretch == 1 else normal.std()
    total_variation = np.abs(np.diff(gap)).sum() / 2
    assert law.distance_to_normal(scale=scale) == pytest.approx(total_variation, rel=1e-5)
    kolmogorov = law.distance_to_normal("kolmogorov", scale=scale)
    assert kolmogorov == pytest.approx(np.abs(gap).max(), rel=1e-5)


def test_unequal_weights_match_imhofs_integral():
    weights = np.linspace(0.3, 1, 15) ** 2
    law = SquaredLength(np.diag(weights))

    def cdf(v):
        u = (np.arange(20_000) + 0.5) * 0.01
        angle = (np.arctan(np.outer(u, weights)).sum(axis=1) - v * u) / 2
        size = np.prod(1 + np.outer(u, weights) ** 2, axis=1) ** 0.25
        return 0.5 - 0.01 * np.sum(np.sin(angle) / (u * size)) / np.pi

    assert law.ppf(0.9) == pytest.approx(optimize.brentq(lambda v: cdf(v) - 0.9, 1, 30), rel=1e-9)


@pytest.mark.parametrize("n", [2, 5, 6])
def test_mirror_symmetry_keeps_the_eigenvalues(n):
    factor = np.random.default_rng(n).normal(size=(n, n))
    matrix = factor @ factor.T + (factor @ factor.T)[::-1, ::-1]
    np.testing.assert_allclose(spectrum(matrix), np.linalg.eigvalsh(matrix))


@pytest.mark.parametrize("n", [3, 50])
def test_shapes_and_ends(n):
    law = SquaredLength(np.eye(n))
    assert law.cdf([-np.inf, -1, 0, 1e300, np.inf]).tolist() == [0, 0, 0, 1, 1]
    assert law.pdf([-1, np.inf]).tolist() == [0, 0]
    assert law.ppf([0, 1]).tolist() == [0, np.inf]
    assert law.ppf(np.full((2, 3), 0.4)).shape == law.pdf(np.ones((2, 3))).shape == (2, 3)
    assert all(isinstance(x, float) for x in (law.cdf(3), law.pdf(3), law.ppf(0.5)))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda law: law.cdf(np.nan), "v "),
        (lambda law: law.ppf(1.2), "q must"),
        (lambda law: law.ppf([0.5, 1e-30]), "q must"),
        (lambda law: law.cumulant(0), "k must"),
        (lambda law: law.cumulant(500), "k must"),
        (lambda law: law.distance_to_normal("wasserstein"), "metric must"),
        (lambda law: law.distance_to_normal(scale=0), "scale must"),
        (lambda law: SquaredLength([1, 2]), "square"),
        (lambda law: SquaredLength([[1, 0.5], [0, 1]]), "symmetric"),
        (lambda law: SquaredLength([[1, 2], [2, 1]]), "semidefinite"),
    ],
)
def test_bad_arguments_are_named(call, message):
    with pytest.raises(ValueError, match=message):
        call(SquaredLength(np.eye(3)))
