"""|σ|/θ from the power of a profile's waves, whatever its start, clock and mean source.

Heat flow carries a wave of an earlier profile forward by the factor q = exp(−(θk² + λ)Δt). What
the later profile holds beyond that is the work of the source over Δt, so neither the start nor
the zero of the clock enters it. Its variance is (σ/θ)² S(k) plus that of the measurement noise.
A smooth mean source is fitted and removed. The fit maximises the restricted likelihood, which
allows for the waves that this removal uses up.
"""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from she.checks import Array
from she.estimation.rod.waves import Waves
from she.theory.readings import spectrum, squared_wave_number

# In the steady state the likelihood is flat in log θt. This much information keeps steps finite.
_AGE_INFORMATION = 1 / 9
_LONGEST_STEP = np.array([2.0, np.inf, 1.0, 0.5])
_MOST_STEPS = 60


@dataclass(frozen=True, eq=False)
class Hypothesis:
    """What the fit takes the two profiles in its `Waves` to be.

    The first is the mean of `averaged` later profiles. The second is an earlier one, or zero.

    Attributes:
        reading: One of `she.theory.readings.READINGS`.
        ages: θ × the time from the earlier profile to each later one, or None to fit one age.
        loss: λ/θ.
        averaged: The number of later profiles.
        carried: Whether the earlier profile was measured, and not just assumed to be zero.
        source: Whether to fit a uniform source.
        longest: Waves with a wave number below this are left out. If it is positive, a cubic
            is fitted too.
        noisy: Whether to fit measurement noise.
        known_noise: A variance of the noise that was measured apart, and its degrees of freedom.
        coloured: Whether to fit a slope s, for a source whose waves are multiplied by kˢ.
    """

    reading: str = "point"
    ages: Array | None = None
    loss: float = 0.0
    averaged: int = 1
    carried: bool = False
    source: bool = True
    longest: float = 0.0
    noisy: bool = False
    known_noise: tuple[float, float] | None = None
    coloured: bool = False


@dataclass(frozen=True, eq=False)
class Roughness:
    """A fit, with what it leaves in each band that it used.

    Attributes:
        point: log (σ/θ)², the noise variance, log θt if that was fitted, and the slope.
        errors: Their standard errors.
        deviance: −2 × the restricted log-likelihood, up to a constant.
        k: The wave number of each band.
        variance: The fitted variance of one wave.
        signal: The part of that variance which is not noise.
        squares: The sum of the squared residuals.
        freedom: The number of waves, less those used up by the mean source.
    """

    hypothesis: Hypothesis
    point: Array
    errors: Array
    deviance: float
    k: Array = field(repr=False)
    variance: Array = field(repr=False)
    signal: Array = field(repr=False)
    squares: Array = field(repr=False)
    freedom: Array = field(repr=False)

    @property
    def ratio(self) -> float:
        """|σ|/θ."""
        return math.exp(self.point[0] / 2)

    @property
    def error(self) -> float:
        """The standard error of log `ratio`."""
        return float(self.errors[0] / 2)

    @property
    def noise(self) -> float:
        """The standard deviation of the noise in one reading."""
        return math.sqrt(self.point[1])

    @property
    def informative(self) -> float:
        """The number of waves that stand above the noise."""
        return float(self.freedom @ (self.signal / self.variance) ** 2)


def fit_roughness(waves: Waves, hypothesis: Hypothesis, start: Array | None = None) -> Roughness:
    """Fit by Fisher's scoring, from the point `start` of a similar fit if there is one."""
    model = _Likelihood(waves, hypothesis)
    free = np.array([True, hypothesis.noisy, hypothesis.ages is None, hypothesis.coloured])
    point = model.start() if start is None else start * free
    fit, stride = model.at(point), 1.0
    for _ in range(_MOST_STEPS):
        score, information = model.score(fit, free)
        moving = free & ~((fit.point <= model.lowest) & (score < 0))
        moving &= ~((fit.point >= model.highest) & (score > 0))
        step = _inverse(information, moving) @ score
        step *= stride / max(1.0, (np.abs(step) / _LONGEST_STEP).max())
        if step @ score < 1e-4:
            break
        trial = model.at(np.clip(fit.point + step, model.lowest, model.highest))
        better = trial.deviance < fit.deviance
        fit, stride = (trial, min(1.0, 2 * stride)) if better else (fit, stride / 4)
    return replace(fit, errors=np.sqrt(np.diag(_inverse(information, free))))


def evaluate(waves: Waves, hypothesis: Hypothesis, point: Array) -> Roughness:
    """The residuals under `hypothesis`, at the parameters of another fit."""
    return _Likelihood(waves, hypothesis).at(point)


