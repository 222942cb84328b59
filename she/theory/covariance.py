"""The covariance of u and of u_x in closed form, for σ = 1.

With G(v) = ∫₀ᵛ (v − w) P_w dw, the covariance at times t and s is G(t+s) − G(t) − G(s).
An interval of length L is a circle of length 2L folded in half.
"""

import numpy as np
from scipy import special

from she.checks import Array

# e^(-37) is below float64 rounding: a term that has decayed this far is dropped.
NEGLIGIBLE = 37.0

# On the circle, images serve while θv/L² is below this, and modes above it.
_SWITCH = 0.05
_IMAGES = range(-2, 3)
_MODES = range(1, 11)


def repeated_erfc(order: int, z: Array) -> Array:
    """iⁿerfc(z), the n-th repeated integral of erfc for n ≥ −1, to absolute rounding."""
    previous, current = 2 / np.sqrt(np.pi) * np.exp(-z * z), special.erfc(z)
    for n in range(1, order + 1):
        previous, current = current, (previous - 2 * z * current) / (2 * n)
    return previous if order < 0 else current


def _primitive(theta: float, v: Array, r: Array, derivative: bool, rate: bool = False) -> Array:
    """G(v) on the line at distance r, or dG/dv if ``rate`` is true; zero at v = 0."""
    safe = np.where(v > 0, v, 1.0)
    z = np.minimum(np.abs(r) / (2 * np.sqrt(theta * safe)), 30.0)
    order = 3 - 2 * derivative - 2 * rate
    size = (4 * safe) ** (order / 2) / (2 * np.sqrt(theta)) * (v > 0)
    return (-size / theta if derivative else size) * repeated_erfc(order, z)


def on_line(theta: float, t: Array, s: Array, r: Array, derivative: bool) -> Array:
    """E u(t, x) u(s, x + r) on the line, or the same for u_x."""
    early, late = np.minimum(t, s), np.maximum(t, s)
    step = _primitive(theta, t + s, r, derivative) - _primitive(theta, late, r, derivative)
    # Over a short step that difference cancels, so integrate dG/dv instead.
    if (short := early < 1e-3 * late).any():
        integral = sum(
            weight * _primitive(theta, late + early * (1 + node) / 2, r, derivative, rate=True)
            for node, weight in zip(*special.roots_legendre(3), strict=True)
        )
        step = np.where(short, integral * early / 2, step)
    return step - _primitive(theta, early, r, derivative)


def on_interval(
    theta: float, length: float, sign: int, t: Array, x: Array, s: Array, y: Array, derivative: bool
) -> Array:
    """The covariance on (0, L), where ``sign`` is −1 for Dirichlet ends and +1 for Neumann ends."""
    direct, mirrored = (
        _on_circle(theta, length, t, s, r, derivative, constant=sign > 0) for r in (x - y, x + y)
    )
    return direct + (-sign if derivative else sign) * mirrored


def _on_circle(
    theta: float, length: float, t: Array, s: Array, r: Array, derivative: bool, constant: bool
) -> Array:
    """The sum of `on_line` over the images r + 2jL.

    The constant mode grows without bound. Where it is going to cancel, ``constant`` omits it.
    """
    r = np.abs(r - 2 * length * np.round(r / (2 * length)))
    early, late = np.minimum(t, s), np.maximum(t, s)
    switch = _SWITCH * length**2 / theta
    images = sum(on_line(theta, t, s, r + 2 * j * length, derivative) for j in _IMAGES)

    # Mode k adds (1 − e^(−λ early)) (1 − e^(−λ late)) / λ². Split off the 1 of the late factor.
    modes = _against_steady_state(theta, length, early, r, derivative)
    for k in _MODES:
        rate, weight = _mode(theta, length, k, r, derivative)
        modes = modes + weight * np.expm1(-rate * early) * np.exp(-rate * late)
    if constant and not derivative:
        modes = modes + t * s / (2 * length)
    return np.where(late <= switch, images, modes)


def _mode(theta: float, length: float, k: int, r: Array, derivative: bool) -> tuple[float, Array]:
    """The decay rate λ of mode k on the circle, and its term in the steady state's covariance."""
    frequency = k * np.pi / length
    rate = theta * frequency**2
    return rate, np.cos(frequency * r) * (frequency**2 if derivative else 1) / (length * rate**2)


def _against_steady_state(
    theta: float, length: float, v: Array, r: Array, derivative: bool
) -> Array:
    """The covariance of the field at time v with the steady state, without the constant mode."""
    # Early on, sum over images; later, over modes. The polynomials in q are the closed forms of
    # Σ cos(kπq)/k² (`green`) and of Σ cos(kπq)/k⁴.
    q = r / length
    green = length / theta * (1 / 6 - q / 2 + q**2 / 4)
    images = sum(_primitive(theta, v, r + 2 * j * length, derivative) for j in _IMAGES)
    if derivative:
        short, long = -images - v / (2 * length * theta), green / theta
    else:
        short = v * green - images + v**2 / (4 * length)
        long = length**3 / theta**2 * (1 / 90 - q**2 / 12 + q**3 / 12 - q**4 / 48)
    for k in _MODES:
        rate, weight = _mode(theta, length, k, r, derivative)
        long = long - weight * np.exp(-rate * v)
    return np.where(theta * v <= _SWITCH * length**2, short, long)
