"""Choose the profiles of a table whose roughness is measured, and the waves that are trusted."""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from she.checks import Array
from she.estimation.differences import differences
from she.estimation.noisy import FEWEST_POINTS, drowned
from she.estimation.noisy.thinning import independent_points
from she.estimation.observations import Observations
from she.estimation.rod.roughness import Hypothesis, Roughness, evaluate, fit_roughness
from she.estimation.rod.waves import Waves, decompose

# More times add next to nothing to an estimate from roughness, and cost M² in its exact law.
MOST_TIMES = 10
# A smooth source or start sits in the longest waves. One of these numbers of them is left out.
_LEFT_OUT = (2, 5, 10, 20, 40)
_EXCESS_LEVEL = 0.01
# Gains in deviance that chance exceeds about once in a thousand tables.
_NOISE_GAIN, _DISAGREEMENT = 9.5, 10.8
# In standard errors: the bias from the long waves that the paper's estimator may keep.
TOLERABLE_BIAS = 0.4


@dataclass(frozen=True, eq=False)
class Profile:
    """Two rows at the points x: the mean of the latest profiles, and an earlier one or zero.

    Attributes:
        times: The times of the latest profiles, if they are known.
        earlier: The time of the earlier one, if there is one.
        sensor: The variance of the noise that changes from time to time, or a bound on it.
        white: Whether `sensor` is a measurement, and not only a bound.
    """

    rows: Array
    x: Array
    waves: Waves
    times: Array | None
    earlier: float | None
    sensor: float
    white: bool

    def hypothesis(self, reading: str, theta: float | None, loss: float) -> Hypothesis:
        """The model for these rows. Without θ or the times, θt is left to be fitted."""
        averaged = 1 if self.times is None else self.times.size
        if theta is None or self.times is None:
            return Hypothesis(reading, averaged=averaged)
        ages = theta * (self.times - (self.earlier or 0.0))
        return Hypothesis(reading, ages, loss / theta, averaged, self.earlier is not None)


def prepare(data: Observations, timed: bool) -> Profile:
    """The profile of one path at ascending times. Unless it is `timed`, that is the latest row."""
    values, t = data.values, data.t
    later, first, times, earlier = values[-1:], 0 * values[0], None, None
    if timed and t is not None:
        # A row at t = 0 may be nominal, so it serves only if no other is earlier than the last.
        starts = np.flatnonzero((t < t[-1]) & ((t > 0) | values.any(axis=1)))
        starts = starts[t[starts] > 0] if (t[starts] > 0).any() else starts
        if starts.size:
            first, earlier = values[starts[0]], float(t[starts[0]])
        latest = np.flatnonzero(t > (earlier or 0.0))[-MOST_TIMES:]
        later, times = values[latest], t[latest]
    thinned = next(independent_points(values[None, -1:], data.x, FEWEST_POINTS), None)
    if thinned is None:
        raise drowned()
    x = data.x[thinned[1]]
    rows = np.stack([later.mean(axis=0), first])[:, thinned[1]]
    sensor, white = math.inf, False
    if t is not None and np.count_nonzero(t) > 1:
        change = (values[-1] - values[-2])[thinned[1]] / math.sqrt(2)
        coarse, sensor = (float(np.mean(differences(change, x, n) ** 2)) for n in (3, 6))
        white = x.size >= 40 and 0 < coarse < 1.15 * sensor
    return Profile(rows, x, decompose(rows, x), times, earlier, sensor, white)


