"""The square-root covariance of block sums, against the closed form."""

import numpy as np
import pytest

from she.estimation.joint.block_sums import Blocks
from she.theory.equation import Equation


@pytest.mark.parametrize("domain", ["line", "dirichlet", "neumann"])
@pytest.mark.parametrize("theta", [0.02, 0.7])
@pytest.mark.parametrize(
    "x", [np.linspace(0.02, 3.1, 40), np.sort(np.random.default_rng(1).uniform(0.2, 2, 150))]
)
def test_covariance_matches_the_closed_form_in_every_direction(domain, theta, x):
    t = np.array([0.2, 0.5])
    blocks = Blocks(t, x, domain, np.pi, shared_noise=False)
    times, points = np.repeat(t, x.size), np.tile(x, t.size)
    covariance = Equation(theta, theta, domain).covariance(
        times[:, None], points[:, None], times, points
    )
    weights = blocks.reduce(np.eye(times.size).reshape(-1, t.size, x.size))
    eigenvalues, vectors = blocks.spectrum(np.log(theta))
    known = eigenvalues > 1e-12 * eigenvalues[0]  # the closed form rounds the rest away
    whiten = weights @ vectors[:, known] / np.sqrt(eigenvalues[known])
    # The white stand-in for the shortest waves is the one approximation.
    assert np.linalg.eigvalsh(whiten.T @ covariance @ whiten) == pytest.approx(1, abs=0.1)


@pytest.mark.parametrize("shared", [False, True])
def test_measurement_noise_stays_white(shared):
    t, x = np.linspace(0.1, 1, 7), np.r_[np.linspace(0, 1, 50), np.linspace(2, 3, 30)]
    weights = Blocks(t, x, "line", np.pi, shared).reduce(np.eye(7 * 80).reshape(-1, 7, 80))
    noise = np.kron(np.eye(7) + shared, np.eye(80))
    assert weights.T @ noise @ weights == pytest.approx(np.eye(weights.shape[1]), abs=1e-10)


@pytest.mark.parametrize("domain", ["line", "dirichlet", "neumann"])
@pytest.mark.parametrize("size", [13, 200])
def test_even_and_odd_parts_make_up_the_whole_covariance(domain, size, monkeypatch):
    t, x = np.array([0.05, 0.2, 0.5]), np.linspace(0, np.pi, size)

    def spectrum_and_covariance(parts):
        blocks = Blocks(t, x, domain, np.pi, shared_noise=False)
        values, vectors = blocks.spectrum(-1.3)
        assert len(blocks._modes[-1]) == parts
        root = blocks.reduce(np.eye(3 * size).reshape(-1, 3, size)) @ vectors * np.sqrt(values)
        return np.sqrt(values), root @ root.T

    split = spectrum_and_covariance(2)
    monkeypatch.setattr(Blocks, "_mirror_images", lambda *_: False)
    for found, expected in zip(split, spectrum_and_covariance(1), strict=True):
        np.testing.assert_allclose(found, expected, atol=1e-13 * expected.max(), rtol=0)
