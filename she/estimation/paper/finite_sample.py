"""Estimates and intervals from the exact law of V, for data whose times are known.

The estimate solves E V = V for the unknown parameter. This makes σ̂² exactly unbiased. The
solution for θ is a convex function of V, so it is also divided by its bias of order 1/N. The
interval holds the parameter values under which V lies between two quantiles of its own law.

V is proportional to σ², so one law serves every σ. It depends on θ through θt as well: laws are
computed on a fixed lattice in log θ, kept, and interpolated. A large batch, or one that comes in
chunks, then costs little more than a single path.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache, partial

import numpy as np
from numpy.polynomial import polynomial
from scipy.special import gammaincinv

from she.estimation.fit import Fit
from she.estimation.observations import Observations
from she.theory.equation import Equation
from she.theory.stencil import Stencil
from she.theory.variation import VariationLaw, variation_law

#: Past this `VariationLaw.size`, quantiles are those of the scaled chi-square law that has the
#: exact mean and variance, and the fit says that its interval is not exact.
LARGEST_EXACT_SIZE = 2500

_STEP = 0.25  # Of the lattice in log θ. The mean's lattice is twice as fine.

#: A function of log θ, returning its values and slopes.
Curve = Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]


@dataclass(frozen=True)
class _Design:
    """Everything but θ and σ on which the law of V depends."""

    times: tuple[float, ...]
    n: int
    interval: tuple[float, float]
    stencil: Stencil | None
    domain: str
    length: float


def exact_fit(
    variation: np.ndarray,
    data: Observations,
    n: int,
    interval: tuple[float, float],
    stencil: Stencil | None,
    unknown: str,
    known: float,
    method: str,
) -> Fit:
    """Fit `unknown`, "sigma" or "theta", to each V in `variation`; the other one is `known`."""
    if data.t is None:
        raise ValueError("t must be given for the exact law of the variation, got None")
    ends = (float(interval[0]), float(interval[1]))
    design = _Design(tuple(data.t.tolist()), n, ends, stencil, data.domain, data.length)
    solver = _fit_sigma if unknown == "sigma" else _fit_theta
    value, error, bounds, exact = solver(np.asarray(variation), design, float(known))
    return Fit(unknown, method, value, error, n, bounds, exact=exact)


_Solution = tuple[np.ndarray, np.ndarray, Callable[[float], tuple[np.ndarray, np.ndarray]], bool]


def _fit_sigma(variation: np.ndarray, design: _Design, theta: float) -> _Solution:
    law = _law(design, theta)
    value = theta * np.sqrt(variation / law.mean())
    error = value * law.std() / (2 * law.mean())
    return value, error, partial(_sigma_bounds, value, design, theta), _is_exact(design, theta)


def _sigma_bounds(
    value: np.ndarray, design: _Design, theta: float, level: float
) -> tuple[np.ndarray, np.ndarray]:
    below, above = _log_quantiles(design, theta, level, _is_exact(design, theta))
    return value * np.exp(-above / 2), value * np.exp(-below / 2)


def _fit_theta(variation: np.ndarray, design: _Design, sigma: float) -> _Solution:
    target = np.log(variation) - 2 * np.log(sigma)
    mean = _mean_curve(design)
    mu = 1.0 if design.stencil is None else design.stencil.mu_at(design.n)
    in_the_limit = (np.log(mu * (design.interval[1] - design.interval[0])) - target) / 2
    try:
        root = _solve([mean], target, in_the_limit)
    except ValueError as cause:
        raise ValueError(
            f"values fit no theta at this sigma and t; check their units ({cause})"
        ) from None

    def log_relative_spread(theta: float) -> float:
        law = _law(design, theta)
        return np.log(law.std() / law.mean())

    spread, _ = _interpolate(log_relative_spread, _STEP, 2, root)
    power = -1 / mean(root)[1]  # Near the root, θ is proportional to V^(−power).
    bend = (mean(root + 0.01)[1] - mean(root - 0.01)[1]) / 0.02
    # The relative bias of the root θ(V), to second order: θ''(E V) Var V / 2θ.
    bias = np.exp(2 * spread) * (power + power**2 + bend * power**3) / 2
    value = np.exp(root) / (1 + bias)
    error = value * np.exp(spread) * power
    # With several times, the matrix behind the exact law grows as θ falls. So its size is checked
    # at a θ below the lower end of any usual interval.
    exact = _is_exact(design, value.min() / 4)
    return value, error, partial(_theta_bounds, root, target, design, exact), exact


def _theta_bounds(
    root: np.ndarray, target: np.ndarray, design: _Design, exact: bool, level: float
) -> tuple[np.ndarray, np.ndarray]:
    def bound(side: int) -> np.ndarray:
        def log_quantile(theta: float) -> float:
            return _log_quantiles(design, theta, level, exact)[side]

        ratio = partial(_interpolate, log_quantile, _STEP, 4)
        return np.exp(_solve([_mean_curve(design), ratio], target, root))

    return bound(0), bound(1)  # V falls as θ grows, so its lower quantile gives the lower end.


@lru_cache(maxsize=1024)
def _law(design: _Design, theta: float) -> VariationLaw:
    """The law of (θ/σ)² V."""
    model = Equation(theta, theta, design.domain, design.length)
    return variation_law(model, design.times, design.n, design.interval, design.stencil)


def _is_exact(design: _Design, theta: float) -> bool:
    return _law(design, float(theta)).size <= LARGEST_EXACT_SIZE


@lru_cache(maxsize=4096)
def _log_quantiles(design: _Design, theta: float, level: float, exact: bool) -> tuple[float, float]:
    """The logarithms of the two quantiles of V / E V that enclose the probability `level`."""
    if level > 1 - 1e-9:
        raise ValueError(f"level must be at most 1 − 1e-9 when t is given, got {level!r}")
    law = _law(design, theta)
    q = np.array([1 - level, 1 + level]) / 2
    if exact:
        below, above = np.log(law.ppf(q) / law.mean())
    else:
        shape = law.mean() ** 2 / law.var()
        below, above = np.log(gammaincinv(shape, q) / shape)
    return below, above


def _mean_curve(design: _Design) -> Curve:
    """log(E V / σ²) against log θ. It falls, with a slope between −2 and 0."""

    def log_mean(theta: float) -> float:
        return np.log(_law(design, theta).mean()) - 2 * np.log(theta)

    return partial(_interpolate, log_mean, _STEP / 2, 6)


def _interpolate(
    function: Callable[[float], float], step: float, points: int, x: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """function(eˣ) and its slope in x, from the nearest `points` multiples of `step`."""
    offsets = np.arange(points) - (points // 2 - 1)
    cells, cell_of = np.unique(np.floor(x / step), return_inverse=True)
    nodes = np.exp(step * np.add.outer(offsets, cells))
    table = np.reshape([function(theta) for theta in nodes.ravel().tolist()], nodes.shape)
    powers = np.linalg.solve(polynomial.polyvander(offsets, points - 1), table)[:, cell_of]
    within = x / step - cells[cell_of]
    slope = polynomial.polyval(within, polynomial.polyder(powers), tensor=False) / step
    return polynomial.polyval(within, powers, tensor=False), slope


def _solve(curves: list[Curve], target: np.ndarray, start: np.ndarray) -> np.ndarray:
    """The log θ at which the sum of `curves` equals `target`, by Newton's method."""
    x = start
    for _ in range(100):
        if np.any(np.abs(x) > 300):
            break
        value, slope = np.sum([curve(x) for curve in curves], axis=0)
        correction = (value - target) / slope
        x = x - correction
        if np.all(np.abs(correction) < 1e-10):
            return x
    raise ValueError("the search for theta did not converge")
