"""The truncated series, against its formula written out."""

import numpy as np
import pytest

import she
from she.simulation.series import _lattice

THETA, SIGMA, LENGTH, TIMES = 0.3, 2.0, 2.5, np.array([0, 0.002, 0.7])
GRIDS = {
    "whole": (np.linspace(0, LENGTH, 17), 16),
    "part, descending": (np.linspace(0, LENGTH, 41)[30:9:-1], 40),
    "midpoints": ((np.arange(12) + 0.5) * LENGTH / 12, 24),
    "the two ends": (np.array([0, LENGTH]), 1),
    "off the lattice": (np.linspace(0, 1.01, 17), None),
    "nearly on it": (np.linspace(0, LENGTH, 17) + 1e-11 * (np.arange(17) == 5), None),
    "one point": (np.array([1.0]), None),
}


@pytest.mark.parametrize("domain", ["dirichlet", "neumann"])
@pytest.mark.parametrize("grid", GRIDS)
@pytest.mark.parametrize("terms", [5, 301])
def test_the_series_is_its_formula(domain, grid, terms):
    x, cells = GRIDS[grid]
    assert _lattice(x, LENGTH) == cells
    noise = np.random.default_rng(0).standard_normal((2, terms))
    u, ux = np.zeros((2, 2, TIMES.size, x.size))
    for k, xi in enumerate(noise.T, start=domain == "dirichlet"):
        w, phase = k * np.pi / LENGTH, 0 if domain == "dirichlet" else np.pi / 2
        growth = (1 - np.exp(-THETA * w**2 * TIMES)) / (THETA * w**2) if k else TIMES
        size = SIGMA * np.sqrt((2 if k else 1) / LENGTH) * np.outer(xi, growth)[..., None]
        u += size * np.sin(w * x + phase)
        ux += size * w * np.cos(w * x + phase)
    model = she.HeatEquation(THETA, SIGMA, domain, LENGTH)
    field = model.series(TIMES, x, derivative=True, noise=noise)
    np.testing.assert_allclose(field.u, u, atol=1e-13)
    np.testing.assert_allclose(field.ux, ux, atol=1e-12)


def test_one_seed_gives_one_path_on_any_points():
    model, x = she.HeatEquation(THETA, SIGMA, "dirichlet"), np.linspace(0, np.pi, 33)
    on_grid, alone = (model.series(0.2, y, 3, rng=1, terms=5000).u for y in (x, x[7]))
    np.testing.assert_allclose(on_grid[..., 7:8], alone, atol=1e-13)
