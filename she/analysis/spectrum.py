"""The power of a profile at each scale, against (σ/θ)² S(θt) + η² of the fitted model."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from she.checks import Array
from she.estimation.diagnostics import FALSE_ALARM_RATE
from she.estimation.rod.roughness import Roughness

# Longer waves, of which an octave holds fewer than this, feel the ends and the initial data.
_FEWEST_WAVES = 8
# The allowance, as a factor, for the fitted parameters' errors and the bands' approximations.
_ALLOWANCE = 1.2


@dataclass(frozen=True, eq=False)
class Spectrum:
    """For each octave: its wavelength, the observed power, the model's, and the range in which
    the observed power should lie. The ranges hold together, with the chance of a false alarm.
    `floor` is the power of the fitted noise."""

    wavelength: Array
    observed: Array
    expected: Array
    low: Array
    high: Array
    tested: np.ndarray
    floor: float = 0.0

    @property
    def fits(self) -> bool:
        """Whether every octave with enough waves in it lies within its range."""
        return bool(((self.low <= self.observed) & (self.observed <= self.high))[self.tested].all())


def compare_spectrum(fit: Roughness) -> Spectrum:
    """Gather the residuals of a fit into octaves."""
    octave = np.unique(np.floor(np.log2(fit.k.max() / fit.k)), return_inverse=True)[1]
    shown = np.bincount(octave, fit.freedom) > 0.5

    def total(values: Array) -> Array:
        return np.bincount(octave, values).astype(float)[shown]

    # Each wave's square over its own variance is χ² with one degree of freedom.
    count = total(fit.freedom)
    expected = np.exp(total(fit.freedom * np.log(fit.variance)) / count)
    tail = FALSE_ALARM_RATE / (2 * count.size)
    return Spectrum(
        wavelength=2 * np.pi / np.exp(total(fit.freedom * np.log(fit.k)) / count),
        observed=expected * total(fit.squares / fit.variance) / count,
        expected=expected,
        low=expected * special.chdtri(count, 1 - tail) / count / _ALLOWANCE,
        high=expected * special.chdtri(count, tail) / count * _ALLOWANCE,
        tested=count >= _FEWEST_WAVES,
        floor=fit.noise**2 / fit.hypothesis.averaged,
    )
