"""The posterior of log θ from block sums, with σ and the noise level integrated out.

The sums are N(0, ρ²(C(θ) + λI)), where ρ = σ/θ and λρ² is the variance of the measurement
noise. The priors of log θ, log ρ and log λ are flat.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np
from scipy import special

from she.estimation.joint.adaptive_grid import FINEST_STEP, explore
from she.estimation.joint.block_sums import Blocks
from she.estimation.joint.residual_check import Residuals

# λ, relative to the mean eigenvalue of C.
_NOISE_LEVELS = np.exp(np.arange(np.log(1e-30), np.log(1e4), 0.25))
# The error of computed data is not white, so no score counts as less than a share of the largest
# sum. The first share allows for float64 arithmetic; the others are tried if the model fails there.
_FLOORS = (1e-13, 1e-10, 1e-7)
ALARM = 6.0  # standard deviations, for a check of the model
_SMOOTH_ALARM = 8.0  # higher, because uneven noise gives that check heavier tails


@dataclass(frozen=True)
class Posterior:
    """What the sums of one path say.

    Attributes:
        log_theta: The posterior mean of log θ.
        error: Its posterior standard deviation, widened if the noise is uneven.
        edge: −1 or 1 if θ may lie below or above the range that the blocks can time, else 0.
        log_ratio: The posterior mean of log(σ/θ) at the best θ.
        ratio_error: Its posterior standard deviation.
        noise: The most likely λ, or 0 if the sums could be free of noise.
        most_noise: The 99% quantile of λ.
        fits: Whether the residual can be white noise, and long and short waves agree on ρ.
    """

    log_theta: float
    error: float
    edge: int
    log_ratio: float
    ratio_error: float
    noise: float
    most_noise: float
    fits: bool


def posteriors(blocks: Blocks, values: np.ndarray) -> list[Posterior]:
    """One posterior for each path of `values`, which is (paths, times, points).

    All paths search one lattice of log θ, so they share the costly decompositions.
    """
    sums = blocks.reduce(values)
    scales = np.abs(sums).max(axis=1) + np.finfo(float).tiny
    # The bound on the cache matters when the paths differ in θ.
    spectrum = lru_cache(maxsize=256)(blocks.spectrum)
    ceilings = _noise_ceilings(values)
    found: dict[int, Posterior] = {}
    pending = list(range(len(sums)))
    for floor in _FLOORS:
        likelihood = _Likelihood(blocks, spectrum, sums[pending] / scales[pending, None], floor)
        for row, path in enumerate(pending):
            found[path] = likelihood.posterior(row, scales[path], ceilings[path])
        pending = [path for path in pending if not found[path].fits]
    return [found[path] for path in range(len(sums))]


def _noise_ceilings(values: np.ndarray) -> np.ndarray:
    """For each path, a generous bound on the s.d. of white noise, from its second differences.

    There is none if neighbours are equal, as when rounding errors come in runs.
    """
    steps = np.diff(values)
    bound = 3 * np.sqrt(np.mean(np.diff(steps) ** 2, axis=(1, 2)) / 6)
    return np.where(steps.all(axis=(1, 2)), bound, np.inf)


@dataclass
class _Likelihood:
    """The likelihood of many paths' sums, remembered at each θ that one of them asks for."""

    blocks: Blocks
    spectrum: Callable[[float], tuple[np.ndarray, np.ndarray]]
    sums: np.ndarray
    floor: float
    _evidence: dict[float, np.ndarray] = field(default_factory=dict)

    def evidence(self, log_theta: float) -> np.ndarray:
        """The log posterior density of each path, up to a constant."""
        if log_theta not in self._evidence:
            eigenvalues, vectors = self.spectrum(log_theta)
            by_level, _ = _by_noise_level((self.sums @ vectors) ** 2 + self.floor**2, eigenvalues)
            top = by_level.max(axis=1)
            relative = np.exp(np.maximum(by_level - top[:, None], -50))  # underflow is slow
            self._evidence[log_theta] = top + np.log(relative.sum(axis=1))
        return self._evidence[log_theta]

    def posterior(self, path: int, scale: float, noise_ceiling: float) -> Posterior:
        bounds = self.blocks.log_theta_range()
        grid, density = explore(lambda point: self.evidence(point)[path], *bounds)
        mass = np.gradient(grid) * np.exp(density - density.max())
        mean, error = _moments(grid, mass)
        mode = float(grid[density.argmax()])

        eigenvalues, vectors = self.spectrum(mode)
        scores = self.sums[path] @ vectors
        power = scores**2 + self.floor**2
        by_level, squares = _by_noise_level(power, eigenvalues)
        weights, levels = special.softmax(by_level), eigenvalues.mean() * _NOISE_LEVELS
        log_ratio, spread = _moments(np.log(squares / scores.size) / 2, weights)
        level = levels[weights.argmax()]
        placed = self.blocks.locations @ vectors.reshape(*self.blocks.shape, -1)
        residuals = Residuals(scores, eigenvalues + level, placed, self.floor)
        least, most = levels[np.searchsorted(weights.cumsum(), [0.001, 0.99])]
        fits = (
            residuals.smoothness() < _SMOOTH_ALARM
            and residuals.unevenness() < ALARM
            and np.sqrt(least) * np.exp(log_ratio) * scale < noise_ceiling
        )

        # The estimate depends on the sums through the change of (C + λI)⁻¹ · sums with θ.
        values_near, vectors_near = self.spectrum(float(grid[abs(density.argmax() - 1)]))
        solved_near = vectors_near @ (self.sums[path] @ vectors_near / (values_near + level))
        error *= residuals.widening(solved_near @ vectors - scores / residuals.variances)

        ends = density[[0, -1]] - density.max()
        if fits:
            edge = 0 if ends.max() < -6 else 2 * int(ends.argmax()) - 1
        else:  # a θ too large for the window looks like a misfit near the top of the range
            edge = int(self.blocks.partial and mode >= bounds[1] - 1)
        return Posterior(
            log_theta=mean,
            error=max(error, FINEST_STEP),
            edge=edge,
            log_ratio=log_ratio + np.log(scale),
            ratio_error=np.sqrt(spread**2 + 0.5 / scores.size),
            noise=level if weights[0] < 1e-3 * weights.max() else 0.0,
            most_noise=most,
            fits=fits,
        )


def _by_noise_level(power: np.ndarray, eigenvalues: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """−½ log det − (n/2) log Q, and Q = Σ power/(eigenvalue + λ), at every level λ."""
    variances = eigenvalues[:, None] + eigenvalues.mean() * _NOISE_LEVELS
    squares = power @ (1 / variances)
    return -(np.log(variances).sum(axis=0) + eigenvalues.size * np.log(squares)) / 2, squares


def _moments(points: np.ndarray, mass: np.ndarray) -> tuple[float, float]:
    mean = np.average(points, weights=mass)
    return float(mean), float(np.sqrt(np.average((points - mean) ** 2, weights=mass)))
