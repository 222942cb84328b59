"""Maximise the Gaussian likelihood of band powers with variances s² S(θt) + η², path by path.

A point has three coordinates: log s with s = σ/θ, the noise variance η² ≥ 0, and the age, which
says how near u is to its steady state. The age is log θ if t is known, and log θt if not. It is

- fixed, if t and θ are known;
- tied to s by θ = σ/s, if t and σ are known;
- free, and fitted with the others, if t is unknown.
"""

import math
from dataclasses import dataclass

import numpy as np

from she.checks import Array
from she.estimation.noisy.frequency_bands import Bands
from she.products import product

_AGE_STEP = 0.5  # S is tabulated at ages this far apart, and interpolated between them
# In the steady state the likelihood is flat in the age. Adding this much information on it, as if
# it were known to a standard deviation of 3, keeps the steps and the standard errors finite.
_AGE_INFORMATION = 1 / 9
_MOST_STEPS = 200


@dataclass(frozen=True)
class Optimum:
    """The best fit, with an entry for each path.

    Attributes:
        log_ratio: log s.
        error: Its standard error.
        noise_variance: η².
        evidence: Twice the log-likelihood that the fit gains over a fit by white noise alone.
    """

    log_ratio: Array
    error: Array
    noise_variance: Array
    evidence: Array


def maximise(
    bands: Bands, times: Array | None, theta: float | None, sigma: float | None
) -> Optimum:
    """Fit s and η. Give `times` and one of θ and σ, or else the age is fitted too."""
    model = _Model(bands, times, theta, sigma)
    point = model.start()
    deviance = model.deviance(point, bands.power)
    # Fisher scoring on all paths at once. A path shortens its stride after a step that fails, and
    # drops out when its next step promises no gain.
    stride, active = np.ones(len(point)), np.arange(len(point))
    for _ in range(_MOST_STEPS):
        step, gain = model.scoring_step(point[active], bands.power[active])
        moving = gain * stride[active] > 1e-7
        active, step = active[moving], step[moving]
        if not active.size:
            break
        trial = np.clip(point[active] + stride[active, None] * step, model.lowest, model.highest)
        found = model.deviance(trial, bands.power[active])
        better = found < deviance[active]
        point[active[better]], deviance[active[better]] = trial[better], found[better]
        stride[active] = np.where(better, np.minimum(1, 2 * stride[active]), stride[active] / 4)

    information = model.information(model.expand(point)[1])
    total = bands.count.sum()
    white = total * (np.log(bands.power @ bands.count / total) + 1)
    return Optimum(
        point[:, 0], np.sqrt(_inverse(information)[:, 0, 0]), point[:, 1], white - deviance
    )


