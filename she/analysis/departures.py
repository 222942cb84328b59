"""Checks for the ways in which a rod departs from the model. Each returns None if it sees none.

Their chances of a false alarm add up to about 1%. A departure must also be large enough to matter,
since a million points would otherwise reveal the approximations in the fit itself.
"""

import itertools
import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from she.analysis.timing import Timing
from she.checks import Array
from she.estimation.rod.profile import Profile
from she.estimation.rod.roughness import Roughness, fit_roughness
from she.estimation.rod.waves import decompose

# Limits in standard errors, with their chances of a false alarm.
_THETA_LIMIT = 3.5  # 0.05%
_TREND_LIMIT = 3.2  # 0.15%
_SLOPE_LIMIT = 2.8  # 0.5%
_SEGMENT_LEVEL = 1e-3
_SMALLEST_SLOPE, _SMALLEST_VARIATION = 0.03, 0.03
_WAVES_IN_A_STRETCH, _MOST_STRETCHES = 20, 8
# Another reading fits better, or as well, if it gains or loses this much deviance.
_BETTER, _AS_WELL = 3.0, 6.0
# It does not fit at all if a source with a slope is better by this much.
_MISFIT = 15.0
# Nor is it named if a slope is beyond doubt, and better by more than its extra parameters explain.
_CLEAR_SLOPE, _BY_CHANCE = (_SLOPE_LIMIT + 0.5) ** 2, 3.0


@dataclass(frozen=True, eq=False)
class Stretches:
    """The roughness of consecutive stretches of the rod, as multiples of that of the whole.

    `edges` bounds the stretches, and `error` is the standard error of each logarithm.
    """

    edges: Array
    roughness: Array
    error: Array


def along_the_rod(profile: Profile, fit: Roughness) -> Stretches | None:
    """Fit each stretch alone. None if the waves are too few for two stretches."""
    count = min(int(fit.informative / _WAVES_IN_A_STRETCH), _MOST_STRETCHES)
    if count < 2:
        return None
    cuts = np.linspace(0, profile.x.size - 1, count + 1).astype(int)
    ages = np.exp(fit.point[2:3]) if fit.hypothesis.ages is None else fit.hypothesis.ages
    hypothesis = replace(fit.hypothesis, ages=ages, known_noise=None)
    parts = [slice(start, stop + 1) for start, stop in itertools.pairwise(cuts)]
    waves = [decompose(profile.rows[:, part], profile.x[part]) for part in parts]
    if any(w.count[w.k >= hypothesis.longest].sum() < 10 for w in waves):
        return None
    fits = [fit_roughness(w, hypothesis, fit.point) for w in waves]
    roughness, error = np.transpose([(part.ratio / fit.ratio, part.error) for part in fits])
    return Stretches(profile.x[cuts], roughness, error)


def uneven_roughness(stretches: Stretches | None) -> str | None:
    """Whether the stretches differ, in any way or by a trend."""
    if stretches is None or np.ptp(stretches.roughness) < _SMALLEST_VARIATION:
        return None
    # The cube root of a χ² variable is nearly normal.
    root, weight = stretches.roughness ** (2 / 3), 1.5 / stretches.error
    scores = (root / np.average(root, weights=weight**2) - 1) * weight
    place = np.arange(root.size)
    trend = (place - np.average(place, weights=weight**2)) * weight
    differ = special.chdtrc(root.size - 1, scores @ scores) < _SEGMENT_LEVEL
    if not differ and abs(scores @ trend) < _TREND_LIMIT * np.linalg.norm(trend):
        return None
    centres = (stretches.edges[1:] + stretches.edges[:-1]) / 2
    low, high = stretches.roughness.argmin(), stretches.roughness.argmax()
    return (
        f"σ or θ varies along the rod: it is "
        f"{stretches.roughness[high] / stretches.roughness[low]:.2f} times as rough near "
        f"x = {centres[high]:.3g} as near x = {centres[low]:.3g}. Analyse shorter stretches."
    )


