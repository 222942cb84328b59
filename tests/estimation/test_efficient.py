"""The likelihood estimator, against dense linear algebra and its χ² law."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, interpolate, optimize, stats

import she
from she.estimation.whitening import bending_energy

THETA, SIGMA = 0.1, 0.3
DOMAINS = ["line", "dirichlet", "neumann"]
GRIDS = {
    "even": np.linspace(0, np.pi, 201),
    "random": np.sort(np.random.default_rng(0).uniform(0, 3, 80)),
    "gap": np.r_[np.linspace(0, 1, 90), np.linspace(2, 2.3, 50)],
    "triples": (0.15 * np.arange(20)[:, None] + [0, 0.01, 0.025]).ravel(),
}


def covariance(theta, domain, t, x):
    return she.HeatEquation(theta, SIGMA, domain).covariance(t, x[:, None], t, x)


def dense_form(u, x, theta, domain, t):
    bends = np.diff(np.diff(np.eye(x.size)) / np.diff(x))
    d = u @ bends
    return d @ np.linalg.solve(bends.T @ covariance(theta, domain, t, x) @ bends, d)


def test_the_energy_is_that_of_the_natural_spline():
    x = GRIDS["random"][::5]
    u = np.random.default_rng(1).standard_normal(x.size)
    curvature = interpolate.CubicSpline(x, u, bc_type="natural").derivative(2)
    energy, _ = integrate.quad(lambda y: curvature(y) ** 2, x[0], x[-1], points=x[1:-1])
    assert bending_energy(u, x) == pytest.approx(energy, rel=1e-10)


@pytest.mark.parametrize("domain", DOMAINS)
@pytest.mark.parametrize("grid", GRIDS)
@pytest.mark.parametrize("t", [1e-5, 0.2, 20])
def test_the_mean_of_the_estimate_is_exact(domain, grid, t):
    # The estimate of σ² is a quadratic form, so its mean is its sum over a covariance factor.
    x = GRIDS[grid]
    variances, vectors = np.linalg.eigh(covariance(THETA, domain, t, x))
    factor = (vectors * np.sqrt(np.abs(variances))).T[variances != 0, None]
    fit = she.estimate_sigma(factor, x, THETA, "efficient", t, domain, check=False)
    assert fit.n * np.sum(fit.value**2) / SIGMA**2 == pytest.approx(fit.n, abs=0.02)


@pytest.mark.parametrize("domain", DOMAINS)
def test_theta_and_its_interval_solve_the_dense_equation(domain):
    x, t = GRIDS["random"][::2], 0.2
    u = she.HeatEquation(THETA, SIGMA, domain).simulate(t, x, rng=2).u[0, 0]
    fit = she.estimate_theta(u, x, -SIGMA, "efficient", t, domain)
    targets = [fit.n, *stats.chi2.ppf([0.05, 0.95], fit.n)]
    roots = [
        optimize.brentq(lambda v, q=q: dense_form(u, x, v, domain, t) - q, 1e-3, 2) for q in targets
    ]
    assert [fit.value, *fit.confidence_interval(0.9)] == pytest.approx(roots, rel=2e-4)
    assert fit.exact


@pytest.mark.parametrize(("domain", "t"), [("dirichlet", [0.2]), ("line", [1e-3, 0, 4e-3])])
def test_intervals_are_exact_on_few_points_and_several_times(domain, t):
    x, paths = GRIDS["triples"][::4], 20_000
    u = she.HeatEquation(THETA, SIGMA, domain).simulate(t, x, paths, rng=3).u
    sigma = she.estimate_sigma(u, x, THETA, "efficient", t, domain)
    theta = she.estimate_theta(u, x, SIGMA, "efficient", t, domain)
    assert stats.kstest(sigma.n * (sigma.value / SIGMA) ** 2, "chi2", (sigma.n,)).pvalue > 1e-5
    for fit, truth in [(sigma, SIGMA), (theta, THETA)]:
        low, high = fit.confidence_interval(0.95)
        for misses in (truth < low, truth > high):
            assert stats.binomtest(misses.sum(), paths, 0.025).pvalue > 1e-5


def test_without_t_the_variance_is_two_and_more_times_do_not_shrink_the_error():
    x, paths = np.linspace(0, 1, 402), 10_000
    u = she.HeatEquation(2, SIGMA).simulate([5, 9], x, paths, rng=4).u
    both, one = (she.estimate_sigma(v, x, 2, "efficient") for v in (u, u[:, :1]))
    margin = 4.5 * 2 * np.sqrt(2 / paths)
    assert margin < 9 / 4 - 2
    assert both.n * np.var((both.value / SIGMA) ** 2) == pytest.approx(2, abs=margin)
    assert both.standard_error == pytest.approx(one.standard_error, rel=0.01)
    assert not both.exact
    theta = she.estimate_theta(u, x, SIGMA, "efficient")
    assert theta.value * both.value == pytest.approx(2 * SIGMA)


@pytest.mark.parametrize(
    ("estimate", "known", "truth"),
    [(she.estimate_sigma, THETA, SIGMA), (she.estimate_theta, SIGMA, THETA)],
)
def test_without_t_the_standard_error_is_the_spread_of_the_estimates(estimate, known, truth):
    paths, x = 2000, np.linspace(0, np.pi, 401)
    u = she.HeatEquation(THETA, SIGMA, "dirichlet").simulate(50, x, paths, rng=3).u
    fit = estimate(u, x, known, "efficient", check=False)
    assert fit.standard_error.mean() == pytest.approx(fit.value.std(), rel=5 / np.sqrt(2 * paths))
    low, high = fit.confidence_interval(0.8)
    covered = np.mean((low < truth) & (truth < high))
    assert covered == pytest.approx(0.8, abs=5 * np.sqrt(0.8 * 0.2 / paths))


def test_the_standard_error_of_theta_allows_for_the_transient():
    # On a coarse grid Q grows like √θ, not θ², so the error is four times that of a fine grid.
    x = np.linspace(0, 400, 401)
    u = she.HeatEquation(THETA, SIGMA).simulate(0.01, x, 1000, rng=5).u
    fit = she.estimate_theta(u, x, SIGMA, "efficient", 0.01)
    assert fit.standard_error / fit.value == pytest.approx(4 / np.sqrt(2 * fit.n), rel=1e-3)
    assert np.log(fit.value).std() == pytest.approx(4 / np.sqrt(2 * fit.n), rel=4.5 / np.sqrt(2000))


@pytest.mark.parametrize("t", [1e-5, 0.2])
def test_a_million_points(t):
    x = np.linspace(0, np.pi, 10**6)
    u = she.HeatEquation(THETA, SIGMA, "neumann").simulate(t, x, rng=6).u[0]
    fit = she.estimate_theta(u, x, SIGMA, "efficient", t, "neumann")
    assert abs(fit.value - THETA) < 4.5 * fit.standard_error < 0.004 * THETA


@settings(derandomize=True, deadline=None, max_examples=20)
@given(st.floats(1e-6, 1e6), st.floats(-100, 100), st.floats(-100, 100), st.floats(1e-4, 1e2))
def test_units_straight_lines_and_batching_change_nothing(scale, offset, slope, t):
    x = GRIDS["gap"]
    u = she.HeatEquation(THETA, SIGMA).simulate(t, x, 6, rng=7).u
    alone = she.estimate_theta(u[4], x, SIGMA, "efficient", t, check=False)
    moved = scale * (u + offset + slope * x).reshape(2, 3, 1, -1)
    batch = she.estimate_theta(moved, x, scale * SIGMA, "efficient", t, check=False)
    assert batch.value[1, 1] == pytest.approx(alone.value, rel=1e-6)
    assert batch.confidence_interval()[0][1, 1] == pytest.approx(
        alone.confidence_interval()[0], rel=1e-6
    )


@pytest.mark.parametrize("method", ["efficient", "noisy"])
@pytest.mark.parametrize("t", [None, 1.0])
@pytest.mark.parametrize("line", [(0, 0), (3, 0), (0.1, 0.7)])
def test_straight_data_are_refused(method, t, line):
    x = GRIDS["random"]
    with pytest.raises(ValueError, match="flat or straight"):
        she.estimate_sigma(line[0] + line[1] * x, x, THETA, method, t)


@pytest.mark.parametrize("method", ["efficient", "noisy"])
def test_time_zero_alone_is_refused(method):
    x = GRIDS["even"]
    with pytest.raises(ValueError, match="positive time"):
        she.estimate_sigma(np.sin(x), x, THETA, method, 0)


@pytest.mark.parametrize("method", ["efficient", "noisy"])
@pytest.mark.parametrize("scale", [1e-200, 1e200])
def test_values_whose_squares_overflow_are_refused(method, scale):
    x = GRIDS["even"]
    with pytest.raises(ValueError, match="change their unit"):
        she.estimate_sigma(scale * np.sin(x), x, THETA, method)


def test_the_latest_time_is_used_wherever_it_stands():
    t, x = np.array([0.01, 0.3, 0.05]), GRIDS["gap"]
    u = she.HeatEquation(THETA, SIGMA).simulate(t, x, rng=0).u[0]
    fit = she.estimate_sigma(u, x, THETA, "efficient", t, check=False)
    assert fit.value == she.estimate_sigma(u[1], x, THETA, "efficient", 0.3, check=False).value
