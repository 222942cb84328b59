"""The likelihood estimator for y = u + noise, which fits the noise level too.

A wave of frequency k in y has variance (σ/θ)² (1 − e^(−θtk²))² / (h k⁴) + η². The short waves
give the noise variance η², and those that stand above it give σ/θ. Without t, the longest waves
give θt, so that their missing power is not mistaken for a small σ.
"""

import dataclasses

import numpy as np

from she.checks import Array
from she.estimation.fit import Fit, log_normal_fit
from she.estimation.noisy import frequency_bands
from she.estimation.noisy.band_likelihood import maximise
from she.estimation.noisy.thinning import independent_points
from she.estimation.observations import Observations
from she.estimation.whitening import require_bends

FEWEST_POINTS = 12
# The least gain in twice the log-likelihood, over white noise, that counts as a signal.
_LEAST_EVIDENCE = 10.0


def noisy_fit(data: Observations, unknown: str, known: float) -> Fit:
    """Estimate ``unknown`` ("sigma" or "theta") and the noise level from u on any grid.

    With t, the times are averaged, which keeps their common rough part and reduces the noise.
    Without t, the fit uses the time at which the field is largest, which is the latest.
    Values rounded so coarsely that they form a staircase are thinned first.
    """
    size, batch = data.x.size, data.values.shape[:-2]
    if size < FEWEST_POINTS:
        raise ValueError(
            f"x has too few points: method='noisy' needs at least {FEWEST_POINTS}, got {size}"
        )
    rows, times = data.after_the_start()
    if times is None:
        rows = _largest(rows, data.x)
    require_bends(rows, data.x)

    theta, sigma = (known, None) if unknown == "sigma" else (None, known)
    ratio, error, noise, evidence = np.zeros((4, len(rows)))
    for paths, kept in independent_points(rows, data.x, FEWEST_POINTS):
        readings, x = rows[paths][..., kept], data.x[kept]
        mean = readings.mean(axis=1)
        optimum = maximise(frequency_bands.split(mean, x), times, theta, sigma)
        ratio[paths], error[paths] = np.exp(optimum.log_ratio), optimum.error
        noise[paths] = _noise_of_one_reading(optimum.noise_variance, readings - mean[:, None], x)
        evidence[paths] = optimum.evidence
    _require_signal(evidence)

    value = (known * ratio if unknown == "sigma" else known / ratio).reshape(batch)
    fit = log_normal_fit(unknown, "noisy", value, error.reshape(batch), size - 2)
    return dataclasses.replace(fit, noise=noise.reshape(batch))


def _largest(rows: Array, x: Array) -> Array:
    """For each path, the time (axis 1, kept) that strays most from its least-squares line."""
    if rows.shape[1] == 1:
        return rows
    centred, slope = rows - rows.mean(axis=-1, keepdims=True), x - x.mean()
    spread = np.vecdot(centred, centred) - (centred @ slope) ** 2 / (slope @ slope)
    return np.take_along_axis(rows, spread.argmax(axis=1)[:, None, None], axis=1)


def drowned(which: str = "") -> ValueError:
    """The refusal of values that show no signal. ``which`` names the data sets of a batch."""
    return ValueError(
        f"values cannot be told from pure noise{which}: either the noise drowns the signal, "
        "or the grid is coarse against √(θt). Use more points, a later time or finer readings"
    )


def _require_signal(evidence: Array) -> None:
    if count := np.count_nonzero(evidence < _LEAST_EVIDENCE):
        raise drowned(f" in {count} of the {evidence.size} data sets" if evidence.size > 1 else "")


def _noise_of_one_reading(variance_of_mean: Array, deviations: Array, x: Array) -> Array:
    """η from the noise variance of the mean over M times, and each time's deviation from it.

    If the errors at different times are independent, η² = M · variance_of_mean. But once the field
    has settled, its rounding errors are the same at every time, and do not average out. In either
    case η² = variance_of_mean + the noise variance of the deviations. The deviations' short waves
    measure the latter, with some signal added. So the smaller of the two results is taken.
    """
    paths, times, size = deviations.shape
    if times == 1:
        return np.sqrt(variance_of_mean)
    spectrum = frequency_bands.split(deviations.reshape(-1, size), x)
    typical = np.average(spectrum.frequency, weights=spectrum.count)
    short = spectrum.count * (spectrum.frequency >= typical)
    within = (spectrum.power @ short / short.sum()).reshape(paths, times).mean(axis=1)
    return np.sqrt(np.minimum(times * variance_of_mean, variance_of_mean + within))
