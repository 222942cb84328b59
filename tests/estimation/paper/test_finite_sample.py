"""Estimates that are given the time: their bias, and the coverage of their intervals."""

import numpy as np
import pytest
from scipy import optimize

import she
from she.estimation.paper import finite_sample

EXTRA_POINTS = {"derivative": 1, "forward": 2, "central": 3}
STENCILS = {"derivative": None, "forward": she.Stencil(), "central": she.Stencil(1, 1)}


def observe(model, t, n, method, paths):
    x = np.linspace(0, np.pi, n + EXTRA_POINTS[method])
    field = model.simulate(t, x, paths=paths, rng=7, derivative=method == "derivative")
    return field.ux if method == "derivative" else field.u, x


def fit(unknown, model, values, x, **options):
    options |= {"domain": model.domain, "check": False}
    if unknown == "sigma":
        return she.estimate_sigma(values, x, model.theta, **options)
    return she.estimate_theta(values, x, model.sigma, **options)


@pytest.mark.parametrize("method", STENCILS)
@pytest.mark.parametrize(
    ("model", "t"),
    [
        (she.HeatEquation(0.1, 0.1, "dirichlet"), [0.2]),  # The paper's parameters.
        (she.HeatEquation(0.03, -2.0, "line"), [0.2, 0.5]),
    ],
    ids=["paper", "line"],
)
def test_forty_increments_give_95_percent_intervals(model, t, method):
    paths = 50_000  # The band of ±0.5% is five standard errors.
    values, x = observe(model, t, 40, method, paths)
    for unknown in ("sigma", "theta"):
        truth = abs(getattr(model, unknown))
        exact = fit(unknown, model, values, x, method=method, t=t)
        low, high = exact.confidence_interval(0.95)
        assert exact.exact
        assert 0.945 < np.mean((low < truth) & (truth < high)) < 0.955
        assert np.mean(truth < low) == pytest.approx(0.025, abs=5 * np.sqrt(0.025 / paths))
        assert exact.standard_error.mean() == pytest.approx(exact.value.std(), rel=0.1)

    ratios = fit("theta", model, values, x, method=method, t=t).value / model.theta
    second_order = ratios.var() ** 2  # What a correction of order 1/N leaves.
    assert ratios.mean() == pytest.approx(1, abs=second_order + 5 * ratios.std() / np.sqrt(paths))
    squares = (fit("sigma", model, values, x, method=method, t=t).value / model.sigma) ** 2
    assert squares.mean() == pytest.approx(1, abs=5 * squares.std() / np.sqrt(paths))
    assert np.mean((fit("sigma", model, values, x, method=method).value / model.sigma) ** 2) < 0.9


@pytest.mark.parametrize("method", STENCILS)
@pytest.mark.parametrize("t", [1e-6, 0.05, 300.0])
@pytest.mark.parametrize("n", [4, 30])
def test_interpolation_matches_inverting_the_law_itself(method, t, n):
    model, stencil = she.HeatEquation(0.3, 2.0, "neumann"), STENCILS[method]
    values, x = observe(model, t, n, method, 1)
    interval = (x[int(method == "central")], x[-1 if stencil is None else -2])
    steps = np.diff(values) if stencil is None else stencil.increments(values, n, interval)

    def root(statistic):
        def gap(log_theta):
            trial = she.HeatEquation(np.exp(log_theta), 2.0, "neumann")
            return statistic(she.variation_law(trial, t, n, interval, stencil))

        return np.exp(optimize.brentq(gap, -20, 15, xtol=1e-11))

    v = np.sum(steps**2)
    result = fit("theta", model, values[0, 0], x, method=method, t=t)
    below, at, above = (
        root(lambda law, f=f: np.log(law.mean() / (f * v))) for f in (0.99, 1, 1.01)
    )
    law = she.variation_law(she.HeatEquation(at, 2.0, "neumann"), t, n, interval, stencil)
    bias = (below - 2 * at + above) / 0.01**2 * law.var() / (2 * at * v**2)
    assert result.value == pytest.approx(at / (1 + bias), rel=2e-3 * bias)
    ends = [root(lambda law, q=q: law.cdf(v) - q) for q in (0.05, 0.95)]
    assert list(result.confidence_interval(0.9)) == pytest.approx(ends, rel=1e-4)


def test_a_path_gets_the_same_fit_alone_and_in_a_batch():
    model = she.HeatEquation(0.3, 2.0)
    values, x = observe(model, 0.2, 20, "forward", 6)
    batch = fit("theta", model, values.reshape(2, 3, 1, -1), x, t=0.2)
    alone = fit("theta", model, values[5, 0], x, t=0.2)
    assert isinstance(alone.value, float)
    assert batch.value[1, 2] == pytest.approx(alone.value, rel=1e-12)
    ends = np.array(batch.confidence_interval())[:, 1, 2]
    assert ends == pytest.approx(alone.confidence_interval(), rel=1e-12)


@pytest.mark.parametrize("unknown", ["sigma", "theta"])
def test_past_the_size_limit_the_interval_is_close_and_says_it_is_not_exact(unknown):
    model, n = she.HeatEquation(0.3, 2.0), finite_sample.LARGEST_EXACT_SIZE + 1
    values, x = observe(model, 0.2, n, "central", 1)
    result = fit(unknown, model, values[0, 0], x, method="central", t=0.2)
    assert not result.exact

    low, _ = result.confidence_interval(0.95)
    trial = she.HeatEquation(**{"theta": 0.3, "sigma": 2.0, unknown: low})
    stencil, interval = STENCILS["central"], (x[1], x[-2])
    v = np.sum(stencil.increments(values, n, interval) ** 2)
    below = she.variation_law(trial, 0.2, n, interval, stencil).cdf(v)
    assert min(below, 1 - below) == pytest.approx(0.025, abs=3e-4)


@pytest.mark.parametrize("domain", ["line", "dirichlet"])
@pytest.mark.parametrize("size", [1e12, 1e40, 1e-140])
def test_values_that_no_theta_fits_are_refused(domain, size):
    x = np.linspace(0, 1, 20)
    with pytest.raises(ValueError, match="no theta"):
        she.estimate_theta(size * np.sin(50 * x), x, 1.0, t=0.2, domain=domain, check=False)
