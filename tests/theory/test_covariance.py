import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate

import she
from tests.theory import fifty_digits

DOMAINS = ["line", "dirichlet", "neumann"]


def test_the_reference_is_the_double_integral_of_the_heat_kernel():
    model, (t, x, s, y) = she.HeatEquation(0.3, 2.0), (0.2, 0.1, 0.7, 0.25)

    def kernel(a, b, order):
        v = model.theta * (a + b)
        factor = [1, (x - y) / (2 * v), 1 / (2 * v) - (x - y) ** 2 / (4 * v * v)][order]
        return factor * np.exp(-((x - y) ** 2) / (4 * v)) / np.sqrt(4 * np.pi * v)

    for dx, dy in [(0, 0), (0, 1), (1, 1)]:
        value, _ = integrate.dblquad(kernel, 0, t, 0, s, args=(dx + dy,), epsabs=1e-12)
        assert fifty_digits.covariance(model, t, x, s, y, dx, dy) == pytest.approx(4 * value, 1e-9)


@pytest.mark.parametrize("domain", DOMAINS)
@given(
    exponents=st.tuples(st.floats(-6, 3), st.floats(-6, 3)),
    x=st.floats(0.05, 1.9),
    distance=st.floats(0, 3),
    derivative=st.booleans(),
)
def test_closed_form_matches_fifty_digits(domain, exponents, x, distance, derivative):
    model = she.HeatEquation(0.3, -2.0, domain, length=2.0)
    t, s = (10**e / model.theta for e in exponents)
    y = min(x + distance * np.sqrt(model.theta * min(t, s)), 1.95)
    size = np.sqrt(
        model.covariance(t, x, t, x, derivative) * model.covariance(s, y, s, y, derivative)
    )
    expected = fifty_digits.covariance(model, t, x, s, y, derivative, derivative)
    assert model.covariance(t, x, s, y, derivative) == pytest.approx(expected, abs=1e-11 * size)


@pytest.mark.parametrize("domain", DOMAINS)
def test_broadcasts_and_vanishes_at_time_zero(domain):
    model = she.HeatEquation(0.3, 2.0, domain)
    matrix = model.covariance([[0], [0.5], [90]], 1, [0, 0.5, 90], 1)
    assert not matrix[0].any() and not matrix[:, 0].any()
    assert matrix[1, 2] == matrix[2, 1] == model.covariance(0.5, 1, 90, 1) > 0


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ((0, 1), "theta must be positive"),
        ((np.nan, 1), "theta must be finite"),
        (("0.1", 1), "theta must be a real number"),
        ((1, np.inf), "sigma must be finite"),
        ((1, 2, "circle"), "domain must be one of"),
        ((1, 2, "neumann", -1), "length must be positive"),
    ],
)
def test_bad_models(arguments, cause):
    with pytest.raises(ValueError, match=cause):
        she.HeatEquation(*arguments)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ((-1, 1, 1, 1), "t must not hold a negative time"),
        ((1, 1, 1, 4), "y must lie in the domain"),
        ((1, [1, 2], 1, [1, 2, 3]), "must broadcast"),
        ((1, np.ones((10**6, 1)), 1, np.ones(10**6)), "would need .* GB"),
    ],
)
def test_bad_arguments(arguments, cause):
    with pytest.raises(ValueError, match=cause):
        she.HeatEquation(0.3, 2, "dirichlet").covariance(*arguments)
