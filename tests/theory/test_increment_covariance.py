"""The increments' covariances against plain differences of the covariance at 90 digits."""

import functools
import itertools

import mpmath as mp
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from she.theory.equation import Equation
from she.theory.increments import ToeplitzHankel, increment_covariance
from she.theory.stencil import Stencil
from she.theory.variation import variation_law

DOMAINS = ["line", "dirichlet", "neumann"]
STENCILS = [
    None,
    Stencil(),
    Stencil(1, 1),
    Stencil(0.1, 0.4),
    Stencil(1, 0.5, 1.5),
    Stencil(0, 1, 3),
]


@pytest.fixture(autouse=True)
def ninety_digits():
    with mp.workdps(90):
        yield


def line_kernel(r, a, b, derivative):
    """(θ/σ)² times the covariance of u or u_x on the line, at θt = a and θs = b."""

    def g(v):
        z = abs(r) / (2 * mp.sqrt(v))
        if z > 13:
            return 0
        gauss, tail = mp.exp(-z * z) / mp.sqrt(mp.pi), mp.erfc(z)
        if derivative:
            return -mp.sqrt(v) * (gauss - z * tail)
        return 4 * v**1.5 * ((1 + z * z) * gauss / 6 - (3 * z + 2 * z**3) * tail / 12)

    return g(a + b) - g(a) - g(b)


def circle_kernel(r, a, b, derivative):
    """The same on a circle of length 2π, up to a constant: by images, or by Fourier's series."""
    r = r % (2 * mp.pi)
    if min(a, b) < 0.5:
        last = 2 + int(5 * mp.sqrt(a + b))
        return sum(line_kernel(r + 2 * mp.pi * j, a, b, derivative) for j in range(-last, last))
    x = r / (2 * mp.pi)
    total = mp.pi**2 * mp.bernpoly(2, x) if derivative else -(mp.pi**4) / 3 * mp.bernpoly(4, x)
    for k in range(1, 2 + int(mp.sqrt(200 / min(a, b)))):
        lost = mp.expm1(-k * k * a) * mp.expm1(-k * k * b) - 1
        total += lost * mp.cos(k * r) / k ** (2 if derivative else 4)
    return total / mp.pi


@functools.cache
def reference(model, t, s, n, interval, stencil, i, j):
    start, end = map(mp.mpf, interval)
    h, a, b = (end - start) / n, model.theta * mp.mpf(t), model.theta * mp.mpf(s)

    def taps(index):
        ends = [(start + (index + 1) * h, 1), (start + index * h, -1)]
        if stencil is None:
            return ends
        eta = (end - start) / mp.mpf(n) ** stencil.gamma
        width = (mp.mpf(stencil.a) + stencil.b) * eta
        shifts = [(stencil.a * eta, 1 / width), (-stencil.b * eta, -1 / width)]
        return [(x + shift, sign * weight) for x, sign in ends for shift, weight in shifts]

    def covariance(x, y):
        derivative = stencil is None
        if model.domain == "line":
            return line_kernel(x - y, a, b, derivative)
        sign = 1 if (model.domain == "neumann") != derivative else -1
        direct, mirrored = (circle_kernel(r, a, b, derivative) for r in (x - y, x + y))
        return direct + sign * mirrored

    total = sum(v * w * covariance(x, y) for (x, v), (y, w) in itertools.product(taps(i), taps(j)))
    return float(total * (model.sigma / model.theta) ** 2)