class _Model:
    """The variances of the bands as functions of a point (log s, η², free age)."""

    def __init__(
        self, bands: Bands, times: Array | None, theta: float | None, sigma: float | None
    ) -> None:
        self.bands, self.free = bands, times is None
        self.log_sigma = None if times is None or sigma is None else math.log(sigma)
        scales = np.ones(1) if times is None else times
        # The table runs from an age at which u looks like white noise on the grid, to one at which
        # the longest wave has reached its steady state.
        first = math.log((0.1 if self.free else 1e-3) * bands.step.min() ** 2 / scales.max())
        last = math.log(20 / (bands.frequency.min() ** 2 * scales.min()))
        self.ages = np.arange(first, last + _AGE_STEP, _AGE_STEP)
        if times is not None and theta is not None:
            self.ages = np.array([math.log(theta)])
        self.table = np.log([bands.signal(math.exp(age) * scales) for age in self.ages])
        if self.ages.size > 1:
            from scipy.interpolate import CubicSpline  # here, because it is slow to import

            self.spline = CubicSpline(self.ages, self.table)
        self.lowest = np.array([-np.inf, 0, self.ages[0]])
        self.highest = np.array([np.inf, np.inf, self.ages[-1]])

    def log_signal(self, ages: Array) -> tuple[Array, Array]:
        """log S and its slope in the age. It is linear below the table, and constant above."""
        if self.ages.size == 1:
            return self.table, np.zeros_like(self.table)
        inside = np.clip(ages, self.ages[0], self.ages[-1])
        slope = self.spline(inside, 1)
        return self.spline(inside) + slope * np.minimum(ages - inside, 0)[:, None], slope

    def expand(self, point: Array) -> tuple[Array, Array]:
        """The variances (paths, bands), and the gradients of their logs (paths, 3, bands)."""
        tied = self.log_sigma is not None
        ages = point[:, 2] if self.log_sigma is None else self.log_sigma - point[:, 0]
        logarithm, slope = self.log_signal(ages)
        signal = np.exp(2 * point[:, :1] + logarithm)
        variance = signal + point[:, 1:2]
        share = signal / variance
        return variance, np.stack(
            [share * (2 - tied * slope), 1 / variance, share * slope * self.free], axis=1
        )

    def deviance(self, point: Array, power: Array) -> Array:
        """−2 log-likelihood, up to a constant."""
        variance = self.expand(point)[0]
        return (np.log(variance) + power / variance) @ self.bands.count

    def information(self, derivatives: Array) -> Array:
        """Fisher's information, (paths, 3, 3)."""
        matrix = (derivatives * self.bands.count / 2) @ derivatives.mT
        matrix[:, 2, 2] += _AGE_INFORMATION
        return matrix

    def scoring_step(self, point: Array, power: Array) -> tuple[Array, Array]:
        """Fisher's scoring step within the bounds, and the fall in deviance that it promises."""
        variance, derivatives = self.expand(point)
        score = np.vecdot(derivatives, ((power / variance - 1) * self.bands.count / 2)[:, None])
        # A coordinate that the score pushes past its bound is held there, and the others move.
        held = (point <= self.lowest) & (score < 0) | (point >= self.highest) & (score > 0)
        information = self.information(derivatives)
        information[(held[:, None] | held[:, :, None]) & ~np.eye(3, dtype=bool)] = 0
        step = np.vecdot(_inverse(information), np.where(held, 0, score)[:, None])
        # No step changes log s or the age by more than 1.
        longest = np.abs(step[:, [0, 2]]).max(axis=1, initial=1)
        return step / longest[:, None], np.vecdot(step, score) / longest

    def start(self) -> Array:
        """The best point of a coarse grid of ages and noise-to-signal ratios η²/s²."""
        count, power = self.bands.count, self.bands.power
        best, point = np.full(len(power), np.inf), np.empty((len(power), 3))
        paths = np.arange(len(power))
        for age, logarithm in zip(self.ages[::2], self.table[::2], strict=True):
            ratios = np.r_[0, np.exp(np.arange(logarithm.min() - 2, logarithm.max() + 3, 1.5))]
            shapes = np.exp(logarithm) + ratios[:, None]
            # For each ratio, the best s² has a closed form. `found` is the deviance at that s².
            scales = product(power, (count / shapes).T) / count.sum()
            found = count.sum() * np.log(scales) + np.log(shapes) @ count
            if self.log_sigma is not None:
                # A known σ requires log s = log σ − age. The grid meets this only to within half
                # its step of 1, so a miss is penalised as a normal error of that size.
                found += (np.log(scales) / 2 - self.log_sigma + age) ** 2 * 4
            index = found.argmin(axis=1)
            scale, better = scales[paths, index], found[paths, index] < best
            candidate = np.stack([np.log(scale) / 2, scale * ratios[index], 0 * scale + age], 1)
            point[better], best[better] = candidate[better], found[paths, index][better]
        return point


def _inverse(matrices: Array) -> Array:
    """Inverses of covariance-like matrices whose coordinates differ widely in scale."""
    scale = np.sqrt(np.diagonal(matrices, axis1=1, axis2=2))
    outer = scale[:, :, None] * scale[:, None]
    return np.linalg.inv(matrices / outer + 1e-10 * np.eye(3)) / outer
