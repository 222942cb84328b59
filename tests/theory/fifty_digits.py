"""The covariances of u and u_x by the method of images, in 50-digit arithmetic."""

from functools import cache

import mpmath
import numpy as np

mp = mpmath.mp.clone()
mp.dps = 50


@cache
def primitive(theta, v, r):
    """G(v) at distance r, and its first two derivatives in r."""
    if v == 0 or abs(r) > 22 * mp.sqrt(theta * v):
        return (0, 0, 0)
    scale = 2 * mp.sqrt(theta * v)
    z = abs(r) / scale
    erfc, gauss = mp.erfc(z), mp.exp(-z * z) / mp.sqrt(mp.pi)
    size = (4 * v) ** 1.5 / (2 * mp.sqrt(theta))
    return (
        size * ((1 + z * z) * gauss - z * (1.5 + z * z) * erfc) / 6,
        -size * mp.sign(r) / scale * ((1 + 2 * z * z) * erfc - 2 * z * gauss) / 4,
        size / scale**2 * (gauss - z * erfc),
    )


@cache
def periodic(theta, v, r, length):
    """`primitive` summed over the images r + 2jL. Late, it is quicker to sum the Fourier series."""
    if theta * v < length**2:
        images = [primitive(theta, v, r + 2 * j * length) for j in range(-13, 14)]
        return [mp.fsum(column) for column in zip(*images, strict=True)]
    q, b, w = mp.frac(r / (2 * length)), mp.bernpoly, mp.pi / length
    green = [b(2, q), b(1, q) / length * bool(q), 1 / (2 * length**2)]
    steady = [b(4, q), 2 * b(3, q) / length, 3 * b(2, q) / length**2]
    return [
        v * length / theta * green[d]
        + length**3 / (3 * theta**2) * steady[d]
        + v * v / (4 * length) * (d == 0)
        + mp.fsum(
            mp.exp(-theta * v * f * f) * f ** (d - 4) * mp.cos(f * r + d * mp.pi / 2)
            for f in (w, 2 * w, 3 * w)
        )
        / (length * theta**2)
        for d in range(3)
    ]


def covariance(model, t, x, s, y, dx=0, dy=0):
    """E ∂^dx u(t, x) ∂^dy u(s, y)."""
    theta, t, x, s, y, length = map(mp.mpf, (model.theta, t, x, s, y, model.length))

    def g(v):
        if model.domain == "line":
            return (-1) ** dy * primitive(theta, v, x - y)[dx + dy]
        direct, mirrored = (periodic(theta, v, r, length)[dx + dy] for r in (x - y, x + y))
        return (-1) ** dy * direct + (-1 if model.domain == "dirichlet" else 1) * mirrored

    return float(model.sigma**2 * (g(t + s) - g(t) - g(s)))


def joint_covariance(model, times, points):
    """The matrix for (u, u_x) × times × points."""
    rows = [(d, t, x) for d in (0, 1) for t in times for x in points]
    matrix = np.empty((len(rows), len(rows)))
    for i, (dx, t, x) in enumerate(rows):
        for j, (dy, s, y) in enumerate(rows[: i + 1]):
            matrix[i, j] = matrix[j, i] = covariance(model, t, x, s, y, dx, dy)
    return matrix
