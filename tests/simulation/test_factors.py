"""One seed gives one path, whatever the linear algebra library does within its rights."""

import numpy as np
import pytest

import she
from she.simulation import cells, transform
from she.simulation.factors import fewer_rows, symmetric_root

rng = np.random.default_rng(0)


@pytest.mark.parametrize("shape", [(7, 3), (3, 7), (5, 5), (4, 1)])
def test_independent_columns_give_the_usual_triangle(shape):
    factors = rng.standard_normal((20, *shape))
    np.testing.assert_allclose(fewer_rows(factors), np.linalg.qr(factors, mode="r"), atol=1e-11)


@pytest.mark.parametrize("rows", [3, 9, 40])
def test_dependent_columns_keep_their_covariance(rows):
    factors = rng.standard_normal((30, rows, 12))
    factors[..., 1:8] = np.exp(-rng.uniform(0, 1, (30, rows, 1)) * np.linspace(1, 1.1, 7))
    factors[:10, :, 2], factors[5:15, -1, :8], factors[-1] = 0, 0, 0
    reduced = fewer_rows(factors)
    assert reduced.shape == (30, min(rows, 12), 12)
    np.testing.assert_allclose(reduced.mT @ reduced, factors.mT @ factors, atol=1e-14 * rows)


def test_the_root_of_a_singular_covariance():
    vectors = rng.standard_normal((4, 2, 5))
    root = symmetric_root(vectors.mT @ vectors)
    np.testing.assert_allclose(root, root.mT, atol=1e-14)
    np.testing.assert_allclose(root @ root, vectors.mT @ vectors, atol=1e-13)


@pytest.mark.parametrize("domain", ["line", "dirichlet", "neumann"])
@pytest.mark.parametrize(
    ("t", "x"),
    [
        ([1.0], [0.3, 1.1]),
        ([0.01, 0.3], np.sort(rng.uniform(0, 3, 300))),
        (np.geomspace(1e-3, 3, 12), np.linspace(0, np.pi, 9)),
        (np.linspace(0.01, 1, 30), np.linspace(0, np.pi, 65)),
    ],
)
def test_other_rounding_errors_give_the_same_path(monkeypatch, domain, t, x):
    def path():
        field = she.HeatEquation(0.3, 2, domain, portable=True).simulate(
            t, x, 2, 1, derivative=True
        )
        return np.array([field.u, field.ux])

    def blurred(factorise):
        return lambda a: factorise(a * (1 + 4e-16 * rng.standard_normal(a.shape)))

    expected = path()
    monkeypatch.setattr(cells, "symmetric_root", blurred(symmetric_root))
    monkeypatch.setattr(transform, "fewer_rows", blurred(fewer_rows))
    np.testing.assert_allclose(path(), expected, atol=1e-6)


@pytest.mark.parametrize(
    ("domain", "scattered", "released"),
    [
        ("line", False, [-2.272447702, -0.203702476, -0.776086984]),
        ("dirichlet", False, [0.23024097, 1.686685752, 0.545045424]),
        ("neumann", True, [-1.623740494, -1.061631585, -1.709632152]),
    ],
)
def test_a_seed_keeps_its_path_of_version_0_1(domain, scattered, released):
    """In these settings LAPACK's factors do not depend on the processor."""
    x = np.linspace(0, np.pi, 101)
    if scattered:
        x = np.sort(np.random.default_rng(0).uniform(0, 3, 300))
    u = she.HeatEquation(0.3, 2, domain).simulate([0.1, 0.25, 0.6], x, rng=1).u
    np.testing.assert_allclose(u[0, -1, [10, 50, 90]], released, atol=1e-7)
