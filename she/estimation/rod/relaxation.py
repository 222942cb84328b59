"""θ and the heat loss λ from three or more times, whatever the source, the start and the clock.

If u_t = θ u_xx − λu + F(x), each wave of u is a + b·exp(−(θk² + λ)t). Comparing the times removes
a. For given θ and λ, the b of all waves follow by least squares, and θ and λ are chosen to leave
the least residual. Waves reach beyond the measured points, so the b are kept finite by a wide
prior (ridge regression), whose width depends on neither θ nor λ.
"""

import itertools
import math
from collections.abc import Iterator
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
_ALLOWANCE = 1.25  # the factor by which a prior of the wrong shape may swell the residual
# A profile near t = 0 leaves short waves in the change, so the prior may have a tail of this size.
_TAILS = (0.0, 0.02)
# The least λT. With much gain and a large θ, the longest waves could mimic any change at all.
_MOST_GAIN = -3.0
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
    resolved: float  # the largest wave number that the polynomials follow anywhere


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
    # The residual can have several minima, so the search goes on until one leaves only noise.
    best: tuple[float, float, Array] | None = None
    for start in problem.starts(max(noise, 1e-3 * size)):
        level, point = problem.descend(start, max(noise, 1e-3 * size), noise)
        *_, squares, freedom = problem.linearise(point)
        left = squares / freedom * (1 if problem.is_inside(point) else 4)
        if best is None or left < best[0]:
            best = left, level, point
        if left < max(2 * noise**2, (1e-7 * size) ** 2):
            break
    assert best is not None
    _, level, point = best
    problem.set_noise(level)
    _, jacobian, squares, freedom = problem.linearise(point)

    freedom = max(freedom - 2, 1)
    variance = max(noise**2, (squares + noise_count * noise**2) / (freedom + noise_count))
    inflation = squares / freedom / noise**2 / _ALLOWANCE
    excess = special.fdtrc(freedom, noise_count, inflation) < _MISFIT_LEVEL
    if excess or noise < 1e-6 * size:
        # The residual is no white noise, and as much again may have been absorbed by the fit.
        variance = max(variance, level**2) * freedom
    widening = special.stdtrit(freedom + noise_count, 0.975) / special.ndtri(0.975)
    errors = widening * problem.errors(point, jacobian, variance)
    misfit = bool(excess and math.sqrt(squares) > (_HARMLESS + time_error) * size)
    return Relaxation(
        theta=float(math.exp(point[0]) / span),
        error=math.hypot(errors[0], time_error),
        loss=float(point[1] / span),
        loss_error=math.hypot(errors[1], (4 + abs(point[1])) * time_error) / float(span),
        misfit=misfit,
    )


def _pooling(times: int) -> Array:
    """Orthonormal contrasts of the times. Only the first holds the earliest time.

    The change is fastest at first, so the groups grow in size.
    """
    edges = np.arange(times + 1)
    if times > _MOST_GROUPS:
        edges = np.append(
            0, np.geomspace(max(1, times / 40), times, _MOST_GROUPS).round().astype(int)
        )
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
        resolved = 3 * basis.shape[1] / np.ptp(x)
        k, waves = _waves(x, resolved, data.domain if whole else "line", data.length)
        stretches.append(_Stretch(coefficients, basis.T @ waves, k, resolved))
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


def _waves(x: Array, resolved: float, domain: str, length: float) -> tuple[Array, Array]:
    """Wave numbers, and the waves at x as columns, each weighted by how many it stands for.

    Waves too short for the polynomials show in them only near the ends, so a few stand for all.
    """
    width = x[-1] - x[0]
    beyond = resolved * 1.2 ** np.arange(1, 9)
    beyond = beyond[beyond < np.pi * (x.size - 1) / width]
    if domain != "line":
        unit = np.pi / length
        first = np.arange(domain == "dirichlet", resolved / unit)
        k = unit * np.union1d(first, np.add.outer((beyond / unit).round(), [0, 1]))
        wave = np.sin if domain == "dirichlet" else np.cos
        return k, wave(np.outer(x, k)) * np.sqrt(np.gradient(k) / unit)
    # Every k is possible. These are close enough, in k and in log k, to stand for all of them.
    unit = np.pi / width
    even = np.arange(4, max(resolved / unit, 5))
    k = np.union1d(unit * np.concatenate([[0], 4 * 0.78 ** np.arange(1, 15), even]), beyond)
    phase, weight = np.outer(x - x.mean(), k), np.sqrt(np.gradient(k) / unit)
    return np.tile(k, 2), np.hstack([np.cos(phase) * weight, np.sin(phase) * weight])


def _prior_shape(k: Array, reach: float, tail: float) -> Array:
    """The size of each wave's b, up to a factor. The tail falls like the source's own waves."""
    return np.exp(-((k / reach) ** 2)) + tail / (1 + (k / reach) ** 2)