def fit_profile(profile: Profile, plain: Hypothesis, noisy: bool) -> Roughness:
    """Fit the waves that show no excess of power. Noise is fitted if `noisy`, or if it shows."""
    waves = profile.waves
    fit = _without_long_waves(profile, replace(plain, noisy=True))
    if profile.white:
        known = replace(fit.hypothesis, known_noise=(profile.sensor, profile.x.size / 4))
        tied = fit_roughness(waves, known, np.array([fit.point[0], profile.sensor, *fit.point[2:]]))
        # Errors that repeat at every time do not show in `sensor`, and then the two disagree.
        if tied.deviance - fit.deviance < _DISAGREEMENT:
            fit = tied
            # Noise that takes this share of the power would move a fit that ignored it.
            share = np.average(1 - fit.signal / fit.variance, weights=fit.freedom)
            noisy |= bool(share * fit.hypothesis.averaged > fit.error / 2)
    if noisy:
        return fit
    clean = fit_roughness(waves, replace(fit.hypothesis, noisy=False, known_noise=None))
    return fit if clean.deviance - fit.deviance > _NOISE_GAIN else clean


def _without_long_waves(profile: Profile, hypothesis: Hypothesis) -> Roughness:
    """Leave out the fewest long waves that make the rest agree with the shorter ones."""
    waves, length = profile.waves, profile.x[-1] - profile.x[0]
    fit = fit_roughness(waves, hypothesis)
    options = [
        replace(hypothesis, longest=(count + 0.75) * np.pi / length)
        for count in _LEFT_OUT
        if count <= fit.informative / 3 - 2
    ]
    if not options:
        return fit
    shortest = fit_roughness(waves, options[-1])
    point = shortest.point.copy()
    if shortest.errors[2] > 1:  # the short waves do not show θt, so allow for the steady state
        point[2] = 2 * math.log(length) + 3

    def totals(one: Roughness) -> Array:
        return np.array([np.sum(one.squares / one.variance), one.freedom.sum()])

    within = totals(evaluate(waves, options[-1], point))
    for option in options[:-1]:
        squares, count = totals(evaluate(waves, option, point)) - within
        excess = max(squares, 0) / max(count, 1)
        if special.fdtrc(max(count, 1), shortest.informative, excess) > _EXCESS_LEVEL:
            return fit_roughness(waves, option)
    return shortest


def refit(profile: Profile, fit: Roughness, theta: float, loss: float) -> Roughness:
    """The same fit at another θ."""
    moved = profile.hypothesis(fit.hypothesis.reading, theta, loss)
    return fit_roughness(
        profile.waves, replace(fit.hypothesis, ages=moved.ages, loss=moved.loss), fit.point
    )


def long_waves_matter(
    profile: Profile, fit: Roughness, theta: float | None, efficient: bool
) -> bool:
    """Whether an estimator that trusts every wave, a cold start and the clock strays from `fit`.

    The values are free of noise. An `efficient` estimator weighs each wave against its variance,
    and a sum of squared differences weighs it against its variance in the steady state.
    """
    waves, point = profile.waves, fit.point * [1, 0, 0, 0]
    plain = Hypothesis(fit.hypothesis.reading, np.array([np.inf]), source=False)
    steady = evaluate(waves, plain, point)
    fits = [steady]
    if theta is not None and profile.times is not None:
        fits = [evaluate(waves, replace(plain, ages=theta * profile.times), point)] * 2
        if profile.earlier:
            order = [1, 0, *range(2, waves.products.shape[1])]
            swapped = replace(waves, products=waves.products[:, order][:, :, order])
            fits += [
                evaluate(swapped, replace(plain, ages=np.array([theta * profile.earlier])), point)
            ]
    variance = np.array([one.variance for one in fits])
    weight = variance / (variance if efficient else steady.variance)
    observed = np.sum(weight * [one.squares for one in fits] / variance)
    bias = math.log(observed / np.sum(weight @ steady.freedom)) / 2
    # The two also differ by chance, through the waves that they weigh differently.
    weight = weight.mean(axis=0)
    effective = (weight @ steady.freedom) ** 2 / (weight**2 @ steady.freedom)
    chance = max(1 - fit.freedom.sum() / profile.x.size, 0) + steady.freedom.sum() / effective - 1
    return abs(bias) > max(TOLERABLE_BIAS, 4 * math.sqrt(max(chance, 0))) * fit.error
