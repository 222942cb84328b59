"""95% intervals at N = 2,000 and θt = 1.2. With 20,000 paths, ±1% is over six standard errors."""

import numpy as np
import pandas as pd
import pytest

import she

MODEL, T, PATHS = she.HeatEquation(0.3, -2.0, "dirichlet"), 4.0, 20_000
X = np.linspace(0, np.pi, 2001)


def covered(values, method):
    fits = {
        2.0: she.estimate_sigma(values, X, 0.3, method, check=False),
        0.3: she.estimate_theta(values, X, -2.0, method, check=False),
    }
    bounds = {truth: fit.confidence_interval(0.95) for truth, fit in fits.items()}
    return {f"{method} {truth}": (a < truth) & (truth < b) for truth, (a, b) in bounds.items()}


def assert_coverage(table):
    print(table.mean())
    assert len(table) == PATHS and table.mean().between(0.94, 0.96).all()


def test_on_exact_samples():
    def statistic(field):
        from_u = covered(field.u, "forward") | covered(field.u, "central")
        return from_u | covered(field.ux, "derivative")

    table = she.monte_carlo(statistic, MODEL, T, X, paths=PATHS, derivative=True, rng=1)
    assert_coverage(table.drop(columns="path"))


def folded_series(normals, terms, derivative):
    """The truncated series in law: terms that coincide on the grid are added into one."""
    n, k = normals.shape[-1] - 1, np.arange(1, terms + 1)
    size = np.sqrt(2 / np.pi) * 2 / 0.3 * (1 - np.exp(-0.3 * T * k**2)) / k ** (2 - derivative)
    deviation = np.sqrt(np.bincount(np.abs((k + n) % (2 * n) - n), size**2))
    waves = np.fft.fft(normals * deviation, 2 * n)[..., : n + 1]
    return waves.real if derivative else waves.imag


def test_the_folded_series_is_the_reference_series():
    field = MODEL.series(T, np.linspace(0, np.pi, 13), derivative=True, noise=np.eye(100))
    for derivative, values in enumerate([field.u[:, 0], field.ux[:, 0]]):
        folded = folded_series(np.eye(13), 100, derivative)
        np.testing.assert_allclose(folded.T @ folded, values.T @ values, atol=1e-11)


@pytest.mark.parametrize(
    ("methods", "terms"), [(["forward", "central"], 30_000), (["derivative"], 1_000_000)]
)
def test_on_the_reference_series(methods, terms):
    rng, rows = np.random.default_rng(2), []
    for _ in range(20):
        normals = rng.standard_normal((PATHS // 20, 1, X.size))
        values = folded_series(normals, terms, methods == ["derivative"])
        rows.append(pd.DataFrame({k: v for m in methods for k, v in covered(values, m).items()}))
    assert_coverage(pd.concat(rows))