class _Problem:
    """Least squares in the point (log θT, λT), where T is the span of the times."""

    def __init__(
        self, stretches: list[_Stretch], pooling: Array, t: Array, reading: str, step: float
    ) -> None:
        self.stretches, self.pooling, self.t = stretches, pooling, t
        self.k2 = [squared_wave_number(reading, s.k, step) for s in stretches]
        positive = stretches[0].k[stretches[0].k > 0]
        self.range = -2 * math.log(stretches[0].resolved), -2 * math.log(positive.min()) + 2
        self._last: tuple[bytes, tuple[Array, Array, float, float]] | None = None
        # For each shape of the prior: its sizes along its axes, and the first contrast there.
        self.priors = {}
        for shape in itertools.product(stretches[0].resolved * 0.7 ** np.arange(-4, 9), _TAILS):
            parts = []
            for s in stretches[:: max(1, len(stretches) // 2)]:
                axes, values, _ = np.linalg.svd(s.waves * _prior_shape(s.k, *shape), False)
                parts.append((values, s.changes[0] @ axes))
            size = min(values.size for values, _ in parts)
            self.priors[shape] = np.array([(v[:size], c[:size]) for v, c in parts]).swapaxes(0, 1)

    def set_noise(self, noise: float) -> None:
        """Choose the normal prior on b that suits the first contrast, and widen it."""
        scales, best = np.exp(np.arange(0.0, 30.0))[:, None, None], []
        for shape, (values, scores) in self.priors.items():
            variances = 1 + (scales * values / values.max()) ** 2
            deviance = np.sum(np.log(variances) + (scores / noise) ** 2 / variances, axis=(1, 2))
            best.append((deviance.min(), scales[deviance.argmin()].item() / values.max(), shape))
        _, scale, shape = min(best)
        self.waves = [3 * scale * s.waves * _prior_shape(s.k, *shape) for s in self.stretches]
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
            rates = spread * k2 + np.clip(point[1], _MOST_GAIN, 1e4)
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

    def is_inside(self, point: Array) -> bool:
        """Whether heat spreads neither too little nor too far to be timed, without runaway gain."""
        return bool(self.range[0] < point[0] < self.range[1] and point[1] > _MOST_GAIN)

    def starts(self, level: float) -> Iterator[Array]:
        """The two best local minima on a coarse grid of θ, for each of a few losses."""
        spreads = np.arange(*self.range, 1.0)
        for loss in (0.0, 2.0, 6.0):
            self.set_noise(level)
            grid = np.column_stack([spreads, np.full(spreads.size, loss)])
            sums = np.empty(len(grid))
            for i, point in enumerate(grid):  # with the gain that a step in λ promises
                residual, jacobian, *_ = self.linearise(point)
                step = np.clip(_loss_step(residual, jacobian), -1, 2)
                sums[i] = np.sum((residual + step * jacobian[:, 1]) ** 2)
                point[1] += step
            padded = np.pad(sums, 1, constant_values=np.inf)
            minima = np.flatnonzero((sums <= padded[:-2]) & (sums <= padded[2:]))
            yield from grid[minima[np.argsort(sums[minima])[:2]]]

    def descend(self, point: Array, level: float, noise: float) -> tuple[float, Array]:
        """The noise level that the residual allows, and the minimum near `point`.

        Little noise makes the minimum very narrow, so it is approached through higher levels.
        """
        while True:
            self.set_noise(level)
            point = optimize.leastsq(
                lambda at: self.linearise(at)[0],
                point,
                Dfun=lambda at: self.linearise(at)[1],
                ftol=1e-5,
                xtol=1e-12,
                maxfev=30,
                factor=0.3,
                diag=[1, 0.3],
                full_output=True,  # which also silences the warning about maxfev
            )[0]
            *_, squares, freedom = self.linearise(point)
            lower = max(noise, math.sqrt(squares / max(freedom, 1)), level / 1000)
            if lower > level / 1.5:
                return level, point
            level = lower

    def errors(self, point: Array, jacobian: Array, variance: float) -> Array:
        """Standard errors by the sandwich formula.

        The fitted b hold noise, so JᵀJ overstates the curvature. That is measured instead.
        """
        naive, steps = jacobian.T @ jacobian, np.zeros(2)
        if not self.is_inside(point) or np.linalg.cond(naive) > 1e14:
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
        errors = np.linalg.norm(axes @ vectors / np.minimum(values, 1), axis=1)
        if not 0.05 < errors[0] < 2 * LARGEST_ERROR:
            return errors
        # A wide minimum is lopsided. Judge it by its flatter side, against the parabola's rise.
        spread = axes @ (vectors / values) @ vectors.T @ axes.T
        shift = spread[0] / spread[0, 0] * 2.5 * errors[0]
        least = np.sum(self.linearise(point)[0] ** 2)
        rise = min(self._at_best_loss(point + sign * shift) for sign in (1, -1)) - least
        expected = variance * shift[0] ** 2 / spread[0, 0]
        return errors * max(1.0, expected / rise) if rise > 0 else errors + np.inf

    def _at_best_loss(self, point: Array) -> float:
        """The sum of squares at this θ, after two Gauss–Newton steps in λ."""
        found = []
        for _ in range(3):
            residual, jacobian, *_ = self.linearise(point)
            found.append(float(residual @ residual))
            point = point + np.array([0, _loss_step(residual, jacobian)])
        return min(found)


def _loss_step(residual: Array, jacobian: Array) -> float:
    slope = jacobian[:, 1]
    return float(-residual @ slope / (slope @ slope + 1e-300))
