"""The likelihood estimator: solve Q = N, where Q = dᵀ (Cov d)⁻¹ d for the N changes of slope d.

At the true parameters Q is χ² with N degrees of freedom, so the estimate of σ² has variance
2σ⁴/N. Without t, Cov d is taken to be that of the steady state, which is right as N → ∞.
"""

import math
from dataclasses import dataclass, field
from functools import partial

import numpy as np
from scipy import special

from she.checks import Array
from she.estimation.fit import Fit, log_normal_fit
from she.estimation.observations import Observations
from she.estimation.whitening import bending_energy, require_bends, transient_energy

# Q is computed at values of log θ this far apart, and interpolated between them by cubics.
_LOG_STEP = 0.15


def efficient_fit(data: Observations, unknown: str, known: float) -> Fit:
    """Estimate ``unknown`` ("sigma" or "theta") from u on any grid, given the other parameter.

    All times share one rough part, so N counts one time's increments. Without t, Q is averaged
    over the times. With t, Q is that of the latest time, which keeps its law exactly χ².
    """
    n, batch = data.x.size - 2, data.values.shape[:-2]
    if data.t is None:
        require_bends(data.values, data.x)
        ratio = np.sqrt(bending_energy(data.values, data.x).mean(axis=-1) / n)
        value = known * ratio if unknown == "sigma" else known / ratio
        return log_normal_fit(unknown, "efficient", value, 1 / math.sqrt(2 * n), n)

    if data.t.max() == 0:
        raise ValueError("t must hold a positive time, got only 0, when u vanishes")
    latest = data.values[..., np.argmax(data.t), :].reshape(-1, data.x.size)
    require_bends(latest[:, None], data.x)
    # Copies, because intervals are computed on request, when the caller's arrays may have changed.
    latest, x = latest.copy(), data.x.copy()
    form = _Form(latest, x, data.t.max(), data.domain, data.length, bending_energy(latest, x))
    solve = partial(_sigma if unknown == "sigma" else _theta, form, known, batch)
    value = solve(n)
    # Q has the relative standard deviation √(2/N), and the estimate moves by `sensitivity` per
    # cent for each per cent of Q.
    sensitivity = np.abs(np.log(solve(1.001 * n) / value)) / math.log(1.001)
    error = value * sensitivity * math.sqrt(2 / n)
    return Fit(unknown, "efficient", value, error, n, partial(_bounds, solve, n), exact=True)


@dataclass
class _Form:
    """σ²Q as a function of θ, for each path. It increases, since Cov d decreases as θ grows.

    ``values`` are (paths, points) at the time ``t``, and ``steady`` is their dᵀT⁻¹d.
    """

    values: Array
    x: Array
    t: float
    domain: str
    length: float
    steady: Array
    _at: dict[float, Array] = field(default_factory=dict)

    def __call__(self, theta: float) -> Array:
        if theta not in self._at:
            tau = theta * self.t
            transient = transient_energy(self.values, self.x, tau, self.domain, self.length)
            self._at[theta] = theta**2 * (self.steady + transient)
        return self._at[theta]

    def logarithm(self, nodes: np.ndarray) -> Array:
        """log σ²Q of path i at θ = exp(nodes[i] · step)."""
        result = np.empty(len(nodes))
        for node in np.unique(nodes):
            result[nodes == node] = np.log(self(math.exp(node * _LOG_STEP))[nodes == node])
        return result


def _sigma(form: _Form, theta: float, batch: tuple[int, ...], q: float) -> Array:
    """The σ at which Q = q."""
    return np.sqrt(form(theta) / q).reshape(batch)


def _theta(form: _Form, sigma: float, batch: tuple[int, ...], q: float) -> Array:
    """The θ at which Q = q."""
    target = math.log(q) + 2 * math.log(sigma)
    # Q is known at the nodes θ = exp(node · step). Find a node just below each path's root.
    # The transient only adds to Q, so the steady state's root is too large: walk down from it,
    # by steps that would reach the root if Q grew like θ², as it does in the steady state.
    nodes = np.ceil((target - np.log(form.steady)) / (2 * _LOG_STEP)).astype(int)
    while (above := (excess := form.logarithm(nodes) - target) > 0).any():
        nodes[above] -= np.maximum(1, excess[above] // (2 * _LOG_STEP)).astype(int)

    offsets = (-1, 0, 1, 2)
    misses = {k: form.logarithm(nodes + k) - target for k in offsets}
    # Inverse interpolation: the cubic through the four points (miss, offset), at a miss of zero.
    root = sum(
        k * math.prod(misses[j] / (misses[j] - misses[k]) for j in offsets if j != k)
        for k in offsets
    )
    return np.exp((nodes + root) * _LOG_STEP).reshape(batch)


def _bounds(solve: partial[Array], n: int, level: float) -> tuple[Array, Array]:
    first, second = (solve(special.chdtri(n, tail)) for tail in ((1 - level) / 2, (1 + level) / 2))
    return np.minimum(first, second), np.maximum(first, second)
