"""Rods that depart from the model, by a plain sine series that shares no code with `she`."""

import numpy as np
from scipy import fft, linalg

from she.tables import Table

THETA, SIGMA, TIMES = 0.3, 2.0, (0.1, 0.25, 0.6)


def rod(
    rng, t=TIMES, points=301, length=np.pi, domain="dirichlet", *, noise=0.0, loss=0.0, late=0.0,
    source=0.0, start=None, slope=0.0, strength=None, average=False,
):  # fmt: skip
    """One table. The line is the middle third of a longer rod."""
    fine, thirds = 8 * (points - 1), 3 if domain == "line" else 1
    cells, h = fine * thirds, length / fine
    x = (np.arange(cells) + 0.5 - fine * (thirds // 2)) * h
    transform, inverse = (fft.dct, fft.idct) if domain == "neumann" else (fft.dst, fft.idst)
    k = (np.arange(cells) + (domain != "neumann")) * np.pi / (cells * h)
    white = rng.normal(0, SIGMA / np.sqrt(h), cells) * (strength(x / length) if strength else 1)
    forcing = transform(white) * np.maximum(k, k[1]) ** slope + transform(source + 0 * x)
    rates, times = THETA * k**2 + loss + 1e-14, np.array(t)[:, None] + late
    waves = forcing * -np.expm1(-rates * times) / rates
    if start:
        waves += transform(start(x)) * np.exp(-rates * times)
    inside = slice(fine * (thirds // 2), fine * (thirds // 2 + 1))
    u, x = inverse(waves)[:, inside], x[inside]
    if average:
        u, x = (v.reshape(*v.shape[:-1], -1, 8).mean(axis=-1) for v in (u, x))
    else:
        u, x = u[:, 4::8], x[4::8]
    return Table(np.array(t, dtype=float), x, u + rng.normal(0, noise, u.shape))


def solver_output(rng, t=TIMES, points=301, diffusivity=lambda s: 1 + 0 * s):
    """The three-point scheme with Dirichlet ends, solved exactly in time."""
    x = np.linspace(0, np.pi, points)
    links = THETA * diffusivity((x[1:] + x[:-1]) / 2 / np.pi) / x[1] ** 2
    rates, modes = linalg.eigh_tridiagonal(links[1:] + links[:-1], -links[1:-1])
    source = rng.normal(0, SIGMA / np.sqrt(x[1]), points - 2)
    u = (source @ modes * -np.expm1(-np.outer(t, rates)) / rates) @ modes.T
    return Table(np.array(t, dtype=float), x, np.pad(u, [(0, 0), (1, 1)]))


def warm_spot(x):
    return 5 * np.exp(-20 * (x - 1) ** 2)
