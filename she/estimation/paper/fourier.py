"""The Fourier estimator of the paper's Section 5, its limit and its rate, on (0, π)."""

import numpy as np
from numpy.typing import ArrayLike

from she import checks
from she.checks import Array


def mode_ratio(values: ArrayLike, k: int = 1) -> Array:
    """R_N = Σ u(t₂, x_i) sin(k x_i) / Σ u(t₁, x_i) sin(k x_i), at x_i = iπ/N for i = 0, …, N.

    Args:
        values: u with Dirichlet ends, of shape (*batch, 2, N + 1).
        k: The mode, from 1 to N − 1.
    """
    u, k = checks.array("values", values), checks.count("k", k)
    if u.ndim < 2 or u.shape[-2] != 2:
        raise ValueError(f"values must have the shape (*batch, 2, N + 1), got {u.shape}")
    if k >= u.shape[-1] - 1:
        raise ValueError(f"k must be less than N = {u.shape[-1] - 1}, got {k}")
    sums = u @ np.sin(k * np.linspace(0, np.pi, u.shape[-1]))
    if (sums[..., 0] == 0).any():
        raise ValueError(f"values must hold some of mode {k} at the first time, got none")
    return sums[..., 1] / sums[..., 0]


def ratio_limit(theta: float, t: ArrayLike, k: int = 1) -> float:
    """F = α₂/α₁, the limit of R_N, where α_j = (1 − exp(−k²θt_j))/k² and t = (t₁, t₂)."""
    first, second = _amplitudes(theta, t, k)
    return float(second / first)


def cauchy_scale(theta: float, t: ArrayLike, k: int = 1) -> float:
    """π² |α₂ − α₁| / (√720 α₁²), the scale of the Cauchy limit of N²(R_N − F)."""
    first, second = _amplitudes(theta, t, k)
    return float(np.pi**2 * abs(second - first) / (np.sqrt(720) * first**2))


def _amplitudes(theta: float, t: ArrayLike, k: int) -> Array:
    times, k = checks.vector("t", t), checks.count("k", k)
    if times.size != 2 or times.min() <= 0:
        raise ValueError(f"t must hold two positive times, got {times}")
    return -np.expm1(-(k**2) * checks.positive("theta", theta) * times) / k**2