def assert_matches(model, t, s, n, interval, stencil, entries, tolerance=1e-11):
    matrix = increment_covariance(model, t, s, n, interval, stencil)
    variances = [reference(model, v, v, n, interval, stencil, n // 2, n // 2) for v in (t, s)]
    for i, j in entries:
        expected = reference(model, t, s, n, interval, stencil, i, j)
        error = abs(matrix.toeplitz[abs(i - j)] + matrix.hankel[i + j] - expected)
        assert error < tolerance * np.sqrt(np.prod(variances))


@pytest.mark.parametrize("domain", DOMAINS)
def test_reference_agrees_with_differences_of_the_models_covariance(domain):
    model, x = Equation(0.3, 2.0, domain), np.linspace(0.5, 3.0, 6)
    second = np.diff(np.eye(6), 2, axis=0) / 0.5
    plain = second @ model.covariance(0.2, x[:, None], 0.7, x) @ second.T
    assert reference(model, 0.2, 0.7, 4, (0.5, 2.5), Stencil(), 0, 1) == pytest.approx(plain[0, 1])


@pytest.mark.parametrize("domain", DOMAINS)
@pytest.mark.parametrize("stencil", STENCILS, ids=str)
@pytest.mark.parametrize(("theta_t", "n"), [(1e-6, 5), (1e-6, 900), (0.02, 12), (1e3, 50_000)])
def test_entries_match_high_precision(domain, stencil, theta_t, n):
    model, t = Equation(0.3, -2.0, domain), theta_t / 0.3
    start = 0 if stencil is None else stencil.b / n**stencil.gamma  # Touches the left end.
    assert_matches(model, t, 1.7 * t, n, (start, start + 1), stencil, [(0, 0), (0, 1), (1, 4)])


@pytest.mark.parametrize(
    "stencil", [None, Stencil(), Stencil(1, 1, 1.25), Stencil(1, 0, 2)], ids=str
)
def test_a_million_increments_lose_nothing(stencil):
    n, model = 10**6, Equation(0.1, 0.7)
    matrix = increment_covariance(model, 0.2, 0.2, n, (0, 1), stencil)
    for lag in (0, 1, 5, 1000, 300_000):  # Each to its own size, which falls to 1e-6 of the first.
        expected = reference(model, 0.2, 0.2, n, (0, 1), stencil, 0, lag)
        assert matrix.toeplitz[lag] == pytest.approx(expected, rel=1e-9, abs=0)

    law = variation_law(model, 0.2, n, (0, 1), stencil)
    head = [reference(model, 0.2, 0.2, n, (0, 1), stencil, 0, lag) for lag in range(3)]
    assert law.mean() == pytest.approx(n * head[0], rel=1e-12)
    # The lags from 3 on add about 1e-6 of the variance: Gauss's rule sums them well enough.
    nodes, weights = np.polynomial.legendre.leggauss(20)
    lags = 2.5 + (n - 2.5) * (nodes + 1) / 2
    far = np.array([reference(model, 0.2, 0.2, n, (0, 1), stencil, 0, mp.mpf(k)) for k in lags])
    tail = (n - 2.5) / 2 * weights @ ((n - lags) * far**2)
    total = n * head[0] ** 2 + 2 * ((n - 1) * head[1] ** 2 + (n - 2) * head[2] ** 2 + tail)
    assert law.var() == pytest.approx(2 * total, rel=1e-11)


@settings(max_examples=25, derandomize=True, deadline=None)
@given(
    domain=st.sampled_from(DOMAINS),
    stencil=st.none() | st.builds(Stencil, st.floats(0.01, 1), st.floats(0, 1), st.floats(1, 2)),
    log_tau=st.floats(-12, 1),
    ratio=st.floats(1, 30),
    n=st.integers(2, 40),
)
def test_any_design_that_fills_the_interval_matches(domain, stencil, log_tau, ratio, n):
    a, b = (0, 0) if stencil is None else np.array([stencil.a, stencil.b]) / n**stencil.gamma
    span = np.pi / (1 + a + b)
    t, interval = 10**log_tau / 0.3, (b * span, (1 + b) * span)
    entries = [(0, n - 1), (n - 1, n - 1)]
    assert_matches(Equation(0.3, 2.0, domain), t, ratio * t, n, interval, stencil, entries, 1e-8)


@pytest.mark.parametrize("n", [1, 2, 3, 8, 9])
def test_sum_of_squares_and_diagonal_match_the_dense_matrix(n):
    matrix = ToeplitzHankel(np.random.default_rng(n).normal(size=3 * n - 1))
    assert matrix.sum_of_squares() == pytest.approx(np.sum(matrix.dense() ** 2))
    np.testing.assert_allclose(matrix.diagonal(), np.diag(matrix.dense()))


def test_negative_times_are_refused():
    with pytest.raises(ValueError, match="t and s must"):
        increment_covariance(Equation(0.3, 2.0), 0.2, -1, 10, (0, 1))
