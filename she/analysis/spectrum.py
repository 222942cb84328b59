"""The power of a snapshot at each scale, against (σ/θ)² S(θt) + η² of the fitted model."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from she.analysis.inspection import is_even
from she.checks import Array
from she.estimation.diagnostics import FALSE_ALARM_RATE
from she.estimation.noisy import frequency_bands
from she.estimation.observations import Observations

# An uneven grid is thinned to this many points, since each of its blocks needs a decomposition.
_MOST_UNEVEN_POINTS = 4096
# Longer waves, of which an octave holds fewer than this, feel the ends and the initial data.
_FEWEST_WAVES = 8
# The allowance, as a factor, for the fitted parameters' errors and the bands' approximations.
_ALLOWANCE = 1.2


@dataclass(frozen=True, eq=False)
class Spectrum:
    """For each octave: its wavelength, the observed power, the model's, and the range in which
    the observed power should lie. The ranges hold together, with the chance of a false alarm."""

    wavelength: Array
    observed: Array
    expected: Array
    low: Array
    high: Array
    tested: np.ndarray

    @property
    def fits(self) -> bool:
        """Whether every octave with enough waves in it lies within its range."""
        return bool(((self.low <= self.observed) & (self.observed <= self.high))[self.tested].all())


def compare_spectrum(
    data: Observations, ratio: float, theta: float | None, noise: float
) -> Spectrum:
    """Compare the latest time with the model. Unless θ and t are known, θt is fitted."""
    stride = 1 if is_even(data) else -(-data.x.size // _MOST_UNEVEN_POINTS)
    found = frequency_bands.split(data.values[-1:, ::stride], data.x[::stride])
    power = found.power[0]

    def variances(tau: float) -> Array:
        return ratio**2 * found.signal(np.array([tau])) + noise**2

    if theta is not None and data.t is not None:
        model = variances(theta * data.t[-1])
    else:
        taus = np.geomspace(found.step.min() ** 2, 20 / found.frequency.min() ** 2, 60)
        model = min(map(variances, taus), key=lambda v: found.count @ (power / v + np.log(v)))

    octaves = np.floor(np.log2(found.frequency.max() / found.frequency))
    octave = np.unique(octaves, return_inverse=True)[1]
    count = np.bincount(octave, found.count)

    def mean(values: Array) -> Array:
        return np.bincount(octave, found.count * values) / count

    # Each contrast over its own variance is χ² with one degree of freedom.
    expected, tail = np.exp(mean(np.log(model))), FALSE_ALARM_RATE / (2 * count.size)
    return Spectrum(
        wavelength=2 * np.pi / np.exp(mean(np.log(found.frequency))),
        observed=expected * mean(power / model),
        expected=expected,
        low=expected * special.chdtri(count, 1 - tail) / count / _ALLOWANCE,
        high=expected * special.chdtri(count, tail) / count * _ALLOWANCE,
        tested=count >= _FEWEST_WAVES,
    )
