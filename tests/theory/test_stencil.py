from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import she

REACHES = st.tuples(st.integers(0, 20), st.integers(0, 20)).filter(any)


@given(REACHES)
def test_constants_against_rational_fourth_differences(reaches):
    c, stencil = Fraction(sum(reaches), 20), she.Stencil(*(r / 20 for r in reaches))
    second = [(-1, 1), (0, -2), (1, 1)]
    kappa = {
        k: sum(p * q * abs(k + i + j * c) ** 3 for i, p in second for j, q in second) / (12 * c * c)
        for k in range(-5, 6)
    }
    assert stencil.autocovariance(list(kappa)) == pytest.approx(list(kappa.values()), abs=1e-14)
    assert stencil.mu == pytest.approx(1 - c / 3 if c < 1 else 1 / c - 1 / (3 * c * c))
    variance = 2 * sum(v * v for v in kappa.values()) / kappa[0] ** 2
    assert stencil.asymptotic_variance == pytest.approx(variance)


def test_shrinking_stencils():
    stencil = she.Stencil(1, 0.5, gamma=1.5)
    assert (stencil.mu, stencil.asymptotic_variance) == (1, 2)
    assert stencil.mu_at(100) == pytest.approx(1 - 0.15 / 3)


@given(REACHES, st.sampled_from([1, 1.3, 2]), st.integers(2, 30))
def test_increments_are_those_of_the_definition(reaches, gamma, n):
    a, b = (r / 20 for r in reaches)
    stencil, x, step = she.Stencil(a, b, gamma), np.linspace(1, 3, n + 1), 2 / n**gamma
    quotients = (np.exp(x + a * step) - np.exp(x - b * step)) / ((a + b) * step)
    points = stencil.points(n, (1, 3))
    assert (np.diff(points) > 0).all() and stencil.increments_in(points.size) == n
    assert stencil.increments(np.exp(points), n, (1, 3)) == pytest.approx(np.diff(quotients))


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: she.Stencil(-0.1, 1), "a must lie between 0 and 1"),
        (lambda: she.Stencil(0, 0), r"a \+ b must be positive"),
        (lambda: she.Stencil(1, 0, 0.5), "gamma must be at least 1"),
        (lambda: she.Stencil().points(10, (1, 0)), "A < B"),
        (lambda: she.Stencil(1, 0, 6).points(1000, (0, 1)), "rounding would swamp"),
        (lambda: she.Stencil().increments(np.ones(5), 10, (0, 1)), "must have 12 points"),
    ],
)
def test_bad_stencils(call, cause):
    with pytest.raises(ValueError, match=cause):
        call()
