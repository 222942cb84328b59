"""The law of V against the eigenvalues of a covariance matrix built the slow way."""

import numpy as np
import pytest

from she.theory.equation import Equation
from she.theory.stencil import Stencil
from she.theory.variation import variation_law

DOMAINS = ["line", "dirichlet", "neumann"]


def slow_weights(model, times, n, interval, stencil):
    """Difference the model's covariance at every pair of observations."""
    x = np.linspace(*interval, n + 1) if stencil is None else stencil.points(n, interval)
    unit = np.eye(x.size)
    taps = np.diff(unit) if stencil is None else stencil.increments(unit, n, interval)
    t, y = np.repeat(times, x.size), np.tile(x, len(times))
    covariance = model.covariance(t[:, None], y[:, None], t, y, derivative=stencil is None)
    taps = np.kron(np.eye(len(times)), taps)
    return np.linalg.eigvalsh(taps.T @ covariance @ taps) / len(times)


@pytest.mark.parametrize("domain", DOMAINS)
@pytest.mark.parametrize("stencil", [None, Stencil(1, 1), Stencil(0.3, 0.9, 1.2)], ids=str)
@pytest.mark.parametrize(
    "times", [[0.2], [0.002, 0.3], [0, 0.5, 0.6, 2], np.linspace(0.3, 1, 12)], ids=len
)
def test_cumulants_match_the_slow_eigenvalues(domain, stencil, times):
    model = Equation(0.3, -2.0, domain, 2.0)
    law = variation_law(model, times, 15, (0.15, 1.7), stencil)
    weights = slow_weights(model, times, 15, (0.15, 1.7), stencil)
    expected = [factor * np.sum(weights**k) for k, factor in enumerate([1, 2, 8, 48], 1)]
    assert [law.cumulant(k) for k in (1, 2, 3, 4)] == pytest.approx(expected, rel=1e-8)
    assert [law.weights.sum(), 2 * law.weights @ law.weights] == pytest.approx(expected[:2])


@pytest.mark.parametrize("domain", DOMAINS)
def test_many_times_need_few_more_weights_and_do_not_help(domain):
    model = Equation(0.1, 0.4, domain)
    one, many = (variation_law(model, t, 1000, (0, 3)) for t in (0.2, np.linspace(0.2, 1, 150)))
    assert many.size < 1200
    assert many.weights.sum() == pytest.approx(many.mean(), rel=1e-10)
    assert many.std() / many.mean() == pytest.approx(one.std() / one.mean(), rel=0.01)


def test_distance_falls_like_the_edgeworth_term_and_below_steins_bound():
    law = variation_law(Equation(0.1, 0.4), 0.2, 2000, (0, 1))
    constant = (1 + 4 * np.exp(-1.5)) / (3 * np.sqrt(np.pi))
    assert np.sqrt(2000) * law.distance_to_normal() == pytest.approx(constant, rel=2e-3)
    assert law.distance_to_normal("kolmogorov") < law.distance_to_normal() < law.stein_bound()


@pytest.mark.parametrize("domain", DOMAINS)
def test_past_the_size_limit_only_the_moments_are_offered(domain):
    law = variation_law(Equation(0.3, 2.0, domain), 0.2, 200_000, (0, 1), Stencil())
    assert law.mean() == pytest.approx(2 / 3 * (2 / 0.3) ** 2, rel=1e-4)
    assert 200_000 * law.var() / law.mean() ** 2 == pytest.approx(9 / 4, rel=1e-4)
    with pytest.raises(ValueError, match="at most 5000"):
        law.cdf(1.0)


def test_a_stencil_may_reach_the_ends_up_to_rounding():
    model, h = Equation(0.3, 2.0, "dirichlet"), np.pi / 23
    exact = variation_law(model, 0.2, 21, (h, np.pi - h), Stencil(1, 1))
    nudged = variation_law(model, 0.2, 21, (h - 1e-15, np.pi - h + 2e-15), Stencil(1, 1))
    assert nudged.mean() == pytest.approx(exact.mean())


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"model": 0.3}, "model must"),
        ({"t": 0}, "t must"),
        ({"t": 1e-40}, "t must"),
        ({"t": []}, "t must"),
        ({"t": [0.2, -1]}, "t must"),
        ({"t": [[0.2]]}, "t must"),
        ({"n": 0}, "n must"),
        ({"n": 2.5}, "n must"),
        ({"n": 10**13}, "n = "),
        ({"n": 1, "interval": (0, np.pi)}, "Neumann"),
        ({"interval": (1, 1)}, "interval must"),
        ({"interval": 1}, "interval must"),
        ({"interval": (0, np.pi), "stencil": Stencil()}, "must lie in the domain"),
        ({"stencil": Stencil(1, 1)}, "must lie in the domain"),
        ({"stencil": "forward"}, "stencil must"),
    ],
)
def test_bad_arguments_are_named(changes, message):
    arguments = {"model": Equation(0.3, 2.0, "neumann"), "t": 0.2, "n": 9, "interval": (0, 1)}
    with pytest.raises(ValueError, match=message):
        variation_law(**arguments | changes)
