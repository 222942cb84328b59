"""θ and the heat loss λ from three or more times, whatever the source, the start and the clock.

If u_t = θ u_xx − λu + F(x), each wave of u is a + b·exp(−(θk² + λ)t). Comparing the times removes
a. For given θ and λ, the b of all waves follow by least squares, and θ and λ are chosen to leave
the least residual. Waves reach beyond the measured points, so the b are kept finite by a wide
prior (ridge regression), whose width depends on neither θ nor λ.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import legendre
from scipy import linalg, optimize, special

from she.checks import Array
from she.estimation.observations import Observations
from she.estimation.rod.waves import is_even
from she.theory.readings import squared_wave_number

_MOST_GROUPS = 5  # times are pooled into this many groups
_POLYNOMIALS = 36  # a stretch of the rod is reduced to this many coefficients for each group
_MOST_STRETCHES = 6
_MOST_POINTS = 1500  # in one stretch
# As shares of the change between the times: the error of computation, and a misfit too small to
# call the equation wrong, such as a numerical solver leaves.
_ARITHMETIC, _HARMLESS = 1e-9, 2e-3
_MISFIT_LEVEL = 1e-3
LARGEST_ERROR = 0.25  # of log θ; the 95% interval then spans a factor of 2.7


@dataclass(frozen=True)
class Relaxation:
    """θ, the standard error of its logarithm, λ and its standard error.

    `misfit` says that the residual is more than noise: no θ and λ explain the change.
    """

    theta: float
    error: float
    loss: float
    loss_error: float
    misfit: bool = False


@dataclass(frozen=True, eq=False)
class _Stretch:
    """Coefficients of the contrasts between the times, and of waves, on one stretch of the rod."""

    changes: Array  # (contrasts, polynomials)
    waves: Array  # (polynomials, waves)
    k: Array


def fit_relaxation(data: Observations, reading: str, time_error: float) -> Relaxation | None:
    """Fit one path at three or more ascending times. None if u does not change beyond its noise.

    `time_error` is the relative error that the rounding of the times may leave in their gaps.
    """
    assert data.t is not None
    pooling = _pooling(data.t.size)
    changes = pooling @ (data.values - data.values[-1])
    stretches, noise, noise_count = _stretches(changes, data)
    size = math.sqrt(sum(np.sum(s.changes**2) for s in stretches))
    noise = max(noise, _ARITHMETIC * size, 1e-15 * np.abs(data.values).max())
    if size < 2 * noise * math.sqrt(sum(s.changes.size for s in stretches)):
        return None

    span = data.t[-1] - data.t[0]
    step = float(np.diff(data.x).min())
    problem = _Problem(stretches, pooling, (data.t - data.t[0]) / span, reading, step)
    # A small ridge makes the minimum very narrow, so it is approached through larger ones.
    level, point = max(noise, 1e-4 * size), None
    while True:
        problem.set_noise(level)
        point = problem.minimise(point)
        _, jacobian, squares, freedom = problem.linearise(point)
        lower = max(noise, math.sqrt(squares / max(freedom, 1)), level / 300)
        if lower > level / 3:
            break
        level = lower

    freedom = max(freedom - 2, 1)
    variance = max(noise**2, (squares + noise_count * noise**2) / (freedom + noise_count))
    excess = special.fdtrc(freedom, noise_count, squares / freedom / noise**2) < _MISFIT_LEVEL
    if excess:  # the residual is no noise, and as much again may have been absorbed by the fit
        variance = squares
    widening = special.stdtrit(freedom + noise_count, 0.975) / special.ndtri(0.975)
    errors = widening * problem.errors(point, jacobian, variance)
    misfit = bool(excess and math.sqrt(squares) > (_HARMLESS + time_error) * size)
    return Relaxation(
        theta=math.exp(point[0]) / span,
        error=math.hypot(errors[0], time_error),
        loss=point[1] / span,
        loss_error=math.hypot(errors[1], (4 + abs(point[1])) * time_error) / span,
        misfit=misfit,
    )


def _pooling(times: int) -> Array:
    """Orthonormal contrasts of the times. Only the first holds the earliest time.

    The change is fastest at first, so the groups grow in size.
    """
    edges = np.arange(times + 1)
    if times > _MOST_GROUPS:
        edges = np.append(0, np.geomspace(1, times, _MOST_GROUPS).round().astype(int))
        edges = np.maximum(edges, np.arange(edges.size))
    rows = np.zeros((edges.size - 2, times))
    for row, start, stop in zip(rows, edges[:-2], edges[1:-1], strict=True):
        row[start:stop], row[stop:] = 1 / (stop - start), -1 / (times - stop)
    return rows / np.linalg.norm(rows, axis=1, keepdims=True)


def _stretches(changes: Array, data: Observations) -> tuple[list[_Stretch], float, int]:
    """Stretches short enough for polynomials to follow the change, the noise's size and its count.

    The earliest time may be as rough as it likes, so only the later contrasts are looked at.
    """
    parts, best = 1, None
    while True:
        size = data.x.size // parts
        starts = np.unique(np.linspace(0, parts - 1, _MOST_STRETCHES).round().astype(int)) * size
        pieces = [_thin(changes[:, i : i + size], data.x[i : i + size]) for i in starts]
        bases = [_polynomials(x) for _, x in pieces]
        inside = [v @ basis for (v, _), basis in zip(pieces, bases, strict=True)]
        left = sum(
            np.sum((v - c @ basis.T)[1:] ** 2)
            for (v, _), c, basis in zip(pieces, inside, bases, strict=True)
        )
        count = (len(changes) - 1) * sum(basis.shape[0] - basis.shape[1] for basis in bases)
        noise = math.sqrt(left / count)
        # If halving the stretches leaves the same residual, that residual is noise.
        if best and best[0] < noise * (1.05 + 3 / math.sqrt(count)):
            break
        best = noise, count, parts, pieces, bases, inside
        if noise < 1e-7 * np.abs(inside).max() or size < 3 * _POLYNOMIALS:
            break
        parts *= 2
    noise, count, parts, pieces, bases, inside = best
    stretches = []
    for (_, x), basis, coefficients in zip(pieces, bases, inside, strict=True):
        whole = parts == 1 and data.domain != "line" and np.ptp(x) > data.length / 2
        k, waves = _waves(x, basis.shape[1], data.domain if whole else "line", data.length)
        stretches.append(_Stretch(coefficients, basis.T @ waves, k))
    return stretches, noise, count


def _thin(values: Array, x: Array) -> tuple[Array, Array]:
    """Fewer points. Equal sums of neighbours solve the same equation, and keep the noise's size."""
    group = -(-x.size // _MOST_POINTS)
    if group == 1 or not is_even(x):
        return values[:, ::group], x[::group]
    stop = x.size // group * group
    sums = values[:, :stop].reshape(len(values), -1, group).sum(axis=2)
    return sums / math.sqrt(group), x[:stop].reshape(-1, group).mean(axis=1)


def _polynomials(x: Array) -> Array:
    """Orthonormal polynomials on the points, as columns."""
    position = 2 * (x - x[0]) / (x[-1] - x[0]) - 1
    return np.linalg.qr(legendre.legvander(position, min(_POLYNOMIALS, 2 * x.size // 3) - 1))[0]


def _waves(x: Array, polynomials: int, domain: str, length: float) -> tuple[Array, Array]:
    """Wave numbers, and the waves at x as columns, up to the shortest that the polynomials see."""
    width = x[-1] - x[0]
    shortest = min(3.2 * polynomials, np.pi * (x.size - 1)) / width
    if domain != "line":
        k = np.arange(domain == "dirichlet", shortest * length / np.pi) * np.pi / length
        return k, (np.sin if domain == "dirichlet" else np.cos)(np.outer(x, k))
    # Every k is possible. These are close enough, in k and in log k, to stand for all of them.
    even = np.arange(4 * np.pi, max(shortest * width, 5 * np.pi), np.pi)
    k = np.concatenate([[0], 4 * np.pi * 0.78 ** np.arange(14, 0, -1), even]) / width
    phase, weight = np.outer(x - x.mean(), k), np.sqrt(np.gradient(k) * width / np.pi)
    return np.tile(k, 2), np.hstack([np.cos(phase) * weight, np.sin(phase) * weight])


class _Problem:
    """Least squares in the point (log θT, λT), where T is the span of the times."""

    def __init__(
        self, stretches: list[_Stretch], pooling: Array, t: Array, reading: str, step: float
    ) -> None:
        self.stretches, self.pooling, self.t = stretches, pooling, t
        self.k2 = [squared_wave_number(reading, s.k, step) for s in stretches]
        positive = stretches[0].k[stretches[0].k > 0]
        self.range = -2 * math.log(positive.max()), -2 * math.log(positive.min()) + 2
        self._last: tuple[bytes, tuple[Array, Array, float, float]] | None = None

    def set_noise(self, noise: float) -> None:
        """Choose the prior b ~ N(0, s² exp(−2(k/k₀)²)) that suits the first contrast, widened."""
        best = []
        scales = np.exp(np.arange(0.0, 30.0))[:, None]
        sample = self.stretches[:: max(1, len(self.stretches) // 2)]
        for reach in self.stretches[0].k.max() * 0.7 ** np.arange(-2, 9):
            deviance = np.zeros(len(scales))
            for s in sample:
                vectors, values, _ = linalg.svd(
                    s.waves * np.exp(-((s.k / reach) ** 2)), False, check_finite=False
                )
                squares = (s.changes[0] @ vectors / noise) ** 2
                variances = 1 + (scales * values / values[0]) ** 2
                deviance += np.sum(np.log(variances) + squares / variances, axis=1)
            best.append((deviance.min(), scales[deviance.argmin(), 0] / values[0], reach))
        _, scale, reach = min(best)
        self.waves = [3 * scale * s.waves * np.exp(-((s.k / reach) ** 2)) for s in self.stretches]
        self._last = None

    def _directions(self, rates: Array) -> Array:
        """The contrasts of exp(−rate·t) as unit columns. At the rate 0 they are those of t."""
        rates = np.where(np.abs(rates) < 1e-100, 1e-100, rates)
        contrasts = self.pooling @ (np.expm1(-np.outer(self.t, rates)) / rates)
        return contrasts / np.linalg.norm(contrasts, axis=0)

    def linearise(self, point: Array) -> tuple[Array, Array, float, float]:
        """The whitened data and their Jacobian at fixed b; then the sum of the squared residuals,
        and the number of squares of noise that it would hold."""
        if self._last and self._last[0] == point.tobytes():
            return self._last[1]
        parts, squares, freedom = [], 0.0, 0.0
        spread = math.exp(np.clip(point[0], self.range[0] - 5, self.range[1] + 5))
        for stretch, waves, k2 in zip(self.stretches, self.waves, self.k2, strict=True):
            rates = spread * k2 + np.clip(point[1], -30, 1e4)
            nudge = 1e-5 * (1 + np.abs(rates))
            turning = (
                (self._directions(rates + nudge) - self._directions(rates - nudge)) / nudge / 2
            )
            design = (self._directions(rates)[:, None] * waves).reshape(-1, rates.size)
            # The covariance is 1 + XXᵀ = RᵀR. Forming it would round half of the digits away.
            root = np.linalg.qr(np.vstack([design.T, np.eye(len(design))]), mode="r")
            whiten = linalg.lapack.dtrtri(root)[0].T
            residual = whiten @ stretch.changes.ravel()
            b = (whiten @ design).T @ residual
            moves = [((turning * b * d) @ waves.T).ravel() for d in (spread * k2, 1.0)]
            parts.append(np.column_stack([residual, -whiten @ np.transpose(moves)]))
            squares += np.sum((residual @ whiten) ** 2)
            freedom += np.sum((whiten.T @ whiten) ** 2)
        stacked = np.vstack(parts)
        self._last = point.tobytes(), (stacked[:, 0], stacked[:, 1:], squares, freedom)
        return self._last[1]

    def minimise(self, start: Array | None) -> Array:
        """The best point near `start`, or else near the best of a coarse grid."""
        if start is None:
            grid = [np.array([spread, 0.0]) for spread in np.arange(*self.range, 1.0)]
            start = min(grid, key=lambda point: np.sum(self.linearise(point)[0] ** 2))
        return optimize.leastsq(
            lambda point: self.linearise(point)[0],
            start,
            Dfun=lambda point: self.linearise(point)[1],
            ftol=1e-5,
            xtol=1e-12,
            maxfev=40,
            factor=0.1,
            diag=[1, 0.3],
            full_output=True,
        )[0]

    def errors(self, point: Array, jacobian: Array, variance: float) -> Array:
        """Standard errors by the sandwich formula.

        The fitted b hold noise, so JᵀJ overstates the curvature. That is measured instead.
        """
        naive, steps = jacobian.T @ jacobian, np.zeros(2)
        if not self.range[0] < point[0] < self.range[1] or np.linalg.cond(naive) > 1e14:
            return steps + np.inf
        axes = np.linalg.cholesky(np.linalg.inv(naive) * variance)
        curvature = np.empty((2, 2))
        for i in range(2):
            slopes = []
            for sign in (1, -1):
                moved, moved_jacobian, *_ = self.linearise(point + sign * axes[:, i])
                slopes.append(moved @ moved_jacobian @ axes / variance)
            curvature[i] = (slopes[0] - slopes[1]) / 2
        values, vectors = np.linalg.eigh((curvature + curvature.T) / 2)
        if values.min() <= 0:
            return steps + np.inf
        return np.linalg.norm(axes @ vectors / np.minimum(values, 1), axis=1)