class _Likelihood:
    """The restricted likelihood of some waves under one hypothesis."""

    def __init__(self, waves: Waves, hypothesis: Hypothesis) -> None:
        used = waves.k >= hypothesis.longest
        self.hypothesis, self.count = hypothesis, waves.count[used]
        self.k, self.step = waves.k[used], waves.step[used]
        self.scale = waves.scale[used]
        self.log_k = np.log(self.k / waves.k[0])
        youngest, oldest = 0.1 * self.step.min() ** 2, 20 / self.k[0] ** 2
        self.lowest = np.array([-np.inf, 0, -np.inf, -3])
        self.highest = np.array([np.inf, np.inf, np.inf, 3])
        q = np.zeros(self.k.size)
        if hypothesis.ages is None:
            self.lowest[2], self.highest[2] = math.log(youngest), math.log(oldest)
        else:
            self.shape = self._shape(hypothesis.ages)
            rates = squared_wave_number(hypothesis.reading, self.k, self.step) + hypothesis.loss
            q = np.exp(-np.outer(hypothesis.ages, rates)).mean(axis=0)
        self.noise_factor = 1 / hypothesis.averaged + hypothesis.carried * q**2

        # Each row of a band's matrix combines the stored columns: the data, then the regressors.
        unit = np.eye(waves.products.shape[1])
        rows = [unit[0] - np.outer(hypothesis.carried * q, unit[1]), *unit[4:]]
        if hypothesis.source:
            # The response to a uniform or sloping source grows into x² or x³. Ends that are not
            # held at zero leave nearly the same shapes.
            grown = (1 - q) / (1 + np.clip(hypothesis.loss / self.k**2, 0, None))
            rows += [np.outer(grown, column) for column in unit[2 : 4 if hypothesis.longest else 3]]
        matrices = np.empty((self.k.size, len(rows), len(unit)))
        for i, row in enumerate(rows):
            matrices[:, i] = row
        self.products = matrices @ waves.products[used] @ matrices.mT

    def _shape(self, ages: Array) -> Array:
        reading, loss = self.hypothesis.reading, self.hypothesis.loss
        return self.scale * spectrum(reading, self.k, self.step, ages, loss)

    def _signal(self, point: Array) -> Array:
        shape = self._shape(np.exp(point[2:3])) if self.hypothesis.ages is None else self.shape
        return shape * np.exp(point[0] + 2 * point[3] * self.log_k)

    def at(self, point: Array) -> Roughness:
        """The residuals and the deviance at one point."""
        signal = self._signal(point)
        variance = signal + point[1] * self.noise_factor
        flat = self.products.reshape(variance.size, -1)
        total = (1 / variance @ flat).reshape(self.products.shape[1:])
        inverse = _inverse(total[1:, 1:], total.diagonal()[1:] > 0)
        residual = np.concatenate([[1.0], -inverse @ total[1:, 0]])
        squares = np.maximum(flat @ (residual[:, None] * residual).ravel(), 0)
        used_up = self.products[:, 1:, 1:].reshape(variance.size, -1) @ inverse.ravel() / variance
        deviance = self.count @ np.log(variance) + (squares / variance).sum()
        deviance -= np.linalg.slogdet(inverse)[1]
        if self.hypothesis.known_noise:
            measured, count = self.hypothesis.known_noise
            share = measured / max(point[1], 1e-9 * measured)
            deviance += count * (share - 1 - math.log(share))
        freedom = np.maximum(self.count - used_up, 0)
        parts = self.k, variance, signal, squares, freedom
        return Roughness(self.hypothesis, point, 0 * point, float(deviance), *parts)

    def score(self, fit: Roughness, free: np.ndarray) -> tuple[Array, Array]:
        """The gradient of the log-likelihood, and Fisher's information."""
        ageing = 0 * fit.signal
        if free[2]:
            ageing = (self._signal(fit.point + np.array([0, 0, 1e-4, 0])) - fit.signal) / 1e-4
        slopes = np.array([fit.signal, self.noise_factor, ageing, 2 * self.log_k * fit.signal])
        slopes /= fit.variance
        score = slopes @ (fit.squares / fit.variance - fit.freedom) / 2
        information = (slopes * fit.freedom) @ slopes.T / 2
        information[2, 2] += _AGE_INFORMATION
        if self.hypothesis.known_noise:
            measured, count = self.hypothesis.known_noise
            level = max(fit.point[1], 1e-9 * measured)
            score[1] += count * (measured / level - 1) / (2 * level)
            information[1, 1] += count / (2 * level**2)
        return score, information

    def start(self) -> Array:
        """The best point of a coarse grid of ages and noise levels."""
        fitted = self.hypothesis.ages is None
        ages = np.arange(self.highest[2], self.lowest[2], -1.5) if fitted else [0.0]
        squares, found = self.products[:, 0, 0] + np.finfo(float).tiny, []
        for age in ages:
            shape = self._signal(np.array([0, 0, age, 0]))
            levels = np.zeros(1)
            if self.hypothesis.noisy:
                levels = np.exp(np.arange(np.log(shape.min()) - 3, np.log(shape.max()) + 2))
            variances = shape + np.outer(levels, self.noise_factor)
            scales = (squares / variances).sum(axis=1) / self.count.sum()
            deviances = self.count.sum() * np.log(scales) + np.log(variances) @ self.count
            best = deviances.argmin()
            found.append(
                (deviances[best], math.log(scales[best]), scales[best] * levels[best], age)
            )
        return np.array([*min(found)[1:], 0.0])


def _inverse(matrix: Array, kept: np.ndarray) -> Array:
    """The inverse of the `kept` rows and columns of a covariance-like matrix, and 0 elsewhere."""
    weights = kept / np.sqrt(np.maximum(matrix.diagonal(), 1e-300))
    scale = weights[:, None] * weights
    scaled = matrix * scale
    scaled.flat[:: kept.size + 1] += 1e-10 + ~kept
    return np.linalg.inv(scaled) * scale