def contradicted_theta(
    timing: Timing, theta: float, error: float, fit: Roughness, given: str
) -> str | None:
    """Whether the times contradict a θ that was given, or that follows from a given σ."""
    if timing.theta is None:
        return None
    limit = max(_THETA_LIMIT * math.hypot(timing.error, error), fit.error / 2)
    if abs(math.log(theta / timing.theta)) <= limit:
        return None
    source = "that you gave" if given == "theta" else "that follows from your σ"
    return (
        f"The times give θ = {timing.theta:.4g} ± {timing.theta * timing.error:.1g}, and not the "
        f"{theta:.4g} {source}. Leave --{given} out to estimate both."
    )


def _gain(profile: Profile, fit: Roughness, **changes: object) -> tuple[float, Roughness]:
    """The fall in deviance under another hypothesis, and its fit."""
    other = fit_roughness(profile.waves, replace(fit.hypothesis, **changes), fit.point)  # type: ignore[arg-type]
    return fit.deviance - other.deviance, other


def averages_fit(profile: Profile, fit: Roughness) -> tuple[float, bool] | None:
    """If means over cells fit better than point values: the factor by which |σ|/θ would change,
    and whether the evidence rules point values out.

    Filtered data fit neither, and are left to the other checks.
    """
    gain, other = _gain(profile, fit, reading="average")
    if gain <= 0 or _gain(profile, other, coloured=True)[0] > _MISFIT:
        return None
    if _gain(profile, fit, coloured=True)[0] > max(_CLEAR_SLOPE, gain + _BY_CHANCE):
        return None
    # The expected gain if the readings were averages. Against it, the gain is a z-score.
    apart = np.log(other.variance / fit.variance) ** 2 @ fit.freedom / 2
    clear = gain >= _BETTER and gain + apart >= 2 * _SLOPE_LIMIT * math.sqrt(apart)
    return other.ratio / fit.ratio, bool(clear)


def solver_fits(profile: Profile, fit: Roughness) -> float | None:
    """The factor by which |σ|/θ would change, if a solver's grid fits as well as noise does."""
    clean = replace(fit.hypothesis, reading="solver", noisy=False, known_noise=None)
    other = fit_roughness(profile.waves, clean)
    if other.deviance > fit.deviance + _AS_WELL:
        return None
    gain, rival = _gain(profile, fit, coloured=True)
    margin = _BY_CHANCE if gain > _CLEAR_SLOPE else _MISFIT
    return other.ratio / fit.ratio if other.deviance < rival.deviance + margin else None


def coloured_source(profile: Profile, fit: Roughness) -> str | None:
    """Whether the power falls with the wave number at another rate than the model's."""

    def slope(base: Roughness) -> tuple[float, Roughness]:
        gain, other = _gain(profile, base, coloured=True)
        return math.copysign(math.sqrt(max(gain, 0)), other.point[3]), other

    score, other = slope(fit)
    # The longest waves say most about a slope, but a mean source changes them too. So they only
    # confirm what the shorter ones suggest.
    if 1.2 < abs(score) < _SLOPE_LIMIT + 0.5:
        every = fit_roughness(profile.waves, replace(fit.hypothesis, longest=0.0), fit.point)
        confirmed, other = slope(every)
        long = other.k < fit.hypothesis.longest
        squares = np.sum(other.squares[long] / other.variance[long])
        explained = special.chdtrc(max(other.freedom[long].sum(), 1), squares) > 0.02
        score = confirmed if explained and confirmed * score > 0 else 0.0
    if abs(score) < _SLOPE_LIMIT or abs(other.point[3]) < _SMALLEST_SLOPE:
        return None
    return (
        f"The source does not look white: its waves fit a slope k^{other.point[3]:+.2f} "
        f"± {other.errors[3]:.2f} in their wave number k, where the model has k^0."
    )
